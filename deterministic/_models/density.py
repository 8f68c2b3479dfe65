"""This model has one age class, whose fitness falls with its density (the 2003, 2016 and 2022 papers)."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from deterministic._maps import published
from deterministic._models.foxes import check_litters, fox_life_table
from deterministic._models.model import Model
from deterministic._runtime.errors import BadValue
from deterministic._schema import individuals, initial
from deterministic._schema.parameters import LitterSize
from deterministic._schema.sections import Section
from deterministic._schema.values import PositiveRatesByKind, RatesByKind, choice, per_kind

LAWS = {  # Each law has its parameters, its formula for fitness, and a formula for the highest fitness.
    "linear": (("growth", "crowding"), "growth - crowding * adults", "growth"),
    "exponential": (("growth", "crowding"), "growth * exp(-crowding * adults)", "growth"),
    "ricker": (("rate", "capacity"), "exp(rate * (1 - adults / capacity))", "exp(rate)"),
    "logistic": (("rate", "capacity"), "1 + rate * (1 - adults / capacity)", "1 + rate"),
    "verhulst": (("growth",), "growth * (1 - adults)", "growth"),
}


class Density(Section):
    law: Annotated[str, choice(*LAWS)] = Field(description=f"how fitness falls with density: {', '.join(LAWS)}")
    growth: RatesByKind = Field(None, description="fitness in an empty habitat (linear b, exponential c, verhulst w)")
    crowding: RatesByKind = Field(None, description="loss of fitness with density (linear k, exponential b)")
    rate: Annotated[Any, per_kind(0, 30)] = Field(None, description="Malthusian parameter (R), ricker and logistic")
    capacity: PositiveRatesByKind = Field(None, description="density at which fitness is 1 (K), ricker and logistic")
    litter_size: LitterSize = None

    @model_validator(mode="after")
    def _matches_law(self) -> Self:
        wanted = LAWS[self.law][0]
        for name in ("growth", "crowding", "rate", "capacity"):
            if (getattr(self, name) is None) == (name in wanted):
                raise BadValue(getattr(self, name), f"the {self.law} law takes {' and '.join(wanted)}.", f".{name}")
        return self


MODEL = Model(
    {"parameters": Density, "initial": initial.OneAge, "individuals": individuals.Foxes},
    lambda population: fox_life_table(population, *LAWS[population.parameters.law][1:]),
    published.density,
    selection="offspring",
    check=check_litters,
)
