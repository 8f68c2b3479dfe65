"""Each animal of the census survives with the chance `survival`. The pups' survival was drawn with their birth."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels.animals.table import draw_animals, remove_rows
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.samplers import binomial_in_a_row, no_spare_trials
from ibm._kernels.random.streams import Stream
from ibm._kernels.replicates import ReplicateState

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
    dead, stream = draw_animals(stream, rates.survival, state, animals, scratch, others=True)
    remove_rows(animals, dead)
    return stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    spare = no_spare_trials()
    for marker in range(counts.shape[1]):
        for class_index in range(len(rates.survival)):
            survivors, spare, stream = binomial_in_a_row(
                stream, spare, counts[class_index, marker], rates.survival[class_index]
            )
            counts[class_index, marker] = survivors
    return stream
