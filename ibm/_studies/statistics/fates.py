"""How the replicates of one scenario ended, as numbers and in words."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ibm._engines.columns import fates_of
from ibm._engines.runners import runner_of
from ibm._scenario.scenario import Scenario
from ibm._studies.statistics.intervals import median_columns, median_in_words, percent, share_columns, with_interval

_SPLITTERS = ("prey", "predator")
_WORDS = {"polymorphic": "both alleles", "fixed": "A fixed", "lost": "A lost"}
_WORDS_FOR_CLONES = {"polymorphic": "several clones", "fixed": "one clone left"}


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
