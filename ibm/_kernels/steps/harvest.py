"""Each survivor, pup or adult, is taken with the chance `harvest`. `year.py` describes the functions' arguments."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels.animals.table import draw_animals, remove_rows
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.samplers import binomial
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
    _record_harvest(rates.states, len(taken_rows), life.size)
    return stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    if len(rates.harvest) == 0:
        return stream
    harvested = 0
    for marker in range(counts.shape[1]):  # While `drift` follows a neutral marker, each class is split by its copies.
        for class_index in range(len(counts)):
            taken, stream = binomial(stream, counts[class_index, marker], rates.harvest[class_index])
            counts[class_index, marker] -= taken
            harvested += taken
    _record_harvest(rates.states, harvested, life.size)
    return stream


@inlined
def _record_harvest(next_states: Array, harvested: int, size: float) -> None:
    """Store the harvest for the tables, divided by `individuals.size`. It is kept as the last environment state."""
    next_states[-1] = harvested / size
