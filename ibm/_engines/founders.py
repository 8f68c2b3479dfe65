"""These functions give the founders as the engines place them. No chance is involved."""

import numpy as np

from deterministic._life_table.founders import founding_census
from deterministic._life_table.table import LifeTable
from deterministic._models.registry import species_of
from deterministic._runtime.jit import Array
from ibm._scenario.scenario import Scenario


def founding_numbers(scenario: Scenario) -> tuple[int, int]:
    """Return how many animals (or predators) and how many individual prey there are in year 0."""
    return species_of(scenario).founding_numbers()


def founding_counts(life: LifeTable, marker: bool) -> Array:
    """Return the founders as [class, copies of the neutral marker]. None carries the marker yet."""
    return np.pad(founding_census(life).reshape(-1, 1), ((0, 0), (0, 2 * marker)))


def founding_states(life: LifeTable) -> Array:
    """Return the environment's state in year 0, with any that is a count rounded to whole animals."""
    starts = [(float(life.numbers[0, state.start.index]), state.units) for state in life.states.values()]
    return np.array([round(start * count) / count if count else start for start, count in starts], float)


def founding_traits(number: int, mean: float, spread: float) -> Array:
    """Return so many traits, evenly spaced within `spread` of the `mean`."""
    return mean + spread * ((2 * np.arange(number) + 1) / max(number, 1) - 1)
