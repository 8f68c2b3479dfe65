"""An answer shows the founders' ages, and the class of a lone mutant, if Lagopus chose them."""

import numpy as np

from deterministic._life_table.founders import founding_census
from deterministic._life_table.start import uses_stable_ages
from deterministic._models.registry import life_table_of
from deterministic._models.uncertain import drawn_names
from deterministic._schema.tables import SEXES
from ibm._scenario.scenario import Scenario

_MOST_NUMBERS = 20


def lone_mutant_in_words(scenario: Scenario) -> list[str]:
    """Return a list with the sentence on which founder the one mutant is, if there was a choice."""
    if getattr(scenario.initial, "mutants", None) != 1 or (life := life_table_of(scenario)).replicates_differ:
        return []
    if life.classes.sexes == 1 or (life.structure.built_in and life.classes.ages == 1):
        return []
    deme, age, sex = np.argwhere(founding_census(life)[..., 1])[0]
    where = f" in {scenario.demes[deme]}" if scenario.demes else ""
    return [f"At the scenario's own size, the mutant is a {SEXES[sex]} of age {age + 1}{where}."]


def founders_ages_in_words(scenario: Scenario, varied: bool) -> list[str]:
    """Return a list with the sentence that gives the founders' ages, or an empty list if the user gave them.

    `varied` says that the study changes the scenario's size or its values, and so its founders too.
    """
    if scenario.life is None or not uses_stable_ages(life_table_of(scenario)):
        return []
    numbers = founding_census(life_table_of(scenario)).sum(axis=(0, 2, 3)).tolist()
    width = -(-len(numbers) // _MOST_NUMBERS)
    groups = ", ".join(f"{sum(numbers[first : first + width]):,}" for first in range(0, len(numbers), width))
    ages = "from age 1" + f" in groups of {width} ages" * (width > 1)
    when = " at the medians" if drawn_names(scenario) else " of the scenario as written" * varied
    return [f"Founders{when} by age, {ages} (the stable ages, where none was given): {groups}."]
