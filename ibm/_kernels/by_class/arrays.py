"""These functions place animals in the sorted arrays, and note in the trace where each came from.

When `trace` is None, the compiler drops the notes. None of them draws, so tracing never changes a run.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.animals.genes import class_of, founder_genes, genes_of, living_among
from ibm._kernels.layout import MOTHERS, SortedAnimals
from ibm._kernels.random.simd import first_of
from ibm._kernels.random.streams import Stream, at


@compiled
def place_founders(stream: Stream, class_counts: Array, animals: Any) -> Stream:
    """Write the founders' genes class by class. A clone's genes are never read."""
    number = 0
    for class_index in range(len(class_counts)):
        for _ in range(class_counts[class_index, 0]):
            animals.genes[number] = founder_genes(class_index % 3)
            number += 1
    return stream


@inlined
def fits(animals: SortedAnimals, room: Any) -> bool:
    """Return whether the arrays are as long as `room` asks."""
    return (
        (room.animals <= min(len(animals.genes), len(animals.next_genes)))
        & (room.mothers <= len(animals.mothers))
        & (room.sires <= len(animals.sires))
        & (room.mates <= len(animals.mates))
        & (room.unborn <= len(animals.unborn))
        & (room.pup_masks <= len(animals.pup_masks))
    )


@compiled
def admit_pups(pups: Array, born: int, places: Array, genes: Array, trace: Any, first: int) -> None:
    """Put each pup that lives in the next of its class's `places`."""
    for start in range(0, born, 64):
        alive = living_among(pups, start, min(64, born - start))
        while alive:
            k: Any = start + np.int64(trailing_zeros(alive))
            pup, alive = pups[at(k)], alive & alive - np.uint64(1)
            place = places[at(class_of(pup))]
            genes[at(place)], places[at(class_of(pup))] = genes_of(pup), place + 1
            note_source(trace, place, first + k)


@inlined
def note_source(trace: Any, place: int, source: int) -> None:
    if trace is not None:
        trace.sources[place] = source


@inlined
def note_sources(trace: Any, place: int, start: int, mask: int) -> None:
    """Note the sources of the animals that `mask` keeps from the group at `start`."""
    if trace is not None:
        while mask:
            trace.sources[at(place)] = start + first_of(mask)
            place, mask = place + 1, mask & mask - 1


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
