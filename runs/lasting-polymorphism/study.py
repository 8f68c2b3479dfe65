"""How long do the 2016 paper's continental polymorphism and the 2022 paper's chaotic one last?"""

import warnings
from pathlib import Path

import seaborn as sns
from matplotlib.figure import Figure

import ibm

HERE = Path(__file__).parent
# Each preset begins near its usual state, and runs for long enough that the yearly risk can settle.
STUDIES = {
    "continental": ({"initial.p": 0.2, "run.years": 3200}, [125, 250, 500, 1000, 2000, 4000, 8000]),
    "2022-fig5": ({"initial.p": 0.5, "run.years": 4000}, [310, 1000, 3000, 10_000, 30_000, 100_000, 300_000]),
}

warnings.simplefilter("ignore", ibm.CutWarning)  # The smallest populations now and then overshoot their capacity.
sns.set_theme(style="ticks", palette="colorblind")
figure = Figure(figsize=(10, 4.2), layout="constrained")
for ax, (preset, (changes, sizes)) in zip(figure.subplots(1, 2), STUDIES.items()):
    result = ibm.rare(preset, "either", set=changes, sizes=sizes, budget=1e8)
    usual = ibm.map(preset, set={"run.years": 50_000}, limit=True).orbit.filter(["juveniles", "adults"])
    table = result.sizes.assign(foxes=result.sizes["size"] * usual[1000:].sum(axis=1).mean())
    print(result.answer, table[["size", "foxes"]].round().to_string(index=False), sep="\n")
    table = table.dropna(subset="mean_time")
    margins = table["mean_time"] - table["mean_time_low"], table["mean_time_high"] - table["mean_time"]
    ax.errorbar(table["foxes"], table["mean_time"], margins, fmt="o-", capsize=2)
    ax.set(xlabel="foxes, on average", ylabel="mean years until an allele is lost", xscale="log", yscale="log")
    ax.set_title(
        {"continental": "2016: a lemming peak every fourth year"}.get(preset, "2022: chaotic prey"), loc="left"
    )
sns.despine(figure)
figure.savefig(HERE / "figure.png", dpi=110)
