"""The generation time and the effective size that a life table's rates give, by Hill's (1972) formula.

With one age it is Crow and Denniston's (1988). It assumes steady numbers and no selection: rates that differ by year or
genotype enter by their means over some censuses, and births are scaled so that each sex just replaces itself. Demes
are pooled.
"""

import math
from typing import NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import ratio
from deterministic._life_table.births import gametes
from deterministic._life_table.columns import Count
from deterministic._life_table.projection import after_survivor_steps, pups_of_mothers
from deterministic._life_table.rates import Rates
from deterministic._life_table.structure import FEMALE, MALE, PAIRINGS
from deterministic._life_table.table import LifeTable
from deterministic._runtime.jit import Array
from deterministic._schema.litters import excess_dispersion


class Theory(NamedTuple):
    generation_time: float  # the mean age of parents
    ratio: float  # of the effective size to the head count that figures show


class _Seasons(NamedTuple):
    """By age, for one animal of one sex. Young are weighted so that each sex of them makes half of a year's."""

    survival: Array
    young: Array
    twins: Array  # the expected k (k - 1) of a year's k young


def _lifetime(seasons: _Seasons, open_ended: bool) -> tuple[float, float]:
    """From age 1: the mean age as a parent, and E[k (k - 1)] / E[k]^2 of all its k young."""
    young = ages = twins = 0.0
    for age, (lives, own, own_twins) in reversed(list(enumerate(zip(*seasons), 1))):
        if open_ended and age == len(seasons.young):
            if lives > 1 - 1e-9:
                return math.nan, math.nan
            years, young = 1 / (1 - lives), own / (1 - lives)
            ages, twins = young * (age + lives * years), (own_twins + 2 * own * lives * young) * years
        else:
            twins = own_twins + lives * (2 * own * young + twins)
            young, ages = own + lives * young, age * own + lives * ages
    return ages / young, twins / young**2


def _pairs(females: Array, males: Array, variance: Array) -> Array:
    """The mean of the lesser of two numbers, whose difference is normal."""
    gap, spread = np.abs(females - males), np.sqrt(2 * variance)
    score = ratio(gap, spread, np.inf)
    return (
        females + males - spread / math.sqrt(math.pi) * np.exp(-(score**2)) - gap * np.vectorize(math.erf)(score)
    ) / 2


def _seasons(life: LifeTable, census: Array, rates: Rates, size: float) -> tuple[list[_Seasons], Array]:
    """Of each sex, and a year's recruits of each. Arrays are [case, age, kind]."""
    mating = life.structure.mating
    breeders = census[:, :, FEMALE] * rates.breeding
    sires = census[:, :, MALE] * (rates.siring > 0 if mating == "weighted-monogamy" else rates.siring)
    females, males = (own.sum(axis=(1, 2), keepdims=True) for own in (breeders, sires))
    mothers = breeders * (males > 0)
    if mating in PAIRINGS:
        chancy = breeders * (1 - rates.breeding) + sires * (1 - rates.siring) * (mating == "monogamy")
        mothers *= ratio(_pairs(females, males, chancy.sum(axis=(1, 2), keepdims=True) / size).clip(0), females)
    sperm = gametes(ratio(sires, males).sum(axis=1).T, 0.0)
    kinds = pups_of_mothers(sperm)
    by_sex = rates.litter_size[..., None] * np.stack([1 - rates.male_share, rates.male_share], axis=-1)
    reared = by_sex * (rates.pup_survival * kinds[:, None, :, None]).sum(axis=-1)
    recruits = (mothers[..., None] * reared).sum(axis=(1, 2))
    # A good year is good for all, and adds nothing to the differences between parents: scale it away.
    litter = (ratio(reared, recruits[:, None, None]) * females[..., None] / 2).sum(axis=-1)
    young, twins = mothers * litter, mothers * litter**2 * (1 + excess_dispersion(life.individuals, rates.litter_size))
    his = ratio(sires, males) * young.sum(axis=(1, 2), keepdims=True)
    mates = ratio(his**2, census[:, :, MALE]) * (mating not in PAIRINGS)  # he has a Poisson number of litters, or pups
    littermates = ratio(sires, males) * twins.sum(axis=(1, 2), keepdims=True) * (mating != "promiscuous")
    flows = [(young, twins), (his, mates + littermates)]
    seasons = []
    for sex, own in enumerate(flows):
        amounts = (census[:, :, sex] * rates.survival[:, :, sex], *own)
        seasons.append(
            _Seasons(*(ratio(amount.sum(axis=(0, 2)), census[:, :, sex].sum(axis=(0, 2))) for amount in amounts))
        )
    return seasons, recruits.mean(axis=0)


def hill_effective_size(life: LifeTable, states: Array, years: Array, weather: Array, size: float) -> Theory:
    """From `states` [case, entry] at size 1, in these `years`. Not a number where nobody breeds, or nobody dies."""
    if life.classes.sexes == 1:
        return Theory(1.0, 1.0)
    with np.errstate(all="ignore"):
        rates = Rates(*map(np.nan_to_num, life.rates(states, years, weather)))
        everyone = np.ones(rates.of_survivors[:, :, 0].shape)
        spared = np.stack([after.sum(axis=1) for after in after_survivor_steps(life, rates, everyone)], axis=1)
        rates, spared = rates.deme_by_deme(), np.concatenate(spared)
        rates = rates._replace(
            survival=rates.survival * spared[:, 1:], pup_survival=rates.pup_survival * spared[:, :1, None]
        )
        seasons, recruits = _seasons(life, np.concatenate(life.census(states)), rates, size)
        ages, twins = np.array([_lifetime(own, life.classes.open_ended) for own in seasons]).T
        # 2 + N^2 Var(k_f / F + k_m / M) for each sex, whose N recruits leave k_f daughters and k_m sons.
        spreads = 2 + recruits * (1 / recruits).sum() + 4 * (twins - 1)
        effective = 16 * ages.mean() / (spreads / recruits).sum()
        return Theory(float(ages.mean()), float(effective / _steady_heads(life, seasons, recruits)))


def _steady_heads(life: LifeTable, seasons: list[_Seasons], recruits: Array) -> float:
    """The head count that so many recruits a year keep up."""
    (shown,) = (own for own in life.columns if isinstance(own, Count) and own.name == life.heads[-1])
    lives = np.array([np.cumprod([1.0, *own.survival[:-1]]) for own in seasons])
    lives[:, -1] /= [1 - own.survival[-1] for own in seasons]
    return float(recruits @ lives[:, np.array(shown.ages) - 1].sum(axis=1))
