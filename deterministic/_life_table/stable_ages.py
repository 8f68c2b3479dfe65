"""The stable age distribution of one deme, under constant rates and under a cycle of years.

An oldest class that rears no daughters can die more slowly than the population declines. It then has no stable share,
since its share keeps rising. In that case it is given only the animals that have just entered it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import weigh
from deterministic._life_table.projection import VitalRates
from deterministic._life_table.structure import FEMALE

_SETTLED = 1e-11
_MOST_SQUARINGS = 40


def _log_lives(vitals: VitalRates) -> Any:
    """[case, age, sex]: the log of the chance to reach each age from the first."""
    logs = np.log(vitals.survival[:, :-1])
    return np.concatenate([np.zeros_like(vitals.survival[:, :1]), np.cumsum(logs, axis=1)], axis=1)


def stable_ages(vitals: VitalRates) -> Any:
    """[case, age, sex], as shares of each sex; not a number where there are none. By Euler and Lotka's equation."""
    with np.errstate(all="ignore"):
        lives, past = _log_lives(vitals), np.arange(vitals.survival.shape[1])
        daughters, staying = lives[..., FEMALE] + np.log(vitals.young[..., FEMALE]), vitals.survival[:, -1]
        low, high = np.full((2, len(lives)), [[-200.0], [200.0]])
        for _ in range(64):
            rate = (low + high) / 2
            terms = np.exp(daughters - (past + 1) * rate[:, None])
            last = weigh(terms[:, -1], 1 / np.maximum(0.0, 1 - staying[:, FEMALE] * np.exp(-rate)))
            short = terms[:, :-1].sum(axis=1) + last > 1
            low, high = np.where(short, rate, low), np.where(short, high, rate)
        logs, carried_over = lives - past[:, None] * high[:, None, None], staying * np.exp(-high)[:, None]
        logs[:, -1] -= np.where(carried_over >= 1, 0.0, np.log1p(-carried_over))
        shares = np.exp(logs - logs.max(axis=1, keepdims=True))
        shares[(low == -200) | np.isnan(daughters).any(axis=1)] = np.nan
        return shares / shares.sum(axis=1, keepdims=True)


def cohorts_mix(vitals: VitalRates) -> Any:
    """Whether the ages of mothers have no common divisor. If they have, the ages go round and never settle."""
    with np.errstate(all="ignore"):
        mothers = np.isfinite(_log_lives(vitals)[..., FEMALE]) & (vitals.young[..., FEMALE] > 0)
    divisor = np.gcd.reduce(mothers * np.arange(1, mothers.shape[1] + 1), axis=1)
    return (divisor == 1) | (mothers[:, -1] & (vitals.survival[:, -1, FEMALE] > 0))


def _through_cycle(animals: Any, survival: Any, young: Any) -> tuple[Any, Any]:
    """Project `animals` [case, start, age, sex] through the years of the rates [case, year, age, sex].

    Returns the animals scaled so that each case's largest number is 1, and the log of the scale that was removed.
    """
    logs = np.zeros(len(animals))
    for year in range(survival.shape[1]):
        survivors = animals * survival[:, None, year]
        recruits = animals[..., FEMALE] @ young[:, year]
        animals = np.concatenate([recruits[:, :, None], survivors[:, :, :-1]], axis=2)
        animals[:, :, -1] += survivors[:, :, -1]
        largest = animals.max(axis=(1, 2, 3))
        animals, logs = animals / largest[:, None, None, None], logs + np.log(largest)
    return animals, logs


def _long_run(survival: Any, young: Any) -> tuple[Any, Any]:
    """The animals [case, age, sex] after very many cycles, and their log growth a cycle.

    Both are not a number where the ages never settle.
    """
    cases, _, ages, sexes = survival.shape
    size = ages * sexes
    each_class = np.broadcast_to(np.eye(size).reshape(size, ages, sexes), (cases, size, ages, sexes))
    product, logs = _through_cycle(each_class, survival, young)
    power = cycle = product.reshape(cases, size, size)
    for _ in range(_MOST_SQUARINGS):
        earlier, power = power, power @ power
        power /= power.max(axis=(1, 2), keepdims=True)
        if not (np.abs(power - earlier) > 1e-15).any():
            break
    animals = power.sum(axis=1) / power.sum(axis=(1, 2))[:, None]
    after = (animals[:, None] @ cycle)[:, 0]
    growth = after.sum(axis=1)
    growth[np.abs(after / growth[:, None] - animals).max(axis=1) > 1e-7] = np.nan
    animals[np.isnan(growth)] = np.nan
    return animals.reshape(cases, ages, sexes), logs + np.log(growth)


def stable_ages_of_cycle(survival: Any, young: Any) -> Any:
    """[case, age, sex] at the start of a cycle of rates [case, year, age, sex], as shares of each sex.

    They are not a number where there are none.
    """
    with np.errstate(all="ignore"):
        without_daughters = np.ones((len(survival), survival.shape[-1]), bool)  # of the oldest class, by sex
        without_daughters[:, FEMALE] = ~young[:, :, -1, FEMALE].any(axis=1)

        def emptied_yearly(oldest: Any) -> Any:
            rates = survival.copy()
            rates[:, :, -1] *= ~oldest[:, None]
            return rates

        animals, log_growth = _long_run(emptied_yearly(without_daughters), young)
        if survival[:, :, -1].any():
            outlasting = np.log(survival[:, :, -1]).sum(axis=1) >= log_growth[:, None] - 1e-6
            animals = _long_run(emptied_yearly(without_daughters & outlasting), young)[0]
            animals[np.isnan(log_growth)] = np.nan
        return animals / animals.sum(axis=1, keepdims=True)


def settled(improve: Callable[[Any], Any], ages: Any) -> Any:
    """Ages [case, age, sex] that `improve` leaves as they are, since rates may depend on them; else not a number."""
    for turn in range(400):
        better = improve(ages)
        moving = np.abs(better - ages).max(axis=(1, 2)) > _SETTLED
        if not moving.any():
            break
        ages = better if turn == 0 else ages + (better - ages) / (2 if turn < 100 else 8)
    return np.where(moving[:, None, None], np.nan, better)
