"""The first lines of a run's answer: what became of the animals."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from deterministic._life_table.names import genotype_matters
from deterministic._models.registry import life_table_of
from ibm._engines.founders import founding_numbers
from ibm._scenario.scenario import Scenario
from ibm._studies.animals import head_count_columns
from ibm._studies.wording import number_in_words, percent


class Ending:
    """Keeps the last row of the summary as its blocks pass."""

    def __init__(self) -> None:
        self.row: pd.Series = pd.Series()

    def watch(self, blocks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        for block in blocks:
            self.row = block.iloc[-1]
            yield block


def asks_about_alleles(scenario: Scenario) -> bool:
    """Whether a rate depends on genotype, or the scenario as written says anything of the alleles."""
    if scenario.life is None:
        return True
    life, given = life_table_of(scenario), scenario._given
    return (
        genotype_matters(life.structure)
        or bool(life.structure.mutation)
        or any(founders.kind is not None for founders in life.founders)
        or any("p" in section for section in (given.get("initial", {}), *given.get("release", {}).values()))
    )


def lead(scenario: Scenario, facts: dict[str, Any], last: pd.Series, varied: bool) -> str:
    """From the `last` row of the summary. With `varied`, it says how many keep both alleles, or several clones."""
    years = scenario.run.years
    time = f"{scenario.name}: after {years:,} year{'s' * (years > 1)}"
    if scenario.model == "coevolution":
        prey, predators = (number_in_words(last[f"{head}_mean"]) for head in head_count_columns(scenario))
        return (
            f"{time}, prey and predators coexist in {percent(facts['coexisting'])} of populations, and the prey have "
            f"split in {percent(facts['prey_split'])}.\nThere are {prey} prey and {predators} predators on average."
        )
    founders = f"{(number := founding_numbers(scenario)[0]):,} founder{'s' * (number != 1)}"
    if facts["extinct"] == 1:
        return f"{time}, every population of {founders} has died out."
    fates = f"{percent(facts['extinct'])} of populations are extinct"
    if scenario.release:  # Releases begin an extinct population again.
        fates = f"{percent(facts['ever_extinct'])} of populations have died out at least once"
    if varied:
        kept = "several clones" if scenario.model == "clonal" else "both alleles"
        fates += f", and {percent(facts['polymorphic'])} keep {kept}"
    adults = f" ({last['adults_mean'] / (1 - facts['extinct']):,.0f} adults)" if "juveniles_mean" in last else ""
    animals = f"{number_in_words(facts['final_animals'])} animals{adults}"
    return f"{time}, {fates}.\nThe survivors have {animals} on average, from {founders}."
