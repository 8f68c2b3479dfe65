"""These functions choose and check the sizes that a study runs, and give a scenario's main columns and head counts."""

from collections.abc import Iterable

import pandas as pd

from deterministic._models.registry import species_of
from deterministic._runtime.errors import InputError
from deterministic._schema.values import within
from ibm._scenario.consistency import counts_obstacle
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import in_head_counts

MOST_SIZES = 30


def animals_per_size(scenario: Scenario) -> float:
    """Return about how many founders each unit of size stands for."""
    return max(1.0, species_of(scenario).founders_per_size()) if in_head_counts(scenario) else 1.0


def nearest_size(scenario: Scenario, wanted: float) -> float:
    """Return the size nearest to `wanted`: a whole number, or three digits if the scenario is in head counts."""
    size = float(f"{wanted:.3g}") if in_head_counts(scenario) else round(wanted)
    return size if size % 1 else int(size)


def checked_sizes(scenario: Scenario, sizes: Iterable[float], fewest: int) -> list[float]:
    """Return the distinct `sizes` in rising order, or raise `InputError` if they are invalid or too few."""

    def checked(size: float) -> float:
        fraction = in_head_counts(scenario) and isinstance(size, float) and size % 1 and 1e-6 <= size <= 1e13
        dotted = getattr(size, "dotted", False) and f"{size:.3f}".endswith("0")
        if in_head_counts(scenario) and isinstance(size, int | float) and size <= 0:
            raise InputError(f"sizes = {size}: use a number above 0, by which the head counts are multiplied.")
        return float(size) if fraction and not dotted else within("sizes", size, 1, 10**13)

    distinct = sorted(set(map(checked, sizes)))
    if not fewest <= len(distinct) <= MOST_SIZES:
        example = "1,10,100" if in_head_counts(scenario) else "100,1000,10000"
        raise InputError(f"sizes = {distinct}: give {fewest} to {MOST_SIZES} different sizes, as in --sizes {example}.")
    return distinct


def can_count(scenario: Scenario) -> bool:
    """Return whether the counts engine can run the scenario exactly, once its pedigree is switched off."""
    return counts_obstacle(scenario._with({"run.pedigree": False})) is None


def main_columns(scenario: Scenario) -> list[str]:
    """Return the columns that sum the scenario's population up, as its model lists them."""
    return species_of(scenario).main_columns()


def head_counts(scenario: Scenario, states: pd.DataFrame) -> dict[str, pd.Series]:
    """Return each species' animals of all ages at the scenario's size, for every row of a map's `states`."""
    size, groups = scenario.individuals.size, species_of(scenario).head_groups()
    return {name: (states[columns] * size).sum(axis=1) for name, columns in groups.items()}
