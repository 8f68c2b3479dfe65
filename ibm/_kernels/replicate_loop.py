"""The loop over replicates and years that every life table and both engines share."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from deterministic._runtime.jit import Array, call, compiled, inlined, kernel
from ibm._kernels import layout as L
from ibm._kernels.animals import journal
from ibm._kernels.animals.diversity import note_diversity
from ibm._kernels.animals.genes import deal_marker, marker_copies
from ibm._kernels.by_class.arrays import place_founders
from ibm._kernels.by_class.closed_deme_year import closed_deme_year
from ibm._kernels.by_class.sexless_years import sexless_year
from ibm._kernels.counts_year import counts_year
from ibm._kernels.families.studbook import found_from_book
from ibm._kernels.general_year import general_year, list_founders, open_year, work_of_traits
from ibm._kernels.layout import LifeCycle, Rates, headcount
from ibm._kernels.on_demand import on_demand
from ibm._kernels.outcomes import has_both_sexes, is_over, note_cuts, note_fate, note_growth, note_tallies
from ibm._kernels.random.samplers import LARGEST_COUNT
from ibm._kernels.random.simd import above_zero, list_mask
from ibm._kernels.random.streams import LANES, at, load, non_literal, seed_stream, store
from ibm._kernels.references import refer_to, whole
from ibm._kernels.replicates import (
    CROWDED,
    FINISHED,
    FIRST_SUMS,
    LIMIT_ANIMALS,
    NO_WEATHER,
    NOT_A_NUMBER,
    PAUSED,
    UNCOUNTABLE,
    DrawnWeather,
    Formulas,
    Log,
    Replicates,
    ReplicateState,
    Schedule,
    Start,
    Sums,
)
from ibm._kernels.traits.records import histograms_are_full, note_histograms, note_traits
from ibm._kernels.vectors import EIGHT, eight_at, put_eight, zeros
from ibm._kernels.workspace import Workspace, copy, has_not_a_number, largest_of, move_environment

_YEARS: dict[str, Any] = {
    "closed-deme": closed_deme_year,
    "general": general_year,
    "sexless": sexless_year,
    "counts": counts_year,
}
_WORK_OF_A_YEAR = 1800  # A year has a fixed cost of at most about so many animals.


class Setting(NamedTuple):
    """The records that stay the same throughout a run."""

    life: LifeCycle
    start: Start
    schedule: Schedule
    sums: Sums


@compiled
def _copy_counts(source: Array, target: Array) -> None:
    for animal_class in range(len(source)):
        copy(source[animal_class], target[animal_class])


@compiled
def _begin(key: Array, replicates: Replicates, place: int, state: ReplicateState) -> None:
    """Seed the stream of that `place`, and give `state` the year 0 of the place's values."""
    values, value_set = replicates.values, replicates.value_set[place]
    seed_stream(key, replicates.stream_number[place], state.words)
    _copy_counts(values.class_counts[value_set], state.class_counts)
    copy(values.states[value_set], state.states)
    copy(values.limit[value_set], state.limit)
    copy(values.notes[value_set], state.notes)
    for animal_class in range(len(state.census)):
        state.census[animal_class] = headcount(state.class_counts[animal_class])


@inlined
def _state_at(states: ReplicateState, place: int) -> ReplicateState:
    census, class_counts, environment, limit, notes, scores, words = whole(states)
    return ReplicateState(
        census[place], class_counts[place], environment[place], limit[place], notes[place], scores[place], words[place]
    )


@on_demand
def _copy_state(source: ReplicateState, target: ReplicateState) -> None:
    copy(source.census, target.census)
    _copy_counts(source.class_counts, target.class_counts)
    copy(source.states, target.states)
    copy(source.limit, target.limit)
    copy(source.notes, target.notes)
    copy(source.scores, target.scores)
    copy(source.words, target.words)


@inlined
def _has_weather(weather: DrawnWeather, cursor: Any) -> bool:
    """Return whether the weather is drawn for the coming step and for the census after it."""
    has_place = 0 <= cursor.done - weather.first_place < len(weather.values)
    has_years = (
        weather.first_year <= max(0, cursor.year) and cursor.year + 1 - weather.first_year < weather.values.shape[1]
    )
    return len(weather.slots) == 0 or (has_place and has_years)


@inlined
def _this_year(drawn: Array, weather: DrawnWeather, cursor: Any, variable: int) -> float:
    """Return the cursor's entry of `drawn`, which is the weather's values or its scores."""
    return drawn[cursor.done - weather.first_place, cursor.year - weather.first_year, variable]


@inlined
def _with_weather(numbers: Array, weather: DrawnWeather, cursor: Any, target: Array) -> Array:
    """Return the year's `numbers`, or under weather a copy in `target` that has the cursor's weather written in."""
    if len(weather.slots) == 0:
        return numbers
    copy(numbers, target)
    for k in range(len(weather.slots)):
        target[weather.slots[k]] = _this_year(weather.values, weather, cursor, k)
    return target


@inlined
def _work_out_rates(
    formulas: Formulas, numbers: Array, state: ReplicateState, year: int, rates: Rates, is_update: bool
) -> None:
    """Write the year's `rates`. It is an update if they were last worked out from the same numbers but for the weather.

    An update only says whether some rate is out of its range, and not yet whether any animal has that rate.
    """
    classes = len(state.census)
    for animal_class in range(classes):
        formulas.census[at(animal_class)] = state.census[at(animal_class)]
    for k in range(len(state.states)):
        formulas.census[at(classes + k)] = state.states[at(k)]
    formulas.clock[0] = year
    if is_update:
        call(formulas.update_code, (formulas.census, numbers, formulas.clock), whole(rates))
        for flag in rates.out_of_range:
            is_update &= flag == 0
    if not is_update:
        call(formulas.code, (formulas.census, numbers, formulas.clock), whole(rates))


@inlined
def _list_occupied(census: Array, classes: Array) -> int:
    """Write the classes that have animals into `classes`, and return how many there are."""
    number, whole_vectors = 0, len(census) & -LANES
    for start in range(0, whole_vectors, LANES):
        number = list_mask(above_zero(census, start), start, classes, number)
    for animal_class in range(whole_vectors, len(census)):
        classes[at(number)] = animal_class
        number += census[at(animal_class)] > 0
    return number


@inlined
def _reason_to_stop(
    life: LifeCycle, formulas: Formulas, census: Array, occupied: Array, alive: int, rates: Rates
) -> int:
    """Return NOT_A_NUMBER if a rate is not one, UNCOUNTABLE if the samplers cannot draw next year's numbers, or 0."""
    if has_not_a_number(rates.out_of_range):
        return NOT_A_NUMBER
    expected, sexless = 0.0, life.mating >= L.WRIGHT_FISHER
    far_below = not sexless and alive * (1 + largest_of(rates.litter_size)) < LARGEST_COUNT / 2**20
    for k in range(0 if far_below or life.mating == L.WRIGHT_FISHER else len(occupied)):
        animal_class = at(occupied[k])
        mother = sexless | (animal_class % at(L.ONE_AGE) < 3)
        young = rates.breeding_or_siring[animal_class] * rates.litter_size[at(life.brood[animal_class])]
        expected += census[animal_class] * (1 + (young if mother & (young > 0) else 0.0))
    for k in range(len(rates.states)):
        expected = max(expected, rates.states[k] * formulas.state_counts[k])
    for animals in rates.releases:
        expected += animals * life.size
    return 0 if expected <= LARGEST_COUNT else UNCOUNTABLE


@inlined
def _add_up(sums: Sums, census: Array, occupied: Array, totals: Array) -> None:
    a = b = c = d = zeros()
    for animal_class in occupied:
        animals, weights = float(census[at(animal_class)]), sums.first_weights[at(animal_class)]
        a, b = a + eight_at(weights, 0) * animals, b + eight_at(weights, EIGHT) * animals
        c, d = c + eight_at(weights, 2 * EIGHT) * animals, d + eight_at(weights, 3 * EIGHT) * animals
    put_eight(totals, 0, a)
    put_eight(totals, EIGHT, b)
    put_eight(totals, 2 * EIGHT, c)
    put_eight(totals, 3 * EIGHT, d)
    for later in range(FIRST_SUMS, len(totals)):
        totals[later] = 0.0
    for animal_class in occupied[: len(occupied) if sums.places.shape[1] else 0]:
        animals, places, weights = (
            float(census[at(animal_class)]),
            sums.places[at(animal_class)],
            sums.weights[at(animal_class)],
        )
        for term in range(len(places)):
            totals[at(places[term])] += weights[term] * animals


@inlined
def _record(totals: Array, weather: DrawnWeather, state: ReplicateState, marker: int, cursor: Any, rows: Array) -> None:
    row = at(cursor.rows)
    rows[0, row], rows[1, row], rows[len(rows) - 1, row] = cursor.first + cursor.done, cursor.year, marker
    for k in range(len(totals)):
        rows[2 + k, row] = totals[k]
    column = 2 + len(totals)
    for k in range(len(state.states)):
        rows[column + k, row] = state.states[k]
    for k in range(len(weather.slots)):
        rows[column + len(state.states) + k, row] = _this_year(weather.values, weather, cursor, k)
    for k in range(len(state.notes)):
        rows[column + len(state.states) + len(weather.slots) + k, row] = state.notes[k]
    cursor.rows += 1


@inlined
def _deal_marker_in_counts(class_counts: Array) -> None:
    for animal_class in range(len(class_counts)):
        class_counts[animal_class, 0], class_counts[animal_class, 1] = 0, class_counts[animal_class, 0]


@inlined
def _marker_in_counts(class_counts: Array) -> int:
    copies = 0
    for animal_class in range(len(class_counts)):
        copies += class_counts[animal_class, 1] + 2 * class_counts[animal_class, 2]
    return copies


@cache
def compiled_loop(kind: str, traced: bool) -> Callable[..., int]:
    """Return the loop, compiled for one kind of year, with or without a trace of each animal."""
    run_year, individual = _YEARS[kind], kind != "counts"
    per_class = 5 if individual else 150
    per_animal = 0 if not individual else 1 if kind != "general" else 100 if traced else 4  # Kinship is slow.
    place_animals: Any = list_founders if kind == "general" else place_founders
    has_table = kind == "general"  # The compiler drops the branches that this rules out.
    write_journal = journal.writer(journal.enter_table_rows if kind == "general" else journal.enter_sorted_animals)

    def advance(
        setting: Setting,
        replicates: Replicates,
        state: ReplicateState,
        animals: Any,
        workspace: Workspace,
        log: Log,
        trace: Any,
    ) -> int:
        """Run on from the cursor until it is at its end, the work or the rows are spent, or a year cannot be run."""
        setting, replicates, workspace, log = (
            refer_to(setting),
            refer_to(replicates),
            refer_to(workspace),
            refer_to(log),
        )
        state, animals, trace = refer_to(state), refer_to(animals), refer_to(trace)
        life, start, schedule, sums = setting.life, setting.start, setting.schedule, setting.sums
        formulas, weather, rates = workspace.formulas, workspace.weather, workspace.rates
        litters, scratch = workspace.litters, workspace.scratch
        cursor, occupied = log.cursor[0], scratch.occupied[: _list_occupied(state.census, scratch.occupied)]
        # These are the set of values, and the year of its cycle, from which the rates were last worked out.
        last_numbers = non_literal(-1), non_literal(-1)
        while cursor.done < cursor.end:
            if log.stop[0] or cursor.work_left <= 0 or cursor.rows == log.rows.shape[1] or journal.is_full(trace):
                return PAUSED
            if has_table:  # noqa: SIM102
                if histograms_are_full(animals.traits):
                    return PAUSED
            outcome = log.outcomes[cursor.done]
            if cursor.year < 0 and outcome.years >= 0:  # An earlier stage has left this replicate's state.
                if outcome.years >= cursor.until or is_over(schedule, outcome.years, outcome):
                    cursor.done += 1
                    continue
                _copy_state(_state_at(replicates.states, cursor.done), state)
                cursor.year, occupied = (
                    outcome.years,
                    scratch.occupied[: _list_occupied(state.census, scratch.occupied)],
                )
            if not _has_weather(weather, cursor):
                return NO_WEATHER
            if cursor.year < 0:
                _begin(start.key, replicates, cursor.done, state)
                if individual:
                    store(place_animals(load(state.words), state.class_counts, animals), state.words)
                if has_table:
                    store(found_from_book(load(state.words), animals.families, animals, state.census), state.words)
            else:
                value_set = replicates.value_set[at(cursor.done)]
                cycle = replicates.values.numbers[at(value_set)]
                phase = cursor.year % len(cycle) if len(cycle) > 1 else 0
                numbers = _with_weather(cycle[at(phase)], weather, cursor, formulas.numbers)
                _work_out_rates(formulas, numbers, state, cursor.year, rates, (value_set, phase) == last_numbers)
                last_numbers = value_set, phase
                if has_table:
                    open_year(animals, state.census, formulas, numbers, rates)
                reason = _reason_to_stop(life, formulas, state.census, occupied, outcome.animals, rates)
                if reason:
                    return reason
                if individual:
                    copy(state.words, scratch.words)
                scratch.tallies[:] = 0
                lived, stream = run_year(load(state.words), life, rates, state, animals, litters, scratch, trace)
                if not lived:
                    copy(scratch.words, state.words)
                    return CROWDED
                if has_table and has_not_a_number(rates.out_of_range):  # An animal's own rates come up within the year.
                    return NOT_A_NUMBER
                store(move_environment(stream, formulas.state_counts, rates.states, state.states), state.words)
                if formulas.limit_code:
                    call(formulas.limit_code, (state.limit, numbers), (state.limit, state.notes[LIMIT_ANIMALS:]))
                note_tallies(life, scratch.tallies, state, outcome)
                note_cuts(rates.out_of_range, cursor.year, outcome, log.cuts[cursor.done])
            year = cursor.year = cursor.year + 1
            for k in range(len(state.scores)):
                state.scores[k] = _this_year(weather.scores, weather, cursor, k)
            alive, occupied = (
                headcount(state.census),
                scratch.occupied[: _list_occupied(state.census, scratch.occupied)],
            )
            cursor.work_left -= max(_WORK_OF_A_YEAR, per_class * len(state.census)) + per_animal * alive
            before, outcome.animals = outcome.animals, alive
            if has_table:
                cursor.work_left -= work_of_traits(animals.traits, alive)
                outcome.most_parents = max(outcome.most_parents, before)
                note_histograms(animals.traits, animals, cursor.first + cursor.done, year)
            survivors = 0 if schedule.needs_both_sexes and not has_both_sexes(occupied) else alive
            note_growth(schedule, survivors, scratch.tallies[L.SURPLUS], year, outcome)
            note_fate(life.mating, occupied[: len(occupied) if survivors else 0], year, outcome)
            if year == schedule.record_from and state.class_counts.shape[1] > 1:
                if individual:
                    deal_marker(animals.genes, alive)
                else:
                    _deal_marker_in_counts(state.class_counts)
            if year >= schedule.record_from and (year % schedule.record_every == 0 or year == schedule.years):
                marker = 0
                if state.class_counts.shape[1] > 1:
                    marker = (
                        marker_copies(animals.genes, alive) if individual else _marker_in_counts(state.class_counts)
                    )
                if has_table:
                    other_notes = note_traits(animals.traits, animals, state.notes)
                    note_diversity(animals, life.deme, state.notes[:other_notes])
                _add_up(sums, state.census, occupied, scratch.totals)
                _record(scratch.totals[: sums.number], weather, state, marker, cursor, log.rows)
            last = is_over(schedule, year, outcome)
            write_journal(life, state.census, animals, trace, cursor, (before, alive), last)
            if last or year == cursor.until:
                if len(replicates.states.census):
                    _copy_state(state, _state_at(replicates.states, cursor.done))
                cursor.done, cursor.year = cursor.done + 1, -1
        return FINISHED

    return kernel(advance, variant=f"_{kind}_{traced}", allocates=False)
