"""This model has juveniles and adults, and the juveniles' density limits their maturing (2011 and 2016 papers)."""

from typing import Annotated

from pydantic import Field

from deterministic._maps import published
from deterministic._models.foxes import check_litters, fox_life_table
from deterministic._models.model import Model
from deterministic._schema import individuals, initial
from deterministic._schema.parameters import AdultSurvival, Limitation, LitterSize
from deterministic._schema.sections import Section
from deterministic._schema.values import RatesByKind, choice


class TwoAge(Section):
    fitness: RatesByKind = Field(description="surviving pups for each adult (w)")
    adult_survival: AdultSurvival
    limitation: Limitation = "linear"
    form: Annotated[str, choice("genotypes", "alleles")] = Field(
        "genotypes", description="the published map: genotypes is 2016 (6), alleles is 2011 (4)"
    )
    litter_size: LitterSize = None


MODEL = Model(
    {"parameters": TwoAge, "initial": initial.TwoAges, "individuals": individuals.Foxes},
    lambda population: fox_life_table(population, w="fitness", most="fitness"),
    published.two_age,
    selection="offspring",
    check=check_litters,
)
