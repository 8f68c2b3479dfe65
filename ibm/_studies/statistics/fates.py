"""These functions count how the replicates of one scenario ended."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ibm._engines.columns import fates_of
from ibm._scenario.scenario import Scenario
from ibm._studies.statistics.intervals import median_columns, share_columns

_SPLITTERS = ("prey", "predator")


def extinct_first(replicates: pd.DataFrame) -> pd.Series:
    """Whether each died out before it had lost an allele, or all clones but one."""
    died, sealed = (replicates[f"{event}_year"].astype(float) for event in ("extinction", "fixation"))
    return died.notna() & ~(sealed <= died)


def count_fates(scenario: Scenario, replicates: Iterable[pd.DataFrame]) -> dict[str, Any]:
    """Each fate's share with its interval, the years with a rate cut at 0, and any splits into species."""
    counts: Counter[str] = Counter()
    last_alleles: Counter[str] = Counter()  # of the populations that lost one allele and then died out
    cut_years, died_first, splits = 0, 0, []
    for block in replicates:
        counts.update(block["fate"].value_counts().to_dict())
        if scenario.model == "coevolution":
            splits.append(block[[f"{species}_split_time" for species in _SPLITTERS]].to_numpy(float))
        else:
            cut_years += int(block["cut_years"].sum())
            died_first += int(extinct_first(block).sum())
            last_alleles.update(block["survivor"][(block["fate"] == "extinct") & ~extinct_first(block)].tolist())
    facts: dict[str, Any] = {"replicates": counts.total()}
    for fate in fates_of(scenario.model):
        facts |= share_columns(fate, counts[fate], counts.total())
    for lost, kept in ("Aa", "aA") if scenario.model not in ("clonal", "coevolution") else ():
        facts[f"extinct_without_{lost}"] = last_alleles[kept] / counts.total()
    for species, times in zip(_SPLITTERS, np.concatenate(splits).T if splits else ()):
        facts |= share_columns(f"{species}_split", np.isfinite(times).sum(), len(times))
        facts |= median_columns(f"{species}_split_median", times)
    return (
        facts
        if splits
        else facts | {"cut_years": cut_years} | share_columns("extinct_first", died_first, counts.total())
    )
