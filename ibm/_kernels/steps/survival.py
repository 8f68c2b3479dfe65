"""Each animal of the census survives with the chance `survival`. The pups' survival was drawn with their birth."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels.animals.table import class_in_row, list_row_if, remove_rows
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.samplers import bernoulli, binomial
from ibm._kernels.random.streams import Stream, at
from ibm._kernels.replicates import ReplicateState
from ibm._kernels.traits.own_rates import rate_of, rate_of_all

RATES = ("survival",)  # by class of the census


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
    dead, deaths, survival = animals.row_list, 0, rate_of_all(animals, rates.survival)
    for row in range(animals.row_count[0]):
        is_pup = class_in_row(animals, row) >= at(len(rates.survival))
        if not is_pup:
            survives, stream = bernoulli(stream, rate_of(survival, row))
            deaths = list_row_if(not survives, row, dead, deaths)
    remove_rows(animals, dead[:deaths])
    return stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    for marker in range(counts.shape[1]):
        for class_index in range(len(rates.survival)):
            survivors, stream = binomial(stream, counts[class_index, marker], rates.survival[class_index])
            counts[class_index, marker] = survivors
    return stream
