"""This study redraws Bukin's Fig. 2 under our reading: the time to the prey's split, by predation and mutation."""

from pathlib import Path

import ibm

HERE = Path(__file__).parent

axes = {"parameters.interaction": "0.1:1:10", "parameters.prey_mutation": "0.01:0.02:11"}
result = ibm.sweep(HERE / "scenario.toml", axes, until_sealed=True)
result.plot(HERE / "figure.png")
for column in ("prey_split_median", "prey_split"):
    print(
        column,
        result.sweep.pivot(index="parameters.prey_mutation", columns="parameters.interaction", values=column)
        .round(2)
        .to_string(),
        sep="\n",
    )
