"""Several of the papers' models share these parameters. Each description gives the paper's symbol."""

from typing import Annotated, Any

from pydantic import Field

from deterministic._schema.sections import Section
from deterministic._schema.values import (
    Chance,
    ChancesByKind,
    PositiveRatesByKind,
    Rate,
    Trait,
    Width,
    choice,
    per_kind,
)

LitterSize = Annotated[Any, per_kind(0, 1000, above=True), Field(description="mean pups at birth, by mother")]
Limitation = Annotated[
    str, choice("linear", "exponential"), Field(description="chance to mature: linear 1 - x, or exponential exp(-x)")
]
AdultSurvival = Annotated[ChancesByKind, Field(description="chance that an adult lives another year (c)")]
HalfSaturation = Annotated[PositiveRatesByKind, Field(description="prey density at which a fox is half fed (c)")]
PreyGrowth = Annotated[Rate, Field(description="the prey's reproductive potential (b)")]
Predation = Annotated[Rate, Field(description="prey density that one unit of fully fed foxes eats (alpha)")]


class Traits(Section):
    optimum: Trait = Field(0.3, description="prey trait with the most resources (x bar)")
    resource_width: Width = Field(0.1, description="width of the resources round the optimum (sigma_k)")
    competition_width: Width = Field(0.05, description="width of competition among prey (sigma_c)")
    capture_width: Width = Field(0.05, description="width of capture of prey by predators (sigma_p)")
    mating_range: Width = Field(0.06, description="trait difference at which mating stops (M)")
    mutation_step: Width = Field(0.003, description="standard deviation of a trait mutation (sigma_m)")
    prey_mutation: Chance = Field(0.01, description="chance that a young prey's trait mutates (P1)")
    predator_mutation: Chance = Field(0.01, description="chance that a young predator's trait mutates (P2)")


def as_in_traits(name: str) -> Any:
    """Return a field with the default and the description that the key of this `name` has in `[traits]`."""
    field = Traits.model_fields[name]
    return Field(field.default, description=field.description)
