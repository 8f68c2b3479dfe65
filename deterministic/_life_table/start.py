"""This module gives year 0 of the deterministic model, by sharing the founders exactly over their classes."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import ratio
from deterministic._life_table.projection import VitalRates, vitals_of
from deterministic._life_table.stable_ages import cohorts_mix, self_consistent_ages, stable_ages, stable_ages_of_cycle
from deterministic._life_table.table import Founders, LifeTable
from deterministic._runtime.errors import refusal

_LONGEST_HISTORY = 1000  # Of a longer cycle, only so many years before year 0 shape the founders' ages.


def hardy_weinberg(p: Any) -> list[Any]:
    """Return the shares of aa, Aa and AA when A has the frequency `p`."""
    return [(1 - p) * (1 - p), 2 * p * (1 - p), p * p]


def ages_of(founders: Founders, ages: Any) -> Any:
    """Return the shares [..., deme, age, sex] of these founders, given the stable `ages` of each sex in each deme."""
    chosen = np.array([[age + 1 in founders.ages] for age in range(ages.shape[-2])])
    weights = np.where(chosen, ages if len(founders.ages) > 1 else np.ones_like(ages), 0.0)
    sexes = np.array([sex in founders.sexes for sex in range(ages.shape[-1])])
    places = sexes & np.array([[[deme in founders.demes]] for deme in range(ages.shape[-3])])
    return np.where(places, ratio(weights, weights.sum(axis=-2, keepdims=True), np.nan) / places.sum(), 0.0)


def _states(life: LifeTable, numbers: Any, ages: Any) -> Any:
    """Return the initial states [case, entry] for these `numbers` [case, slot] and stable `ages`."""
    census = np.zeros((len(numbers), *life.classes.shape))
    for founders in life.founders:
        amount = numbers[:, founders.amount.index, None, None, None, None]
        if life.mutants is not None:
            everyone = life.individuals.size * sum(numbers[:, group.amount.index] for group in life.founders)
            share = life.mutants / np.maximum(everyone, max(life.mutants, 1))
            kinds = np.stack([1 - share, share, 0 * share], axis=-1)[:, None, None, None]
        elif founders.kind is None:
            kinds = np.stack(hardy_weinberg(numbers[:, founders.p.index]), axis=-1)[:, None, None, None]
        else:
            kinds = np.eye(census.shape[-1])[founders.kind]
        census += np.where(amount > 0, amount * ages_of(founders, ages)[..., None] * kinds, 0.0)
    environment = numbers[:, [state.start.index for state in life.states.values()]]
    return np.concatenate([census.reshape(len(numbers), -1), environment], axis=1)


def has_stable_ages(life: LifeTable, numbers: Any, ages: Any) -> Any:
    """Return, for each case of `numbers` [case, slot], whether its stable `ages` can place all of its founders."""
    return ~np.isnan(_states(life, numbers, ages)).any(axis=1)


def _founders_vitals(life: LifeTable, states: Any, numbers: Any, shares: Any) -> VitalRates:
    """Return the rates of these cases. With a trait, they are averaged over a few traits that founders have."""
    if not life.traits:
        return vitals_of(life, states, life.rates_from(states, numbers), shares)
    deviations = life.traits.founders_deviations()
    states, numbers, shares = (np.tile(each, (len(deviations), 1)) for each in (states, numbers, shares))
    numbers[:, life.structure.typical[0].index] += np.repeat(deviations, len(numbers) // len(deviations))
    vitals = vitals_of(life, states, life.rates_from(states, numbers), shares)
    by_trait = (np.nan_to_num(rate).reshape(len(deviations), -1, *rate.shape[1:]) for rate in vitals)
    return VitalRates(*(rate.mean(axis=0) for rate in by_trait))


def _vitals(life: LifeTable, tables: Any, ages: Any, years: Any) -> VitalRates:
    """Return the rates [case and deme, year, ...] in these `years` of the cycle, at the founders' head count."""
    states, cases, demes = _states(life, tables[:, 0], ages), len(tables), life.classes.demes
    kinds = life.census(_states(life, tables[:, 0], np.ones_like(ages))).sum(axis=(2, 3))
    shares = np.repeat(ratio(kinds, kinds.sum(axis=-1, keepdims=True), 1 / 3), len(years), axis=0).reshape(-1, 3)
    numbers = tables[:, years].reshape(cases * len(years), -1)
    states = np.repeat(states, len(years), axis=0)
    vitals = _founders_vitals(life, states, numbers, shares)
    by_year = (rate.reshape(cases, len(years), demes, *rate.shape[1:]).swapaxes(1, 2) for rate in vitals)
    return VitalRates(*(rate.reshape(cases * demes, *rate.shape[2:]) for rate in by_year))


def stable_ages_of(life: LifeTable, tables: Any) -> Any:
    """Return the stable ages [case, deme, age, sex] at the founders' head count, for `tables` [case, year, slot].

    The ages are those of the whole cycle at year 0's phase. Where the cycle has none, year 0's rates are used alone.
    """
    even = np.full((len(tables), *life.classes.shape[:3]), 1 / life.classes.ages)
    if all(len(founders.ages) == 1 for founders in life.founders):
        return even

    def of_year_zero(ages: Any) -> Any:
        vitals = VitalRates(*(rate[:, 0] for rate in _vitals(life, tables, ages.reshape(even.shape), np.arange(1))))
        return np.where(cohorts_mix(vitals)[:, None, None], stable_ages(vitals), np.nan)

    def of_cycle(ages: Any) -> Any:
        vitals = _vitals(life, tables, ages.reshape(even.shape), np.arange(tables.shape[1])[-_LONGEST_HISTORY:])
        return stable_ages_of_cycle(vitals.survival, vitals.young)

    def solve(improve: Callable[[Any], Any]) -> Any:
        return self_consistent_ages(improve, even.reshape(-1, *even.shape[2:])).reshape(even.shape)

    if tables.shape[1] == 1:
        return solve(of_year_zero)
    ages = solve(of_cycle)
    unplaced = ~has_stable_ages(life, tables[:, 0], ages)
    return np.where(unplaced[:, None, None, None], solve(of_year_zero), ages) if unplaced.any() else ages


@lru_cache(maxsize=8)
def founders_ages(life: LifeTable) -> Any:
    """Return the stable ages [deme, age, sex]. Raise `InputError` if some founders need them and there are none."""
    ages = stable_ages_of(life, life.numbers[None])[0] if life.stable_ages is None else life.stable_ages
    for founders in life.founders:
        if life.numbers[0, founders.amount.index] and np.isnan(ages_of(founders, ages)).any():
            raise refusal(
                founders.key,
                float(life.numbers[0, founders.amount.index]),
                "the rates give no stable ages to share this count over, as when no daughter is reared at this "
                "head count in an ordinary year, or all breed at one age and cohorts never mix. Give counts by age, "
                "as in animals = { 1 = 60, 2 = 90 }.",
            )
    return ages


def uses_stable_ages(life: LifeTable) -> bool:
    """Return whether some founders were given without their age, and so take the stable ages."""
    return any(len(founders.ages) > 1 and life.numbers[0, founders.amount.index] for founders in life.founders)


def start_of(life: LifeTable) -> Any:
    """Return the life table's state in year 0."""
    return _states(life, life.numbers[:1], founders_ages(life)[None])[0]


def starts_of(life: LifeTable, tables: Any) -> Any:
    """Return the states [case, entry] in year 0 for other numbers, given in `tables` [case, year, slot].

    Where there are no stable ages, the founders are shared evenly over their ages.
    """
    states = _states(life, tables[:, 0], stable_ages_of(life, tables))
    even = np.ones((len(tables), *life.classes.shape[:3]))
    return np.where(np.isnan(states).any(axis=1, keepdims=True), _states(life, tables[:, 0], even), states)
