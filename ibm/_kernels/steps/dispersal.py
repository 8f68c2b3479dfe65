"""Each animal, pup or adult, leaves its deme with the chance `dispersal`, for one that is drawn from the routes.

It arrives with the chance `dispersal_survival`.
"""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels.animals.table import draw_animals, list_row_if, remove_rows
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch, class_in_deme
from ibm._kernels.random.samplers import (
    bernoulli,
    binomial,
    binomial_in_a_row,
    no_spare_trials,
    pick_by_sums,
    share_by_sums,
)
from ibm._kernels.random.streams import Stream, non_literal
from ibm._kernels.replicates import ReplicateState
from ibm._kernels.traits.own_rates import rate_of, rate_of_some

RATES = ("dispersal", "dispersal_survival")  # by class, with the pups' classes last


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
    survival = rate_of_some(animals, rates.dispersal_survival, leaving)
    dead, deaths = leaving, 0  # The list of the dead overwrites the part of that list which has been read.
    for row in leaving:
        class_index = animals.classes[row]
        if len(rates.dispersal_survival):
            survives, stream = bernoulli(stream, rate_of(survival, row))
            deaths = list_row_if(not survives, row, dead, deaths)
        routes = life.routes[life.deme[class_index]]
        destination, stream = pick_by_sums(stream, routes, non_literal(0), len(routes))
        animals.classes[row] = class_in_deme(life, class_index, destination)
    remove_rows(animals, dead[:deaths])
    return stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    if len(rates.dispersal) == 0:
        return stream
    # Arrivals are counted apart until all have left, so that no animal moves twice.
    arrivals, by_destination = scratch.counts[0, : len(counts)], scratch.counts[1]
    spare = no_spare_trials()
    for marker in range(counts.shape[1]):
        arrivals[:] = 0
        for class_index in range(len(counts)):
            leaving, spare, stream = binomial_in_a_row(
                stream, spare, counts[class_index, marker], rates.dispersal[class_index]
            )
            if leaving:
                counts[class_index, marker] -= leaving
                if len(rates.dispersal_survival):
                    leaving, stream = binomial(stream, leaving, rates.dispersal_survival[class_index])
                stream = share_by_sums(stream, leaving, life.routes[life.deme[class_index]], by_destination)
                for deme in range(len(life.routes)):
                    arrivals[class_in_deme(life, class_index, deme)] += by_destination[deme]
        for class_index in range(len(counts)):
            counts[class_index, marker] += arrivals[class_index]
    return stream
