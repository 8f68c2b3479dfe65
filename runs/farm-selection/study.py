"""If the breeder keeps the foxes with the highest value for litter size, how long does the major gene keep a?"""

from pathlib import Path

import seaborn as sns
from matplotlib.figure import Figure

import ibm

HERE = Path(__file__).parent
SELECTING = {"ceiling.cages.first": "-(major + trait)"}
PLANS = {
    "no choice": {},
    "choice, without polygenes": SELECTING | {"trait.genetic_variance": 0},
    "choice, with polygenes": SELECTING,
}

sns.set_theme(style="ticks", palette="colorblind")
figure = Figure(figsize=(10, 4.2), layout="constrained")
kept, traits = figure.subplots(1, 2)
for name, plan in PLANS.items():
    result = ibm.run("polygenes", set=plan | {"run.years": 150, "run.replicates": 1000}, plot=False)
    summary, limit, facts = result.summary, result.limit, result.facts
    years = result.replicates["fixation_year"].astype(float).fillna(float("inf")).sort_values().to_numpy()
    print(
        f"{name}: median {years[499]:.0f} years ({years[468]:.0f} to {years[531]:.0f}); in year 150 both alleles in "
        f"{facts['polymorphic']:.1%}, A alone in {facts['fixed']:.1%} and {facts['extinct']:.1%} extinct; the limit "
        f"has p = {facts['deterministic_p']:.3f}; mean trait {facts['final_trait']:.2f}, and in the limit "
        f"{facts['deterministic_trait']:.2f}"
    )
    (line,) = kept.plot(summary["year"], 100 * summary["polymorphic"], label=name)
    traits.plot(summary["year"], summary["trait_mean"], color=line.get_color())
    traits.plot(limit["year"], limit["trait"], "--", color=line.get_color())
kept.set(xlabel="year", ylabel="farms that have both alleles (%)", ylim=(0, 102))
traits.set(xlabel="year", ylabel="mean polygenic value (pups a litter)")
kept.set_title("The major gene", loc="left")
traits.set_title("The polygenes, with the limit dashed", loc="left")
figure.legend(loc="outside lower center", ncols=3, frameon=False)
sns.despine(figure)
figure.savefig(HERE / "figure.png", dpi=110)
