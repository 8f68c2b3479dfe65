"""Bukin's traits in the fox model: hunting, mate choice and the prey's generation, round the ordinary fox year."""

import numpy as np

from deterministic._jit import Array
from ibm._engines.founders import founding_traits
from ibm._engines.herd import Herd
from ibm._engines.memory import BYTES_TRACED
from ibm._engines.plan import Explosion, State
from ibm._engines.traced import Passage
from ibm._kernels import layout as L
from ibm._kernels.gauss import gauss_sums
from ibm._kernels.records import genotype
from ibm._kernels.trait_mating import choose_mates, prey_broods, young_traits

_EQUAL = np.empty(0)


class FoxTraits:
    """The traits of the prey, sorted, and of the foxes, in the pen's order."""

    def __init__(self, herd: Herd, state: State | None) -> None:
        self.herd, self.traits = herd, herd.plan.scenario.traits
        if state:
            self.prey, self.foxes = state["prey_traits"], state["fox_traits"]
            return
        start, founders = herd.plan.scenario.initial, herd.plan.tables.founders
        classes = founders[[L.ADULT, L.JUVENILE]].reshape(4, -1, 3).swapaxes(1, 2).ravel()  # in the pen's order
        self.foxes = np.concatenate([founding_traits(n, start.predator_trait, start.trait_spread) for n in classes])
        self.prey = founding_traits(herd.plan.tables.founding_prey, start.prey_trait, start.trait_spread)

    def state(self) -> State:
        return {"prey_traits": self.prey, "fox_traits": self.foxes}

    def adults(self) -> Array:
        return self.foxes[: sum(self.herd.numbers()[:2])]

    def before_year(self, year: int) -> None:
        """Hunt, choose mates, set each mother's pup survival, and replace the prey."""
        herd, rules = self.herd, self.herd.plan.rules
        given = herd.plan.tables.parameters[year % len(herd.plan.tables.parameters)]
        adults, females = self.adults(), herd.numbers()[0]
        genotypes, order = genotype(np.concatenate(herd.living()[:2])), np.argsort(adults, kind="stable")

        found = np.empty(len(adults))
        found[order] = gauss_sums(self.prey, _EQUAL, adults[order], self.traits.capture_width) / rules.prey_size
        fed = found[:, None] / (given[L.HALF_SATURATION] + found[:, None])
        litters = given[L.LITTER_SIZE] * given[L.PUP_SURVIVAL] * fed  # 2w, by fox and genotype
        own = litters[np.arange(len(adults)), genotypes]

        weights = own if rules.selection == L.PARENTS else np.ones(len(adults))
        males = order[(order >= females) & (weights[order] > 0)]
        mates = choose_mates(herd.words, adults[:females], adults[males], weights[males], self.traits.mating_range)
        herd.make_room({L.SIRES: females})
        herd.pen.sires[:females] = np.append(males - females, -1)[mates]
        expected = litters[:females] if rules.selection == L.OFFSPRING else np.tile(own[:females, None], 3)
        assert herd.trace is not None
        herd.trace = herd.trace._replace(pup_chances=expected / given[L.LITTER_SIZE, genotypes[:females], None])

        hunger = 1 / (given[L.HALF_SATURATION, genotypes] + found)
        self._replace_prey(given, gauss_sums(adults[order], hunger[order], self.prey, self.traits.capture_width))

    def _replace_prey(self, given: Array, hunted: Array) -> None:
        herd, traits, rules, prey = self.herd, self.traits, self.herd.plan.rules, self.prey
        scarcity = np.exp(np.minimum(((prey - traits.optimum) / traits.resource_width) ** 2 / 2, 600.0))
        crowding = gauss_sums(prey, _EQUAL, prey, traits.competition_width) * scarcity / rules.prey_size
        means = given[L.PREY_GROWTH, 0] * (1 - crowding) - given[L.PREDATION, 0] / rules.size * hunted
        prey, means = prey[means > 0], means[means > 0]
        if means.sum() * BYTES_TRACED > herd.memory:
            raise Explosion(f"about {means.sum():.2g} prey, more than {herd.memory / 1e9:.3g} GB of memory can hold")
        broods, mates = prey_broods(herd.words, prey, means, traits.mating_range)
        mothers, fathers = np.repeat(prey, broods), np.repeat(prey[mates], broods)
        self.prey = np.sort(young_traits(herd.words, mothers, fathers, traits.prey_mutation, traits.mutation_step))
        herd.cursor[L.PREY] = len(self.prey)

    def after_year(self, passage: Passage) -> None:
        mothers, fathers = self.foxes[passage.mothers], self.foxes[passage.fathers]
        pups = young_traits(self.herd.words, mothers, fathers, self.traits.predator_mutation, self.traits.mutation_step)
        self.foxes = passage.carry(self.foxes, pups)
