"""A journal of the traced years, from which a pedigree is written up many years at a time.

Its entries are columns. A year has a heading, then an entry for each fox of its census, then one for each litter that
led to it. Last year's foxes go by their places. The newcomers are numbered on from those, and the year's first
entries hold their parents, in that order.
"""

from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.layout import AnimalTable, SortedAnimals, Trace
from ibm._kernels.random.streams import at

FULL = 2**19  # entries; there is always room for one year more
FIELDS = 5
REPLICATE, YEAR, FOXES, LITTERS, LAST = range(FIELDS)  # of a heading
MOTHER, FATHER, SOURCE, CLASS = range(4)  # of a fox
BORN = 2  # of a litter, after its parents


@inlined
def is_full(trace: Any) -> bool:
    if trace is None:
        return False
    return trace.numbers[L.ENTRIES] >= FULL


@inlined
def _enter_litters(journal: Array, entry: int, mating: int, animals: Any, mothers: int) -> int:
    """Of those that found a mate. Returns the next entry."""
    for k in range(mothers):
        journal[MOTHER, entry], journal[BORN, entry] = animals.mothers[k], animals.litters[k]
        journal[FATHER, entry] = -1 if mating == L.PROMISCUOUS else animals.mates[k]
        entry += animals.mates[k] >= 0
    return entry


@inlined
def classes_in_pen(census: Array, animals: SortedAnimals, classes: Array) -> None:
    first = 0
    for own in range(len(census)):
        classes[first : first + census[own]], first = own, first + census[own]


@inlined
def classes_in_roster(census: Array, animals: AnimalTable, classes: Array) -> None:
    for fox in range(len(classes)):
        classes[fox] = animals.classes[fox]


@compiled
def _enter_sources(trace: Trace, first: int, founders: bool, before: int, alive: int) -> None:
    journal, newcomers = trace.journal, 0
    for fox in range(alive):
        source = fox if founders else trace.sources[at(fox)]
        if source >= before:
            journal[MOTHER, at(first + newcomers)] = -1 if founders else trace.mothers[at(source - before)]
            journal[FATHER, at(first + newcomers)] = -1 if founders else trace.fathers[at(source - before)]
            source, newcomers = before + newcomers, newcomers + 1
        journal[SOURCE, at(first + fox)] = source


def writer(enter_classes: Any) -> Any:
    """For a animals or a roster."""

    @inlined
    def write(
        life: L.LifeCycle, census: Array, animals: Any, trace: Any, cursor: Any, numbers: Any, last: bool
    ) -> None:
        if trace is None:
            return
        if trace.journal.shape[1]:
            journal, heading, (before, alive) = trace.journal, trace.numbers[L.ENTRIES], numbers
            _enter_sources(trace, heading + 1, cursor.year == 0, before, alive)
            enter_classes(census, animals, journal[CLASS, heading + 1 : heading + 1 + alive])
            mothers = trace.numbers[L.MOTHERS] if cursor.year else 0
            end = _enter_litters(journal, heading + 1 + alive, life.mating, animals, mothers)
            journal[REPLICATE, heading], journal[YEAR, heading] = cursor.first + cursor.done, cursor.year
            journal[FOXES, heading], journal[LITTERS, heading] = alive, end - heading - 1 - alive
            journal[LAST, heading], trace.numbers[L.ENTRIES] = last, end

    return write
