"""The general `agents` engine takes the steps of the year on a table that has a row for each animal.

The rows stand in no order, so the work follows the animals, and empty classes cost nothing.
"""

from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.animals.table import add_founder, set_optional
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch, headcount
from ibm._kernels.random.streams import LANES, Stream, at
from ibm._kernels.replicates import ReplicateState
from ibm._kernels.steps.release import most_released
from ibm._kernels.steps.year import steps_on_animals


@inlined
def general_year(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    state: ReplicateState,
    animals: AnimalTable,
    litters: Litters,
    scratch: Scratch,
    trace: Any,
) -> tuple[bool, Stream]:
    """Simulate one year. Return False, with every animal as it was, if the table needs more room first."""
    alive, room = headcount(state.census), scratch.room[0]
    animals.row_count[0] = alive
    for row in range(alive):
        set_optional(animals.optional.census_row, row, row)
    # Breeding adds its pups to this reserve and checks it. No later step may lack room, as the table has then changed.
    room.animals, room.lacking = alive + most_released(rates.releases, life.size) + LANES, False

    stream = steps_on_animals(stream, (life, rates, state, animals, litters, scratch), room)
    if room.lacking:
        return False, stream

    state.census[:] = 0
    for row in range(animals.row_count[0]):
        state.census[at(animals.classes[row])] += 1
    return True, stream


@compiled
def list_founders(stream: Stream, class_counts: Array, state: ReplicateState, animals: AnimalTable) -> Stream:
    """Fill the table with the founders, of which `class_counts[class, 0]` gives the numbers."""
    animals.row_count[0] = animals.breeders.mother_count[0] = 0
    for class_index in range(len(class_counts)):
        for _ in range(class_counts[class_index, 0]):
            stream = add_founder(stream, animals, class_index)
    return stream
