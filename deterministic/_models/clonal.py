"""This is Evdokimov's model of competing clones, as the 2003 paper quotes it."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from deterministic._life_table.columns import Count
from deterministic._life_table.structure import FEMALE, Classes
from deterministic._life_table.table import SEXLESS, Founders, LifeTableDefinition
from deterministic._maps import published
from deterministic._models.model import Model
from deterministic._runtime.errors import refusal
from deterministic._schema import individuals, initial
from deterministic._schema.population import Population
from deterministic._schema.sections import Section, entries
from deterministic._schema.values import per_kind


class Clonal(Section):
    rate: Annotated[Any, per_kind(0, 30, genotypes=False)] = Field(description="Malthusian parameter (R), by clone")
    capacity: Annotated[Any, per_kind(0, above=True, genotypes=False)] = Field(
        description="resource parameter (K), by clone"
    )


def _life_table(population: Population) -> LifeTableDefinition:
    clones = population.initial.adults
    for name, value in population.parameters:
        if isinstance(value, Mapping) and set(value) != set(clones):
            raise refusal(f"parameters.{name}", value, f"name the clones of initial.adults: {', '.join(clones)}.")
    return LifeTableDefinition(
        classes=Classes(ages=1, sexes=1, kinds=tuple(clones)),
        parameters=entries(population.parameters),
        rates=SEXLESS | {"litter_size": "exp(rate * (1 - N / capacity))"},
        ranges={},
        founders=[Founders(f"initial.adults.{name}", clones[name], [1], [FEMALE], k) for k, name in enumerate(clones)],
        columns=[Count("adults", [1]), *(Count(f"clone_{name}", [1], kind=k) for k, name in enumerate(clones))],
        heads=["adults"],
        mating="clonal",
    )


MODEL = Model(
    {"parameters": Clonal, "initial": initial.Clones, "individuals": individuals.SizeOnly},
    _life_table,
    published.clonal,
)
