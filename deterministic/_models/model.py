"""Every model describes itself by one `Model`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from deterministic._life_table.table import LifeTable, LifeTableDefinition
from deterministic._maps.equations import Equations
from deterministic._models.species import Species
from deterministic._schema.population import Population
from deterministic._schema.sections import Section


class Model(NamedTuple):
    sections: Mapping[str, type[Section]]
    """These are the model's sections, in the order in which a scenario is written."""
    state: Callable[[Population], LifeTableDefinition] | None = None
    """This function defines the model's life table, if it has one."""
    published: Callable[[Population], Equations] | None = None
    """This function gives the map as a paper prints it."""
    selection: str | None = None
    """This is the default of `individuals.selection`."""
    check: Callable[[Population, LifeTable], list[str]] | None = None
    """This function returns warnings about new input, and raises `InputError` if it does not fit together."""
    extras: Mapping[str, Mapping[str, Any]] = {}
    """Each section that a scenario may add brings or replaces these sections."""
    species: type[Species] = Species
    """This class supplies the model's columns, its founders' numbers and its refusals."""
    departure: str | None = None
    """If the published map is never the limit of the individuals, this clause says why."""
