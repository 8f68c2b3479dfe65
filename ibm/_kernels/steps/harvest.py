"""Each survivor, pup or adult, is taken with the chance `harvest`."""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels.animals.table import draw_animals, remove_rows
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.samplers import binomial
from ibm._kernels.random.streams import Stream
from ibm._kernels.replicates import ReplicateState

RATES = ("harvest",)  # by class, with the pups' classes last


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
    taken, stream = draw_animals(stream, rates.harvest, state, animals, scratch)
    remove_rows(animals, taken)
    _record_harvest(rates.states, len(taken), life.size)
    return stream


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    if len(rates.harvest) == 0:
        return stream
    harvested = 0
    for marker in range(counts.shape[1]):
        for class_index in range(len(counts)):
            taken, stream = binomial(stream, counts[class_index, marker], rates.harvest[class_index])
            counts[class_index, marker] -= taken
            harvested += taken
    _record_harvest(rates.states, harvested, life.size)
    return stream


@inlined
def _record_harvest(next_states: Array, harvested: int, size: float) -> None:
    """Write the harvest, for each unit of size, into the last of next year's states."""
    next_states[-1] = harvested / size
