"""These functions tell a run's fates, risks and outcomes in sentences."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from deterministic._models.registry import life_table_of
from ibm._engines.columns import fates_of
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import in_head_counts
from ibm._studies.statistics.outcomes import by_year
from ibm._studies.wording import hidden_by_releases, median_in_words, number_in_words, percent, with_interval

_MOST_DEMES_LISTED = 12
_WORDS = {"polymorphic": "both alleles", "fixed": "A fixed", "lost": "A lost"}
_WORDS_FOR_CLONES = {"polymorphic": "several clones", "fixed": "one clone left"}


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
    for species in (name.removesuffix("_split") for name in facts if name in ("prey_split", "predator_split")):
        share = with_interval(facts, f"{species}_split", percent)
        median = median_in_words(facts, f"{species}_split_median", run.years)
        lines.append(f"The {species} species has split in {share}, at a median time of {median}.")
    return lines


def _events_in_words(scenario: Scenario, replicates: pd.DataFrame, facts: dict[str, Any]) -> Iterator[str]:
    run = scenario.run
    years = np.unique(np.ceil(np.array([0.25, 0.5, 1]) * run.years).astype(int))
    shares = pd.DataFrame(by_year(replicates, years)).to_dict("records")
    for name, event, words in (
        ("ever_extinct", "extinction", "Extinct"),
        ("quasi_extinct", "quasi_extinction", f"Below {run.quasi_extinction or 0:,g} animals"),
    ):
        if name in facts and (facts[name] or name == "quasi_extinct"):
            steps = [f"by year {year:,} {with_interval(row, name, percent)}" for year, row in zip(years, shares)]
            median = median_in_words(facts, f"{event}_median", run.years)
            once = " at least once" * bool(scenario.release or name == "quasi_extinct")
            has_median = not math.isnan(facts[f"{event}_median_low"]) or facts[name] > 0.5
            yield f"{words}{once}: {', '.join(steps)}." + f" The median year is {median}." * has_median


def outcomes_in_words(scenario: Scenario, replicates: pd.DataFrame, facts: dict[str, Any], alleles: bool) -> list[str]:
    """The papers' models, whose numbers are set by their size, tell only of extinction."""
    lines = list(_events_in_words(scenario, replicates, facts)) if "ever_extinct" in facts else []
    if not in_head_counts(scenario):
        return lines
    lines += hidden_by_releases(scenario)

    def known(name: str) -> bool:
        of_alleles = name in ("heterozygosity_kept", "fst")
        return not math.isnan(facts.get(name, math.nan)) and (alleles or not of_alleles)

    survivors = {
        "final_animals": ("animals", number_in_words),
        "heterozygosity_kept": ("heterozygosity kept", "{:.1%}".format),
        "final_inbreeding": ("inbreeding", "{:.3f}".format),
        "fst": ("F_ST", "{:.3f}".format),
    }
    parts = [
        f"{words} {with_interval(facts, name, style)}" for name, (words, style) in survivors.items() if known(name)
    ]
    revived = scenario.release and facts["ever_extinct"] > facts["extinct"]
    survivors_are = "survivors" + ", including populations that releases began again" * bool(revived)
    if len(parts) > 1 or facts["extinct"]:  # Otherwise it would only repeat the mean of all populations.
        lines += [f"Among {survivors_are}: {', '.join(parts)}."] * bool(parts)
    if known("heterozygosity_kept") and facts["heterozygosity_kept_low"] > 1:
        lines[-1] += " Over 100% means that the alleles are more even than among the founders."
    if life_table_of(scenario).structure.harvests:
        lines.append(
            f"Harvest: {with_interval(facts, 'yearly_harvest')} animals a year, over all years and replicates."
        )
    if demes := scenario.demes[:_MOST_DEMES_LISTED]:
        shares = [f"{deme} {with_interval(facts, f'occupancy_{deme}', percent)}" for deme in demes]
        lines.append(f"Occupied: {', '.join(shares)}{', and so on' * (demes != scenario.demes)}.")
    return lines
