"""The loop over replicates and years that every model and both engines share."""

from collections.abc import Callable
from functools import cache
from typing import Any

from deterministic._jit import Array, compiled, kernel
from ibm._kernels import layout as L
from ibm._kernels.counts_year import counts_year
from ibm._kernels.fox_year import fox_year
from ibm._kernels.layout import Pen, Rules, Schedule, Scratch, Tables
from ibm._kernels.records import founder
from ibm._kernels.samplers import LARGEST_COUNT, poisson
from ibm._kernels.sexless_years import clonal_year, wright_fisher_year
from ibm._kernels.streams import load, seed_stream, store
from ibm._kernels.vital_rates import both_sexes, vital_rates

_YEARS = {"foxes": fox_year, "wright-fisher": wright_fisher_year, "clonal": clonal_year, "counts": counts_year}
_WORK_OF_A_YEAR = 2000  # a year's fixed cost is at most that of about so many foxes


@compiled
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@compiled
def _place_founders(rules: Rules, census: Array, pen: Pen) -> None:
    juveniles, clonal = 0, rules.model == L.CLONAL
    for sex in range(2):
        adults, number = (pen.males if sex == L.MALE else pen.females), 0
        for place in range(census.shape[2]):  # by genotype first, so that a marker does not reorder the foxes
            kind = place if clonal or census.shape[2] == 3 else place // 3 + place % 3 * 3
            for _ in range(census[L.ADULT, sex, kind]):
                adults[number] = founder(kind, clonal, sex, int(rules.limitation != L.NO_LAW))
                number += 1
            for _ in range(census[L.JUVENILE, sex, kind]):
                pen.juveniles[juveniles] = founder(kind, clonal, sex, 0)
                juveniles += 1


@compiled
def _judge(rules: Rules, census: Array, year: int, outcome: Array) -> None:
    """Note extinction, and since when only one allele or clone has been left."""
    present = 0
    for kind in range(census.shape[2]):
        if census[0, 0, kind] + census[0, 1, kind] + census[1, 0, kind] + census[1, 1, kind] > 0:
            present |= 1 << kind if rules.model == L.CLONAL else (2, 3, 1)[kind % 3]
    if present == 0:
        if outcome[L.EXTINCTION_YEAR] < 0:
            outcome[L.EXTINCTION_YEAR] = year
        return
    survivor = -1
    for candidate in range(census.shape[2]):
        if present == 1 << candidate:
            survivor = candidate
    if survivor != outcome[L.SURVIVOR]:
        outcome[L.SURVIVOR], outcome[L.FIXATION_YEAR] = survivor, year if survivor >= 0 else -1


@compiled
def _record(schedule: Schedule, replicate: int, census: Array, cursor: Array, rows: Array) -> None:
    year = cursor[L.YEAR]
    if year >= schedule.record_from and (year % schedule.record_every == 0 or year == schedule.years):
        row, column = rows[cursor[L.ROWS]], 3
        row[0], row[1], row[2] = replicate, year, cursor[L.PREY]
        for count in census.flat:
            row[column] = count
            column += 1
        cursor[L.ROWS] += 1


@compiled
def _is_over(schedule: Schedule, year: int, outcome: Array) -> bool:
    return (
        year == schedule.years
        or (schedule.stop != L.NEVER and outcome[L.EXTINCTION_YEAR] >= 0)
        or (schedule.stop == L.WHEN_SEALED and outcome[L.SURVIVOR] >= 0)
    )


@compiled
def _countable(rules: Rules, census: Array, vital: Array) -> bool:
    """Whether next year's expected numbers stay within what the samplers can draw."""
    expected = float(both_sexes(census, L.JUVENILE))
    for kind in range(census.shape[2]):
        young = vital[L.FITNESS, kind] if rules.model == L.CLONAL else vital[L.LITTER_MEAN, kind % 3]
        mothers = census[L.ADULT, L.FEMALE, kind]
        expected += mothers * (1 if rules.model == L.WRIGHT_FISHER else 1 + young) + census[L.ADULT, L.MALE, kind]
    return max(expected, vital[L.PREY_MEAN, 0]) <= LARGEST_COUNT


@cache
def life_cycle(kind: str, traced: bool) -> Callable[..., int]:
    """The loop compiled for one kind of year, with or without a trace."""
    live_a_year, individual = _YEARS[kind], kind != "counts"

    def advance(
        rules: Rules,
        schedule: Schedule,
        tables: Tables,
        first: int,
        outcomes: Array,
        cursor: Array,
        words: Array,
        census: Array,
        vital: Array,
        pen: Pen,
        scratch: Scratch,
        trace: Any,
        rows: Array,
        budget: int,
        stop: Array,
    ) -> int:
        """Go on from `cursor` until the chunk is done, the budget of work or rows is spent, or a year does not fit."""
        while cursor[L.DONE] < len(outcomes):
            if stop[0] or cursor[L.WORK] >= budget or cursor[L.ROWS] == len(rows):
                return L.PAUSED
            replicate, outcome = first + cursor[L.DONE], outcomes[cursor[L.DONE]]
            if cursor[L.YEAR] < 0:
                seed_stream(tables.key, replicate, words)
                for k in range(census.size):
                    census.flat[k] = tables.founders.flat[k]
                cursor[L.PREY] = tables.founding_prey
                if individual:
                    _place_founders(rules, census, pen)
            else:
                given = tables.parameters[cursor[L.YEAR] % len(tables.parameters)]
                was_cut = vital_rates(rules, given, census, cursor[L.PREY], vital)
                if not _countable(rules, census, vital):
                    return L.UNCOUNTABLE
                _copy(words, scratch.words)
                lived, stream = live_a_year(
                    load(words), words, rules, given, tables.litters, vital, census, pen, scratch, trace
                )
                if not lived:
                    _copy(scratch.words, words)
                    return L.CROWDED
                if rules.prey == L.COUNTED_PREY:  # step 5
                    cursor[L.PREY], stream = poisson(stream, vital[L.PREY_MEAN, 0])
                store(stream, words)
                outcome[L.CUT_YEARS] += was_cut
            cursor[L.YEAR] += 1
            cursor[L.WORK] += _WORK_OF_A_YEAR + (both_sexes(census, 0) + both_sexes(census, 1) if individual else 0)
            _judge(rules, census, cursor[L.YEAR], outcome)
            _record(schedule, replicate, census, cursor, rows)
            if _is_over(schedule, cursor[L.YEAR], outcome):
                cursor[L.DONE] += 1
                cursor[L.YEAR] = -1
        return L.FINISHED

    return kernel(advance, variant=f"_{kind}_{traced}", allocates=False)
