"""The journal logs each year's animals and litters, so that a pedigree can be written up many years at a time.

Its entries are columns. A year has a heading, then an entry for each animal of its census, then one for each litter
that led to it. An animal's source is its place in last year's census. Newcomers are numbered on from those, and the
year's first entries hold their parents, in that order.
"""

from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.layout import SortedAnimals, Trace
from ibm._kernels.random.streams import at, either

FULL = 2**19  # A journal with so many entries is written up. It always has room for one year more.
FIELDS = 5
REPLICATE, YEAR, ANIMALS, LITTERS, LAST = range(FIELDS)  # the fields of a heading
MOTHER, FATHER, SOURCE, CLASS = range(4)  # the fields of an animal
BORN = 2  # the field of a litter that follows its parents


@inlined
def is_full(trace: Any) -> bool:
    if trace is None:
        return False
    return trace.numbers[L.ENTRIES] >= FULL


@inlined
def _enter_litters(journal: Array, entry: int, mating: int, breeders: Any, mothers: int) -> int:
    """Enter the litters of the females that found a mate, and return the next free entry."""
    for k in range(mothers):
        journal[MOTHER, entry], journal[BORN, entry] = breeders.mothers[k], breeders.litters[k]
        journal[FATHER, entry] = -1 if mating == L.PROMISCUOUS else breeders.mates[k]
        entry += breeders.mates[k] >= 0
    return entry


@compiled
def enter_sorted_animals(
    mating: int, census: Array, animals: SortedAnimals, trace: Trace, first: int, founders: bool, before: int
) -> int:
    """Enter the animals and litters of a tuned year from its `trace`, and return the next free entry."""
    journal, alive, newcomers = trace.journal, 0, 0
    for class_index in range(len(census)):
        journal[CLASS, first + alive : first + alive + census[class_index]] = class_index
        alive += census[class_index]
    for place in range(alive):
        source = place if founders else trace.sources[at(place)]
        if source >= before:
            journal[MOTHER, at(first + newcomers)] = -1 if founders else trace.mothers[at(source - before)]
            journal[FATHER, at(first + newcomers)] = -1 if founders else trace.fathers[at(source - before)]
            source, newcomers = before + newcomers, newcomers + 1
        journal[SOURCE, at(first + place)] = source
    return _enter_litters(journal, first + alive, mating, animals, 0 if founders else trace.numbers[L.MOTHERS])


@inlined
def _enter_trait(traits: Any, row: int, trace: Trace, entry: int) -> None:
    if traits is not None:
        trace.traits[at(entry)] = traits[row]


@compiled
def enter_table_rows(
    mating: int, census: Array, animals: Any, trace: Trace, first: int, founders: bool, before: int
) -> int:
    """Enter the general year's animals from its table, and any litters of a pedigree. Return the next free entry."""
    journal, columns, breeders = trace.journal, animals.optional, animals.breeders
    count, newcomers = animals.row_count[0], 0
    mothers, fathers, sources = journal[MOTHER][first:], journal[FATHER][first:], journal[SOURCE][first:]
    for row in range(count):  # Every animal's parents are written, and only a newcomer's stay. That avoids a branch.
        source: Any = np.int64(columns.census_row[row])
        mothers[at(newcomers)], fathers[at(newcomers)] = columns.mother[row], columns.father[row]
        sources[row], newcomers = either(source < 0, before + newcomers, source), newcomers + (source < 0)
    classes = journal[CLASS][first:]
    for row in range(count):
        classes[row] = animals.classes[row]
        _enter_trait(columns.trait, row, trace, first + row)
    return _enter_litters(journal, first + count, mating, breeders, breeders.mother_count[0] * breeders.whole_litters)


def writer(enter_year: Any) -> Any:
    """Return the function that logs a census with `enter_year`, which is `enter_sorted_animals` or `enter_table_rows`.

    Its `numbers` are the totals of last year's census and of this one, and `last` says whether the replicate ends.
    """

    @inlined
    def write(life: Any, census: Array, animals: Any, trace: Any, cursor: Any, numbers: Any, last: bool) -> None:
        if trace is None:
            return
        if trace.journal.shape[1]:
            journal, heading, (before, alive) = trace.journal, trace.numbers[L.ENTRIES], numbers
            end = enter_year(life.mating, census, animals, trace, heading + 1, cursor.year == 0, before)
            journal[REPLICATE, heading], journal[YEAR, heading] = cursor.first + cursor.done, cursor.year
            journal[ANIMALS, heading], journal[LITTERS, heading] = alive, end - heading - 1 - alive
            journal[LAST, heading], trace.numbers[L.ENTRIES] = last, end

    return write
