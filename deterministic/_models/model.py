"""What a model must say about itself."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from deterministic._life_table.table import LifeTable, LifeTableDefinition
from deterministic._maps.equations import Equations
from deterministic._models.species import Species
from deterministic._schema.population import Population
from deterministic._schema.sections import Section


class Model(NamedTuple):
    sections: Mapping[str, type[Section]]
    """In the order in which a scenario is written."""
    state: Callable[[Population], LifeTableDefinition] | None = None
    """Its life table. Only `coevolution` has none."""
    published: Callable[[Population], Equations] | None = None
    """The map as a paper prints it."""
    selection: str | None = None
    """The default of `individuals.selection`."""
    check: Callable[[Population, LifeTable], list[str]] | None = None
    """Raises `InputError` if new input does not fit together, and returns doubts to warn of."""
    extras: Mapping[str, Mapping[str, Any]] = {}
    """For each section that a scenario may add, the sections that it brings or replaces."""
    species: type[Species] = Species
    """This class supplies the model's columns, its founders' numbers and its refusals."""
    departure: str | None = None
    """If the published map is never the limit of the individuals, this clause says why."""
