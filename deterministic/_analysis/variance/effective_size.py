"""This module predicts the generation time and the effective size from a life table, by Hill's (1972) formula.

With one age, the formula is Crow and Denniston's (1988). It assumes steady numbers and no selection: rates that differ
by year or genotype enter by their means over some censuses, and births are scaled so that each sex just replaces
itself. Demes are pooled.
"""

import math
from typing import NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import ratio
from deterministic._life_table import programs
from deterministic._life_table.births import gametes
from deterministic._life_table.columns import Count
from deterministic._life_table.projection import after_survivor_steps, pups_of_mothers
from deterministic._life_table.rates import Rates
from deterministic._life_table.steps.removal import RemovalStep
from deterministic._life_table.steps.year import steps_of
from deterministic._life_table.structure import FEMALE, MALE, PAIRINGS
from deterministic._life_table.table import LifeTable
from deterministic._runtime.jit import Array
from deterministic._schema.litters import excess_dispersion


class EffectiveSizePrediction(NamedTuple):
    generation_time: float  # the mean age of parents
    ratio: float  # the effective size divided by the head count that figures show


class _Schedule(NamedTuple):
    """A schedule has the yearly rates of one animal of one sex, by age.

    The young are weighted so that daughters and sons each make up half of a year's young.
    """

    survival: Array
    young: Array
    sibling_pairs: Array  # the expected k (k - 1) of a year's k young


def _lifetime(schedule: _Schedule, open_ended: bool) -> tuple[float, float]:
    """Return the mean age as a parent of an animal of age 1, and E[k (k - 1)] / E[k]^2 of its k lifetime young."""
    young = ages = sibling_pairs = 0.0
    for age, (survival, yearly_young, yearly_pairs) in reversed(list(enumerate(zip(*schedule), 1))):
        if open_ended and age == len(schedule.young):
            if survival > 1 - 1e-9:
                return math.nan, math.nan
            years, young = 1 / (1 - survival), yearly_young / (1 - survival)
            ages = young * (age + survival * years)
            sibling_pairs = (yearly_pairs + 2 * yearly_young * survival * young) * years
        else:
            sibling_pairs = yearly_pairs + survival * (2 * yearly_young * young + sibling_pairs)
            young, ages = yearly_young + survival * young, age * yearly_young + survival * ages
    return ages / young, sibling_pairs / young**2


def _pairs(females: Array, males: Array, variance: Array) -> Array:
    """Return the mean of the lesser of `females` and `males`, whose difference is normal with this `variance`."""
    gap, spread = np.abs(females - males), np.sqrt(2 * variance)
    score = ratio(gap, spread, np.inf)
    return (
        females + males - spread / math.sqrt(math.pi) * np.exp(-(score**2)) - gap * np.vectorize(math.erf)(score)
    ) / 2


def _schedules(life: LifeTable, census: Array, rates: Rates, size: float) -> tuple[list[_Schedule], Array]:
    """Return each sex's schedule and its recruits a year, from the `census` [case, age, sex, kind]."""
    mating = life.structure.mating
    breeders, places = census[:, :, FEMALE] * rates.breeding, rates.max_litters[:, None, None]
    has_room = breeders.sum(axis=(1, 2), keepdims=True) < places
    breeders = np.where(has_room, breeders, places * ratio(breeders, breeders.sum(axis=(1, 2), keepdims=True)))
    sires = census[:, :, MALE] * (rates.siring > 0 if mating == "weighted-monogamy" else rates.mean_siring())
    females, males = (parents.sum(axis=(1, 2), keepdims=True) for parents in (breeders, sires))
    mothers = breeders * (males > 0)
    if mating in PAIRINGS:
        variances = breeders * (1 - rates.breeding) * has_room
        variances += sires * (1 - rates.mean_siring()) * (mating == "monogamy")
        mothers *= ratio(_pairs(females, males, variances.sum(axis=(1, 2), keepdims=True) / size).clip(0), females)
    sperm = gametes(ratio(sires, males).sum(axis=1).T, 0.0)
    kinds = pups_of_mothers(sperm)
    by_sex = rates.litter_size[..., None] * rates.sex_shares()
    reared = by_sex * (rates.pup_survival * kinds[:, None, :, None]).sum(axis=-1)
    recruits = (mothers[..., None] * reared).sum(axis=(1, 2))
    # A good year is good for all, and adds nothing to the differences between parents: scale it away.
    litter = (ratio(reared, recruits[:, None, None]) * females[..., None] / 2).sum(axis=-1)
    young = mothers * litter
    sibling_pairs = mothers * litter**2 * (1 + excess_dispersion(life.individuals, rates.litter_size))
    sired = ratio(sires, males) * young.sum(axis=(1, 2), keepdims=True)
    # A polygynous male has a Poisson number of litters, and a promiscuous one a Poisson number of pups.
    half_siblings = ratio(sired**2, census[:, :, MALE] * rates.male_pool) * (mating not in PAIRINGS)
    littermates = ratio(sires, males) * sibling_pairs.sum(axis=(1, 2), keepdims=True) * (mating != "promiscuous")
    flows = [(young, sibling_pairs), (sired, half_siblings + littermates)]
    schedules = []
    for sex, flow in enumerate(flows):
        amounts = (census[:, :, sex] * rates.survival[:, :, sex], *flow)
        schedules.append(
            _Schedule(*(ratio(amount.sum(axis=(0, 2)), census[:, :, sex].sum(axis=(0, 2))) for amount in amounts))
        )
    return schedules, recruits.mean(axis=0)


def _left_by_removals(life: LifeTable, states: Array, years: Array, weather: Array) -> Array | float:
    """Return the share [case, 1, age from 0, sex, kind] of a year's survivors that quotas and ceilings leave."""
    if not life.structure.removals:
        return 1.0
    demes, ages, sexes, kinds = life.classes.shape
    stages = programs.stages(life.structure)(*life.inputs(states, years, weather))
    pooled = [stage[:, :-1].reshape(-1, demes, 1 + ages, sexes, kinds).sum(axis=1, keepdims=True) for stage in stages]
    steps = zip(steps_of(life.structure), pooled, pooled[1:])
    left = np.prod(
        [ratio(after, before, 1.0) for step, before, after in steps if isinstance(step, RemovalStep)], axis=0
    )
    return left[:, :, [*range(1, 1 + ages), ages]]  # The survivors are a year older by then.


def hill_effective_size(
    life: LifeTable, states: Array, years: Array, weather: Array, size: float
) -> EffectiveSizePrediction:
    """Return the prediction for `states` [case, entry] at size 1. It is NaN if no animal breeds, or if none dies."""
    if life.classes.sexes == 1:
        return EffectiveSizePrediction(1.0, 1.0)
    with np.errstate(all="ignore"):
        rates = Rates(*map(np.nan_to_num, life.rates(states, years, weather)))
        everyone = np.ones(rates.of_survivors[:, :, 0].shape)
        retained = np.stack([after.sum(axis=1) for after in after_survivor_steps(life, rates, everyone)], axis=1)
        retained *= _left_by_removals(life, states, years, weather)
        rates, retained = rates.deme_by_deme(), np.concatenate(retained)
        rates = rates._replace(
            survival=rates.survival * retained[:, 1:], pup_survival=rates.pup_survival * retained[:, :1, None]
        )
        schedules, recruits = _schedules(life, np.concatenate(life.census(states)), rates, size)
        ages, sibling_pairs = np.array([_lifetime(schedule, life.classes.open_ended) for schedule in schedules]).T
        # This is 2 + N^2 Var(k_f / F + k_m / M) for each sex, whose N recruits leave k_f daughters and k_m sons.
        variances = 2 + recruits * (1 / recruits).sum() + 4 * (sibling_pairs - 1)
        effective = 16 * ages.mean() / (variances / recruits).sum()
        return EffectiveSizePrediction(
            float(ages.mean()), float(effective / _steady_head_count(life, schedules, recruits))
        )


def _steady_head_count(life: LifeTable, schedules: list[_Schedule], recruits: Array) -> float:
    """Return the head count that these yearly `recruits` of each sex keep up."""
    (shown,) = (column for column in life.columns if isinstance(column, Count) and column.name == life.heads[-1])
    survivorship = np.array([np.cumprod([1.0, *schedule.survival[:-1]]) for schedule in schedules])
    survivorship[:, -1] /= [1 - schedule.survival[-1] for schedule in schedules]
    return float(recruits @ survivorship[:, np.array(shown.ages) - 1].sum(axis=1))
