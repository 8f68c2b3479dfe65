"""A life table's rates when its animals are vanishingly few, along the environment's own course without them."""

from typing import Any

import numpy as np

from deterministic._analysis.growth.lineages import reachable
from deterministic._analysis.growth.long_run_mean import block_years, numbers_of_block
from deterministic._kernels.orbits import iterate
from deterministic._life_table.projection import VitalRates, vitals_at
from deterministic._life_table.stable_ages import settled, stable_ages
from deterministic._life_table.structure import FEMALE, MALE
from deterministic._life_table.table import LifeTable
from deterministic._maps.limit import Limit
from deterministic._runtime.jit import Array

RARE = 1e-9  # animals at size 1
_BURN_IN, _LONGEST_CYCLE = 3000, 64
_MOST_NUMBERS = 20_000_000  # in the classes of all years of a sample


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
    """A block of years, or for a very large life table as many whole cycles as fit in memory."""
    return min(block_years(limit), limit.period * max(1, _MOST_NUMBERS // (20 * limit.dimension * limit.period)))


def ordinary_environment(limit: Limit) -> Array:
    """The life table's states in ordinary years, over one cycle from year 0's place in it, or else a long sample."""
    period, state = limit.period, without_animals(limit)
    limit.path(state, burn_in := period * -(-_BURN_IN // period))
    path = limit.to_life(limit.path(state, _sample_years(limit) + 1))
    for years in range(period, min(len(path), (_LONGEST_CYCLE + 1) * period), period):
        if np.allclose(path[years], path[0], rtol=1e-9, atol=1e-12):
            return np.roll(path[:years], period + burn_in, axis=0)
    return path[:-1]


def repeats(limit: Limit, environment: Array) -> bool:
    """Whether the result of `ordinary_environment` is a whole cycle, and so gives means without sampling error."""
    return len(environment) < _sample_years(limit) or not np.ptp(environment, axis=0).any()


def random_environment(limit: Limit) -> tuple[Array, Array]:
    """The life table's states and its numbers, in a long sample of years of random weather."""
    numbers = numbers_of_block(limit, 0)[: _sample_years(limit)]
    path = np.empty((len(numbers), limit.dimension))
    iterate(limit.code("step"), numbers, without_animals(limit), 0, path)
    return limit.to_life(path), numbers


def _vitals_at_number(
    life: LifeTable, states: Array, numbers: Array, shares: Array, number: float
) -> tuple[VitalRates, Array]:
    years, demes = len(states), life.classes.demes

    def inputs(animals: Array) -> tuple[Any, Any, Any]:
        census = (number * animals[..., None] * shares).ravel()
        return states + np.pad(census, (0, len(life.states))), numbers, [0.0, 1.0]

    def vitals_of(animals: Array) -> VitalRates:
        found = vitals_at(life, inputs(animals), np.tile(shares, (years * demes, 1)))
        return VitalRates(*(rate.reshape(years, demes, *rate.shape[1:]) for rate in found))

    def improve(animals: Array) -> Array:
        usual = VitalRates(*(rate.mean(axis=0) for rate in vitals_of(animals))).after_harvest()
        ages = stable_ages(usual)
        animals = ages / ages[:, :1] * (ages[..., FEMALE, None] * usual.young).sum(axis=1, keepdims=True)
        return np.where(np.isnan(animals), even, animals / animals.sum(axis=(1, 2), keepdims=True))

    even = np.full(life.classes.shape[:3], 1 / (2 * life.classes.ages))
    animals = settled(improve, even)
    animals = np.where(np.isnan(animals), even, animals)
    return vitals_of(animals), life.rates(inputs(animals)[0], np.arange(years)).male_share @ shares


def rare_vitals(
    life: LifeTable, states: Array, numbers: Array, shares: Array, males: Array
) -> tuple[VitalRates, Array]:
    """The rates of genotypes in these `shares`, and the share of males among a mother's pups, both by year and deme.

    `males` says which demes begin with a male. No young are born in a deme that no male can reach.
    """
    vitals, sons = _vitals_at_number(life, states, numbers, shares, RARE)
    among_more, _ = _vitals_at_number(life, states, numbers, shares, 1000 * RARE)
    # A rate that still falls with the numbers, as under an Allee effect, is 0 without animals.
    survival, young = (np.where(rate < 0.9 * higher, 0.0, rate) for rate, higher in zip(vitals[:2], among_more[:2]))
    male_routes = (vitals.dispersal[..., MALE] > 0).any(axis=(0, 2))[:, None] & (life.routes > 0)
    young *= ((vitals.fathers > 0) & reachable(male_routes, males))[..., None, None]
    return vitals._replace(survival=survival, young=young), sons
