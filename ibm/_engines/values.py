"""Makes an ensemble's sets of values, which share one life table and differ only in its numbers."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from deterministic._life_table.columns import TALLIES, Tally
from deterministic._life_table.drawn_numbers import Draws, drawn_numbers
from deterministic._life_table.founders import with_genotypes
from deterministic._life_table.priors import FIT, draw_values, rows_drawn
from deterministic._life_table.start import has_stable_ages, stable_ages_of, start_of
from deterministic._life_table.table import LifeTable
from deterministic._maps.lookup import limit_of
from deterministic._models.forecast import fitted_censuses
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array
from deterministic._schema.fitted import NORMAL_SCORE, STATE, UNIFORM_SCORE, Fitted
from deterministic._schema.population import has_traits
from ibm._engines.founders import founding_counts, founding_states
from ibm._kernels.replicates import KIN_NOTES, LIMIT_ANIMALS, Values
from ibm._kernels.traits.records import TRAIT_NOTES
from ibm._scenario.scenario import Scenario

_CONSTANTS = re.compile(r"routes\..*|release\.[^.]*\.p|individuals\..*")  # The year reads these once, for all sets.
_CLASSES_AT_ONCE = 2**16  # This bounds the memory in which stable ages are found, over all sets and years of a cycle.


def follows_limit(life: LifeTable) -> bool:
    """Return whether each replicate steps its own limit, under its weather and values. A trait's is too slow."""
    return bool(life.weather or life.replicates_differ) and not life.traits


def note_count(scenario: Scenario) -> int:
    """Return how many notes a replicate's state has."""
    life = life_table_of(scenario)
    if life.structure.by_animal:
        of_kinship = 2 * (1 + life.classes.demes) * bool(scenario.inbreeding)
        return KIN_NOTES + of_kinship + TRAIT_NOTES + 2 * life.classes.demes
    if follows_limit(life) or scenario.inbreeding:
        return KIN_NOTES + 2 * (1 + life.classes.demes) * bool(scenario.inbreeding)
    return max((1 + TALLIES.index(column.event) for column in life.columns if isinstance(column, Tally)), default=0)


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


def _stable_ages(life: LifeTable, numbers: Array) -> Array:
    """Return the stable ages of each set of `numbers`."""
    step = max(1, _CLASSES_AT_ONCE // (life.classes.number * numbers.shape[1]))
    return np.concatenate([stable_ages_of(life, numbers[k : k + step]) for k in range(0, len(numbers), step)])


def _distinct_year_zeros(life: LifeTable, numbers: Array, ages: Array) -> tuple[list[LifeTable], Array]:
    """Sort sets of `numbers` into groups with one year 0. Return a life table for each group, and each set's group."""
    slots = [slot.index for founders in life.founders for slot in (founders.amount, founders.p)]
    slots += [state.start.index for state in life.states.values()]
    year_zero = np.column_stack([numbers[:, 0, slots], ages.reshape(len(numbers), -1)])
    _, firsts, groups = np.unique(year_zero, axis=0, return_index=True, return_inverse=True)
    return [replace(life, numbers=numbers[first], stable_ages=ages[first]) for first in firsts], groups.ravel()


def _in_ordinary_weather(life: LifeTable, numbers: Array, weather: Array) -> Array:
    """Return a copy of the `numbers` [set, year, slot] that has the ordinary values of each set's `weather`."""
    numbers = np.array(numbers, order="C")
    for k, (slot, law) in enumerate(zip(life.weather_slots, life.weather.values())):
        numbers[..., slot] = law._replace(mean=weather[:, k, :1]).ordinary
    return numbers


def _values(
    scenario: Scenario, numbers: Array, weather: Array, class_counts: Array, states: Array, starts: Array | None
) -> Values:
    """Return sets of values. `starts` [set, entry] is year 0 of each set's limit as a life table's state, if needed."""
    life, sets = life_table_of(scenario), len(numbers)
    limits = np.empty((sets, 0)) if starts is None else limit_of(scenario).from_life(starts)
    notes = np.zeros((sets, note_count(scenario)))
    if follows_limit(life) and starts is not None:
        animals, shares = limit_of(scenario).total_and_shares(list(limits.T))
        notes[:, LIMIT_ANIMALS:KIN_NOTES] = np.column_stack([animals, *shares])
    return Values(numbers, weather, class_counts, states, limits, notes, np.full(weather.shape[:2], np.nan))


def _founded(tables: list[LifeTable], groups: Any, marker: bool, with_limit: bool) -> tuple[Array, Array, Any]:
    """Return each set's founders, states of the environment and any start of its limit, from its group's table."""
    class_counts = np.array([founding_counts(table, marker) for table in tables])[groups]
    states = np.array([founding_states(table) for table in tables])[groups]
    return class_counts, states, np.array([start_of(table) for table in tables])[groups] if with_limit else None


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
    weather = np.tile(life.weather_numbers(), (len(sets), 1, 1)) if weather is None else weather
    sets = _in_ordinary_weather(life, sets, weather)
    tables, groups = ([life], [0]) if numbers is None else _distinct_year_zeros(life, sets, _stable_ages(life, sets))
    for table in tables if check_founders else ():
        check_founders(table)  # type: ignore[misc]
    return _values(scenario, sets, weather, *_founded(tables, groups, marker, with_limit or follows_limit(life)))


def values_at_draws(
    scenario: Scenario, draws: Draws, count: int, *, marker: bool = False, with_limit: bool = False
) -> Values:
    """Return a set of values for each of so many `draws` of the uncertain names.

    Where a draw's rates give no stable ages, the founders are shared evenly over their ages.
    """
    life = life_table_of(scenario)
    numbers, weather = drawn_numbers(life, draws, count)
    numbers = _in_ordinary_weather(life, numbers, weather)
    ages = _stable_ages(life, numbers)
    ages[~has_stable_ages(life, numbers[:, 0], ages)] = 1.0
    return _values(
        scenario, numbers, weather, *_founded(*_distinct_year_zeros(life, numbers, ages), marker, with_limit)
    )


def _values_from_fit(scenario: Scenario, fitted: Fitted, draws: Draws, rows: Array, marker: bool) -> Values:
    """Return a set of values for each of the `draws`, with the census and the environment in its row of the fit."""
    life = life_table_of(scenario)
    numbers, weather = drawn_numbers(life, draws, len(rows))
    census = fitted_censuses(fitted, life.classes)[rows].astype(np.int64)
    if census.shape[-1] == 1:
        frequencies = numbers[:, 0, life.founders[0].p.index]
        census = np.array(
            [with_genotypes(each[..., 0], p, life.mutants) for each, p in zip(census, frequencies.tolist())]
        )
    census, states = census.reshape(len(rows), -1), np.tile(founding_states(life), (len(rows), 1))
    for k, name in enumerate(life.states):
        states[:, k] = fitted.columns[STATE + name][rows] if STATE + name in fitted.columns else states[:, k]
    starts = np.column_stack([census / life.individuals.size, states]) if follows_limit(life) else None
    class_counts = np.pad(census[..., None], ((0, 0), (0, 0), (0, 2 * marker)))
    values = _values(scenario, _in_ordinary_weather(life, numbers, weather), weather, class_counts, states, starts)
    for k, heading in enumerate(score_headings(life)):
        values.scores[:, k] = fitted.columns[heading][rows] if heading in fitted.columns else np.nan
    return values


def score_headings(life: LifeTable) -> list[str]:
    """Return the heading under which a fit saves the score of each variable of the weather."""
    return [(UNIFORM_SCORE if law.has_uniform_scores else NORMAL_SCORE) + name for name, law in life.weather.items()]


def values_of_replicates(scenario: Scenario, replicates: Array, marker: bool = False) -> Values:
    """Return a set of values for each of the `replicates`, where they draw uncertain values or begin from a fit."""
    life, seed = life_table_of(scenario), scenario.run.seed
    draws = draw_values(life.priors, seed, replicates)
    if fitted := scenario._fitted:
        return _values_from_fit(scenario, fitted, draws, rows_drawn(FIT, fitted.draws, seed, replicates), marker)
    return values_at_draws(scenario, draws, len(replicates), marker=marker, with_limit=follows_limit(life))
