"""Room and places in the pen, and notes for whoever traces a year.

With `trace` None, the compiler drops the notes. None of them draws, so tracing never changes a run.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.animals.genes import class_of, founder, genes_of, living_among
from ibm._kernels.layout import MOTHERS, SortedAnimals
from ibm._kernels.random.simd import first_of
from ibm._kernels.random.streams import Stream, at
from ibm._kernels.replicates import ReplicateState


@inlined
def headcount(census: Array) -> int:
    count = 0
    for k in range(len(census)):
        count += census[k]
    return count


@compiled
def place_founders(stream: Stream, stock: Array, living: ReplicateState, pen: Any) -> Stream:
    """Class by class. A clone has no use for its genes."""
    number = 0
    for own in range(len(stock)):
        for _ in range(stock[own, 0]):
            pen.foxes[number] = founder(own % 3)
            number += 1
    return stream


@inlined
def fits(pen: SortedAnimals, room: Any) -> bool:
    return (
        (room.foxes <= min(len(pen.foxes), len(pen.next)))
        & (room.mothers <= len(pen.mothers))
        & (room.sires <= len(pen.sires))
        & (room.mates <= len(pen.mates))
        & (room.unborn <= len(pen.unborn))
        & (room.fates <= len(pen.fates))
    )


@compiled
def admit_pups(pups: Array, born: int, places: Array, foxes: Array, trace: Any, first: int) -> None:
    """Put each pup that lives in the next of its class's `places`."""
    for start in range(0, born, 64):
        living = living_among(pups, start, min(64, born - start))
        while living:
            k: Any = start + np.int64(trailing_zeros(living))
            pup, living = pups[at(k)], living & living - np.uint64(1)
            place = places[at(class_of(pup))]
            foxes[at(place)], places[at(class_of(pup))] = genes_of(pup), place + 1
            note_source(trace, place, first + k)


@inlined
def note_source(trace: Any, place: int, source: int) -> None:
    if trace is not None:
        trace.sources[place] = source


@inlined
def note_sources(trace: Any, place: int, start: int, mask: int) -> None:
    """Of those that are kept from a group."""
    if trace is not None:
        while mask:
            trace.sources[at(place)] = start + first_of(mask)
            place, mask = place + 1, mask & mask - 1


@inlined
def source_of(trace: Any, place: int) -> int:
    if trace is None:
        return 0
    return trace.sources[place]


@inlined
def note_pup(trace: Any, pup: int, mother: int, father: int) -> None:
    if trace is not None:
        trace.mothers[pup], trace.fathers[pup] = mother, father


@inlined
def note_parents(trace: Any, start: int, litter: int, mother: int, father: int) -> None:
    if trace is not None:
        for k in range(start, start + litter):
            trace.mothers[k], trace.fathers[k] = mother, father


@inlined
def note_father(trace: Any, pup: int, father: int) -> None:
    if trace is not None:
        trace.fathers[pup] = father


@inlined
def note_mothers(trace: Any, mothers: int) -> None:
    if trace is not None:
        trace.numbers[MOTHERS] = mothers


@inlined
def wants_litters(trace: Any) -> bool:
    if trace is None:
        return False
    return trace.journal.shape[1] > 0


@inlined
def given_by_traits(trace: Any) -> bool:
    if trace is None:
        return False
    return len(trace.pup_chances) > 0


@inlined
def own_chance(trace: Any, pup: int, copies: int) -> float:
    """That a pup survives, as its mother's trait gives it."""
    if trace is None:
        return 0.0
    return trace.pup_chances[trace.mothers[pup], copies]
