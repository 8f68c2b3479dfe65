"""This module works out a population's founders by sex and age, as Vortex does."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from deterministic._formulas.syntax import evaluate
from ibm._vortex.draft import Value
from ibm._vortex.project import Inputs
from ibm._vortex.species import SEXES, Ages, MeanRates

_K_AT_THE_START = 100.0  # Vortex's functions see this K while it finds the stable ages, whatever the real one is.
_AtStart = Callable[[Value, str, int], float]  # This gives a value in the first year, for one sex and age.


def _mean_rate(at_start: _AtStart, mean: Value, severities: list[tuple[Value, Value]], sex: str, age: int) -> float:
    """Return a chance, with each catastrophe's chance and severity averaged in."""
    left = [1 - at_start(chance, sex, age) * (1 - at_start(severity, sex, age)) for chance, severity in severities]
    return min(1.0, max(0.0, at_start(mean, sex, age))) * math.prod(left)


def _stable_shares(at_start: _AtStart, ages: Ages, rates: MeanRates, litter: Value, male_share: Value) -> Any:
    """Return the stable shares [sex, age from 1], which are NaN if no female has a daughter."""
    of_survival = [(catastrophe.chance, catastrophe.survival_left) for catastrophe in rates.catastrophes]
    of_breeding = [(catastrophe.chance, catastrophe.breeding_left) for catastrophe in rates.catastrophes]
    sons, years = at_start(male_share, "female", ages.breeding["female"].start), np.arange(1, ages.oldest + 1)
    reaching = np.zeros((2, ages.oldest))
    for row, (sex, born) in zip(reaching, {"female": 1 - sons, "male": sons}.items()):
        means = (rates.survival[sex][ages.mortality_class(sex, age)].mean for age in range(ages.oldest))
        row[:] = born * np.cumprod(
            [_mean_rate(at_start, mean, of_survival, sex, age) for age, mean in enumerate(means)]
        )
    daughters = reaching[0] * [
        _mean_rate(at_start, rates.breeding.mean, of_breeding, "female", age)
        * at_start(rates.has_a_brood, "female", age)
        * at_start(litter, "female", age)
        * (age in ages.breeding["female"])
        for age in years.tolist()
    ]
    low, high = -3.0, 6.0  # The log growth rate is found by bisection on the Euler-Lotka equation.
    for _ in range(60):
        rate = (low + high) / 2
        low, high = (rate, high) if daughters @ np.exp(-rate * years) > 1 else (low, rate)
    shares = reaching * np.exp(-rate * years)
    return shares / shares.sum() if low > -3 else shares * np.nan


def stable_founders(population: Inputs, ages: Ages, rates: MeanRates, litter: Value, male_share: Value) -> Any:
    """Return the counts [sex, age from 1] of `InitialN` founders with the stable ages."""
    number = population.whole("InitialPopulationSize/InitialN")
    first_year = {name: values[0] for name, values in population.draft.cycles.items()}
    first_year |= {"year": 0, "inbreeding": 0, "N": number, population.draft.capacity: _K_AT_THE_START}  # type: ignore[dict-item]

    def at_start(value: Value, sex: str, age: int) -> float:
        names = first_year | {"age": age, "female": sex == "female", "male": sex == "male"}
        return float(evaluate(value, lambda term: float(names[term.text]), max)) if isinstance(value, str) else value

    if number == 0 or population.refused:
        return np.zeros((2, ages.oldest), int)
    with np.errstate(all="ignore"):
        shares = _stable_shares(at_start, ages, rates, litter, male_share)
    if not np.isfinite(shares).all():
        population.refuse("StableAgeDistribution", "these rates give no stable ages. Specify the founders' ages")
        return np.zeros((2, ages.oldest), int)
    # Each sex's running total is rounded. Where both end in a half, the females get the odd animal.
    totals = np.floor(number * shares.cumsum(axis=1) + [[0.5 + 1e-9], [0.5 - 1e-9]]).astype(int)
    return np.diff(totals, prepend=0)


def specified_founders(population: Inputs, ages: Ages) -> Any:
    """Return the counts [sex, age from 1] that the population lists."""
    inputs, counts = population.part("InitialPopulationSize"), np.zeros((2, ages.oldest), int)
    for row, word in zip(counts, SEXES.values()):
        if inputs.is_on(newborn := f"{word}sAge[@age='0']"):
            inputs.refuse(f"InitialPopulationSize/{newborn}", "the youngest animals of a census have age 1")
        row[:] = [inputs.whole(f"{word}sAge[@age='{age}']") for age in range(1, ages.oldest + 1)]
    return counts
