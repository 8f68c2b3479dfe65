"""Each survivor, pup or adult, is killed with the chance `harvest`. `year.py` describes the functions' arguments."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.table import draw_animals, remove_rows
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.samplers import binomial_in_a_row, no_spare_trials
from ibm._kernels.random.streams import Stream
from ibm._kernels.replicates import ReplicateState

RATES = ("harvest",)  # by class (deme, age, sex and genotype); empty if the scenario has no harvest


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
    if len(rates.harvest) == 0:
        return stream
    taken_rows, stream = draw_animals(stream, rates.harvest, state, animals, scratch)
    remove_rows(animals, taken_rows)
    scratch.tallies[L.HARVESTED] += len(taken_rows)
    return stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    if len(rates.harvest) == 0:
        return stream
    spare = no_spare_trials()
    for marker in range(counts.shape[1]):  # There is one column, except while `drift` follows a second gene.
        for class_index in range(len(counts)):
            taken, spare, stream = binomial_in_a_row(
                stream, spare, counts[class_index, marker], rates.harvest[class_index]
            )
            counts[class_index, marker] -= taken
            scratch.tallies[L.HARVESTED] += taken
    return stream
