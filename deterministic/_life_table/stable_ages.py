"""This module finds the stable age distribution of one deme, under constant rates and under a cycle of years.

An oldest class that rears no daughters can die more slowly than the population declines. It then has no stable share,
since its share keeps rising. In that case it is given only the animals that have just entered it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import weigh
from deterministic._life_table.projection import VitalRates
from deterministic._life_table.structure import FEMALE

_TOLERANCE = 1e-11
_MOST_SQUARINGS = 40


def _log_survivorship(vitals: VitalRates) -> Any:
    """Return the log of the chance [case, age, sex] of reaching each age from the first."""
    logs = np.log(vitals.survival[:, :-1])
    return np.concatenate([np.zeros_like(vitals.survival[:, :1]), np.cumsum(logs, axis=1)], axis=1)


def stable_ages(vitals: VitalRates) -> Any:
    """Return the stable ages [case, age, sex] as shares of each sex, or NaN where there are none.

    The growth rate is found by bisection on the Euler-Lotka equation.
    """
    with np.errstate(all="ignore"):
        survivorship, past = _log_survivorship(vitals), np.arange(vitals.survival.shape[1])
        daughters, staying = survivorship[..., FEMALE] + np.log(vitals.young[..., FEMALE]), vitals.survival[:, -1]
        low, high = np.full((2, len(survivorship)), [[-200.0], [200.0]])
        for _ in range(64):
            rate = (low + high) / 2
            terms = np.exp(daughters - (past + 1) * rate[:, None])
            last = weigh(terms[:, -1], 1 / np.maximum(0.0, 1 - staying[:, FEMALE] * np.exp(-rate)))
            too_low = terms[:, :-1].sum(axis=1) + last > 1
            low, high = np.where(too_low, rate, low), np.where(too_low, high, rate)
        logs, carried_over = survivorship - past[:, None] * high[:, None, None], staying * np.exp(-high)[:, None]
        logs[:, -1] -= np.where(carried_over >= 1, 0.0, np.log1p(-carried_over))
        shares = np.exp(logs - logs.max(axis=1, keepdims=True))
        shares[(low == -200) | np.isnan(daughters).any(axis=1)] = np.nan
        return shares / shares.sum(axis=1, keepdims=True)


def cohorts_mix(vitals: VitalRates) -> Any:
    """Return whether the mothers' ages have no common divisor. If they have one, the age structure cycles for ever."""
    with np.errstate(all="ignore"):
        mothers = np.isfinite(_log_survivorship(vitals)[..., FEMALE]) & (vitals.young[..., FEMALE] > 0)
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
    """Return the animals [case, age, sex] after very many cycles, and their log growth a cycle.

    Both results are NaN where the ages never settle.
    """
    cases, _, ages, sexes = survival.shape
    size = ages * sexes
    each_class = np.broadcast_to(np.eye(size).reshape(size, ages, sexes), (cases, size, ages, sexes))
    product, log_scale = _through_cycle(each_class, survival, young)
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
    return animals.reshape(cases, ages, sexes), log_scale + np.log(growth)


def stable_ages_of_cycle(survival: Any, young: Any) -> Any:
    """Return the stable ages [case, age, sex] at the start of a cycle of rates [case, year, age, sex].

    The ages are shares of each sex, and are NaN where there is no stable distribution.
    """
    with np.errstate(all="ignore"):
        # This mask [case, sex] says whether the oldest class rears no daughters.
        without_daughters = np.ones((len(survival), survival.shape[-1]), bool)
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


def self_consistent_ages(improve: Callable[[Any], Any], ages: Any) -> Any:
    """Return the ages [case, age, sex] that `improve` leaves unchanged, or NaN where the iteration does not converge.

    Iteration is needed because the rates may themselves depend on the ages.
    """
    for iteration in range(400):
        better = improve(ages)
        moving = np.abs(better - ages).max(axis=(1, 2)) > _TOLERANCE
        if not moving.any():
            break
        stepped = better if iteration == 0 else ages + (better - ages) / (2 if iteration < 100 else 8)
        ages = np.where(moving[:, None, None], stepped, ages)  # A case's result must not depend on the other cases.
    return np.where(moving[:, None, None], np.nan, better)
