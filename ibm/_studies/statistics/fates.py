"""These functions count how the replicates of one scenario ended."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ibm._engines.runners import runner_of
from ibm._scenario.scenario import Scenario
from ibm._statistics.intervals import median_columns, share_columns


def by_cell(column: pd.Series, cells: int | None, kind: type = float) -> Any:
    """Return a column of replicates as an array, which is [cell, replicate] if it holds so many `cells` in turn."""
    values = column.to_numpy(float, na_value=np.nan) if kind is float else column.to_numpy(kind)
    return values.reshape(cells, -1) if cells else values


def extinct_first(replicates: pd.DataFrame) -> pd.Series:
    """Return whether each replicate died out before it had lost an allele, or all clones but one."""
    died, sealed = (replicates[f"{event}_year"].astype(float) for event in ("extinction", "fixation"))
    return died.notna() & ~(sealed <= died)


def count_fates(scenario: Scenario, blocks: Iterable[pd.DataFrame], cells: int | None = None) -> dict[str, Any]:
    """Return each fate's share with its interval, the years in which a rate was cut, and any splits into species.

    If the `blocks` of replicates hold so many `cells`, each value is by cell.
    """
    replicates, runner = pd.concat(blocks), runner_of(scenario.model)
    total = len(replicates) // (cells or 1)

    def count(column: pd.Series) -> Any:
        counts = by_cell(column, cells, np.int64).sum(axis=-1)
        return counts if cells else int(counts)

    facts: dict[str, Any] = {"replicates": total}
    for fate in runner.fates:
        facts |= share_columns(fate, count(replicates["fate"] == fate), total)
    for species in runner.splitting_species:
        times = replicates[f"{species}_split_time"]
        facts |= share_columns(f"{species}_split", count(times.notna()), total)
        facts |= median_columns(f"{species}_split_median", by_cell(times, cells))
    if not runner.has_life_table:
        return facts
    died_first = extinct_first(replicates)
    died_later = (replicates["fate"] == "extinct") & ~died_first
    for lost, kept in ("Aa", "aA") if "lost" in runner.fates else ():
        facts[f"extinct_without_{lost}"] = count(died_later & (replicates["survivor"] == kept)) / total
    facts["cut_years"] = count(replicates["cut_years"])
    return facts | share_columns("extinct_first", count(died_first), total)
