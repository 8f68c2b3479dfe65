"""This is Bukin's (2014) model of prey and predators. They have traits and no classes, so it has no life table."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from deterministic._models.model import Model
from deterministic._models.species import Species
from deterministic._runtime.errors import refusal
from deterministic._schema import individuals, initial
from deterministic._schema.parameters import as_in_traits
from deterministic._schema.sections import Section
from deterministic._schema.values import CyclicChance, CyclicWidth, Rate, choice, cyclic


class Coevolution(Section):
    interaction: Rate = Field(description="strength of predation (p)")
    prey_growth: Annotated[Any, cyclic(0, 100)] = Field(0.6, description="prey births a head in unit time (alpha)")
    capacity: Annotated[Any, cyclic(0, above=True)] = Field(1500.0, description="scale of the resources (K0)")
    predation: Rate = Field(0.00077, description="prey deaths for each meeting (beta1)")
    conversion: Rate = Field(0.0015, description="predator births for each meeting (beta2)")
    predator_mortality: Rate = Field(0.25, description="predator deaths a head in unit time (d)")
    optimum: Annotated[Any, cyclic(-1e6, 1e6)] = as_in_traits("optimum")
    resource_width: CyclicWidth = as_in_traits("resource_width")
    competition_width: CyclicWidth = as_in_traits("competition_width")
    capture_width: CyclicWidth = as_in_traits("capture_width")
    mating_range: CyclicWidth = as_in_traits("mating_range")
    mutation_step: CyclicWidth = as_in_traits("mutation_step")
    prey_mutation: CyclicChance = as_in_traits("prey_mutation")
    predator_mutation: CyclicChance = as_in_traits("predator_mutation")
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


class PreyAndPredators(Species):
    """This class describes Bukin's two species, which are counted apart and carry no alleles."""

    drawn_columns = ("prey", "predators", "prey_species", "predator_species")
    sweep_column = "prey_split_median"
    trait_sizes = (1, 10, 100)

    def trait_setting(self) -> str:
        return "model = 'coevolution'"

    def trait_columns(self, *statistics: str) -> list[str]:
        return []

    def head_groups(self) -> dict[str, list[str]]:
        return {"prey": ["prey"], "predators": ["predators"]}

    def drawn_head_count(self) -> str:
        return "prey"

    def main_columns(self) -> list[str]:
        return ["predators", "prey", "prey_trait", "predator_trait"]

    def environment_columns(self) -> list[str]:
        return []

    def counted_columns(self) -> dict[str, float]:
        return dict.fromkeys(self.head_columns(), self.scenario.individuals.size)

    def in_head_counts(self) -> bool:
        return False

    def has_alleles(self) -> bool:
        return False

    def founding_numbers(self) -> tuple[int, int]:
        start, size = self.scenario.initial, self.scenario.individuals.size
        return round(start.predators * size), round(start.prey * size)

    def founders_per_size(self) -> float:
        return self.scenario.initial.prey or 1.0

    def founding_copies(self) -> NDArray[Any]:
        return np.empty(0)

    def founders_warning(self) -> None:
        return None

    def check_run(self) -> None:
        run = self.scenario.run
        if run.pedigree:
            raise refusal("run.pedigree", True, "the coevolution model keeps no pedigree. Use false.")
        if run.quasi_extinction:
            raise refusal("run.quasi_extinction", run.quasi_extinction, "coevolution has two species. Remove it.")

    def keys_to_try(self) -> list[str]:
        return ["parameters.prey_mutation"]


MODEL = Model(
    {"parameters": Coevolution, "initial": initial.Community, "individuals": individuals.Multiples},
    species=PreyAndPredators,
    departure="equation (1) has no steps, no mating, no mutation and no deaths by rank",
)
