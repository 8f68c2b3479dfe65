"""This module reads a studbook, which is a plain table with named columns, and writes the copy that a result keeps."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from deterministic._runtime.errors import InputError
from deterministic._schema.studbook import COLUMNS, REQUIRED_COLUMNS, Entry, Studbook
from deterministic._schema.values import GENOTYPES
from ibm._tables.cells import CELL_ERROR, guarded_text, is_gap, normalised, trimmed, unguarded_text
from ibm._tables.find_table import sheets_of
from ibm._tables.rows import SPACES, UNCOMPUTED, Row, Sheet, Unreadable
from ibm._tables.text import GROUPED
from ibm._tables.times import SERIAL_DATES, SERIAL_DAYS, TWO_DIGITS, time_in

MOST_ROWS = 100_000
_TOP_ROWS = 30  # The headings are sought in so many rows.
_NO_PARENT = {"", "0", "0.0", "na", "unk", "wild", "n/a", "nan", "none", "unknown", "-", "?", "."}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SEXES = {"f": 0, "female": 0, "m": 1, "male": 1}
_GENOTYPES = {"aa": 0, "Aa": 1, "aA": 1, "AA": 2}


class _BadCell(Exception):
    """A cell cannot be read. The message is a sentence that says what to do."""


def _is_unknown(cell: str) -> bool:
    return is_gap(cell) or cell.casefold() in ("unk", "unknown")


def _text(cell: str) -> str:
    if cell == UNCOMPUTED or CELL_ERROR.match(cell):
        raise _BadCell("That is a formula without a value. Calculate the sheet, and save it again.")
    return unicodedata.normalize("NFC", unguarded_text(cell))


def _parent(cell: str) -> str | None:
    return None if cell.casefold() in _NO_PARENT else _text(cell)


def _year(cell: str) -> int:
    time = time_in(cell)
    if time and time.kind == "number" and time.year in SERIAL_DAYS:
        raise _BadCell(SERIAL_DATES)
    if not time or time.kind not in ("number", "part"):
        raise _BadCell(TWO_DIGITS if time and time.kind == "short" else "Give a year or a date, or leave it empty.")
    return time.year


def _death(cell: str) -> int | None:
    """Return the year of a death. One that is marked as unknown is refused, since the animal may be alive or not."""
    return None if is_gap(cell) and cell != "?" else _year(cell)


def _genotype(cell: str) -> int:
    if cell not in _GENOTYPES:
        raise _BadCell("Write AA, Aa or aa, or leave it empty.")
    return _GENOTYPES[cell]


def _trait(cell: str, separator: str) -> float:
    if "," in cell and separator != ";" and GROUPED.fullmatch(cell):
        raise _BadCell("That comma may mark decimals or thousands. Write a point, or no separator.")
    try:
        value = float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) <= 1e6:
        raise _BadCell("Give a number from -1e6 to 1e6, or leave it empty.")
    return value


def _readers(separator: str) -> dict[str, Callable[[str], Any]]:
    """Return for each column the function that reads a cell of it."""

    def unless_unknown(read: Callable[[str], Any]) -> Callable[[str], Any]:
        return lambda cell: None if _is_unknown(cell) else read(cell)

    return {
        "id": _text,
        "dam": _parent,
        "sire": _parent,
        "sex": lambda cell: _SEXES.get(cell.casefold()),
        "born": unless_unknown(_year),
        "died": _death,
        "deme": lambda cell: _text(cell) or None,
        "genotype": unless_unknown(_genotype),
        "trait": unless_unknown(lambda cell: _trait(cell, separator)),
    }


def _headed_sheet(sheets: list[Sheet], headings: Mapping[str, str], needed: set[str]) -> tuple[Sheet, Row]:
    """Return the sheet that has the `needed` columns, and its row of `headings`."""
    found, nearest, lacking, failure = [], [], needed, None
    for sheet in sheets:
        try:
            for row in itertools.islice(sheet.rows(), _TOP_ROWS):
                cells = set(map(normalised, row[1]))
                absent = {name for name in needed if normalised(headings[name]) not in cells}
                if not absent:
                    found.append((sheet, row))
                    break
                if len(absent) < len(lacking):
                    nearest, lacking = row[1], absent
        except Unreadable as error:
            failure = failure or error
        if found and sheet.separator:
            return found[0]
    if len(found) > 1:
        raise Unreadable(f"its sheets {found[0][0].title!r} and {found[1][0].title!r} are both studbooks. Keep one")
    if found:
        return found[0]
    if failure and not nearest:
        raise failure
    name = min(lacking, key=COLUMNS.index)
    listed = f" Its headings are {', '.join(map(trimmed, nearest[:20]))}." * bool(nearest)
    raise Unreadable(
        f"it has no column {headings[name]!r}.{listed} "
        f'Name the one to use, as in initial.columns = {{ {name} = "HEADING" }}'
    )


def _entries(sheet: Sheet, top: Row, headings: Mapping[str, str]) -> Iterator[tuple[int, Entry, str]]:
    """Yield the line, the entry and the cell `born` of each row below the `top`."""
    names, readers = list(map(normalised, top[1])), _readers(sheet.separator)
    for heading in (heading for heading in headings.values() if names.count(normalised(heading)) > 1):
        raise Unreadable(f"it has two columns headed {heading!r}. Rename one")
    places = {name: names.index(key) for name, heading in headings.items() if (key := normalised(heading)) in names}
    for line, cells, width in itertools.dropwhile(lambda row: row[0] <= top[0], sheet.rows()):
        given = {name: trimmed(cells[place]) for name, place in places.items() if place < len(cells)}
        whose = f"line {line:,}: the animal {given.get('id', '')!r}"
        if (sheet.separator and len(cells) > top[2]) or (sheet.separator == SPACES and len(cells) < len(names)):
            raise Unreadable(f"{whose} has {len(cells)} cells under {len(names)} headings. Give each column one")
        if sheet.separator and width <= max(places[name] for name in REQUIRED_COLUMNS):
            raise Unreadable(f"{whose} has only {width} of the {len(names)} columns. Leave a cell for each, if empty")
        if not given.get("id"):
            raise Unreadable(f"line {line:,} has no id. Give it one, or remove the line")
        if given["id"].casefold() in _NO_PARENT:
            raise Unreadable(f"{whose} has an id that stands for an unknown parent. Give it another")
        values = []
        for name in COLUMNS:
            try:
                values.append(readers[name](given.get(name, "")))
            except _BadCell as error:
                raise Unreadable(f"{whose} has {name} = {given[name]!r}. {str(error).removesuffix('.')}") from None
        yield line, Entry(*values), given.get("born", "")


def _with_whole_parents(entries: tuple[Entry, ...]) -> tuple[Entry, ...]:
    """Return the entries with the parent 12.0 as 12, which is how pandas saves a column of ids that has gaps."""
    ids = {entry.id for entry in entries}

    def whole(name: str | None) -> str | None:
        return name[:-2] if name and name not in ids and re.fullmatch(r"\d+\.0", name) else name

    return tuple(entry._replace(dam=whole(entry.dam), sire=whole(entry.sire)) for entry in entries)


def read_studbook(raw: bytes, source: str, renamed: Mapping[str, str]) -> Studbook:
    """Read a file's bytes. Messages call it `source`, and it may have some columns `renamed`."""
    taken = set(map(normalised, renamed.values()))
    headings = {name: name for name in COLUMNS if name in REQUIRED_COLUMNS or name not in taken} | dict(renamed)
    try:
        sheet, top = _headed_sheet(sheets_of(raw), headings, {*REQUIRED_COLUMNS, *renamed})
        if sheet.separator and raw.count(b"\n") > MOST_ROWS:  # Counting rows is far quicker than reading them.
            rows = sum(1 for line, _, _ in itertools.islice(sheet.rows(), MOST_ROWS + _TOP_ROWS + 1) if line > top[0])
        else:
            rows = 0
        read = [] if rows > MOST_ROWS else list(itertools.islice(_entries(sheet, top, headings), MOST_ROWS + 1))
        if max(rows, len(read)) > MOST_ROWS:
            raise Unreadable(f"it passes the limit of {MOST_ROWS:,} rows. Keep only the living and their ancestors")
        if not read:
            raise Unreadable("it has headings, but no animal. Add a row for each")
    except Unreadable as error:
        raise InputError(f"initial.studbook: {error.in_file(source)}") from None
    lines, entries, births = zip(*read)
    birthdays = {entry.id: cell[:10] for entry, cell in zip(entries, births) if _ISO_DATE.match(cell)}
    used = set(map(normalised, headings.values()))
    unused = tuple(trimmed(cell) for cell in top[1] if normalised(cell) not in used)
    return Studbook(_with_whole_parents(entries), lines, source, birthdays, unused)


def studbook_as_csv(book: Studbook) -> str:
    """Return the text of a file that gives the same book, and in which no id is a spreadsheet's formula."""
    words: dict[str, Any] = {"sex": "FM", "genotype": GENOTYPES}

    def cell(column: str, value: Any) -> Any:
        if value is not None and column in words:
            return words[column][value]
        return guarded_text(value) if isinstance(value, str) else value

    writer, columns = csv.writer(text := io.StringIO(), lineterminator="\n"), book.filled_columns
    writer.writerow(columns)
    writer.writerows([cell(column, getattr(entry, column)) for column in columns] for entry in book.entries)
    return text.getvalue()
