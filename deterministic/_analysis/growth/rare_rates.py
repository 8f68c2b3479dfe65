"""This module gives a life table's rates when its animals are too few to affect the environment."""

import numpy as np

from deterministic._analysis.growth.females import FemaleProjection
from deterministic._analysis.growth.lineages import reachable
from deterministic._analysis.growth.long_run_mean import block_years, numbers_of_block
from deterministic._kernels.orbits import iterate
from deterministic._life_table.projection import VitalRates, after_survivor_steps, vitals_of
from deterministic._life_table.rates import Rates
from deterministic._life_table.stable_ages import self_consistent_ages, stable_ages
from deterministic._life_table.structure import FEMALE, MALE
from deterministic._life_table.table import LifeTable
from deterministic._maps.limit import Limit
from deterministic._runtime.jit import Array

RARE = 1e-9  # A rare population has this many animals at size 1.
_BURN_IN, _LONGEST_CYCLE = 3000, 64
_MOST_NUMBERS = 20_000_000  # A sample holds at most this many numbers, over all its classes and years.


def without_animals(limit: Limit) -> Array:
    """Return a state of the limit that has no animals, at the start of a cycle.

    A few animals are there for the first year. They push the environment off any balance that could not last, as
    when prey that cycle begin exactly at their capacity.
    """
    is_animal = np.arange(limit.dimension) < limit.animals
    state = np.where(is_animal, 1e-7 * limit.start, limit.start)
    limit.path(state, 1)
    state[is_animal] = 0.0
    limit.path(state, limit.period - 1, 1)
    return state


def _sample_years(limit: Limit) -> int:
    """Return the length of a sample: a block of years, or as many whole cycles as fit in memory if that is less."""
    numbers_a_year = limit.dimension * (20 + limit.life.classes.demes)
    return min(block_years(limit), limit.period * max(1, _MOST_NUMBERS // (numbers_a_year * limit.period)))


def ordinary_environment(limit: Limit) -> Array:
    """Return the life table's states without animals in ordinary years.

    They cover one cycle from year 0's phase, or a long sample if the environment does not repeat.
    """
    period, state = limit.period, without_animals(limit)
    limit.path(state, burn_in := period * -(-_BURN_IN // period))
    path = limit.to_life(limit.path(state, _sample_years(limit) + 1))
    for years in range(period, min(len(path), (_LONGEST_CYCLE + 1) * period), period):
        if np.allclose(path[years], path[0], rtol=1e-9, atol=1e-12):
            return np.roll(path[:years], period + burn_in, axis=0)
    return path[:-1]


def is_whole_cycle(limit: Limit, environment: Array) -> bool:
    """Return whether a result of `ordinary_environment` is a whole cycle, and so has no sampling error."""
    return len(environment) < _sample_years(limit) or not np.ptp(environment, axis=0).any()


def random_environment(limit: Limit) -> tuple[Array, Array]:
    """Return the life table's states without animals, and its numbers, in a long sample of random weather."""
    numbers = numbers_of_block(limit, 0)[: _sample_years(limit)]
    path = np.empty((len(numbers), limit.dimension))
    iterate(limit.code("step"), numbers, without_animals(limit), 0, path)
    return limit.to_life(path), numbers


def _passage(life: LifeTable, rates: Rates, genotypes: Array) -> Array:
    """Return the chance [year, age from 0, from deme, to deme, sex] that a survivor is there after the later steps."""
    by_home = [after.sum(axis=-1) for after in after_survivor_steps(life, rates, genotypes)]
    return np.stack(by_home, axis=1).transpose(0, 3, 1, 2, 4)


class RareRates:
    """These are the rates, by year and deme, of a population with fixed genotype shares and almost no animals."""

    def __init__(self, life: LifeTable, states: Array, numbers: Array, shares: Array, males: Array) -> None:
        """`males` says which demes begin with a male. No young are born in a deme that no male can reach."""
        self.life, self.states, self.numbers, self.shares = life, states, numbers, shares
        vitals, self.rates = self._at_stable_ages(RARE)
        among_more, _ = self._at_stable_ages(1000 * RARE)
        # A rate that still falls with the numbers, as under an Allee effect, is 0 without animals.
        survival, young = (np.where(rate < 0.9 * more, 0.0, rate) for rate, more in zip(vitals[:2], among_more[:2]))
        self.genotypes, self.mated, self.sons = vitals.genotypes, vitals.mated, self.rates.male_share @ shares
        passage = _passage(life, self.rates, self.genotypes)
        young *= ((vitals.fathers > 0) & reachable(passage[..., MALE].sum(axis=(0, 1)) > 0, males))[..., None, None]
        self.females = FemaleProjection(young[..., FEMALE], survival[..., FEMALE], passage[..., FEMALE])

    def passage_without(self, rate: str) -> Array:
        """Return the females' `passage` as it would be if the chance of one step were 0."""
        rates = self.rates._replace(of_survivors=self.rates.of_survivors.copy())
        rates.of(rate)[:] = 0.0
        return _passage(self.life, rates, self.genotypes)[..., FEMALE]

    def _at(self, animals: Array) -> tuple[VitalRates, Rates]:
        """Return the rates among these `animals` [deme, age, sex], averaged over genotypes and by class."""
        life, years, demes = self.life, len(self.states), self.life.classes.demes
        census = np.pad((animals[..., None] * self.shares).ravel(), (0, len(life.states)))
        rates = life.rates_from(self.states + census, self.numbers)
        vitals = vitals_of(life, self.states + census, rates, np.tile(self.shares, (years * demes, 1)))
        return VitalRates(*(rate.reshape(years, demes, *rate.shape[1:]) for rate in vitals)), rates

    def _at_stable_ages(self, number: float) -> tuple[VitalRates, Rates]:
        """Return the rates among so many animals, whose ages and sexes are those that the mean rates lead to."""
        even = np.full(self.life.classes.shape[:3], 1 / (2 * self.life.classes.ages))
        vitals, rates = self._at(number * even)
        retained = _passage(self.life, rates, vitals.genotypes).sum(axis=3).mean(axis=0).swapaxes(0, 1)

        def improve(animals: Array) -> Array:
            means = VitalRates(*(rate.mean(axis=0) for rate in self._at(number * animals)[0]))
            means = means._replace(survival=means.survival * retained[:, 1:], young=means.young * retained[:, :1])
            ages = stable_ages(means)
            animals = ages / ages[:, :1] * (ages[..., FEMALE, None] * means.young).sum(axis=1, keepdims=True)
            return np.where(np.isnan(animals), even, animals / animals.sum(axis=(1, 2), keepdims=True))

        animals = self_consistent_ages(improve, even)
        return self._at(number * np.where(np.isnan(animals), even, animals))
