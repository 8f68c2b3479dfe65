"""These functions found the prey of a life table, and draw their next generation by Bukin's rules."""

import math
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, allocating, compiled, inlined
from ibm._kernels.random.samplers import LARGEST_COUNT, normal
from ibm._kernels.random.streams import Stream, at
from ibm._kernels.traits.arrays import PreyRules, SortedTraits
from ibm._kernels.traits.gauss import gauss_sums
from ibm._kernels.traits.mating import evenly_spaced, prey_litters, young_traits
from ibm._kernels.traits.own_rates import Rate, rate_of
from ibm._kernels.traits.sorting import sort_together, sorted_by_deme


@allocating
def found_prey(stream: Stream, rules: PreyRules, even_spread: float, prey: SortedTraits) -> Stream:
    """Give each deme its founding prey."""
    for deme in range(len(prey.starts) - 1):
        prey.starts[deme + 1] = (deme + 1) * rules.founders
        here = prey.values[prey.starts[deme] : prey.starts[deme + 1]]
        for k in range(len(here)):
            deviate, stream = normal(stream)
            here[k] = rules.mean + math.sqrt(rules.variance) * deviate + even_spread * evenly_spaced(k, len(here))
        sort_together(here, np.empty(0, np.int32))
    return stream


@compiled
def _expected_young(
    rules: PreyRules, growth: float, prey: Array, competitors: Array, hunted: Array
) -> tuple[int, float]:
    """List the prey that can leave young, and return how many they are and how many young they expect in all.

    Their traits overwrite the start of `hunted`, and their mean numbers of young that of `competitors`.
    """
    fertile, total, narrowness = 0, 0.0, 0.5 / rules.resource_width**2
    for k in range(len(prey)):
        scarcity = math.exp(min((prey[k] - rules.optimum) ** 2 * narrowness, 600.0))
        mean = growth * (1 - competitors[k] * scarcity / rules.size) - hunted[k]
        hunted[at(fertile)], competitors[at(fertile)] = prey[k], mean
        fertile, total = fertile + (mean > 0), total + (mean if mean > 0 else 0.0)
    return fertile, total


@allocating
def breed_prey(
    words: Array, rules: PreyRules, growth: Array, columns: Any, hunting: Rate, size: float, generations: Any
) -> int:
    """Draw the second of the two `generations` from the first, and return how long its array must be.

    `columns` are the animals' traits and classes, and the deme of each class. Too short an array is not filled.
    """
    (traits, classes, deme_of_class), (prey, young), hunter_count = columns, generations, 0
    rows = np.empty(len(classes) + 1, np.int32)
    for row in range(len(classes)):
        rows[at(hunter_count)] = row
        hunter_count += rate_of(hunting, row) > 0
    hunters, order, starts = sorted_by_deme(rows[:hunter_count], traits, classes, deme_of_class, len(growth))
    efforts = np.empty(hunter_count)
    for k in range(hunter_count):
        efforts[k] = rate_of(hunting, order[k]) / size
    for deme in range(len(growth)):
        here, first, end = prey.values[prey.starts[deme] : prey.starts[deme + 1]], starts[deme], starts[deme + 1]
        means = gauss_sums(here, np.empty(0), here, rules.competition_width)
        parents = gauss_sums(hunters[first:end], efforts[first:end], here, rules.capture_width)
        fertile, expected = _expected_young(rules, growth[deme], here, means, parents)
        if expected > 2 * len(young.values) + 1000:
            return int(min(expected, LARGEST_COUNT))
        litter_sizes, mates = prey_litters(words, parents[:fertile], means[:fertile], rules.mating_range)
        young.starts[deme + 1] = young.starts[deme] + litter_sizes.sum()
        if young.starts[deme + 1] > len(young.values):
            return young.starts[deme + 1] * len(growth) // (deme + 1)
        born = young.values[young.starts[deme] : young.starts[deme + 1]]
        young_traits(words, parents, mates, litter_sizes, rules.mutation, rules.mutation_step, born)
        sort_together(born, rows[:0])
    return young.starts[-1]


@inlined
def replace_prey(traits: Any) -> None:
    """Let the young prey take the place of their parents."""
    if traits is not None:
        for deme in range(len(traits.prey.starts)):
            traits.prey.starts[deme] = traits.young_prey.starts[deme]
        for k in range(traits.prey.starts[-1]):
            traits.prey.values[k] = traits.young_prey.values[k]
