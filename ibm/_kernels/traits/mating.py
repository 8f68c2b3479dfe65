"""These functions draw Bukin's mate choice and inheritance, for a life table, its prey and the coevolution model."""

from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, allocating, compiled, inlined, kernel
from ibm._kernels.random.samplers import normal, poisson_by_head, sum_poisson_head
from ibm._kernels.random.simd import repeat
from ibm._kernels.random.streams import LANES, Stream, at, below, load, non_literal, store, uniform

NOBODY = -1
_TRIES = 12


@compiled
def sum_weights(traits: Array, weights: Array, sums: Array) -> None:
    """Let row k of `sums` sum weight, and weight x (trait - the first), over the candidates before k."""
    whole = moment = sums[0, 0] = sums[0, 1] = 0.0
    for k in range(len(traits)):
        weight = weights[k] if len(weights) else 1.0
        whole, moment = whole + weight, moment + weight * (traits[k] - traits[0])
        sums[k + 1, 0], sums[k + 1, 1] = whole, moment


@allocating
def running_sums(traits: Array, weights: Array) -> Array:
    sums = np.empty((len(traits) + 1, 2))
    sum_weights(traits, weights, sums)
    return sums


@inlined
def _count_below(traits: Array, value: float) -> int:
    start, length = 0, len(traits)
    while length > 1:
        half = length >> 1
        start += half * (traits[at(start + half - 1)] < value)
        length -= half
    return start + (traits[at(start)] < value)


@inlined
def _mass(sums: Array, start: int, end: int, level: float, slope: float) -> float:
    """Return the total, over candidates start..end-1, of a weight that is linear in the trait."""
    return level * (sums[at(end), 0] - sums[at(start), 0]) + slope * (sums[at(end), 1] - sums[at(start), 1])


@compiled
def _choose_directly(
    u: float, chooser: float, itself: int, traits: Array, weights: Array, reach: float, start: int, end: int
) -> int:
    """Choose a mate term by term, where the candidates weigh too little for the digits of the running sums."""
    point, chosen = np.inf, NOBODY
    for _ in range(2):
        running = 0.0
        for k in range(start, end):
            weight = (weights[k] if len(weights) else 1.0) * (reach - abs(traits[k] - chooser))
            if weight > 0 and k != itself and running <= point:
                running, chosen = running + weight, k
        point = u * running
    return chosen


@inlined
def _meet_at_random(
    stream: Stream,
    chooser: float,
    itself: int,
    among: tuple[int, int],
    traits: Array,
    weights: Array,
    most: float,
    reach: float,
) -> tuple[int, Stream]:
    """Choose a mate quickly by rejection, or return NOBODY if a few tries fail. `most` is the largest weight."""
    for _ in range(_TRIES):
        place, stream = below(stream, among[1] - among[0])
        u, stream = uniform(stream)
        k = among[0] + place
        weight = (weights[at(k)] if len(weights) else 1.0) * (reach - abs(traits[at(k)] - chooser))
        if (u * most * reach < weight) & (k != itself):
            return k, stream
    return NOBODY, stream


@inlined
def choose_mate(
    stream: Stream, chooser: float, traits: Array, weights: Array, sums: Array, reach: float
) -> tuple[int, Stream]:
    """Draw one of the sorted candidates, in proportion to weight x max(0, 1 - |difference| / reach), in O(log N).

    `chooser` is the trait of the animal that chooses. Weights are above 0, and an empty array stands for 1s.
    """
    if len(traits) == 0:
        return NOBODY, stream
    if len(weights) == 0:
        mate, stream = _meet_at_random(
            stream, chooser, non_literal(NOBODY), (non_literal(0), len(traits)), traits, weights, 1.0, reach
        )
        if mate != NOBODY:
            return mate, stream
    window = _count_below(traits, chooser - reach), _count_below(traits, chooser), _count_below(traits, chooser + reach)
    return _choose_within(stream, chooser, non_literal(NOBODY), window, traits, weights, sums, reach)


@compiled
def _choose_within(
    stream: Stream, chooser: float, itself: int, window: Any, traits: Array, weights: Array, sums: Array, reach: float
) -> tuple[int, Stream]:
    """Choose a mate by bisecting the running sums.

    `window` indexes the first candidate within reach, the first from the `chooser`'s trait on, and the first beyond
    reach. `itself` is the chooser's index among the candidates, or NOBODY.
    """
    start, middle, end = window
    after, origin = middle + (itself != NOBODY), chooser - traits[0]
    left, right = _mass(sums, start, middle, reach - origin, 1.0), _mass(sums, after, end, reach + origin, -1.0)
    u, stream = uniform(stream)
    if left + right <= 1e-9 * sums[end, 0] * (reach + abs(origin)):
        return _choose_directly(u, chooser, itself, traits, weights, reach, start, end), stream
    point = u * (left + right)
    if middle > start and (point < left or after >= end):
        first, length, slope = start, middle - start, 1.0
    else:
        first, length, slope, point = after, end - after, -1.0, point - left
    chosen = first
    while length > 1:
        half = length >> 1
        chosen += half * (_mass(sums, first, chosen + half, reach - slope * origin, slope) <= point)
        length -= half
    return chosen, stream


@inlined
def young_trait(stream: Stream, mother: float, father: float, chance: float, step: float) -> tuple[float, Stream]:
    """Draw a young animal's trait: its parents' mean, plus a Gaussian step with the mutation `chance`."""
    u, stream = uniform(stream)
    trait = (mother + father) / 2
    if u < chance:
        z, stream = normal(stream)
        trait += step * z
    return trait, stream


@inlined
def evenly_spaced(place: int, number: int) -> float:
    """Return the one at this `place` of so many points that are spread evenly from -1 to 1."""
    return (2 * place + 1) / number - 1


@allocating
def young_traits(
    words: Array, traits: Array, mates: Array, litter_sizes: Array, chance: float, step: float, young: Array
) -> None:
    """Draw the traits of the `young`, whose parents are each prey and the one that `mates` names for it."""
    stream, born, mutants = load(words), 0, 0
    listed = np.empty(len(young) + LANES, np.int32)  # It lists each one's parent, and then those that mutate.
    for k in range(len(mates)):
        repeat(listed, born, litter_sizes[k], k)
        born += litter_sizes[k]
    for k in range(born):
        young[k] = (traits[at(listed[k])] + traits[at(mates[at(listed[k])])]) / 2
        u, stream = uniform(stream)
        listed[at(mutants)], mutants = k, mutants + (u < chance)
    for k in listed[:mutants]:
        deviate, stream = normal(stream)
        young[at(k)] += step * deviate
    store(stream, words)


@kernel
def prey_litters(words: Array, traits: Array, means: Array, reach: float) -> tuple[Array, Array]:
    """Draw each prey's number of young and its mate, who is another prey. All `means` are above 0."""
    stream, sums = load(words), running_sums(traits, means)
    litter_sizes: Any = np.zeros(len(traits), np.int64)
    mates: Any = np.zeros(len(traits), np.int64)
    start, end, most = 0, 0, 0.0
    head, fertile, count = np.empty(8), np.empty(len(traits) + 1, np.int32), 0
    for k in range(len(traits)):
        sum_poisson_head(means[k], head)
        litter_sizes[k], stream = poisson_by_head(stream, means[k], head)
        fertile[at(count)], count, most = k, count + (litter_sizes[k] > 0), max(most, means[k])
    for place in range(count):
        k = non_literal(fertile[place])
        while traits[at(start)] < traits[k] - reach:  # the choosers are sorted too, so their window only slides on
            start += 1
        while end < len(traits) and traits[at(end)] < traits[k] + reach:
            end += 1
        mates[k], stream = _meet_at_random(stream, traits[k], k, (start, end), traits, means, most, reach)
        if mates[k] == NOBODY:
            mates[k], stream = _choose_within(stream, traits[k], k, (start, k, end), traits, means, sums, reach)
            litter_sizes[k] *= mates[k] != NOBODY
    store(stream, words)
    return litter_sizes, mates


@kernel
def count_species(traits: Array, reach: float) -> int:
    """Count the groups of five or more in the sorted traits that gaps wider than `reach` set apart."""
    species = start = 0
    for k in range(1, len(traits) + 1):
        if k == len(traits) or traits[k] - traits[k - 1] > reach:
            species += k - start >= 5
            start = k
    return species


@kernel
def describe(traits: Array, reach: float) -> tuple[float, float, int]:
    """Return the mean, the standard deviation and the number of species of the sorted traits."""
    if len(traits) == 0:
        return np.nan, np.nan, 0
    middle, first, second = traits[len(traits) // 2], 0.0, 0.0
    for trait in traits:
        first, second = first + (trait - middle), second + (trait - middle) ** 2
    shift = first / len(traits)
    return middle + shift, np.sqrt(max(0.0, second / len(traits) - shift**2)), count_species(traits, reach)
