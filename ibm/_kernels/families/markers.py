"""This kernel reads a journal, passes neutral markers down its pedigree, and describes those of each recorded census.

Markers change no rate, so they need no place in the year, and have a random stream of their own. An animal keeps one
slot of the array `alleles` for life.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from deterministic._runtime.jit import Array, compiled, inlined, kernel
from ibm._kernels.animals import journal as J
from ibm._kernels.animals.table import list_row_if
from ibm._kernels.layout import integer_record
from ibm._kernels.random.streams import Stream, at, below, draw, load, seed_stream, store, uniform
from ibm._kernels.replicates import Schedule

BLOCK = 16  # So many loci are inherited at once, and `alleles` has room for whole blocks.
EXPECTED, OBSERVED, ALLELES, F_ST, STATISTICS = range(5)
REPLICATE, ID, CLASS, FIRST_ALLELE = range(4)  # the columns of `last_census`
# `shortest` and `longest` bound every allele so far. The last three fields count the entries read and the rows written.
PROGRESS = integer_record(
    "alive", "next_id", "shortest", "longest", "copies_to_mutation", "free", "entry", "statistics", "last_census"
)


class MarkerRules(NamedTuple):
    loci: int
    mutation: float
    copies: Array  # A founder's allele is one of these, drawn evenly. If there are none, each copy is unique.
    bounds: Array  # [deme, locus, 2]: where that locus's `copies` begin and end
    key: Array  # the key of the markers' random streams
    replicates: int  # the replicates of one cell, after which the streams repeat
    deme_of_class: Array
    dams: Array  # This field and the next three are those of any studbook's `Ancestry`.
    sires: Array
    demes: Array
    living: Array


class MarkerArrays(NamedTuple):
    progress: Array  # one record of PROGRESS
    words: Array  # the random stream
    alleles: Array  # [slot, from its mother or its father, locus]
    ids: Array  # by slot, the animal's id in the pedigree
    slots: Array  # the slot of each place in the census, and during a year those of the newcomers after them
    free: Array  # the slots that no animal has
    work: Array  # working space as long as `slots`
    statistics: Array  # [recorded census, one of `STATISTICS`]
    last_census: Array  # [animal, column]; it has no rows if it is not wanted


@intrinsic
def _blend_block(typing: Any, alleles: Any, first: Any, second: Any, target: Any, coins: Any) -> Any:
    """Write a block at the flat index `target`, taking each locus from `first` or `second` by one of the `coins`."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        data, vector = (
            context.make_array(alleles)(context, builder, given[0]).data,
            ir.VectorType(ir.IntType(32), BLOCK),
        )
        one, other, new = (builder.bitcast(builder.gep(data, [index]), vector.as_pointer()) for index in given[1:4])
        mask = builder.bitcast(builder.trunc(given[4], ir.IntType(BLOCK)), ir.VectorType(ir.IntType(1), BLOCK))
        builder.store(builder.select(mask, builder.load(one, align=4), builder.load(other, align=4)), new, align=4)
        return context.get_dummy_value()

    return numba.void(alleles, numba.int64, numba.int64, numba.int64, numba.int64), write


_blend: Any = _blend_block


@inlined
def _inherit(stream: Stream, alleles: Array, mother: int, father: int, pup: int) -> Stream:
    width = alleles.shape[2]
    for start in range(0, width, BLOCK):
        bits, stream = draw(stream)
        for side, parent in ((0, np.int64(mother)), (1, np.int64(father))):
            first, target = 2 * parent * width + start, (2 * pup + side) * width + start
            _blend(alleles, first, first + width, target, np.int64(bits) >> BLOCK * side)
    return stream


@inlined
def _copies_to_mutation(stream: Stream, chance: float) -> tuple[int, Stream]:
    """Draw how many copies are passed on unchanged before the next that mutates."""
    u, stream = uniform(stream)
    return int(min(math.log1p(-u) / math.log1p(-chance), 2.0**62)) if chance else 2**62, stream


@inlined
def _mutate(stream: Stream, rules: MarkerRules, progress: Any, alleles: Array, pup: int) -> Stream:
    while progress.copies_to_mutation < 2 * rules.loci:
        locus, side = divmod(progress.copies_to_mutation, 2)
        grows, stream = below(stream, 2)
        length = alleles[pup, side, locus] = alleles[pup, side, locus] + 2 * grows - 1
        progress.shortest, progress.longest = min(progress.shortest, length), max(progress.longest, length)
        unchanged, stream = _copies_to_mutation(stream, rules.mutation)
        progress.copies_to_mutation += 1 + unchanged
    progress.copies_to_mutation -= 2 * rules.loci
    return stream


@compiled
def _draw_founder(stream: Stream, rules: MarkerRules, progress: Any, alleles: Array, deme: int) -> Stream:
    """Write the `alleles` [side, locus] of an animal that has no parents."""
    for side in range(2):
        if len(rules.copies) == 0:
            alleles[side, :] = progress.longest = progress.longest + 1
        for locus in range(rules.loci if len(rules.copies) else 0):
            first, end = rules.bounds[deme, locus, 0], rules.bounds[deme, locus, 1]
            place, stream = below(stream, end - first)
            length = alleles[side, locus] = rules.copies[first + place]
            progress.longest = max(progress.longest, length)
    return stream


@compiled
def _begin(rules: MarkerRules, markers: MarkerArrays, replicate: int) -> Stream:
    """Begin a replicate. Any studbook's animals take the first slots, of which the living then keep theirs."""
    progress, alleles, taken = markers.progress[0], markers.alleles, markers.work
    seed_stream(rules.key, replicate % rules.replicates, markers.words)
    progress.alive = progress.next_id = progress.shortest = progress.longest = progress.free = 0
    progress.copies_to_mutation, stream = _copies_to_mutation(load(markers.words), rules.mutation)
    for slot in range(len(rules.dams)):
        if rules.dams[slot] < 0:
            stream = _draw_founder(stream, rules, progress, alleles[slot], rules.demes[slot])
        else:
            stream = _inherit(stream, alleles, rules.dams[slot], rules.sires[slot], slot)
    taken[:] = 0
    for place in range(len(rules.living)):
        slot = rules.living[place]
        markers.slots[place], markers.ids[slot], taken[slot] = slot, place, 1
    for slot in range(len(alleles) - 1, -1, -1):
        progress.free = list_row_if(taken[slot] == 0, slot, markers.free, progress.free)
    progress.alive = progress.next_id = len(rules.living)
    return stream


@compiled
def _next_census(stream: Stream, rules: MarkerRules, markers: MarkerArrays, entries: Any) -> Stream:
    """Give the newcomers among a census's `entries` their alleles, and free the slots of those that are gone."""
    progress, slots, work, alleles = markers.progress[0], markers.slots, markers.work, markers.alleles
    (sources, classes, mothers, fathers), before, free, arrived = entries, progress.alive, progress.free, 0
    for place in range(len(sources)):
        arrived = list_row_if(sources[place] >= before, place, work, arrived)
    for k in range(arrived):
        slot = slots[at(before + k)] = markers.free[at(free - 1 - k)]
        markers.ids[at(slot)] = progress.next_id + k
        if mothers[k] < 0:
            stream = _draw_founder(stream, rules, progress, alleles[slot], rules.deme_of_class[classes[work[k]]])
        else:
            stream = _inherit(stream, alleles, slots[at(mothers[k])], slots[at(fathers[k])], slot)
            if rules.mutation:
                stream = _mutate(stream, rules, progress, alleles, slot)
    for place in range(len(sources)):
        work[place], slots[at(sources[place])] = slots[at(sources[place])], -1
    free -= arrived
    for place in range(before):
        free = list_row_if(slots[place] >= 0, slots[place], markers.free, free)
    for place in range(len(sources)):
        slots[place] = work[place]
    progress.alive, progress.next_id, progress.free = len(sources), progress.next_id + arrived, free
    return stream


@inlined
def _count(alleles: Array, slots: Array, locus: int, shortest: int, counts: Array) -> tuple[int, int, int]:
    """Return at one locus the sum of the squared counts of alleles, their number, and the number of heterozygotes."""
    squares = distinct = heterozygotes = 0
    for slot in slots:
        hers, his = at(alleles[at(slot), 0, locus] - shortest), at(alleles[at(slot), 1, locus] - shortest)
        heterozygotes += hers != his
        for allele in (hers, his):
            squares, distinct = squares + 2 * counts[allele] + 1, distinct + (counts[allele] == 0)
            counts[allele] += 1
    for slot in slots:
        counts[at(alleles[at(slot), 0, locus] - shortest)] = counts[at(alleles[at(slot), 1, locus] - shortest)] = 0
    return squares, distinct, heterozygotes


@compiled
def _describe(rules: MarkerRules, markers: MarkerArrays, classes: Array, counts: Array, row: Array) -> None:
    """Write the `STATISTICS` of a census. F_ST weighs each deme by its animals, and sums over loci before dividing."""
    slots, shortest, demes = markers.slots[: len(classes)], markers.progress[0].shortest, len(rules.bounds)
    row[:], within = 0.0 if len(slots) else math.nan, 0.0
    for locus in range(rules.loci if len(slots) else 0):
        squares, distinct, heterozygotes = _count(markers.alleles, slots, locus, shortest, counts)
        row[EXPECTED] += 1 - squares / (2 * len(slots)) ** 2
        row[OBSERVED] += heterozygotes / len(slots)
        row[ALLELES] += distinct
    for deme in range(demes if demes > 1 else 0):
        members = 0
        for place in range(len(slots)):
            members = list_row_if(rules.deme_of_class[at(classes[place])] == deme, slots[place], markers.work, members)
        for locus in range(rules.loci if members else 0):
            squares = _count(markers.alleles, markers.work[:members], locus, shortest, counts)[0]
            within += (1 - squares / (2 * members) ** 2) * (members / len(slots))
    row[F_ST] = max(0.0, 1 - within / row[EXPECTED]) * (demes > 1) if row[EXPECTED] > 0 else math.nan
    for statistic in range(F_ST):
        row[statistic] /= rules.loci


@compiled
def _write_last_census(loci: int, markers: MarkerArrays, replicate: int, classes: Array) -> None:
    progress = markers.progress[0]
    for place in range(len(classes)):
        row, slot = markers.last_census[progress.last_census + place], markers.slots[place]
        row[REPLICATE], row[ID], row[CLASS] = replicate, markers.ids[slot], classes[place]
        for copy in range(2 * loci):
            row[FIRST_ALLELE + copy] = markers.alleles[slot, copy % 2, copy // 2]
    progress.last_census += len(classes)


@kernel
def read_markers(journal: Array, used: int, schedule: Schedule, rules: MarkerRules, markers: MarkerArrays) -> None:
    """Read a journal up to the entry `used`. The arrays must have the room that `room_needed` asks for."""
    progress, stream, counts = markers.progress[0], load(markers.words), np.zeros(1, np.int64)
    while progress.entry < used:
        heading, first = journal[:, progress.entry], progress.entry + 1
        year, end = heading[J.YEAR], first + heading[J.ANIMALS]
        sources, classes = journal[J.SOURCE][first:end], journal[J.CLASS][first:end]
        if year == 0:
            stream = _begin(rules, markers, heading[J.REPLICATE])
        if year or len(rules.living) == 0:
            entries = sources, classes, journal[J.MOTHER][first:end], journal[J.FATHER][first:end]
            stream = _next_census(stream, rules, markers, entries)
        if year >= schedule.record_from and (year % schedule.record_every == 0 or year == schedule.years):
            if len(counts) <= progress.longest - progress.shortest:
                counts = np.zeros(2 * (progress.longest - progress.shortest), np.int64)
            _describe(rules, markers, classes, counts, markers.statistics[progress.statistics])
            progress.statistics += 1
        if year == schedule.years and len(markers.last_census):
            _write_last_census(rules.loci, markers, heading[J.REPLICATE], classes)
        progress.entry = end + heading[J.LITTERS]
    store(stream, markers.words)


@kernel
def room_needed(journal: Array, used: int, last_year: int) -> tuple[int, int, int]:
    """Return a journal's number of censuses, the animals of the largest, and those of all in the `last_year`."""
    entry = censuses = largest = at_the_end = 0
    while entry < used:
        animals = journal[J.ANIMALS, entry]
        censuses, largest = censuses + 1, max(largest, animals)
        at_the_end += animals * (journal[J.YEAR, entry] == last_year)
        entry += 1 + animals + journal[J.LITTERS, entry]
    return censuses, largest, at_the_end
