"""Each animal, pup or adult, leaves its deme with the chance `dispersal`, for one that is drawn from the routes."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.table import draw_animals
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.samplers import binomial, pick_by_sums, share_by_sums
from ibm._kernels.random.streams import Stream, non_literal
from ibm._kernels.replicates import ReplicateState

RATES = ("dispersal",)  # by class, with the pups' classes last


@inlined
def on_animals(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    state: ReplicateState,
    animals: AnimalTable,
    litters: Litters,
    scratch: Scratch,
) -> Stream:
    if len(rates.dispersal) == 0:
        return stream
    leaving, stream = draw_animals(stream, rates.dispersal, state, animals, scratch)
    for row in leaving:
        class_index = animals.classes[row]
        routes = life.routes[life.deme[class_index]]
        destination, stream = pick_by_sums(stream, routes, non_literal(0), len(routes))
        animals.classes[row] = _class_in_deme(life, class_index, destination)
    return stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    if len(rates.dispersal) == 0:
        return stream
    # Arrivals are counted apart until all have left, so that no animal moves twice.
    arrivals, by_destination = scratch.counts[0, : len(counts)], scratch.counts[1]
    for marker in range(counts.shape[1]):
        arrivals[:] = 0
        for class_index in range(len(counts)):
            leaving, stream = binomial(stream, counts[class_index, marker], rates.dispersal[class_index])
            if leaving:
                counts[class_index, marker] -= leaving
                stream = share_by_sums(stream, leaving, life.routes[life.deme[class_index]], by_destination)
                for deme in range(len(life.routes)):
                    arrivals[_class_in_deme(life, class_index, deme)] += by_destination[deme]
        for class_index in range(len(counts)):
            counts[class_index, marker] += arrivals[class_index]
    return stream


@inlined
def _class_in_deme(life: LifeCycle, class_index: int, deme: int) -> int:
    """Return the class of `deme` that has the same age, sex and genotype as `class_index`."""
    census_classes = len(life.brood)
    classes_a_deme = census_classes // len(life.routes) if class_index < census_classes else L.ONE_AGE
    return class_index + (deme - life.deme[class_index]) * classes_a_deme
