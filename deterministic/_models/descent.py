"""This module refuses a studbook whose descent is impossible, and warns of one that is doubtful."""

import graphlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator

from deterministic._life_table.structure import FEMALE, MALE
from deterministic._schema.population import Population
from deterministic._schema.studbook import Entry, Studbook
from deterministic._schema.tables import SEXES

_ROLES = {FEMALE: "dam", MALE: "sire"}
_OF_DEATH = re.compile(r"dea(d|th)|died|deceased|\b(dod|yod)\b", re.IGNORECASE)
MOST_LISTED = 5  # Messages name so many animals at most.
# This entry stands for a parent that has no row.
UNKNOWN = Entry("", *[None] * 8)  # type: ignore[arg-type]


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
            parent = book.entries[rows[name]] if name in rows else UNKNOWN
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


def checked_descent(book: Studbook, year: int) -> tuple[dict[str, int], dict[str, int]]:
    """Return by id each animal's row and its generation, or raise `InputError`. The first census is in that `year`."""
    rows = _rows_by_id(book)
    generations = _generations(book, rows)
    _check_parents(book, rows)
    _check_years(book, rows, generations, year)
    return rows, generations


def check_studbook(population: Population) -> Iterator[str]:
    """Yield warnings about a studbook, and about the keys that are of use only with one."""
    if (book := population._studbook) is None:
        if population.initial.columns is not None:
            yield "initial.columns is ignored: there is no initial.studbook."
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
    yield from itertools.islice(_doubtful_parents(book), MOST_LISTED)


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
        parents = [ids.get(parent or "", UNKNOWN) for parent in (entry.dam, entry.sire)]
        for elder, years in zip(parents, (0, 1)):  # A sire may die in the year before the birth.
            if elder.died is not None and entry.born is not None and elder.died + years < entry.born:
                yield f"{has} the parent {elder.id!r}, which had died in {elder.died}. It is taken as given."
        copies = [elder.genotype for elder in parents]
        if entry.genotype is not None and not copies.count(2) <= entry.genotype <= 2 - copies.count(0):
            yield f"{has} a genotype that its parents cannot give. It is taken as given."
