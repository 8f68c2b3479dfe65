"""The founders as the engines place them. No chance is involved."""

import numpy as np

from deterministic._life_table.founders import founding_census, founding_number
from deterministic._life_table.table import LifeTable
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array
from ibm._scenario.scenario import Scenario


def founding_numbers(scenario: Scenario) -> tuple[int, int]:
    """How many foxes (or predators, or clonal individuals) and how many prey there are in year 0."""
    start, size = scenario.initial, scenario.individuals.size
    if scenario.model == "coevolution":
        return round(start.predators * size), round(start.prey * size)
    prey_size = None if scenario.prey else getattr(scenario.individuals, "prey_size", None)
    return founding_number(life_table_of(scenario)), round(start.prey * prey_size) if hasattr(
        start, "prey"
    ) and prey_size else 0


def founding_stock(life: LifeTable, marker: bool) -> Array:
    """[class, copies of the neutral marker], of which none has any yet."""
    return np.pad(founding_census(life).reshape(-1, 1), ((0, 0), (0, 2 * marker)))


def founding_states(life: LifeTable) -> Array:
    """Those that are counts are whole ones."""
    starts = [(float(life.numbers[0, state.start.index]), state.units) for state in life.states.values()]
    return np.array([round(start * count) / count if count else start for start, count in starts], float)


def founding_traits(number: int, mean: float, spread: float) -> Array:
    """Evenly spaced within `spread` of the mean."""
    return mean + spread * ((2 * np.arange(number) + 1) / max(number, 1) - 1)


def founders_per_size(scenario: Scenario) -> float:
    """How many each unit of size gives, before rounding. In the coevolution model these are prey."""
    if scenario.model == "coevolution":
        return scenario.initial.prey or 1.0
    life = life_table_of(scenario)
    return float(sum(life.numbers[0, founders.amount.index] for founders in life.founders)) or 1.0
