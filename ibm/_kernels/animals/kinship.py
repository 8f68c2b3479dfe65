"""Inbreeding: exact kinship among the living, and the recessive lethals that they carry.

Each animal keeps one slot for life, with its F and its lethals. Many never breed, so it gets a row and a column of the
kinship matrix only with its first pup. Until then it is known by its parents' rows, which outlive them if need be.
"""

import math
from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.layout import Kin
from ibm._kernels.random.samplers import poisson
from ibm._kernels.random.streams import Stream, at, coins, draw, non_literal, uniform

_END = 2**62  # of a list of lethals


@compiled
def give_slots(kin: Kin, alive: int, sources: Array, first: int) -> None:
    """To each of this year's `sources` from `first` on that is new, the lowest slot that no other has."""
    kin.taken[:], slot = False, 0
    for fox in range(alive):
        kin.taken[at(kin.slots[at(fox)])] = True
    for source in sources[:first]:
        kin.taken[at(kin.slots[at(source)])] = True
    for source in sources[first:]:
        if source >= alive:
            while kin.taken[at(slot)]:
                slot += 1
            kin.slots[at(source)], slot = slot, slot + 1


@compiled
def _add_row(kin: Kin, slot: Any, own: int, span: int) -> None:
    """Its kinship with any other is the mean of its parents', since none descends from it yet."""
    matrix, mother, father = kin.matrix, kin.rows[slot, 0], kin.rows[slot, 1]
    row, hers, his = matrix[at(own)], matrix[mother], matrix[father]
    if mother < 0:
        row[:span] = 0.0
    else:
        for other in range(span):
            row[at(other)] = 0.5 * (hers[at(other)] + his[at(other)])
    row[at(own)] = 0.5 + 0.5 * kin.inbred[slot]
    for other in range(span):
        matrix[at(other), at(own)] = row[at(other)]
    kin.rows[slot, 0], kin.rows[slot, 1] = -1, own


@compiled
def enter_newcomers(kin: Kin, trace: Any, alive: int, number: int) -> bool:
    """Give those that are new among the first `number` sources their slots and their F.

    Returns False if the matrix needs more room. Then the same call can be made again.
    """
    give_slots(kin, alive, trace.sources[:number], non_literal(0))
    kin.needed[:], free, span = False, 0, 0
    for fox in range(alive):
        mother, father = kin.rows[at(kin.slots[at(fox)]), 0], kin.rows[at(kin.slots[at(fox)]), 1]
        kin.needed[at(mother + 1)] = kin.needed[at(father + 1)] = True
        span = max(span, mother + 1, father + 1)
    for source in trace.sources[:number]:
        if source < alive:
            continue
        pup, mother, father = at(kin.slots[at(source)]), trace.mothers[source - alive], trace.fathers[source - alive]
        kin.rows[pup, 0], kin.rows[pup, 1], kin.inbred[pup] = -1, -1, 0.0
        if mother < 0:
            continue
        for side in range(2):
            slot = at(kin.slots[at(father if side else mother)])
            if (kin.rows[slot, 0] >= 0) | (kin.rows[slot, 1] < 0):
                while free < len(kin.matrix) and kin.needed[at(free + 1)]:
                    free += 1
                if free == len(kin.matrix):
                    return False
                span = max(span, free + 1)
                _add_row(kin, slot, free, span)
                free += 1
            kin.rows[pup, side] = kin.rows[slot, 1]
        kin.inbred[pup] = kin.matrix[at(kin.rows[pup, 0]), at(kin.rows[pup, 1])]
    return True


@compiled
def enter_unrelated(stream: Stream, kin: Kin, slot: int) -> Stream:
    """A founder or a released animal, with lethals that are each at a locus of their own."""
    number, stream = poisson(stream, kin.lethals_each)
    own, number = kin.lethals[slot], min(number, kin.lethals.shape[1] - 1)
    for k in range(number):
        own[k], kin.loci[0] = kin.loci[0], kin.loci[0] + 1
    own[number], kin.rows[slot, 0], kin.rows[slot, 1], kin.inbred[slot] = _END, -1, -1, 0.0
    return stream


@inlined
def _inherit_lethals(stream: Stream, mother: Array, father: Array, pup: Array) -> tuple[bool, Stream]:
    """Each lists its loci in rising order. Returns whether the pup is free of two copies of any."""
    hers = his = own = 0
    free = True
    while True:
        first, second = mother[at(hers)], father[at(his)]
        pup[at(own)] = min(first, second)
        if min(first, second) == _END:
            return free, stream
        bits, stream = draw(stream)
        copies = ((first <= second) & coins(bits)) + ((second <= first) & coins(bits) >> 1)
        hers, his, free = hers + (first <= second), his + (second <= first), free & (copies < 2)
        own = min(own + (copies > 0), len(pup) - 1)


@inlined
def survives_inbreeding(stream: Stream, kin: Kin, pup: int, mother: int, father: int) -> tuple[bool, Stream]:
    """Each is given by its source."""
    own, hers, his = at(kin.slots[at(pup)]), at(kin.slots[at(mother)]), at(kin.slots[at(father)])
    free, stream = _inherit_lethals(stream, kin.lethals[hers], kin.lethals[his], kin.lethals[own])
    u, stream = uniform(stream)
    load = kin.mild * kin.inbred[own]
    return free & (u < 1 - load or u < math.exp(-load)), stream  # the first test spares most of the second


@compiled
def carry_slots(kin: Kin, sources: Array) -> float:
    """From last year's places to this year's. Returns the mean F."""
    inbred = 0.0
    for fox in range(len(sources)):
        kin.carried[at(fox)] = kin.slots[at(sources[at(fox)])]
    for fox in range(len(sources)):
        kin.slots[at(fox)] = kin.carried[at(fox)]
        inbred += kin.inbred[at(kin.carried[at(fox)])]
    return inbred / len(sources) if len(sources) else math.nan
