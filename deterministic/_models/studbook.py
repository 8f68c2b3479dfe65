"""This module checks a studbook's descent, and finds its living animals and their ancestors."""

import graphlib
import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from deterministic._life_table.structure import FEMALE, MALE
from deterministic._life_table.table import Founders
from deterministic._runtime.errors import InputError, refusal, suggest
from deterministic._schema.life import MOST_AGES
from deterministic._schema.population import Population, once
from deterministic._schema.studbook import Entry, Studbook
from deterministic._schema.tables import SEXES

_ROLES = {FEMALE: "dam", MALE: "sire"}
_OF_DEATH = re.compile(r"dea(d|th)|died|deceased|\b(dod|yod)\b", re.IGNORECASE)
_MOST_LISTED = 5
_UNKNOWN = Entry("", *[None] * 8)  # type: ignore[arg-type]


class Ancestry(NamedTuple):
    """These arrays list a studbook's living animals and all their ancestors, generation by generation.

    An animal has both parents in the list, or neither. So where the book knows only one, the other is made up.
    """

    dams: Any  # the place of each animal's dam, or -1
    sires: Any
    generations: Any  # 0 for an animal without parents, and otherwise one more than the later parent's
    demes: Any  # for an ancestor, the deme of one of its living descendants
    genotypes: Any  # the copies of A, or -1 if the book does not give them
    traits: Any  # NaN where the book gives none
    living: Any  # the places of the founders of the run
    ids: list[str]  # This field and the next two are of the living alone.
    ages: Any
    sexes: Any
    account: str  # sentences on what was read


def _rows_by_id(book: Studbook) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, entry in enumerate(book.entries):
        if rows.setdefault(entry.id, row) != row:
            raise book.error(row, f"is on line {book.lines[rows[entry.id]]:,} too. Give each animal one row.")
    return rows


def _check_parents(book: Studbook, rows: dict[str, int]) -> None:
    """Raise `InputError` if a parent has both roles or the wrong sex, or a later birthday than its young."""
    roles: dict[str, tuple[int, int]] = {}
    for row, entry in enumerate(book.entries):
        for sex, name in enumerate((entry.dam, entry.sire)):
            if name is None:
                continue
            has, (first_sex, first_row) = f"has the {_ROLES[sex]} {name!r}", roles.setdefault(name, (sex, row))
            if first_sex != sex:
                advice = f"which is a {_ROLES[first_sex]} on line {book.lines[first_row]:,}. It cannot be both."
                raise book.error(row, f"{has}, {advice}")
            parent = book.entries[rows[name]] if name in rows else _UNKNOWN
            if parent.sex == 1 - sex:
                advice = f"which is {SEXES[1 - sex]} on line {book.lines[rows[name]]:,}. Mend the sex or the parents."
                raise book.error(row, f"{has}, {advice}")
            if book.birthdays.get(name, "") > book.birthdays.get(entry.id, "9999"):
                advice = f"which was born after it, on {book.birthdays[name]} (line {book.lines[rows[name]]:,})."
                raise book.error(row, f"{has}, {advice} Mend one of the two.")


def _check_years(book: Studbook, rows: dict[str, int], parents_first: Iterable[str], year: int) -> None:
    """Raise `InputError` if an animal died before its birth or was born before an ancestor, or for a short year."""
    has_calendar = year >= 1000 and not any(entry.born in range(100, 1000) for entry in book.entries)
    latest: dict[str | None, tuple[float, int]] = {}  # for each animal, the last birth in its line and that one's row
    for row in (rows[name] for name in parents_first if name in rows):
        entry = book.entries[row]
        for short in (when for when in (entry.born, entry.died) if has_calendar and when in range(100)):
            raise book.error(row, f"has the year {short}. Write all four digits, or leave an unknown year empty.")
        if entry.born is not None and entry.died is not None and entry.died < entry.born:
            raise book.error(row, f"died in {entry.died}, before its birth in {entry.born}. Mend one of those.")
        born, elder = max(latest.get(parent, (-math.inf, -1)) for parent in (entry.dam, entry.sire))
        if entry.born is not None and born > entry.born:
            ancestor = f"{book.entries[elder].id!r}, which was born after it, in {born} (line {book.lines[elder]:,})"
            raise book.error(row, f"descends from {ancestor}. Mend one of the two.")
        latest[entry.id] = (born, elder) if entry.born is None else (entry.born, row)


def _generations(book: Studbook, rows: dict[str, int]) -> dict[str, int]:
    """Return the generation of each animal, and of each parent that has no row. Raise `InputError` for a circle."""
    parents = {entry.id: [name for name in (entry.dam, entry.sire) if name is not None] for entry in book.entries}
    generations: dict[str, int] = {}
    try:
        for name in graphlib.TopologicalSorter(parents).static_order():
            generations[name] = 1 + max((generations[parent] for parent in parents.get(name, ())), default=-1)
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        path = " from ".join(map(repr, circle[:8])) + " ..." * (len(circle) > 8)
        raise book.error(rows[circle[0]], f"is its own ancestor, in the circle of descent {path}. Mend it.") from None
    return generations


def _status(entry: Entry, year: int, max_age: int | None) -> str:
    """Return "living", or why the animal is not among the founders."""
    if entry.died is not None and entry.died < year:
        return "dead"
    if entry.born is None:
        return "with no year of birth"
    if entry.born >= year:
        return f"born in {year} or later"
    return "older than life.max_age" if max_age and year - entry.born > max_age else "living"


def _deme_of(population: Population, book: Studbook, row: int) -> int:
    """Return the deme of a living animal. Raise `InputError` if it lacks something that a founder needs."""
    entry, demes = book.entries[row], [name.casefold() for name in population.demes]
    if entry.sex is None:
        raise book.error(row, "is alive, but its sex is unknown. Give it as F or M, or give the year that it died.")
    if entry.born is not None and population.initial.year - entry.born > MOST_AGES:
        raise book.error(row, f"was born in {entry.born}, and so is over {MOST_AGES} years old. Mend that.")
    if len(demes) < 2 or "deme" not in book.filled_columns:
        return 0
    if (entry.deme or "").casefold() not in demes:
        where = f"is in {entry.deme!r}, which is not a deme" if entry.deme else "has no deme"
        raise book.error(row, f"is alive, and {where}. {suggest(entry.deme or '', population.demes)}")
    return demes.index((entry.deme or "").casefold())


def _account(book: Studbook, year: int, statuses: Counter[str], females: int) -> str:
    living, ids = statuses.pop("living"), {entry.id for entry in book.entries}
    account = f"Read the studbook {book.source}. The founders in {year} are "
    account += f"{females:,} female and {living - females:,} male."
    if statuses:
        account += f" The others count only as ancestors: {_listed(statuses)}."
    if "died" not in book.filled_columns:
        account += " The book gives no deaths."
    rowless = Counter(name for entry in book.entries for name in (entry.dam, entry.sire) if name and name not in ids)
    if rowless:
        listed = ", ".join(f"{name!r} ({young:,} young)" for name, young in rowless.most_common(_MOST_LISTED))
        more = f" and {len(rowless) - _MOST_LISTED:,} more" * (len(rowless) > _MOST_LISTED)
        account += f" Each parent without a row counts as one animal with no known parents: {listed}{more}."
    return account


def _listed(statuses: Counter[str]) -> str:
    return ", ".join(f"{number:,} {status}" for status, number in statuses.most_common())


@once
def ancestry_of(population: Population) -> Ancestry | None:
    """Return the founders of any studbook with their ancestors, or raise `InputError` if the book will not do."""
    if (book := population._studbook) is None:
        return None
    rows, year = _rows_by_id(book), population.initial.year
    generations = _generations(book, rows)
    _check_parents(book, rows)
    _check_years(book, rows, generations, year)
    statuses = [_status(entry, year, population.life.max_age) for entry in book.entries]
    demes = {book.entries[row].id: _deme_of(population, book, row) for row, s in enumerate(statuses) if s == "living"}
    if not demes:
        raise InputError(
            f"initial.studbook: {book.source} has no living animal in initial.year = {year}. It has "
            f"{_listed(Counter(statuses))}. Check that year."
        )
    living = sorted(demes)

    # Each key is a generation, an id, and for a made-up parent its sex. Their order ignores that of the book's rows.
    parents: dict[tuple[int, str, int], list[tuple[int, str, int]]] = {}
    for name in sorted(generations, key=lambda name: (generations[name], name), reverse=True):
        if name in demes:
            entry, found = book.entries[rows[name]] if name in rows else _UNKNOWN, []
            for sex, parent in enumerate((entry.dam, entry.sire) if generations[name] else ()):
                found.append((0, name, sex) if parent is None else (generations[parent], parent, -1))
                parents.setdefault(found[-1], [])
                demes.setdefault(found[-1][1], demes[name])
            parents[generations[name], name, -1] = found
    keys = sorted(parents)
    places = {key: place for place, key in enumerate(keys)}
    entries = [book.entries[rows[name]] if name in rows and made_up < 0 else _UNKNOWN for _, name, made_up in keys]
    dams, sires = np.array([[places[parent] for parent in parents[key]] or [-1, -1] for key in keys]).T.copy()
    sexes = np.array([book.entries[rows[name]].sex for name in living])
    return Ancestry(
        dams=dams,
        sires=sires,
        generations=np.array([generation for generation, _, _ in keys]),
        demes=np.array([demes[name] for _, name, _ in keys]),
        genotypes=np.array([-1 if entry.genotype is None else entry.genotype for entry in entries]),
        traits=np.array([entry.trait for entry in entries], float),
        living=np.array([places[generations[name], name, -1] for name in living]),
        ids=living,
        ages=year - np.array([book.entries[rows[name]].born for name in living]),
        sexes=sexes,
        account=_account(book, year, Counter(statuses), int((sexes == FEMALE).sum())),
    )


def _expected_frequency(ancestry: Ancestry, p: float) -> float:
    """Return the expected frequency of A among the living animals whose genotypes the book does not give."""
    chances: list[float] = []
    for dam, sire, copies in zip(ancestry.dams, ancestry.sires, ancestry.genotypes):
        chances.append(copies / 2 if copies >= 0 else p if dam < 0 else (chances[dam] + chances[sire]) / 2)
    unknown = [chances[place] for place in ancestry.living if ancestry.genotypes[place] < 0]
    return sum(unknown) / max(1, len(unknown))


def studbook_founders(population: Population, ancestry: Ancestry, ages: int) -> Iterator[Founders]:
    """Yield the living animals by class, for a life table of so many `ages`."""
    if population.individuals.size != 1:
        advice = "the founders of a studbook are single animals, which cannot be multiplied. Use a size of 1."
        raise refusal("individuals.size", population.individuals.size, advice)
    p, p_key, living = population.initial.p, "initial.p", ancestry.living
    if (ancestry.genotypes >= 0).any():
        p, p_key = _expected_frequency(ancestry, p), ""
    columns = ancestry.demes[living], np.minimum(ancestry.ages, ages), ancestry.sexes, ancestry.genotypes[living]
    for (deme, age, sex, kind), number in sorted(Counter(zip(*(column.tolist() for column in columns))).items()):
        yield Founders("", float(number), [age], [sex], kind if kind >= 0 else None, p, p_key, [deme])


def check_studbook(population: Population) -> Iterator[str]:
    """Yield warnings about a studbook, and about the keys that are of use only with one."""
    if (book := population._studbook) is None:
        given = (key for key in ("year", "columns") if getattr(population.initial, key) is not None)
        yield from (f"initial.{key} is ignored: there is no initial.studbook." for key in given)
        return
    if len(population.demes) > 1 and "deme" not in book.filled_columns:
        yield f"The studbook gives no animal's `deme`, so all the founders are in {population.demes[0]}."
    if "deme" in book.filled_columns and not population.demes:
        yield "The studbook's column `deme` is ignored: the scenario has no demes."
    if "trait" in book.filled_columns and not population.trait:
        yield "The studbook's column `trait` is ignored: the scenario has no [trait]."
    for heading in filter(_OF_DEATH.search, () if "died" in book.filled_columns else book.unused_headings):
        yield (
            f"The studbook's column {heading!r} is not read, so no animal counts as dead. If it holds their deaths, "
            f"add died = {json.dumps(heading, ensure_ascii=False)} to initial.columns."
        )
    yield from itertools.islice(_doubtful_parents(book), _MOST_LISTED)


def _doubtful_parents(book: Studbook) -> Iterator[str]:
    """Yield a warning for each parent that may be misspelt, that was long dead, or whose genotype does not fit."""
    ids = {entry.id: entry for entry in book.entries}
    alike = {name.casefold().lstrip("0"): name for name in sorted(ids)}
    for row, entry in enumerate(book.entries):
        for parent in (entry.dam, entry.sire):
            if parent and parent not in ids and (other := alike.get(parent.casefold().lstrip("0"))):
                yield (
                    f"The studbook's parent {parent!r} on line {book.lines[row]:,} has no row, and so counts as "
                    f"unrelated. If it is the animal {other!r}, spell them alike."
                )
        has = f"The studbook's animal {entry.id!r} on line {book.lines[row]:,} has"
        parents = [ids.get(parent or "", _UNKNOWN) for parent in (entry.dam, entry.sire)]
        for elder, years in zip(parents, (0, 1)):  # A sire may die in the year before the birth.
            if elder.died is not None and entry.born is not None and elder.died + years < entry.born:
                yield f"{has} the parent {elder.id!r}, which had died in {elder.died}. It is taken as given."
        copies = [elder.genotype for elder in parents]
        if entry.genotype is not None and not copies.count(2) <= entry.genotype <= 2 - copies.count(0):
            yield f"{has} a genotype that its parents cannot give. It is taken as given."
