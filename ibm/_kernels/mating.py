"""Who breeds with whom among individuals without traits, and how large the litters are."""

import math
from typing import Any

from deterministic._jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.layout import Pen, Rules, Scratch
from ibm._kernels.records import genotype, mothers_genotype
from ibm._kernels.samplers import build_alias, from_alias, negative_binomial, poisson
from ibm._kernels.streams import Stream, at, below, scale_small, uniform
from ibm._kernels.vectors import BLOCK, fill

LONGEST_TABLE = 512


@inlined
def pick_of_three(stream: Stream, first: float, second: float, third: float) -> tuple[int, Stream]:
    """0, 1 or 2 in proportion to the weights, never one of weight 0."""
    u, stream = uniform(stream)
    point = u * (first + second + third)
    past_first, past_second = (point >= first) & (second + third > 0), (point >= first + second) & (third > 0)
    return int(past_first) + int(past_second), stream


@compiled
def sort_by_genotype(foxes: Array, number: int, order: Array, groups: Array) -> None:
    """List indices of `foxes` by genotype in `order`. `groups` takes the three starts, then the three counts."""
    mixed = pure = 0
    for k in range(number):
        mixed += genotype(foxes[at(k)]) == 1
        pure += genotype(foxes[at(k)]) == 2
    groups[0], groups[1], groups[2] = 0, number - mixed - pure, number - pure
    groups[3] = groups[4] = groups[5] = 0
    for k in range(number):
        g = genotype(foxes[at(k)])
        order[at(groups[g] + groups[3 + g])] = k
        groups[3 + g] += 1


@compiled
def choose_fathers(
    stream: Stream, words: Array, rules: Rules, vital: Array, pen: Pen, females: int, males: int, scratch: Scratch
) -> Stream:
    """Give each female a male in `pen.sires`, or -1 if none is left for her."""
    sires, order, groups = pen.sires, pen.order, scratch.groups
    if rules.selection != L.PARENTS and not rules.monogamy and males > 0:
        for start in range(0, females, BLOCK):
            count = min(BLOCK, females - start)
            fill(words, scratch.bits, count)
            for k in range(count):
                sires[at(start + k)] = scale_small(scratch.bits[at(k)], males)
        return stream
    sort_by_genotype(pen.males, males, order, groups)
    weight = vital[L.SIRE_WEIGHT]
    aa, Aa, AA = weight[0] * groups[3], weight[1] * groups[4], weight[2] * groups[5]
    if not rules.monogamy and aa + Aa + AA > 0:
        for mother in range(females):
            g, stream = pick_of_three(stream, aa, Aa, AA)
            place, stream = below(stream, groups[at(3 + g)])
            sires[at(mother)] = groups[at(g)] + place
        for mother in range(females):
            sires[at(mother)] = order[at(sires[at(mother)])]
        return stream
    for mother in range(females):
        aa, Aa, AA = weight[0] * groups[3], weight[1] * groups[4], weight[2] * groups[5]
        if aa + Aa + AA == 0:
            sires[at(mother)] = -1
            continue
        g, stream = pick_of_three(stream, aa, Aa, AA)
        place, stream = below(stream, groups[3 + g])
        sires[at(mother)] = order[at(groups[g] + place)]
        groups[3 + g] -= 1
        order[at(groups[g] + place)] = order[at(groups[g] + groups[3 + g])]
    for mother in range(1, females):  # the females choose in random order
        other, stream = below(stream, mother + 1)
        sires[at(mother)], sires[at(other)] = sires[at(other)], sires[at(mother)]
    return stream


@compiled
def _tabulate(mean: float, variance: float, chances: Array) -> int:
    """Poisson or negative-binomial chances until the tail is below rounding. Returns how many, or 0 if too many."""
    if mean > 200:
        return 0
    rest = 1 - mean / variance if variance > mean else 0.0
    start = mean * (1 - rest)
    chances[0] = math.exp(start / rest * math.log1p(-rest) if rest > 0 else -mean)
    for size in range(1, LONGEST_TABLE):
        chances[size] = chances[size - 1] * (start + rest * (size - 1)) / size
        if size > mean and chances[size] < 1e-17 * (1 - rest):
            return size
    return 0


@compiled
def prepare_litters(rules: Rules, given: Array, listed: Array, vital: Array, scratch: Scratch) -> None:
    """Bring the alias table of each genotype of mother up to date."""
    for g in range(3):
        mean, chances, start = vital[L.LITTER_MEAN, g], scratch.chances[0], g * LONGEST_TABLE
        if mean == scratch.means[g]:
            continue
        if g > 0 and mean == scratch.means[g - 1]:
            length = scratch.lengths[g - 1]
            for entry in range(start, start + length):
                scratch.aliases[at(entry)] = scratch.aliases[at(entry - LONGEST_TABLE)]
        else:
            if rules.litter == L.LISTED:
                length = listed.shape[1]
                for size in range(length):
                    chances[size] = listed[int(given[L.LITTER_ROW, g]), size]
            else:
                length = _tabulate(mean, rules.litter_variance, chances)
            build_alias(chances[:length], scratch.aliases[start:])
        scratch.means[g], scratch.lengths[g] = mean, length


@compiled
def draw_litter_sizes(stream: Stream, words: Array, rules: Rules, vital: Array, count: int, scratch: Scratch) -> Stream:
    """Fill `scratch.litters` for the `count` couples in `scratch.block`."""
    fill(words, scratch.bits, count)
    for k in range(count):
        g = mothers_genotype(scratch.block[at(k)])
        scratch.litters[at(k)] = from_alias(
            scratch.bits[at(k)], scratch.aliases, g * LONGEST_TABLE, scratch.lengths[at(g)]
        )
    if min(scratch.lengths[0], scratch.lengths[1], scratch.lengths[2]) == 0:
        for k in range(count):
            g = mothers_genotype(scratch.block[k])
            if scratch.lengths[g] == 0:
                scratch.litters[k], stream = untabulated_litters(stream, rules, vital[L.LITTER_MEAN, g], 1.0)
    return stream


@compiled
def untabulated_litters(stream: Stream, rules: Rules, mean: float, litters: Any) -> tuple[int, Stream]:
    """The pups in so many Poisson or negative-binomial litters together."""
    if rules.litter == L.NEGATIVE_BINOMIAL:
        return negative_binomial(stream, litters * mean, litters * rules.litter_variance)
    return poisson(stream, litters * mean)
