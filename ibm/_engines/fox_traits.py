"""This module adds Bukin's traits to the fox model: hunting, mate choice and the prey's generation."""

import numpy as np

from deterministic._runtime.jit import Array
from deterministic._schema.population import by_year
from ibm._engines.ensemble import Ensemble
from ibm._engines.founders import founding_numbers, founding_traits
from ibm._engines.memory import BYTES_TRACED
from ibm._engines.plan import PopulationTooLarge, State
from ibm._kernels import layout as L
from ibm._kernels.traits.gauss import gauss_sums
from ibm._kernels.traits.mating import carry_traits, choose_mates, prey_litters, young_traits

_EQUAL, _COPIES = np.empty(0), np.array([0, 1, 2] * 2)


class FoxTraits:
    """This holds the prey's traits, sorted, and the foxes' traits, in the order of the foxes' places."""

    def __init__(self, ensemble: Ensemble, state: State | None) -> None:
        self.ensemble, self.settings, self.by_year = (
            ensemble,
            ensemble.plan.scenario.traits,
            by_year(ensemble.plan.scenario),
        )
        if state:
            self.prey_traits, self.fox_traits = state["prey_traits"], state["fox_traits"]
            return
        start = ensemble.plan.scenario.initial
        classes = ensemble.current.census
        self.fox_traits = np.concatenate(
            [founding_traits(n, start.predator_trait, start.trait_spread) for n in classes]
        )
        self.prey_traits = founding_traits(
            founding_numbers(ensemble.plan.scenario)[1], start.prey_trait, start.trait_spread
        )

    def state(self) -> State:
        return {"prey_traits": self.prey_traits, "fox_traits": self.fox_traits}

    def adults(self) -> Array:
        return self.fox_traits[self.ensemble.current.census[: L.ONE_AGE].sum() :]

    def live_a_year(self, year: int) -> bool:
        """Simulate one year of the prey and the foxes, and return whether it was the last."""
        ensemble, parameters = (
            self.ensemble,
            {name: values[year % len(values)] for name, values in self.by_year.items()},
        )
        self._replace_prey(parameters, self._hunt_and_pair(parameters))
        done, trace = ensemble.advance(1), ensemble.trace
        assert trace is not None
        parents, rules = (trace.mothers, trace.fathers), (self.settings.predator_mutation, self.settings.mutation_step)
        self.fox_traits = carry_traits(
            ensemble.current.words, self.fox_traits, trace.sources[: ensemble.number], *parents, *rules
        )
        return done

    def _hunt_and_pair(self, parameters: dict[str, Array]) -> Array:
        """Choose mates, set each mother's pup survival, and return how hard each prey is hunted."""
        ensemble, individuals, adults = self.ensemble, self.ensemble.plan.scenario.individuals, self.adults()
        young, census = len(self.fox_traits) - len(adults), ensemble.current.census[L.ONE_AGE :]
        order, females = adults.argsort(kind="stable"), census[:3].sum()
        traits, genotypes = adults[order], _COPIES.repeat(census)[order]

        found = gauss_sums(self.prey_traits, _EQUAL, traits, self.settings.capture_width) / individuals.prey_size
        fed = found[:, None] / (parameters["half_saturation"] + found[:, None])
        litters = parameters["litter_size"] * parameters["pup_survival"] * fed  # [fox, genotype]: twice the fitness
        fitness = litters[np.arange(len(adults)), genotypes]

        weighted = individuals.selection == "parents"
        males = (order >= females) & (fitness > 0 if weighted else True)
        weights = fitness[males] if weighted else _EQUAL
        mates = choose_mates(
            ensemble.current.words, adults[:females], traits[males], weights, self.settings.mating_range
        )
        if females > len(ensemble.animals.mates):
            ensemble.make_room(mates=females)
        ensemble.animals.mates[:females] = np.concatenate([young + order[males], [-1]])[mates]
        expected = litters if individuals.selection == "offspring" else fitness[:, None]
        chances = np.zeros((len(self.fox_traits), 3))
        chances[young + order] = expected / parameters["litter_size"][genotypes, None]
        assert ensemble.trace is not None
        ensemble.trace = ensemble.trace._replace(pup_chances=chances)

        hunger = 1 / (parameters["half_saturation"][genotypes] + found)
        return gauss_sums(traits, hunger, self.prey_traits, self.settings.capture_width)

    def _replace_prey(self, parameters: dict[str, Array], hunted: Array) -> None:
        ensemble, traits, sizes, prey = (
            self.ensemble,
            self.settings,
            self.ensemble.plan.scenario.individuals,
            self.prey_traits,
        )
        scarcity = np.exp(np.minimum(((prey - traits.optimum) / traits.resource_width) ** 2 / 2, 600.0))
        crowding = gauss_sums(prey, _EQUAL, prey, traits.competition_width) * scarcity / sizes.prey_size
        means = parameters["prey_growth"][0] * (1 - crowding) - parameters["predation"][0] / sizes.size * hunted
        if len(means) and means.min() <= 0:
            prey, means = prey[means > 0], means[means > 0]
        if means.sum() * BYTES_TRACED > ensemble.memory:
            raise PopulationTooLarge(
                f"about {means.sum():.2g} prey, more than {ensemble.memory / 1e9:.3g} GB of memory can hold"
            )
        litter_sizes, mates = prey_litters(ensemble.current.words, prey, means, traits.mating_range)
        self.prey_traits = young_traits(
            ensemble.current.words, prey, prey[mates], litter_sizes, traits.prey_mutation, traits.mutation_step
        )
        self.prey_traits.sort()
        ensemble.current.states[0] = len(self.prey_traits) / sizes.prey_size
