"""These functions keep a replicate's outcome up to date, year by year."""

import math
from typing import Any

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels.layout import LifeCycle
from ibm._kernels.random.streams import at
from ibm._kernels.replicates import LIMIT_ANIMALS, NEVER, WHEN_SEALED, ReplicateState, Schedule


@inlined
def note_cuts(out_of_range: Array, year: int, outcome: Any, cuts: Array) -> None:
    cut = False
    for rate in range(len(out_of_range)):
        if out_of_range[rate] > 0:
            cut, cuts[rate, 0] = True, year if cuts[rate, 0] < 0 else cuts[rate, 0]
            cuts[rate, 1] += 1
    outcome.cut_years += cut


@inlined
def has_both_sexes(occupied: Array) -> bool:
    sexes = 0
    for animal_class in occupied:
        sexes |= 1 + (at(animal_class) % at(L.ONE_AGE) >= 3)
    return sexes == 3


@inlined
def note_tallies(life: LifeCycle, tallies: Array, state: ReplicateState, outcome: Any) -> None:
    """Copy the year's litters, releases and surplus into the notes, and its harvest into the last state."""
    for k in range(min(len(state.notes), LIMIT_ANIMALS)):
        state.notes[k] = tallies[k]
    if life.harvests:
        state.states[len(state.states) - 1] = tallies[L.HARVESTED] / life.size
        outcome.harvest += state.states[len(state.states) - 1]


@inlined
def note_growth(schedule: Schedule, survivors: int, surplus: int, year: int, outcome: Any) -> None:
    if year > 0 and survivors > 0 and outcome.survivors > 0:
        growth = math.log(survivors / outcome.survivors)
        outcome.growth += growth
        outcome.growth_before_ceiling += math.log((survivors + surplus) / outcome.survivors) if surplus else growth
        outcome.growth_years += 1
    if survivors < schedule.fewest and outcome.quasi_extinction_year < 0:
        outcome.quasi_extinction_year = year
    outcome.survivors, outcome.years = survivors, year


@inlined
def note_fate(mating: int, occupied: Array, year: int, outcome: Any) -> None:
    """Note the year of extinction, or the year since which only one allele or clone has been left."""
    present = 0
    for animal_class in occupied:
        copies = at(animal_class) % at(3)
        present |= 1 << animal_class if mating == L.CLONAL else (copies > 0) | (copies < 2) << 1
        if present & present - 1:
            break
    if present == 0:
        if outcome.extinction_year < 0:
            outcome.extinction_year = year
        return
    survivor = -1 if present & present - 1 else int(math.log2(present) + 0.5)
    if survivor != outcome.survivor:
        outcome.survivor, outcome.fixation_year = survivor, year if survivor >= 0 else -1


@inlined
def is_over(schedule: Schedule, year: int, outcome: Any) -> bool:
    return (
        year == schedule.years
        or (schedule.stop != NEVER and outcome.extinction_year >= 0)
        or (schedule.stop == WHEN_SEALED and outcome.survivor >= 0)
    )
