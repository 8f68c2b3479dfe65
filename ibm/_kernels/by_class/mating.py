"""Who breeds, and with whom, among individuals without traits. Foxes go by their places in the pen."""

from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.layout import Groups, RandomWords
from ibm._kernels.random.simd import GROUP, count_up, first_of, up_to, word_at
from ibm._kernels.random.streams import Stream, at, below, scale, uniform
from ibm._kernels.random.uniforms import bernoulli_mask, pick, prepare_law, take


@inlined
def may_take_part(taking_part: Array, census: Array) -> tuple[int, int, int]:
    """How many foxes there are, and how many females and males may."""
    alive = females = males = 0
    for first in range(0, len(census), L.ONE_AGE):
        for own in range(first, first + 3):
            alive += census[at(own)] + census[at(own + 3)]
            females += census[at(own)] * (taking_part[at(own)] > 0)
            males += census[at(own + 3)] * (taking_part[at(own + 3)] > 0)
    return alive, females, males


@inlined
def list_takers(
    lots: RandomWords, sex: Any, chances: Array, certain: Any, census: Array, places: Array, ends: Array
) -> int:
    """List in `places` those of one sex that take part, and count them. `ends` takes where each class's end.

    If it is `certain`, all do whose chance is above 0.
    """
    first = taken = 0
    for own in range(len(census)):
        chance, last = chances[at(own)] if at(own) // at(3) % at(2) == at(sex) else 0.0, first + census[at(own)]
        if chance >= 1 or (chance > 0 and certain):
            count_up(places, taken, last - first, first)
            taken += last - first
        elif chance > 0:
            for start in range(first, last, GROUP):
                count = min(GROUP, last - start)
                takers = bernoulli_mask(lots, take(lots, count), up_to(count), chance)
                while takers:
                    places[at(taken)] = start + first_of(takers)
                    taken, takers = taken + 1, takers & takers - 1
        first, ends[at(own)] = last, taken
    return taken


@inlined
def group_sires(siring: Array, census: Array, listed: Any, groups: Groups) -> int:
    """Runs of males of one weight above 0: in the pen, or if `listed` in the list of sires. Returns how many."""
    number = first = 0
    for own in range(len(census)):
        count, weight = census[at(own)], siring[at(own)] * (at(own) % at(L.ONE_AGE) >= at(3))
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
def draw_fathers(lots: RandomWords, groups: Groups, number: int, picks: Array, fathers: Array) -> None:
    """Fill `fathers`, at most a block, each from one of so many groups by its weight."""
    count = len(fathers)
    if number > 1:
        pick(lots, count, groups.sums[:number], groups.heads, picks)
    place = take(lots, 4 * count)
    for k in range(count):
        group = at(picks[k] if number > 1 else 0)
        bits = np.uint64(word_at(lots.shorts, place + 4 * k))
        fathers[at(k)] = groups.starts[group] + scale(bits, groups.sizes[group])


@inlined
def _take_single(stream: Stream, groups: Groups, number: int, sires: Array) -> tuple[int, Stream]:
    """One of the sires that are left, by weight."""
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


@compiled
def pair_off(
    stream: Stream, mothers: int, sires: int, groups: Groups, number: int, singles: Array, mates: Array
) -> Stream:
    """Pairs at random, as far as both sexes last. Where the sires are in several groups, they are taken by weight."""
    for k in range(mothers if number > 1 else max(mothers, sires)):
        male = singles[at(k)] if k < sires else -1
        if number > 1 and k < sires:
            male, stream = _take_single(stream, groups, number, singles)
        other, stream = below(stream, k + 1)
        mates[at(k)] = mates[at(other)]
        mates[at(other)] = male
    return stream
