"""The general `agents` engine takes the steps of the year on a table that has a row for each animal.

The rows stand in no order, so the work follows the animals, and empty classes cost nothing.
"""

from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, call, compiled, inlined
from ibm._kernels.animals.kinship import forget_kinship
from ibm._kernels.animals.table import add_founder, random_words, set_optional
from ibm._kernels.families.pairs import carry_pairs, open_kinship
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch, headcount
from ibm._kernels.random.streams import LANES, Stream, at, non_literal
from ibm._kernels.random.uniforms import discard
from ibm._kernels.references import whole
from ibm._kernels.replicates import Formulas, ReplicateState
from ibm._kernels.steps.release import most_released
from ibm._kernels.steps.year import steps_on_animals
from ibm._kernels.traits.mating import evenly_spaced
from ibm._kernels.traits.own_rates import add_up_terms, sum_kernels
from ibm._kernels.traits.prey import found_prey, replace_prey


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
    alive, room = animals.row_count[0], scratch.room[0]
    for row in range(alive):
        set_optional(animals.optional.census_row, row, row)
    # Breeding adds its pups to this reserve and checks it. No later step may lack room, as the table has then changed.
    room.animals, room.lacking = alive + most_released(rates.releases, life.size) + LANES, False

    discard(random_words(state, scratch))
    stream = steps_on_animals(stream, (life, rates, state, animals, litters, scratch), room)
    if room.lacking:
        return False, stream

    replace_prey(animals.traits)
    carry_pairs(animals.families, animals, life.deme, alive)
    state.census[:] = 0
    for row in range(animals.row_count[0]):
        state.census[at(animals.classes[row])] += 1
    return True, stream


@inlined
def _found_traits(stream: Stream, traits: Any, animals: Any, class_counts: Array) -> Stream:
    """Found any prey, and spread the founders of each class evenly if their model says so."""
    if traits is None:
        return stream
    spread, row = traits.inheritance.even_spread, 0
    for number in class_counts[: len(class_counts) if spread else 0, 0]:
        for place in range(number):
            trait, row = animals.optional.trait[row], row + 1
            trait.value = trait.breeding_value = traits.means[-1] + spread * evenly_spaced(place, number)
    return found_prey(stream, traits.prey_rules, spread, traits.prey)


@compiled
def list_founders(stream: Stream, class_counts: Array, animals: AnimalTable) -> Stream:
    """Fill the table with the founders, of which `class_counts[class, 0]` gives the numbers."""
    animals.row_count[0] = animals.breeders.mother_count[0] = 0
    for class_index in range(len(class_counts)):
        for _ in range(class_counts[class_index, 0]):
            stream = add_founder(stream, animals, class_index, non_literal(-1))
    return _found_traits(stream, animals.traits, animals, class_counts)


@inlined
def _limit_kinship(kinship: Any, animals: Any) -> None:
    if kinship is None:
        return
    if animals.row_count[0] > kinship.most_animals:
        forget_kinship(animals.optional.kin[: animals.row_count[0]])


@inlined
def _sum_own_values(traits: Any, animals: Any, formulas: Formulas, numbers: Array, rates: Rates) -> None:
    if traits is None:
        return
    sum_kernels(traits, animals, traits.counting[: animals.row_count[0]], -1, np.bool_(True))
    traits.sums_are_fresh[0], demes = True, len(traits.prey.starts) - 1
    for index in range(traits.formulas.sums):  # Each sum's terms may need the sums before it.
        first = len(formulas.census) - (traits.formulas.sums - index) * demes
        add_up_terms(animals, index, formulas.census[first : first + demes])
        call(formulas.code, (formulas.census, numbers, formulas.clock), whole(rates))


@inlined
def open_year(animals: AnimalTable, census: Array, formulas: Formulas, numbers: Array, rates: Rates) -> None:
    """Work out what the year's `rates` need of the animals themselves, and so bring those rates up to date."""
    animals.row_count[0] = headcount(census)
    _limit_kinship(animals.kinship, animals)
    open_kinship(animals.families, animals)
    _sum_own_values(animals.traits, animals, formulas, numbers, rates)


@inlined
def work_of_traits(traits: Any, alive: int) -> int:
    """Return roughly the work that a year of any trait and prey adds, in animal-years of the tuned engine."""
    if traits is None:
        return 0
    return 12 * (alive + traits.prey.starts[-1])
