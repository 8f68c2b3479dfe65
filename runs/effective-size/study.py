"""How do litter variance and monogamy change the effective size?"""

from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

import ibm

HERE = Path(__file__).parent
LITTERS = {
    0.5: "normal",
    2.13: "normal",
    4: "negative-binomial",
    7: "negative-binomial",
    10: "negative-binomial",
    14: "negative-binomial",
}

rows = []
for mating in ("polygyny", "monogamy"):
    for sd, litter in LITTERS.items():
        changes = {"mating": mating, "litter": litter, "litter_sd": sd}
        scenario = ibm.scenario(
            HERE / "scenario.toml", set={f"individuals.{key}": value for key, value in changes.items()}
        )
        row = ibm.drift(scenario, sizes=[scenario.individuals.size], search=False).drift.iloc[0]
        rows.append(changes | (row.filter(like="effective_size") / row["census_size"]).to_dict())
table = pd.DataFrame(rows)
print(table.round(3).to_string(index=False))

sns.set_theme(style="ticks", palette="colorblind")
figure = Figure(figsize=(7, 4.5), layout="constrained")
ax = figure.add_subplot(
    xlabel="standard deviation of a litter of mean 10", ylabel="effective size / adults, with 95% interval"
)
for mating, group in table.groupby("mating"):
    margins = (group[["effective_size_low", "effective_size_high"]].T - group["effective_size"]).abs()
    points = ax.errorbar(group["litter_sd"], group["effective_size"], margins, fmt="o", label=f"{mating}, measured")
    ax.plot(
        group["litter_sd"],
        group["effective_size_theory"],
        color=points[0].get_color(),
        label=f"{mating}, Hill's formula",
    )
figure.legend(loc="outside lower center", ncols=2, frameon=False)
sns.despine(figure)
figure.savefig(HERE / "figure.png", dpi=110)
