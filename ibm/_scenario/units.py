"""Between counts of animals and the numbers of a map, which knows no size."""

import pandas as pd

from deterministic._models.registry import species_of
from ibm._scenario.scenario import Scenario


def in_head_counts(scenario: Scenario) -> bool:
    """Whether its size multiplies a population, and need not be whole, or is the animals in a unit of density."""
    return species_of(scenario).in_head_counts()


def counts_of(scenario: Scenario) -> dict[str, float]:
    """The columns that runs have as counts, and how many animals make one unit of each in the limit."""
    return species_of(scenario).counted_columns()


def at_size_one(scenario: Scenario, trajectories: pd.DataFrame) -> pd.DataFrame:
    """Counts divided by their sizes, as the limit has them."""
    units = counts_of(scenario)
    return trajectories.assign(**{name: trajectories[name] / units[name] for name in units if name in trajectories})
