"""These functions draw who breeds, and with whom, among animals that are sorted by class."""

from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, inlined, unrolled
from ibm._kernels import layout as L
from ibm._kernels.layout import RandomWords, SireGroups
from ibm._kernels.on_demand import on_demand
from ibm._kernels.random.simd import GROUP, count_up, first_of, up_to, word_at
from ibm._kernels.random.streams import Stream, at, below, scale, uniform
from ibm._kernels.random.uniforms import bernoulli_mask, pick, prepare_law, take


@unrolled
def count_possible_breeders(breeding_or_siring: Array, census: Array) -> tuple[int, int, int]:
    """Return the number of animals, and the numbers of females and of males that have a chance to breed."""
    alive = females = males = 0
    for first in range(0, len(census), L.ONE_AGE):
        for class_index in range(first, first + 3):
            alive += census[at(class_index)] + census[at(class_index + 3)]
            females += census[at(class_index)] * (breeding_or_siring[at(class_index)] > 0)
            males += census[at(class_index + 3)] * (breeding_or_siring[at(class_index + 3)] > 0)
    return alive, females, males


@inlined
def list_breeders(
    randoms: RandomWords, sex: Any, chances: Array, certain: Any, census: Array, places: Array, ends: Array
) -> int:
    """List in `places` the animals of one sex that breed, and return their number.

    `ends` receives where each class's breeders end. If breeding is `certain`, all breed whose chance is above 0.
    """
    first = taken = 0
    for class_index in range(len(census)):
        chance, last = (
            chances[at(class_index)] if at(class_index) // at(3) % at(2) == at(sex) else 0.0,
            first + census[at(class_index)],
        )
        if chance >= 1 or (chance > 0 and certain):
            count_up(places, taken, last - first, first)
            taken += last - first
        elif chance > 0:
            for start in range(first, last, GROUP):
                count = min(GROUP, last - start)
                breeders = bernoulli_mask(randoms, take(randoms, count), up_to(count), chance)
                while breeders:
                    places[at(taken)] = start + first_of(breeders)
                    taken, breeders = taken + 1, breeders & breeders - 1
        first, ends[at(class_index)] = last, taken
    return taken


@inlined
def group_sires(siring: Array, census: Array, listed: Any, groups: SireGroups) -> int:
    """Fill `groups` with the runs of males of one weight above 0, and return the number of groups.

    A group's start is a place among all animals, or if `listed` an index into the list of sires.
    """
    number = first = 0
    for class_index in range(len(census)):
        count, weight = census[at(class_index)], siring[at(class_index)] * (at(class_index) % at(L.ONE_AGE) >= at(3))
        if count and weight > 0:
            last = number - 1
            if number == 0 or weight != groups.weights[last] or first != groups.starts[last] + groups.sizes[last]:
                groups.starts[number], groups.sizes[number], groups.weights[number] = first, 0, weight
                number += 1
            groups.sizes[number - 1] += count
        first += count * (weight > 0 or not listed)
    if number > 1:
        for group in range(number):
            groups.totals[group] = groups.weights[group] * groups.sizes[group]
        prepare_law(groups.totals[:number], groups.sums, groups.heads)
    return number


@inlined
def draw_fathers(randoms: RandomWords, groups: SireGroups, number: int, picks: Array, fathers: Array) -> None:
    """Fill `fathers`, which is at most a block long, with males drawn by weight from the first `number` groups."""
    count = len(fathers)
    if number > 1:
        pick(randoms, count, groups.sums[:number], groups.heads, picks)
    place = take(randoms, 4 * count)
    for k in range(count):
        group = at(picks[k] if number > 1 else 0)
        bits = np.uint64(word_at(randoms.shorts, place + 4 * k))
        fathers[at(k)] = groups.starts[group] + scale(bits, groups.sizes[group])


@inlined
def _take_single(stream: Stream, groups: SireGroups, number: int, sires: Array) -> tuple[int, Stream]:
    """Draw by weight one of the sires that are still single, and remove him from his group."""
    whole = passed = 0.0
    for group in range(number):
        whole += groups.weights[group] * groups.sizes[group]
    u, stream = uniform(stream)
    chosen = 0
    for group in range(number):
        chosen = group if groups.sizes[group] > 0 and passed <= u * whole else chosen
        passed += groups.weights[group] * groups.sizes[group]
    place, stream = below(stream, groups.sizes[chosen])
    groups.sizes[chosen] -= 1
    start = groups.starts[chosen]
    male, sires[at(start + place)] = sires[at(start + place)], sires[at(start + groups.sizes[chosen])]
    return male, stream


@on_demand
def pair_off(
    stream: Stream, mothers: int, sires: int, groups: SireGroups, number: int, singles: Array, mates: Array
) -> Stream:
    """Pair females with males at random, as far as both last. Sires in several groups are taken by weight."""
    for k in range(mothers if number > 1 else max(mothers, sires)):
        male = singles[at(k)] if k < sires else -1
        if number > 1 and k < sires:
            male, stream = _take_single(stream, groups, number, singles)
        other, stream = below(stream, k + 1)
        mates[at(k)] = mates[at(other)]
        mates[at(other)] = male
    return stream
