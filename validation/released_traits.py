"""This module runs `arctic-fox-traits` for a comparison with version 0.2.1, where it had its own engine and limit.

That version's results are in `released_traits.csv`. They were written by running this file as a script with that
version installed, so it uses only public names.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ibm

RECORD = Path(__file__).with_suffix(".csv")
SELECTIONS = ("mother", "parents", "offspring")
RECORDED_REPLICATES, QUINTILES = 5000, (20, 40, 60, 80)
_YEARS = 12
_FEW_FOXES = {"individuals.size": 60, "individuals.prey_size": 600, "traits.mating_range": 0.06}
_COLUMNS = ["juveniles", "adults", "p", "prey", "prey_trait", "prey_trait_sd", "predator_trait", "predator_trait_sd"]


def last_year(selection: str, replicates: int, seed: int) -> tuple[dict[str, Any], pd.Series]:
    """Return each column's values in the last year, where it has one, and the limit's last row."""
    run = {"run.years": _YEARS, "run.record_every": _YEARS, "run.replicates": replicates, "run.seed": seed}
    result = ibm.run("arctic-fox-traits", set=_FEW_FOXES | run | {"individuals.selection": selection}, plot=False)
    rows = result.trajectories.query(f"year == {_YEARS}")
    return {name: rows[name].dropna().to_numpy(float) for name in _COLUMNS}, result.limit.iloc[-1]


def _write_record() -> None:
    rows = []
    for selection in SELECTIONS:
        columns, limit = last_year(selection, RECORDED_REPLICATES, 1)
        for name, values in columns.items():
            row = {"selection": selection, "column": name, "limit": limit[name], "replicates": len(values)}
            row |= {"mean": values.mean(), "sd": values.std(ddof=1)}
            for percent, edge in zip(QUINTILES, np.percentile(values, QUINTILES).round(6) + 5e-7):
                row |= {f"edge_{percent}": edge, f"below_{percent}": (values < edge).sum()}
            rows.append(row)
    pd.DataFrame(rows).to_csv(RECORD, index=False, float_format="%.10g")


if __name__ == "__main__":
    _write_record()
