"""How fast may the optimum move before 50, 500 and 5,000 foxes die out, and what does the limit predict?"""

from pathlib import Path

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from scipy.optimize import brentq

import deterministic
import ibm

HERE = Path(__file__).parent
SCENARIO, YEARS = HERE / "scenario.toml", 300
SPEEDS = {50: np.arange(0, 25, 3) / 1000, 500: np.arange(20, 41, 2) / 1000, 5000: np.arange(36, 47) / 1000}


def log_limit(speed: float, years: int, **changes: None) -> np.ndarray:
    """Return the log of the limit's animals by year, as a share of its founders."""
    scenario = ibm.scenario(SCENARIO, set={"parameters.speed": speed, **changes})
    return np.log(deterministic.orbit(scenario, years=years)["animals"].to_numpy() / 50)


# Without the ceiling, which changes no trait, the limit's late growth shows whether it could keep up for ever.
critical = brentq(lambda speed: np.diff(log_limit(speed, 800, ceiling=None))[-1], 0.02, 0.045, xtol=1e-5)
print(f"The limit keeps up for ever at speeds below {critical:.4f}.")

sns.set_theme(style="ticks", palette="colorblind")
figure = Figure(figsize=(7, 4.5), layout="constrained")
ax = figure.add_subplot(xlabel="speed of the optimum (standard deviations a year)", ylabel="extinct by year 300 (%)")
for foxes, speeds in SPEEDS.items():
    # 5,000 foxes are past the limit of kinship, so their variance does not erode.
    changes = {"individuals.size": foxes / 50, "trait.erosion": foxes < 5000}
    table = ibm.sweep(SCENARIO, {"parameters.speed": list(speeds)}, set=changes, plot=False).sweep
    high, middle, low = (np.interp(0.5, table[f"extinct{end}"].cummax(), speeds) for end in ("_low", "", "_high"))
    last_fox = brentq(lambda speed, foxes=foxes: log_limit(speed, YEARS)[-1] + np.log(foxes), critical, 0.07, xtol=1e-5)
    print(f"{foxes:,} foxes: half die out at {middle:.4f} ({low:.4f} to {high:.4f}), and the limit at {last_fox:.4f}.")
    (line,) = ax.plot(speeds, 100 * table["extinct"], "o-", label=f"{foxes:,} foxes")
    ax.fill_between(speeds, 100 * table["extinct_low"], 100 * table["extinct_high"], color=line.get_color(), alpha=0.15)
    ax.axvline(last_fox, color=line.get_color(), linestyle=":")
ax.axvline(critical, color="black", linestyle="--", label="the limit's critical speed")
ax.set_title("Dotted: the limit is down to one fox in year 300", loc="left")
figure.legend(loc="outside lower center", ncols=4, frameon=False)
sns.despine(figure)
figure.savefig(HERE / "figure.png", dpi=110)
