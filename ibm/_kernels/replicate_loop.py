"""The loop over replicates and years that every life table and both engines share."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from deterministic._runtime.jit import Array, call, compiled, inlined, kernel
from ibm._kernels import layout as L
from ibm._kernels.animals import journal
from ibm._kernels.animals.genes import deal_marker, marker_copies
from ibm._kernels.by_class.arrays import place_founders
from ibm._kernels.by_class.closed_deme_year import closed_deme_year
from ibm._kernels.by_class.sexless_years import clonal_year, wright_fisher_year
from ibm._kernels.counts_year import counts_year
from ibm._kernels.general_year import general_year, list_founders
from ibm._kernels.layout import LifeCycle, Litters, Rates, Scratch, headcount
from ibm._kernels.random.samplers import LARGEST_COUNT, poisson
from ibm._kernels.random.streams import Stream, at, load, seed_stream, store
from ibm._kernels.replicates import (
    CROWDED,
    FINISHED,
    LIMIT_ANIMALS,
    NEVER,
    NO_WEATHER,
    NOT_A_NUMBER,
    PAUSED,
    UNCOUNTABLE,
    WHEN_SEALED,
    DrawnWeather,
    Formulas,
    Log,
    ReplicateState,
    Schedule,
    Start,
    Sums,
)

_YEARS: dict[str, Any] = {
    "foxes": closed_deme_year,
    "roaming": general_year,
    "wright-fisher": wright_fisher_year,
    "clonal": clonal_year,
    "counts": counts_year,
}
_WORK_OF_A_YEAR = 1800  # its fixed cost is at most that of about so many foxes


class Setting(NamedTuple):
    """All that stays as it is through a run."""

    life: LifeCycle
    start: Start
    schedule: Schedule
    sums: Sums


class Workspace(NamedTuple):
    """All that a year works with, and that no checkpoint needs."""

    formulas: Formulas
    sky: DrawnWeather
    rates: Rates
    litters: Litters
    scratch: Scratch


@inlined
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@compiled
def _begin(start: Start, replicate: int, living: ReplicateState) -> None:
    seed_stream(start.key, replicate, living.words)
    _copy(start.states, living.states)
    _copy(start.limit, living.limit)
    _copy(start.notes, living.notes)
    for own in range(len(living.census)):
        living.census[own] = headcount(start.stock[own])
        for marker in range(start.stock.shape[1]):
            living.stock[own, marker] = start.stock[own, marker]


@inlined
def _has_weather(sky: DrawnWeather, cursor: Any) -> bool:
    """For the coming step and the census after it."""
    replicate, year = cursor.first + cursor.done - sky.replicate, max(0, cursor.year) - sky.year
    return len(sky.slots) == 0 or (0 <= replicate < len(sky.weather) and 0 <= year < sky.weather.shape[1] - 1)


@inlined
def _weather(sky: DrawnWeather, cursor: Any, variable: int) -> float:
    return sky.weather[cursor.first + cursor.done - sky.replicate, cursor.year - sky.year, variable]


@inlined
def _work_out_rates(
    formulas: Formulas, numbers: Array, sky: DrawnWeather, living: ReplicateState, cursor: Any, rates: Rates
) -> None:
    classes = len(living.census)
    for own in range(classes):
        formulas.census[at(own)] = living.census[at(own)]
    for k in range(len(living.states)):
        formulas.census[at(classes + k)] = living.states[at(k)]
    formulas.clock[0] = cursor.year
    for k in range(len(sky.slots)):
        numbers[sky.slots[k]] = _weather(sky, cursor, k)
    call(formulas.code, (formulas.census, numbers, formulas.clock), rates)


@inlined
def _list_occupied(census: Array, classes: Array) -> int:
    number = 0
    for own in range(len(census)):
        classes[at(number)] = own
        number += census[at(own)] > 0
    return number


@inlined
def _largest(values: Array) -> float:
    largest = 0.0
    for value in values:
        largest = value if value > largest else largest
    return largest


@inlined
def _obstacle(life: LifeCycle, formulas: Formulas, census: Array, occupied: Array, rates: Rates) -> int:
    """Whether a rate is not a number, or next year's expected numbers are past what the samplers can draw; else 0."""
    for stray in rates.out_of_range:
        if math.isnan(stray):
            return NOT_A_NUMBER
    expected, sexless = 0.0, life.mating >= L.WRIGHT_FISHER
    far_below = not sexless and headcount(census) * (1 + _largest(rates.litter_size)) < LARGEST_COUNT / 2**20
    for k in range(0 if far_below or life.mating == L.WRIGHT_FISHER else len(occupied)):
        own = at(occupied[k])
        mother = sexless | (own % at(L.ONE_AGE) < 3)
        young = rates.taking_part[own] * rates.litter_size[at(life.brood[own])]
        expected += census[own] * (1 + (young if mother & (young > 0) else 0.0))
    for k in range(len(rates.states)):
        expected = max(expected, rates.states[k] * formulas.state_counts[k])
    for animals in rates.releases:
        expected += animals * life.size
    return 0 if expected <= LARGEST_COUNT else UNCOUNTABLE


@inlined
def _move_environment(stream: Stream, counts: Array, means: Array, states: Array) -> Stream:
    for k in range(len(states)):
        states[k] = means[k]
        if counts[k]:
            count, stream = poisson(stream, means[k] * counts[k])
            states[k] = count / counts[k]
    return stream


@inlined
def _note_cuts(out_of_range: Array, year: int, outcome: Any, cuts: Array) -> None:
    cut = False
    for rate in range(len(out_of_range)):
        if out_of_range[rate] > 0:
            cut, cuts[rate, 0] = True, year if cuts[rate, 0] < 0 else cuts[rate, 0]
            cuts[rate, 1] += 1
    outcome.cut_years += cut


@inlined
def _note_growth(schedule: Schedule, animals: int, year: int, outcome: Any) -> None:
    if year > 0 and animals > 0 and outcome.animals > 0:
        outcome.growth += math.log(animals / outcome.animals)
        outcome.growth_years += 1
    if animals < schedule.fewest and outcome.quasi_extinction_year < 0:
        outcome.quasi_extinction_year = year
    outcome.animals, outcome.years = animals, year


@inlined
def _judge(mating: int, occupied: Array, year: int, outcome: Any) -> None:
    """Note extinction, and since when only one allele or clone has been left."""
    present = 0
    for own in occupied:
        copies = at(own) % at(3)
        present |= 1 << own if mating == L.CLONAL else (copies > 0) | (copies < 2) << 1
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
def _add_up(sums: Sums, census: Array, occupied: Array, totals: Array) -> None:
    totals[:] = 0
    for own in occupied:
        animals, places, weights = float(census[at(own)]), sums.places[at(own)], sums.weights[at(own)]
        for term in range(len(places)):
            totals[at(places[term])] += weights[term] * animals


@inlined
def _record(totals: Array, sky: DrawnWeather, living: ReplicateState, marker: int, cursor: Any, rows: Array) -> None:
    row = at(cursor.rows)
    rows[0, row], rows[1, row], rows[len(rows) - 1, row] = cursor.first + cursor.done, cursor.year, marker
    for k in range(len(totals)):
        rows[2 + k, row] = totals[k]
    column = 2 + len(totals)
    for k in range(len(living.states)):
        rows[column + k, row] = living.states[k]
    for k in range(len(sky.slots)):
        rows[column + len(living.states) + k, row] = _weather(sky, cursor, k)
    for k in range(len(living.notes)):
        rows[column + len(living.states) + len(sky.slots) + k, row] = living.notes[k]
    cursor.rows += 1


@inlined
def _deal_marker_in_stock(stock: Array) -> None:
    for own in range(len(stock)):
        stock[own, 0], stock[own, 1] = 0, stock[own, 0]


@inlined
def _marker_in_stock(stock: Array) -> int:
    copies = 0
    for own in range(len(stock)):
        copies += stock[own, 1] + 2 * stock[own, 2]
    return copies


@inlined
def _is_over(schedule: Schedule, year: int, outcome: Any) -> bool:
    return (
        year == schedule.years
        or (schedule.stop != NEVER and outcome.extinction_year >= 0)
        or (schedule.stop == WHEN_SEALED and outcome.survivor >= 0)
    )


@cache
def life_cycle(kind: str, traced: bool) -> Callable[..., int]:
    """The loop compiled for one kind of year, with or without a trace."""
    live_a_year, individual = _YEARS[kind], kind != "counts"
    per_class = 5 if individual else 150
    per_fox = 0 if not individual else 1 if kind != "roaming" else 100 if traced else 4  # kinship is slow
    place: Any = list_founders if kind == "roaming" else place_founders
    write_journal = journal.writer(journal.enter_table_rows if kind == "roaming" else journal.enter_sorted_animals)

    def advance(setting: Setting, living: ReplicateState, pen: Any, workshop: Workspace, log: Log, trace: Any) -> int:
        """Go on from the cursor until the chunk is done, its work or rows are spent, or a year cannot be lived."""
        (life, start, schedule, sums), (formulas, sky, rates, litters, scratch) = setting, workshop
        cursor, occupied = log.cursor[0], scratch.occupied[: _list_occupied(living.census, scratch.occupied)]
        while cursor.done < len(log.outcomes):
            if log.stop[0] or cursor.work_left <= 0 or cursor.rows == log.rows.shape[1] or journal.is_full(trace):
                return PAUSED
            if not _has_weather(sky, cursor):
                return NO_WEATHER
            outcome = log.outcomes[cursor.done]
            if cursor.year < 0:
                _begin(start, cursor.first + cursor.done, living)
                if individual:
                    store(place(load(living.words), start.stock, living, pen), living.words)
            else:
                numbers = formulas.numbers[cursor.year % len(formulas.numbers) if len(formulas.numbers) > 1 else 0]
                _work_out_rates(formulas, numbers, sky, living, cursor, rates)
                obstacle = _obstacle(life, formulas, living.census, occupied, rates)
                if obstacle:
                    return obstacle
                if individual:
                    _copy(living.words, scratch.words)
                lived, stream = live_a_year(load(living.words), life, rates, living, pen, litters, scratch, trace)
                if not lived:
                    _copy(scratch.words, living.words)
                    return CROWDED
                store(_move_environment(stream, formulas.state_counts, rates.states, living.states), living.words)
                if formulas.limit_code:
                    call(formulas.limit_code, (living.limit, numbers), (living.limit, living.notes[LIMIT_ANIMALS:]))
                outcome.harvest += living.states[len(living.states) - 1] if len(rates.harvest) else 0.0
                _note_cuts(rates.out_of_range, cursor.year, outcome, log.cuts[cursor.done])
            year = cursor.year = cursor.year + 1
            alive, occupied = (
                headcount(living.census),
                scratch.occupied[: _list_occupied(living.census, scratch.occupied)],
            )
            cursor.work_left -= max(_WORK_OF_A_YEAR, per_class * len(living.census)) + per_fox * alive
            before = outcome.animals
            _note_growth(schedule, alive, year, outcome)
            _judge(life.mating, occupied, year, outcome)
            if year == schedule.record_from and living.stock.shape[1] > 1:
                if individual:
                    deal_marker(pen.genes, alive)
                else:
                    _deal_marker_in_stock(living.stock)
            if year >= schedule.record_from and (year % schedule.record_every == 0 or year == schedule.years):
                marker = 0
                if living.stock.shape[1] > 1:
                    marker = marker_copies(pen.genes, alive) if individual else _marker_in_stock(living.stock)
                _add_up(sums, living.census, occupied, scratch.totals)
                _record(scratch.totals, sky, living, marker, cursor, log.rows)
            last = _is_over(schedule, year, outcome)
            write_journal(life, living.census, pen, trace, cursor, (before, alive), last)
            if last:
                cursor.done, cursor.year = cursor.done + 1, -1
        return FINISHED

    return kernel(advance, variant=f"_{kind}_{traced}", allocates=False)
