"""Does pairing by kinship at a station of eight pairs keep more gene diversity, and lower the risk of extinction?"""

from pathlib import Path

import seaborn as sns
from matplotlib.figure import Figure

import ibm

HERE = Path(__file__).parent
PAIRING = {"pairing.first": "-mean_kinship * station"}  # Wild foxes tie, and so pair at random.
KEEPING = {"ceiling.females.first+ceiling.males.first": "mean_kinship"}
PLANS = {"at random": {}, "pairing by kinship": PAIRING, "pairing and keeping by kinship": PAIRING | KEEPING}

sns.set_theme(style="ticks", palette="colorblind")
figure = Figure(figsize=(10, 4.2), layout="constrained")
diversity, risk = figure.subplots(1, 2)
for name, plan in PLANS.items():
    summary = (result := ibm.run(HERE / "scenario.toml", set=plan, plot=False)).summary
    diversity.plot(summary["year"], summary["gene_diversity_station_mean"], label=name)
    risk.plot(summary["year"], 100 * summary["extinct_wild"])
    print(name)
    for fact in ("final_gene_diversity_in_station", "final_gene_diversity_in_wild", "occupancy_wild", "extinct"):
        print(
            "  {}: {:.3f} ({:.3f} to {:.3f})".format(fact, *(result.facts[fact + end] for end in ("", "_low", "_high")))
        )
diversity.set(xlabel="year", ylabel="gene diversity")
risk.set(xlabel="year", ylabel="wild populations that lack a sex (%)")
diversity.set_title("Stations that still have both sexes", loc="left")
risk.set_title("The wild", loc="left")
figure.legend(loc="outside lower center", ncols=3, frameon=False)
sns.despine(figure)
figure.savefig(HERE / "figure.png", dpi=110)
