"""A model tells the engines, studies and figures what its animals are, and which columns describe them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deterministic._life_table.columns import Frequency, TraitColumn, Variable
from deterministic._life_table.founders import founding_census, founding_number, rounding_warning
from deterministic._life_table.table import LifeTable
from deterministic._schema.population import keys_to_try

_MEAN_TRAITS = ("trait", "breeding_value", "prey_trait")


class Species:
    """This class describes the one species of a model with a life table. Any other model overrides its methods."""

    drawn_columns: tuple[str, ...] = ()
    """A run's figure draws these columns. If there are none, it chooses panels from the life table."""
    sweep_column = "polymorphic"
    """A sweep draws this column, unless the user or its results call for another."""
    trait_sizes: tuple[float, ...] = (300, 3000, 30_000)
    """`converge` tries these sizes by default, if a paper's model has traits."""

    def __init__(self, scenario: Any, life_table_of: Callable[[Any], LifeTable]) -> None:
        self.scenario, self._life_table_of = scenario, life_table_of

    @property
    def _life(self) -> LifeTable:
        return self._life_table_of(self.scenario)

    def head_groups(self) -> dict[str, list[str]]:
        """Return the name that answers give each species, with the columns whose sum is its head count."""
        return {"animals": list(self._life.heads)}

    def head_columns(self) -> list[str]:
        """Return the columns that together count every animal once."""
        return [column for columns in self.head_groups().values() for column in columns]

    def drawn_head_count(self) -> str:
        """Return the column that a figure draws where it has room for only one head count."""
        return self._life.heads[-1]

    def main_columns(self) -> list[str]:
        """Return the columns that sum a population up: head counts, environment apart from weather, p and traits."""
        life = self._life
        others = [column.name for column in life.columns if isinstance(column, Variable)]
        others = [name for name in others if name not in life.weather]
        others += self.trait_columns("prey")
        return [*life.heads, *others, *["p"] * self.has_alleles(), *self.trait_columns(*_MEAN_TRAITS)]

    def trait_columns(self, *statistics: str) -> list[str]:
        """Return the columns, if there are any, that give these statistics of the traits over all demes."""
        columns = (column for column in self._life.columns if isinstance(column, TraitColumn))
        return [column.name for column in columns if column.statistic in statistics and column.deme is None]

    def trait_setting(self) -> str:
        """Return the setting that gives the animals traits, as messages name it."""
        return "[traits]" if self.scenario.traits else "[trait]"

    def environment_columns(self) -> list[str]:
        """Return the columns of the life table's environment variables."""
        return list(self._life.variables)

    def counted_columns(self) -> dict[str, float]:
        """Return the columns that runs hold as counts, and how many animals make one unit of each in the limit."""
        size = self.scenario.individuals.size
        columns = [column for column in self._life.columns if not isinstance(column, Frequency)]
        units = {column.name: getattr(column, "counted", size) for column in columns}
        return {name: animals for name, animals in units.items() if animals}

    def in_head_counts(self) -> bool:
        """Return whether the scenario is written in animals, which its size multiplies, and not in densities."""
        return not self._life.structure.built_in

    def has_alleles(self) -> bool:
        """Return whether the animals carry the alleles A and a."""
        return self.scenario.model != "clonal"

    def founding_numbers(self) -> tuple[int, int]:
        """Return how many animals (or predators) and how many individual prey there are in year 0."""
        scenario = self.scenario
        if (traits := self._life.traits) and traits.prey:
            return founding_number(self._life), traits.prey.founders * self._life.classes.demes
        has_prey = hasattr(scenario.initial, "prey") and not scenario.prey
        prey_size = has_prey and getattr(scenario.individuals, "prey_size", None)
        return founding_number(self._life), round(scenario.initial.prey * prey_size) if prey_size else 0

    def founders_per_size(self) -> float:
        """Return how many founders each unit of size gives, before rounding."""
        life = self._life
        return float(sum(life.numbers[0, founders.amount.index] for founders in life.founders)) or 1.0

    def founding_copies(self) -> NDArray[Any]:
        """Return how many copies of A and of a the founders carry, or how many founders each clone has."""
        kinds = founding_census(self._life).sum(axis=(0, 1, 2))
        return np.asarray(2 * kinds[[2, 0]] + kinds[1] if self.has_alleles() else kinds)

    def founders_warning(self) -> str | None:
        """Return a warning if rounding to whole animals changes the founders much."""
        return rounding_warning(self._life)

    def check_run(self) -> None:
        """Raise `InputError` if [run] asks for something that the model cannot do."""

    def keys_to_try(self) -> list[str]:
        """Return keys for the examples in messages. Each may take any value from 0.1 to 0.9."""
        return keys_to_try(self.scenario)
