"""The `counts` engine draws the year on class counts. Animals of one class are exchangeable, so this is exact."""

from typing import Any

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.mendel import passes_A
from ibm._kernels.layout import LifeCycle, Litters, Rates, Scratch, SortedAnimals, headcount
from ibm._kernels.random.samplers import multinomial, poisson
from ibm._kernels.random.streams import Stream
from ibm._kernels.replicates import ReplicateState
from ibm._kernels.steps.year import steps_on_counts


@inlined
def _copy_classes(source: Array, target: Array, classes: int) -> None:
    for marker in range(source.shape[1]):
        for class_index in range(classes):
            target[class_index, marker] = source[class_index, marker]


@inlined
def _wright_fisher(stream: Stream, mutation: float, fitness: Array, class_counts: Array, scratch: Scratch) -> Stream:
    """Draw the next generation. The two loci are not independent in the parents, so gametes are counted by both."""
    weights, pool, drawn, parents = scratch.chances[0], scratch.chances[1], scratch.counts[0], 0
    pool[:4], weights[:9] = 0.0, 0.0
    for kind in range(class_counts.size):
        allele, marker, count = passes_A(kind % 3, mutation), kind // 3 / 2, class_counts[kind % 3, kind // 3]
        parents += count
        for gamete in range(4):
            pool[gamete] += (allele if gamete & 1 else 1 - allele) * (marker if gamete & 2 else 1 - marker) * count
    for egg in range(4):
        for sperm in range(4):
            copies = (egg & 1) + (sperm & 1)
            weights[copies + 3 * ((egg >> 1) + (sperm >> 1))] += pool[egg] * pool[sperm] * fitness[copies]
    stream = multinomial(stream, parents, weights[: class_counts.size], pool, drawn)
    for kind in range(class_counts.size):
        class_counts[kind % 3, kind // 3] = drawn[kind]
    return stream


@inlined
def draw_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    """Draw one year on `counts`, which also has the pups' classes. Those are empty before it, and after it."""
    census_classes = len(life.brood)
    if life.mating == L.WRIGHT_FISHER:
        return _wright_fisher(stream, life.mutation, rates.litter_size, counts[:census_classes], scratch)
    if life.mating == L.CLONAL:
        for clone in range(census_classes):
            counts[clone, 0], stream = poisson(stream, counts[clone, 0] * rates.litter_size[clone])
        return stream
    return steps_on_counts(stream, (life, rates, counts, litters, scratch), scratch.room[0])


@inlined
def counts_year(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    state: ReplicateState,
    animals: SortedAnimals,
    litters: Litters,
    scratch: Scratch,
    trace: Any,
) -> tuple[bool, Stream]:
    """Simulate one year on `state.class_counts[class, copies of the neutral marker]`. It never lacks room."""
    class_counts, counts = state.class_counts, scratch.class_counts
    _copy_classes(class_counts, counts, len(class_counts))
    stream = draw_counts(stream, life, rates, counts, litters, scratch)
    _copy_classes(counts, class_counts, len(class_counts))
    for class_index in range(len(class_counts)):
        state.census[class_index] = headcount(class_counts[class_index])
    return True, stream
