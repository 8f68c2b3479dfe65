"""The founding animals. No chance is involved."""

import math
from fractions import Fraction

import numpy as np

from deterministic._jit import Array
from ibm._kernels import layout as L
from ibm._scenario.scenario import Scenario


def number_at(density: float, size: int) -> int:
    return round(density * size)


def _by_genotype(number: int, p: float) -> list[int]:
    """Hardy-Weinberg proportions, by largest remainder."""
    share = Fraction(str(p))
    quotas = [number * (1 - share) ** 2, number * 2 * share * (1 - share), number * share**2]
    counts = [math.floor(quota) for quota in quotas]
    for g in sorted((1, 2, 0), key=lambda g: counts[g] - quotas[g])[: number - sum(counts)]:
        counts[g] += 1
    return counts


def _dealt(count: int, hands: int, first: int) -> list[int]:
    """`count` cards dealt one at a time, starting with the hand `first`."""
    return [(count + hands - 1 - (hand - first) % hands) // hands for hand in range(hands)]


def founding_numbers(scenario: Scenario) -> tuple[int, int]:
    """How many foxes (or predators, or clonal individuals) and how many prey there are in year 0."""
    start, size = scenario.initial, scenario.individuals.size
    if scenario.model == "coevolution":
        return number_at(start.predators, size), number_at(start.prey, size)
    adults = getattr(start, "adults", 1.0)
    densities = list(adults.values()) if isinstance(adults, dict) else [adults, getattr(start, "juveniles", 0.0)]
    prey = number_at(start.prey, scenario.individuals.prey_size) if scenario._form.living_prey else 0
    return sum(number_at(density, size) for density in densities), prey


def founding_census(scenario: Scenario, marker: bool) -> Array:
    """Half of each sex. A neutral marker starts at frequency 1/2, evenly over every class."""
    start, size = scenario.initial, scenario.individuals.size
    census = np.zeros((2, 2, 9 if marker else len(scenario._kinds)), np.int64)
    if scenario.model == "clonal":
        census[L.ADULT, L.FEMALE] = [number_at(density, size) for density in start.adults.values()]
        return census
    ages = {L.ADULT: (getattr(start, "adults", 1.0), start.p)}
    if scenario._form.two_ages:
        ages[L.JUVENILE] = (start.juveniles, start.p_juveniles)
    sexes, marked = 1 if scenario.model == "wright-fisher" else 2, 0
    for age, (density, p) in ages.items():
        dealt = 0
        for g, count in enumerate(_by_genotype(number_at(density, size), p)):
            for sex, of_sex in enumerate(_dealt(count, sexes, dealt)):
                for copies, share in zip((1, 0, 2, 1), _dealt(of_sex, 4, marked)):
                    census[age, sex, g + 3 * copies * marker] += share
                marked += of_sex
            dealt += count
    return census


def founding_traits(number: int, mean: float, spread: float) -> Array:
    """Evenly spaced within `spread` of the mean."""
    return mean + spread * ((2 * np.arange(number) + 1) / max(number, 1) - 1)
