"""This model has one age class of foxes, fed by logistic prey (the 2022 paper)."""

from pydantic import Field

from deterministic._maps import published
from deterministic._models.foxes import FED, check_litters, fox_life_table
from deterministic._models.model import Model
from deterministic._schema import individuals, initial
from deterministic._schema.parameters import HalfSaturation, LitterSize, Predation, PreyGrowth
from deterministic._schema.sections import Section
from deterministic._schema.values import RatesByKind


class PredatorPrey(Section):
    prey_growth: PreyGrowth
    predation: Predation
    fecundity: RatesByKind = Field(description="fitness of a fully fed, uncrowded fox (r)")
    half_saturation: HalfSaturation
    litter_size: LitterSize = None


MODEL = Model(
    {"parameters": PredatorPrey, "initial": initial.OneAgeWithPrey, "individuals": individuals.Foxes},
    lambda population: fox_life_table(population, w=f"fecundity * ({FED}) * (1 - adults)", most="fecundity"),
    published.predator_prey,
    selection="parents",
    check=check_litters,
)
