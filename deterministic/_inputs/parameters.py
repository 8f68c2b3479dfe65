"""The `[parameters]` and `[traits]` of each model. A paper's symbol stands in the description."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from deterministic._inputs.values import (
    BadValue,
    Chance,
    Chances,
    CyclicChance,
    CyclicWidth,
    PositiveRates,
    Rate,
    Rates,
    Section,
    Trait,
    Width,
    choice,
    cyclic,
    per_kind,
)

LAWS = {
    "linear": ("growth", "crowding"),
    "exponential": ("growth", "crowding"),
    "ricker": ("rate", "capacity"),
    "logistic": ("rate", "capacity"),
    "verhulst": ("growth",),
}
_LitterSize = Annotated[Any, per_kind(0, 1000, above=True), Field(description="mean pups at birth, by mother")]
_Limitation = Annotated[
    str, choice("linear", "exponential"), Field(description="chance to mature: linear 1 - x, or exponential exp(-x)")
]
_AdultSurvival = Annotated[Chances, Field(description="chance that an adult lives another year (c)")]
_HalfSaturation = Annotated[PositiveRates, Field(description="prey density at which a fox is half fed (c)")]
_PreyGrowth = Annotated[Rate, Field(description="the prey's reproductive potential (b)")]
_Predation = Annotated[Rate, Field(description="prey density that one unit of fully fed foxes eats (alpha)")]


class Density(Section):
    law: Annotated[str, choice(*LAWS)] = Field(description=f"how fitness falls with density: {', '.join(LAWS)}")
    growth: Rates = Field(None, description="fitness in an empty habitat (linear b, exponential c, verhulst w)")
    crowding: Rates = Field(None, description="loss of fitness with density (linear k, exponential b)")
    rate: Annotated[Any, per_kind(0, 30)] = Field(None, description="Malthusian parameter (R), ricker and logistic")
    capacity: PositiveRates = Field(None, description="density at which fitness is 1 (K), ricker and logistic")
    litter_size: _LitterSize = None

    @model_validator(mode="after")
    def _matches_law(self) -> Self:
        wanted = LAWS[self.law]
        for name in ("growth", "crowding", "rate", "capacity"):
            if (getattr(self, name) is None) == (name in wanted):
                raise BadValue(getattr(self, name), f"the {self.law} law takes {' and '.join(wanted)}.", f".{name}")
        return self


class TwoAge(Section):
    fitness: Rates = Field(description="surviving pups for each adult (w)")
    adult_survival: _AdultSurvival
    limitation: _Limitation = "linear"
    form: Annotated[str, choice("genotypes", "alleles")] = Field(
        "genotypes", description="the published map: genotypes is 2016 (6), alleles is 2011 (4)"
    )
    litter_size: _LitterSize = None


class PredatorPrey(Section):
    prey_growth: _PreyGrowth
    predation: _Predation
    fecundity: Rates = Field(description="fitness of a fully fed, uncrowded fox (r)")
    half_saturation: _HalfSaturation
    litter_size: _LitterSize = None


class Fox(Section):
    litter_size: _LitterSize
    pup_survival: Chances = Field(description="chance that a fully fed pup reaches its first census")
    half_saturation: _HalfSaturation
    adult_survival: _AdultSurvival
    limitation: _Limitation = "exponential"
    prey_growth: _PreyGrowth = None
    predation: _Predation = None


class WrightFisher(Section):
    fitness: Rates = Field(1.0, description="relative viability of a zygote")


class Clonal(Section):
    rate: Annotated[Any, per_kind(0, 30, genotypes=False)] = Field(description="Malthusian parameter (R), by clone")
    capacity: Annotated[Any, per_kind(0, above=True, genotypes=False)] = Field(
        description="resource parameter (K), by clone"
    )


class Traits(Section):
    optimum: Trait = Field(0.3, description="prey trait with the most resources (x bar)")
    resource_width: Width = Field(0.1, description="width of the resources round the optimum (sigma_k)")
    competition_width: Width = Field(0.05, description="width of competition among prey (sigma_c)")
    capture_width: Width = Field(0.05, description="width of capture of prey by predators (sigma_p)")
    mating_range: Width = Field(0.06, description="trait difference at which mating stops (M)")
    mutation_step: Width = Field(0.003, description="standard deviation of a trait mutation (sigma_m)")
    prey_mutation: Chance = Field(0.01, description="chance that a young prey's trait mutates (P1)")
    predator_mutation: Chance = Field(0.01, description="chance that a young predator's trait mutates (P2)")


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
