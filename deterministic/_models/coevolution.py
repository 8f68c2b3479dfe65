"""Bukin's prey and predators (2014). They have traits and no classes, so no life table."""

from typing import Annotated, Any

from pydantic import Field

from deterministic._models.model import Model
from deterministic._schema import individuals, initial
from deterministic._schema.parameters import Traits
from deterministic._schema.sections import Section
from deterministic._schema.values import CyclicChance, CyclicWidth, Rate, choice, cyclic


def _as_in_traits(name: str) -> Any:
    field = Traits.model_fields[name]
    return Field(field.default, description=field.description)


class Coevolution(Section):
    interaction: Rate = Field(description="strength of predation (p)")
    prey_growth: Annotated[Any, cyclic(0, 100)] = Field(0.6, description="prey births a head in unit time (alpha)")
    capacity: Annotated[Any, cyclic(0, above=True)] = Field(1500.0, description="scale of the resources (K0)")
    predation: Rate = Field(0.00077, description="prey deaths for each meeting (beta1)")
    conversion: Rate = Field(0.0015, description="predator births for each meeting (beta2)")
    predator_mortality: Rate = Field(0.25, description="predator deaths a head in unit time (d)")
    optimum: Annotated[Any, cyclic(-1e6, 1e6)] = _as_in_traits("optimum")
    resource_width: CyclicWidth = _as_in_traits("resource_width")
    competition_width: CyclicWidth = _as_in_traits("competition_width")
    capture_width: CyclicWidth = _as_in_traits("capture_width")
    mating_range: CyclicWidth = _as_in_traits("mating_range")
    mutation_step: CyclicWidth = _as_in_traits("mutation_step")
    prey_mutation: CyclicChance = _as_in_traits("prey_mutation")
    predator_mutation: CyclicChance = _as_in_traits("predator_mutation")
    time_step: Annotated[Any, cyclic(1e-4, 1)] = Field(0.15, description="the longest step (delta t)")
    kernels: Annotated[str, choice("peak", "area")] = Field(
        "peak", description="Gaussians of peak 1, or of unit area as printed"
    )
    prey_deaths: Annotated[str, choice("rank", "hazard")] = Field(
        "rank", description="rank: those with the highest G die, as printed; hazard: each dies with chance G"
    )
    predator_deaths: Annotated[str, choice("random", "worst-fed")] = Field(
        "random", description="random, as printed, or worst-fed first, a departure from the paper"
    )
    reproduction: Annotated[str, choice("sexual", "clonal")] = Field(
        "sexual", description="sexual: the parents' mean trait, as printed; clonal: one parent's"
    )


MODEL = Model({"parameters": Coevolution, "initial": initial.Community, "individuals": individuals.Multiples})
