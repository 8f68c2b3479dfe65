"""From a journal to ids, parents, inbreeding and lifetime offspring, and the rows of every fox and litter."""

import math
from typing import Any, NamedTuple

import numpy as np

from deterministic._runtime.jit import Array, compiled, inlined, kernel
from ibm._kernels.animals import journal as J
from ibm._kernels.animals.kinship import carry_slots, enter_newcomers
from ibm._kernels.layout import Kin
from ibm._kernels.random.streams import at, non_literal
from ibm._kernels.replicates import Schedule

_WHOLE = ("id", "mother", "father", "birth_year", "offspring")
FOX = np.dtype(
    [
        *((name, np.int64) for name in _WHOLE),
        ("inbreeding", float),
        ("trait", float),
        ("own_class", np.int32),
        ("reared", np.int32),
    ]
)
# Where the reading stands; then how many rows each table has.
MARKS = np.dtype(
    [
        (name, np.int64)
        for name in ("alive", "next_id", "related", "side", "entry", "trait", "census", "lifetimes", "litters")
    ]
)
CENSUS = ("replicate", "id", "mother", "father", "year", "age")
LIFETIMES = ("replicate", "id", "mother", "father", "birth_year", "last_year", "alive", "offspring")
LITTERS = ("replicate", "year", "mother", "father", "born", "survived")


class Sheet(NamedTuple):
    """A table of foxes, column by column."""

    whole: Array  # [one of `CENSUS` or `LIFETIMES`, row]
    classes: Array
    inbreeding: Array
    traits: Array  # empty without traits


class Family(NamedTuple):
    marks: Array
    foxes: Array  # [side, place]: the living, and room for next year's
    ages: Array  # by class, as the tables count them
    most_kin: int  # animals, past which kinship is given up for a replicate; -1 among clones
    census: Sheet
    lifetimes: Sheet
    litters: Array  # [one of `LITTERS`, row]


class _Passage(NamedTuple):
    sources: Array
    mothers: Array  # of the newcomers
    fathers: Array


@inlined
def _describe(sheet: Sheet, row: Any, replicate: int, fox: Any) -> None:
    sheet.whole[0, row], sheet.whole[1, row] = replicate, fox.id
    sheet.whole[2, row], sheet.whole[3, row] = fox.mother, fox.father
    sheet.classes[row], sheet.inbreeding[row] = fox.own_class, fox.inbreeding
    if len(sheet.traits):
        sheet.traits[row] = fox.trait


@compiled
def _close_lives(sheet: Sheet, rows: int, foxes: Array, replicate: int, year: int, alive: int) -> int:
    """Of those that have not been carried on to another year. Returns the sheet's rows."""
    for fox in foxes:
        if fox.reared >= 0:
            _describe(sheet, at(rows), replicate, fox)
            sheet.whole[4, at(rows)], sheet.whole[5, at(rows)] = fox.birth_year, year
            sheet.whole[6, at(rows)], sheet.whole[7, at(rows)] = alive, fox.offspring
            rows += 1
    return rows


@inlined
def _id_at(foxes: Array, place: int) -> int:
    return foxes[at(place)].id if place >= 0 else -1


@inlined
def _credit_parents(foxes: Array, passage: _Passage, before: int) -> None:
    newcomers = 0
    for source in passage.sources:
        newcomers += source >= before
    for pup in range(newcomers):
        mother, father = passage.mothers[pup], passage.fathers[pup]
        if mother >= 0:
            foxes[at(mother)].offspring += 1
            foxes[at(mother)].reared += 1
        if father >= 0 and father != mother:
            foxes[at(father)].offspring += 1


@inlined
def _list_litters(table: Array, rows: int, journal: Array, first: int, end: int, foxes: Array, heading: Array) -> int:
    for entry in range(first, end):
        mother = foxes[at(journal[J.MOTHER, entry])]
        table[0, rows], table[1, rows], table[2, rows] = heading[J.REPLICATE], heading[J.YEAR] - 1, mother.id
        table[3, rows] = _id_at(foxes, journal[J.FATHER, entry])
        table[4, rows], table[5, rows] = journal[J.BORN, entry], mother.reared
        rows += 1
    return rows


@inlined
def _carry(family: Family, kin: Kin, passage: _Passage, classes: Array, year: int, old: Array, new: Array) -> None:
    """Bring the survivors to their new places, and the newcomers to theirs. Founders are not inbred."""
    marks = family.marks[0]
    for place in range(len(new)):
        source, fox = passage.sources[place], new[place]
        if source < len(old):
            new[place] = old[at(source)]
            old[at(source)].reared = -1
        else:
            fox.id, marks.next_id, fox.offspring = marks.next_id, marks.next_id + 1, 0
            fox.mother = _id_at(old, passage.mothers[at(source - len(old))])
            fox.father = _id_at(old, passage.fathers[at(source - len(old))])
            fox.birth_year = year - family.ages[at(classes[place])]
            fox.inbreeding = 0.0 if year == 0 and family.most_kin >= 0 else math.nan
            if marks.related:
                fox.inbreeding = kin.inbred[at(kin.slots[place])]
        fox.own_class, fox.reared = classes[place], 0


def _read(journal: Array, used: int, traits: Array, schedule: Schedule, family: Family, kin: Kin) -> bool:
    """Go on from the marks. Returns False if the matrix of kinship needs more room first."""
    marks = family.marks[0]
    while marks.entry < used:
        heading, first = journal[:, marks.entry], marks.entry + 1
        replicate, year, end = non_literal(heading[J.REPLICATE]), non_literal(heading[J.YEAR]), first + heading[J.FOXES]
        passage = _Passage(journal[J.SOURCE, first:end], journal[J.MOTHER, first:end], journal[J.FATHER, first:end])
        if year == 0:
            marks.alive, marks.next_id, marks.related = 0, 0, True
        marks.related &= end - first <= family.most_kin
        if marks.related:
            if not enter_newcomers(kin, passage, marks.alive, end - first):
                return False
            carry_slots(kin, passage.sources)
        old, new = family.foxes[marks.side, : marks.alive], family.foxes[1 - marks.side, : end - first]
        _credit_parents(old, passage, len(old))
        marks.litters = _list_litters(
            family.litters, marks.litters, journal, end, end + heading[J.LITTERS], old, heading
        )
        _carry(family, kin, passage, journal[J.CLASS, first:end], year, old, new)
        marks.lifetimes = _close_lives(family.lifetimes, marks.lifetimes, old, replicate, year - 1, non_literal(0))
        for place in range(len(new) if len(traits) else 0):
            new[place].trait, marks.trait = traits[marks.trait], marks.trait + 1
        if year % schedule.record_every == 0 or year == schedule.years:
            for place in range(len(new)):
                row, fox = at(marks.census + place), new[place]
                _describe(family.census, row, replicate, fox)
                family.census.whole[4, row], family.census.whole[5, row] = year, year - fox.birth_year
            marks.census += len(new)
        if heading[J.LAST]:
            marks.lifetimes = _close_lives(family.lifetimes, marks.lifetimes, new, replicate, year, non_literal(1))
        marks.alive, marks.side, marks.entry = len(new), 1 - marks.side, end + heading[J.LITTERS]
    return True


read_journal = kernel(_read, allocates=False)
