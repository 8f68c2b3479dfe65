"""Bukin's traits in the fox model: hunting, mate choice and the prey's generation, round the ordinary fox year."""

import numpy as np

from deterministic._runtime.jit import Array
from deterministic._schema.population import by_year
from ibm._engines.ensemble import Ensemble
from ibm._engines.founders import founding_numbers, founding_traits
from ibm._engines.memory import BYTES_TRACED
from ibm._engines.plan import PopulationTooLarge, State
from ibm._kernels import layout as L
from ibm._kernels.traits.gauss import gauss_sums
from ibm._kernels.traits.mating import carry_traits, choose_mates, prey_broods, young_traits

_EQUAL, _COPIES = np.empty(0), np.array([0, 1, 2] * 2)


class FoxTraits:
    """The traits of the prey, sorted, and of the foxes, in the pen's order."""

    def __init__(self, herd: Ensemble, state: State | None) -> None:
        self.herd, self.traits, self.by_year = herd, herd.plan.scenario.traits, by_year(herd.plan.scenario)
        if state:
            self.prey, self.foxes = state["prey_traits"], state["fox_traits"]
            return
        start = herd.plan.scenario.initial
        classes = herd.living.census
        self.foxes = np.concatenate([founding_traits(n, start.predator_trait, start.trait_spread) for n in classes])
        self.prey = founding_traits(founding_numbers(herd.plan.scenario)[1], start.prey_trait, start.trait_spread)

    def state(self) -> State:
        return {"prey_traits": self.prey, "fox_traits": self.foxes}

    def adults(self) -> Array:
        return self.foxes[self.herd.living.census[: L.ONE_AGE].sum() :]

    def live_a_year(self, year: int) -> bool:
        """Returns whether it was the last."""
        herd, given = self.herd, {name: values[year % len(values)] for name, values in self.by_year.items()}
        self._replace_prey(given, self._hunt_and_pair(given))
        done, trace = herd.advance(1), herd.trace
        assert trace is not None
        parents, rules = (trace.mothers, trace.fathers), (self.traits.predator_mutation, self.traits.mutation_step)
        self.foxes = carry_traits(herd.living.words, self.foxes, trace.sources[: herd.number], *parents, *rules)
        return done

    def _hunt_and_pair(self, given: dict[str, Array]) -> Array:
        """Choose mates, and set each mother's pup survival. Returns how hard each prey is hunted."""
        herd, individuals, adults = self.herd, self.herd.plan.scenario.individuals, self.adults()
        young, census = len(self.foxes) - len(adults), herd.living.census[L.ONE_AGE :]
        order, females = adults.argsort(kind="stable"), census[:3].sum()
        traits, genotypes = adults[order], _COPIES.repeat(census)[order]

        found = gauss_sums(self.prey, _EQUAL, traits, self.traits.capture_width) / individuals.prey_size
        fed = found[:, None] / (given["half_saturation"] + found[:, None])
        litters = given["litter_size"] * given["pup_survival"] * fed  # 2w, by fox and genotype
        own = litters[np.arange(len(adults)), genotypes]

        weighted = individuals.selection == "parents"
        males = (order >= females) & (own > 0 if weighted else True)
        weights = own[males] if weighted else _EQUAL
        mates = choose_mates(herd.living.words, adults[:females], traits[males], weights, self.traits.mating_range)
        if females > len(herd.pen.mates):
            herd.make_room(mates=females)
        herd.pen.mates[:females] = np.concatenate([young + order[males], [-1]])[mates]
        expected = litters if individuals.selection == "offspring" else own[:, None]
        chances = np.zeros((len(self.foxes), 3))
        chances[young + order] = expected / given["litter_size"][genotypes, None]
        assert herd.trace is not None
        herd.trace = herd.trace._replace(pup_chances=chances)

        hunger = 1 / (given["half_saturation"][genotypes] + found)
        return gauss_sums(traits, hunger, self.prey, self.traits.capture_width)

    def _replace_prey(self, given: dict[str, Array], hunted: Array) -> None:
        herd, traits, sizes, prey = self.herd, self.traits, self.herd.plan.scenario.individuals, self.prey
        scarcity = np.exp(np.minimum(((prey - traits.optimum) / traits.resource_width) ** 2 / 2, 600.0))
        crowding = gauss_sums(prey, _EQUAL, prey, traits.competition_width) * scarcity / sizes.prey_size
        means = given["prey_growth"][0] * (1 - crowding) - given["predation"][0] / sizes.size * hunted
        if len(means) and means.min() <= 0:
            prey, means = prey[means > 0], means[means > 0]
        if means.sum() * BYTES_TRACED > herd.memory:
            raise PopulationTooLarge(
                f"about {means.sum():.2g} prey, more than {herd.memory / 1e9:.3g} GB of memory can hold"
            )
        broods, mates = prey_broods(herd.living.words, prey, means, traits.mating_range)
        self.prey = young_traits(
            herd.living.words, prey, prey[mates], broods, traits.prey_mutation, traits.mutation_step
        )
        self.prey.sort()
        herd.living.states[0] = len(self.prey) / sizes.prey_size
