"""The Wright-Fisher model has a fixed number of hermaphrodites, under viability selection."""

from pydantic import Field

from deterministic._life_table.columns import Count, Frequency
from deterministic._life_table.structure import FEMALE, Classes
from deterministic._life_table.table import SEXLESS, Founders, LifeTableDefinition
from deterministic._models.model import Model
from deterministic._schema import individuals, initial
from deterministic._schema.population import Population
from deterministic._schema.sections import Section
from deterministic._schema.values import RatesByKind


class WrightFisher(Section):
    fitness: RatesByKind = Field(1.0, description="relative viability of a zygote")


def _life_table(population: Population) -> LifeTableDefinition:
    copies = [Count(f"copies_{g}", [1], kind=g, in_limit=False) for g in range(3)]
    return LifeTableDefinition(
        classes=Classes(ages=1, sexes=1),
        rates=SEXLESS | {"litter_size": population.parameters.fitness},
        ranges={},
        founders=[Founders("", 1.0, [1], [FEMALE], p=population.initial.p)],
        columns=[Count("adults", [1]), *copies, Frequency("p", [1])],
        heads=["adults"],
        mating="wright-fisher",
    )


MODEL = Model(
    {"parameters": WrightFisher, "initial": initial.Alleles, "individuals": individuals.Hermaphrodites}, _life_table
)
