"""This model joins the five papers: two ages, litters, and prey that are counted, are measured or bear a trait."""

from pydantic import Field

from deterministic._life_table.table import LifeTableDefinition
from deterministic._models.foxes import FED, check_litters, fox_life_table
from deterministic._models.model import Model
from deterministic._runtime.errors import refusal
from deterministic._schema import individuals, initial
from deterministic._schema.environment import Series
from deterministic._schema.parameters import (
    AdultSurvival,
    HalfSaturation,
    Limitation,
    LitterSize,
    Predation,
    PreyGrowth,
    Traits,
)
from deterministic._schema.population import Population
from deterministic._schema.sections import Section
from deterministic._schema.values import ChancesByKind


class Fox(Section):
    litter_size: LitterSize
    pup_survival: ChancesByKind = Field(description="chance that a fully fed pup reaches its first census")
    half_saturation: HalfSaturation
    adult_survival: AdultSurvival
    limitation: Limitation = "exponential"
    prey_growth: PreyGrowth = None
    predation: Predation = None


def _life_table(population: Population) -> LifeTableDefinition:
    for section, key in (("parameters", "prey_growth"), ("parameters", "predation"), ("initial", "prey")):
        if getattr(getattr(population, section), key) is None and not population._series:
            raise refusal(f"{section}.{key}", None, "give it, or a measured series in [prey].")
    highest = "litter_size * pup_survival / 2"
    return fox_life_table(population, w=f"{highest} * ({FED})", most=highest)


MODEL = Model(
    {"parameters": Fox, "initial": initial.TwoAgesWithPrey, "individuals": individuals.Foxes},
    _life_table,
    selection="mother",
    check=check_litters,
    extras={"traits": {"initial": initial.TwoAgesWithTraits, "traits": Traits}, "prey": {"prey": Series}},
)
