"""These functions convert between counts of animals and the numbers of a map, which knows no size."""

import pandas as pd

from deterministic._models.registry import species_of
from ibm._scenario.scenario import Scenario


def in_head_counts(scenario: Scenario) -> bool:
    """Return whether the scenario is written in animals, which its size multiplies, and not in densities.

    Such a size need not be whole. Otherwise the size is the number of animals in a unit of density.
    """
    return species_of(scenario).in_head_counts()


def counts_of(scenario: Scenario) -> dict[str, float]:
    """Return the columns that runs hold as counts, and how many animals make one unit of each in the limit."""
    return species_of(scenario).counted_columns()


def at_size_one(scenario: Scenario, trajectories: pd.DataFrame) -> pd.DataFrame:
    """Return the `trajectories` with each count divided by its size, as the limit has it."""
    units = counts_of(scenario)
    return trajectories.assign(**{name: trajectories[name] / units[name] for name in units if name in trajectories})
