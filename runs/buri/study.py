"""Which mating system and variance of litters give Buri's effective size of about 10, from 16 flies?"""

from pathlib import Path

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from scipy.optimize import curve_fit

import ibm

HERE = Path(__file__).parent
LINES, BURI = 107, 9.9  # his lines, and the effective size that `effective_size` gives for them
MEAN_LITTER = 40


def effective_size(p: np.ndarray) -> float:
    """Return the ideal size whose decay of 2pq from 1/2 fits one experiment best. `p` is [line, generation]."""
    heterozygosity, generations = (2 * p * (1 - p)).mean(axis=0), np.arange(p.shape[1])
    return curve_fit(lambda t, size: 0.5 * (1 - 0.5 / size) ** t, generations, heterozygosity, [10])[0][0]


rows = []
for mating in ("polygyny", "promiscuous", "monogamy"):
    for sd in (MEAN_LITTER**0.5, 15, 25, 35, 45, 55):
        litters = {"litter": "negative-binomial", "litter_sd": sd} if sd**2 > MEAN_LITTER + 1 else {}
        result = ibm.run(HERE / "scenario.toml", set={"individuals": {"mating": mating} | litters}, plot=False)
        p = result.trajectories["p"].to_numpy().reshape(-1, LINES, result.scenario.run.years + 1)
        low, middle, high = np.quantile(list(map(effective_size, p)), [0.025, 0.5, 0.975])
        rows.append({"mating": mating, "sd": sd, "size": middle, "low": low, "high": high})
        rows[-1]["lines with one allele"] = LINES * (result.facts["fixed"] + result.facts["lost"])
table = pd.DataFrame(rows)
print(table.round(1).to_string(index=False))

sns.set_theme(style="ticks", palette="colorblind")
figure = Figure(figsize=(7, 4.5), layout="constrained")
ax = figure.add_subplot(xlabel="standard deviation of a litter of mean 40", ylabel="effective size of 16 flies")
for mating, group in table.groupby("mating", sort=False):
    (line,) = ax.plot(group["sd"], group["size"], "o-", label=mating)
    ax.fill_between(group["sd"], group["low"], group["high"], color=line.get_color(), alpha=0.15, linewidth=0)
ax.axhline(BURI, color="black", linestyle="--", label="Buri's flies")
ax.set_title("Medians, and 95% of experiments with 107 lines", loc="left")
figure.legend(loc="outside lower center", ncols=4, frameon=False)
sns.despine(figure)
figure.savefig(HERE / "figure.png", dpi=110)
