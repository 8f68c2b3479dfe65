"""A life table may add `[trait]`, which gives each animal a heritable trait, and `[prey]`, whose members have one."""

from typing import Annotated, Any

from pydantic import Field, StrictBool

from deterministic._schema.parameters import as_in_traits
from deterministic._schema.sections import Section
from deterministic._schema.tables import LifeValue
from deterministic._schema.values import Amount, Chance, Trait, Width, choice, number

MOST_PREY = 10**8  # This limits the prey of all demes together.

# Formulas may use these names for an animal's own values. Each comes with what a scenario needs in order to have it.
OWN_NAMES = {
    "trait": "a [trait] section with a genetic_variance",
    "rivals": "trait.competition_width",
    "found": "a [prey] section",
    "inbreeding": "an [inbreeding] section, whose lethal_equivalents may be 0",
    "mean_kinship": "an [inbreeding] section, whose lethal_equivalents may be 0",
}
KIN_NAMES = ("inbreeding", "mean_kinship")  # The limit has no pedigree, so there these are 0.

_Variance = Annotated[float, number(0, 1e12)]
_OptionalWidth = Annotated[Any, number(1e-6, 1e6)]


class HeritableTrait(Section):
    mean: Trait = Field(0.0, description="the mean breeding value of founders and of released animals")
    genetic_variance: _Variance = Field(description="the variance of the founders' breeding values")
    environmental_variance: _Variance = Field(
        0.0, description="the variance of the trait's lifelong deviation from the breeding value"
    )
    inheritance: Annotated[str, choice("polygenic", "blending")] = Field(
        "polygenic", description="polygenic adds a normal draw to the parents' mean, and blending adds none"
    )
    erosion: StrictBool = Field(True, description="whether inbreeding uses up genetic variance; false is quicker")
    mutation: Chance = Field(0.0, description="chance that a pup's breeding value takes a normal step")
    mutation_step: Annotated[float, number(0, 1e6)] = Field(0.0, description="the standard deviation of that step")
    mating_range: _OptionalWidth = Field(None, description="difference of traits at which mating stops (M)")
    competition_width: _OptionalWidth = Field(None, description="width of the Gaussian that `rivals` sums")


class Prey(Section):
    start: Amount = Field(description="each deme's founding prey, as a share of prey.size")
    size: Annotated[float, number(0, above=True)] = Field(
        description="the prey that a deme holds at the optimum, times individuals.size"
    )
    mean: Annotated[Any, number(-1e6, 1e6)] = Field(
        None, description="the mean trait of the founding prey; default the optimum"
    )
    variance: _Variance = Field(0.0, description="the variance of the founding prey's traits")
    growth: LifeValue = Field(description="the young of a prey that is neither crowded nor hunted (b)")
    hunting: LifeValue = Field(0.0, description="the young that one animal costs each prey of its own trait")
    optimum: Trait = as_in_traits("optimum")
    resource_width: Width = as_in_traits("resource_width")
    competition_width: Width = as_in_traits("competition_width")
    capture_width: Width = as_in_traits("capture_width")
    mating_range: Width = as_in_traits("mating_range")
    mutation: Chance = as_in_traits("prey_mutation")
    mutation_step: Annotated[float, number(0, 1e6)] = as_in_traits("mutation_step")
