"""The animals hunt their prey, which then leave the next generation. That replaces them when the year ends.

Only animals with a trait have prey, so there is nothing to draw on counts.
"""

from typing import Any

from deterministic._runtime.jit import Array, inlined
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.streams import Stream, load, store
from ibm._kernels.replicates import ReplicateState
from ibm._kernels.traits.own_rates import rate_of_all
from ibm._kernels.traits.prey import breed_prey

RATES = (
    "hunting",  # by class of the census; empty without prey
    "prey_growth",  # by deme
)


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
    return _hunt(stream, animals.traits, rates, state.words, animals, scratch.room[0])


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    return stream


@inlined
def _hunt(stream: Stream, traits: Any, rates: Rates, words: Array, animals: Any, room: Any) -> Stream:
    if traits is None:
        return stream
    if len(rates.hunting) == 0:
        return stream
    columns = animals.optional.trait, animals.classes[: animals.row_count[0]], traits.deme
    hunting, generations = rate_of_all(animals, rates.hunting), (traits.prey, traits.young_prey)
    store(stream, words)
    room.prey = breed_prey(words, traits.prey_rules, rates.prey_growth, columns, hunting, traits.size, generations)
    room.lacking = room.prey > len(traits.young_prey.values)
    return load(words)
