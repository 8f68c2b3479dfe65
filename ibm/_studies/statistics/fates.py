"""How the replicates of one scenario ended, as numbers and in words."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ibm._engines.columns import fates_of
from ibm._scenario.scenario import Scenario
from ibm._studies.statistics.intervals import median_columns, median_in_words, percent, share_columns, with_interval

_SPLITTERS = ("prey", "predator")
_WORDS = {"polymorphic": "both alleles", "fixed": "A fixed", "lost": "A lost"}
_WORDS_FOR_CLONES = {"polymorphic": "several clones", "fixed": "one clone left"}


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


def fates_in_words(scenario: Scenario, facts: dict[str, Any], alleles: bool) -> list[str]:
    """Without `alleles`, the only fate that it gives is extinction."""
    run, words = scenario.run, _WORDS_FOR_CLONES if scenario.model == "clonal" else _WORDS
    fates = fates_of(scenario.model) if alleles else ["extinct"]
    shares = [f"{words.get(fate, fate)} {with_interval(facts, fate, percent)}" for fate in fates]
    populations = f"{run.replicates:,} population{'s' * (run.replicates > 1)}"
    lines = [f"Of {populations} in year {run.years:,}, with 95% intervals: {', '.join(shares)}."]
    if alleles and facts["extinct"] and "extinct_without_A" in facts and not scenario.release:
        names = "extinct", "extinct_without_A", "extinct_without_a"
        died, without_A, without_a = (round(facts[name] * run.replicates) for name in names)
        lines.append(
            f"Of the {died:,} that died out, {without_A:,} had first lost the allele A, {without_a:,} had first lost "
            f"a, and {died - without_A - without_a:,} still had both."
        )
    for species in _SPLITTERS if scenario.model == "coevolution" else ():
        share = with_interval(facts, f"{species}_split", percent)
        median = median_in_words(facts, f"{species}_split_median", run.years)
        lines.append(f"The {species} species has split in {share}, at a median time of {median}.")
    return lines
