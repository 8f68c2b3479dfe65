"""Makes an ensemble's sets of values, which share one life table and differ only in its numbers."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from deterministic._life_table.columns import TALLIES, Tally
from deterministic._life_table.start import stable_ages_of, start_of
from deterministic._life_table.table import LifeTable
from deterministic._life_table.weather import Weather
from deterministic._maps.lookup import limit_of
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits
from ibm._engines.founders import founding_counts, founding_states
from ibm._kernels.replicates import KIN_NOTES, LIMIT_ANIMALS, Values
from ibm._kernels.traits.records import TRAIT_NOTES
from ibm._scenario.scenario import Scenario

_CONSTANTS = re.compile(r"routes\..*|release\.[^.]*\.p|individuals\..*")  # The year reads these once, for all sets.
_CLASSES_AT_ONCE = 2**16  # This bounds the memory in which stable ages are found, over all sets and years of a cycle.


def follows_limit(life: LifeTable) -> bool:
    """Return whether each replicate steps a limit of its own under its weather. One on a trait grid is too slow."""
    return bool(life.weather) and not life.traits


def note_count(scenario: Scenario) -> int:
    """Return how many notes a replicate's state has."""
    life = life_table_of(scenario)
    if life.structure.by_animal:
        of_kinship = 2 * (1 + life.classes.demes) * bool(scenario.inbreeding)
        return KIN_NOTES + of_kinship + TRAIT_NOTES + 2 * life.classes.demes
    if life.weather or scenario.inbreeding:
        return KIN_NOTES + 2 * (1 + life.classes.demes) * bool(scenario.inbreeding)
    return max((1 + TALLIES.index(column.event) for column in life.columns if isinstance(column, Tally)), default=0)


def weather_numbers(life: LifeTable) -> Array:
    """Return the mean, standard deviation and autocorrelation of each variable of the weather, as [variable, 3]."""
    return np.array([(law.mean, law.sd, law.autocorrelation) for law in life.weather.values()], float).reshape(-1, 3)


def weather_with(life: LifeTable, numbers: Array) -> dict[str, Weather]:
    """Return the life table's weather with other `weather_numbers`."""
    return {
        name: law._replace(mean=mean, sd=sd, autocorrelation=autocorrelation)
        for (name, law), (mean, sd, autocorrelation) in zip(life.weather.items(), numbers.tolist())
    }


def shared_slots(scenario: Scenario) -> Array:
    """Return, for each slot, whether every set of values must have the scenario's number there."""
    keys = life_table_of(scenario).keys
    # A limit whose sexes are joined relies on a share of 1/2.
    sexes_joined = "life.male_share" in keys and not has_traits(scenario) and limit_of(scenario).joined
    return np.array([bool(_CONSTANTS.fullmatch(key)) or (sexes_joined and key == "life.male_share") for key in keys])


def refuse_other_structure(scenario: Scenario, old: Values, new: Values) -> None:
    """Raise `ValueError` unless an ensemble that was built for the `old` values can run the `new` ones."""
    if any(theirs.shape != (len(new.numbers), *ours.shape[1:]) for ours, theirs in zip(old, new)):
        raise ValueError("These values have the shapes of another life table.")
    if (new.numbers != old.numbers[0])[..., shared_slots(scenario)].any():
        raise ValueError("These values change a number that all the replicates of an ensemble share.")


def _distinct_year_zeros(life: LifeTable, numbers: Array) -> tuple[Iterator[LifeTable], Array]:
    """Sort sets of `numbers` into groups with one year 0. Return a life table for each group, and each set's group."""
    slots = [slot.index for founders in life.founders for slot in (founders.amount, founders.p)]
    slots += [state.start.index for state in life.states.values()]
    step = max(1, _CLASSES_AT_ONCE // (life.classes.number * numbers.shape[1]))
    ages = np.concatenate([stable_ages_of(life, numbers[k : k + step]) for k in range(0, len(numbers), step)])
    year_zero = np.column_stack([numbers[:, 0, slots], ages.reshape(len(numbers), -1)])
    _, firsts, groups = np.unique(year_zero, axis=0, return_index=True, return_inverse=True)
    return (replace(life, numbers=numbers[first], stable_ages=ages[first]) for first in firsts), groups.ravel()


def values_of(
    scenario: Scenario,
    numbers: Array | None = None,
    weather: Array | None = None,
    *,
    marker: bool = False,
    with_limit: bool = False,
    check_founders: Callable[[LifeTable], None] | None = None,
) -> Values:
    """Return the scenario's values, or sets with other `numbers` [set, year, slot] and `weather` [set, variable, 3].

    The limit's year 0 is filled in under weather or `with_limit`. `check_founders` is called with a life table for
    each distinct year 0. Raises `InputError` if some founders need stable ages, and their rates give none.
    """
    life = life_table_of(scenario)
    sets = life.numbers[None] if numbers is None else numbers
    if weather is None:
        weather = np.tile(weather_numbers(life), (len(sets), 1, 1))
    else:
        sets = sets.copy()
        ordinary = [[law.ordinary for law in weather_with(life, row).values()] for row in weather]
        sets[..., life.weather_slots] = np.array(ordinary)[:, None]

    def year_zero(table: LifeTable) -> tuple[Array, ...]:
        start, notes = np.empty(0), np.zeros(note_count(scenario))
        if follows_limit(life) or with_limit:
            start = limit_of(scenario).from_life(start_of(table)[None])[0]
        if follows_limit(life):
            animals, shares = limit_of(scenario).total_and_shares(list(start))
            notes[LIMIT_ANIMALS:KIN_NOTES] = animals, *shares
        if check_founders:
            check_founders(table)
        return founding_counts(table, marker), founding_states(table), start, notes

    tables, groups = ([life], [0]) if numbers is None else _distinct_year_zeros(life, sets)
    starts = map(year_zero, tables)
    return Values(np.ascontiguousarray(sets), weather, *(np.array(part)[groups] for part in zip(*starts)))
