"""This module finds the table in a file: its sheet or separator, and the row at which it begins."""

import contextlib
import itertools
import re
from pathlib import Path
from typing import Any

from deterministic._runtime.errors import InputError, suggest
from deterministic._schema.environment import Series
from ibm._tables.cells import CELL_ERROR, NUMBERED, is_gap, is_number, normalised, trimmed
from ibm._tables.climate_layouts import noaa_psl_sheet, with_empty_year_heading
from ibm._tables.headings import Table, cell_at, is_text, usual_width
from ibm._tables.rows import SPACES, UNCOMPUTED, Merged, Row, Sheet, Unreadable, sheets_of_text
from ibm._tables.text import read_bytes
from ibm._tables.times import time_in
from ibm._tables.workbook import sheets_of_workbook

_SAMPLE_ROWS, _SAMPLE_CELLS = 2000, 200_000  # Headings are sought in no more rows and cells than these.
_TOP_ROWS = 30  # Headings that take several rows are sought only in this many rows.


def listed(value: Any) -> list[Any]:
    """Return the entries of a key that takes one value or a list of them."""
    return value if isinstance(value, list) else [value]


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) and not isinstance(cell, Merged) for cell in row[1])


def _sample(sheet: Sheet) -> list[Row]:
    """Return the sheet's first rows.

    A fault in a text file only ends the sample, and is raised if the sheet is used.
    """
    rows, cells = [], 0
    with contextlib.suppress(Unreadable) if sheet.separator else contextlib.nullcontext():
        for row in itertools.islice(sheet.rows(), _SAMPLE_ROWS):
            rows.append(row)
            if (cells := cells + len(row[1])) > _SAMPLE_CELLS:
                break
    return rows


def _table_in(sheet: Sheet, sample: list[Row], column: str) -> Table | None:
    """Return the table whose header has the `column`, or None if the sheet has no such heading."""
    wanted = normalised(column)
    names = [{normalised(cell) for cell in set(row[1]) if cell} for row in sample[:_TOP_ROWS]]
    tops = [n for n, row_names in enumerate(names) if wanted in row_names]
    if not tops:
        tops = [n for n, row in enumerate(sample) if any(normalised(cell) == wanted for cell in row[1] if cell)]
    if tops:  # A title may repeat the heading, but has fewer cells.
        return Table(sheet, sample, max(tops, key=lambda n: _filled(sample[n])))
    ends = (
        n
        for n, row_names in enumerate(names)
        if any((name and wanted.endswith(name)) or wanted in name for name in row_names)
    )
    return next((table for n in ends if (table := Table(sheet, sample, n)).named(column)), None)


def _spaced_table_in(sheet: Sheet, sample: list[Row], column: str) -> Table | None:
    """Return the table in a space-separated sheet, or None.

    Its header is the last line above the values that has the `column`, and one word for each column.
    """
    wanted, width, top = normalised(column), usual_width(sample), None
    for n, (_, cells, _) in enumerate(sample):
        if len(cells) == width and wanted in map(normalised, cells):
            top = n
        elif top is not None and len(cells) == width and any(map(is_number, cells)):
            return Table(sheet, sample, top)
    return None


def sheets_of(raw: bytes) -> list[Sheet]:
    """Return the sheets of a workbook, or each way to read a text file."""
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable("it is an old or a locked Excel file. Save it as CSV, TSV or xlsx")
    return sheets_of_workbook(raw) if raw.startswith(b"PK\x03\x04") else sheets_of_text(raw)


def _sheets(path: Path, key: str, title: str | None) -> list[Sheet]:
    sheets = sheets_of(read_bytes(path, f"{key}.file"))
    if title is None:
        if sheets[-1].separator == SPACES and (psl_sheet := noaa_psl_sheet(sheets[-1])):
            return [psl_sheet]
        return [with_empty_year_heading(sheet) if sheet.separator == SPACES else sheet for sheet in sheets]
    titles = [sheet.title for sheet in sheets if sheet.title]
    if not (sheets := [sheet for sheet in sheets if sheet.title and normalised(sheet.title) == normalised(title)]):
        advice = suggest(title, titles) if titles else "Remove the key, which is for workbooks."
        raise InputError(f"{key}.sheet = {title!r} is not a sheet of {path}. {advice}")
    return sheets


def _refuse_several_sheets(tables: list[Table], column: str | int, key: str, path: Path) -> None:
    if len(tables) > 1 and tables[0].sheet.title:
        advice = f"Set {key}.sheet to one of: {', '.join(table.sheet.title for table in tables)}."
        raise InputError(f"{key}.column = {column!r} is on {len(tables)} sheets of {path}. {advice}")


def _no_such_heading(sheets: list[Sheet], column: str, key: str, path: Path) -> InputError:
    def words_of(cells: list[str]) -> list[str]:
        return [trimmed(cell)[:60] for cell in cells if re.search(r"[^\W\d]", cell)]

    rows = [row for sheet in sheets if sheet.separator != SPACES for row in _sample(sheet)[:_TOP_ROWS]]
    headings = max((words_of(cells) for _, cells, _ in rows), key=len, default=[])
    for sheet in sheets if len(headings) < 2 else ():
        if sheet.separator != SPACES:
            next(sheet.rows(), None)  # This raises the fault, if any, that ended the sample.
    spaced = next((_sample(sheet) for sheet in sheets if sheet.separator == SPACES), [])
    if len(headings) == 1 and (width := usual_width(spaced)) > 1:
        if any(f" {normalised(column)} " in f" {normalised(' '.join(cells))} " for _, cells, _ in spaced[:_TOP_ROWS]):
            return InputError(
                f"{key}.file: the headings of {path} are not one word for each of its {width} columns, as they must be "
                f"between spaces. Mend them, or set {key}.column to the column's place, counted from 1."
            )
        headings = next((row[1] for row in spaced if row[2] == width and is_text(row)), headings)
    advice = "It has no row of headings. Give the column's place, counted from 1, without quotes."
    advice = suggest(column, dict.fromkeys(headings), 30) if headings else advice
    return InputError(f"{key}.column = {column!r} is not in {path}. {advice}")


def _by_heading(sheets: list[Sheet], source: Series, key: str, path: Path) -> Table:
    """Return the table that has the column, and the most of the other words that the scenario expects.

    Spaces separate the cells only if nothing else does, because a cell may hold several words.
    """
    (column, *others), where = listed(source.column), source.where or {}
    words = [*others, *where, *(str(label) for labels in where.values() for label in listed(labels))]
    wanted = {normalised(word) for word in (*words, source.year_column, source.month_column) if isinstance(word, str)}
    for spaced, table_in in ((False, _table_in), (True, _spaced_table_in)):
        found = (table_in(sheet, _sample(sheet), column) for sheet in sheets if (sheet.separator == SPACES) == spaced)
        if tables := [table for table in found if table]:
            break
    else:
        raise _no_such_heading(sheets, column, key, path)
    _refuse_several_sheets(tables, column, key, path)

    def fit(table: Table) -> tuple[int, int]:
        return len(table.header[1]), len(wanted) and len(
            wanted & {normalised(c) for row in table.sample for c in row[1]}
        )

    return max(tables, key=fit)


def _table_from_first_values(sheet: Sheet, column: int) -> Table | None:
    """Return the table that begins at the first row with a number or a date, or None if there is no such row.

    Its header is a full row of text above that row. One shorter row, such as a row of units, may lie between them.
    """

    def has_values(cells: list[str]) -> bool:
        if cells[0].startswith("#") and not (CELL_ERROR.match(cells[0]) or NUMBERED.match(cells[0])):
            return False
        dated = any(time.kind in ("part", "short") for time in map(time_in, cells) if time)
        value = cell_at(cells, column).strip()
        return dated or any(map(is_number, cells)) or value == UNCOMPUTED or bool(value and is_gap(value))

    sample = _sample(sheet)
    first = next((n for n, (_, cells, _) in enumerate(sample) if has_values(cells)), None)
    if first is None:
        return None
    width = usual_width(sample[first:])

    def is_heading(row: Row) -> bool:
        is_full = row[2] == width if sheet.separator == SPACES else len(row[1]) >= min(width, max(2, column + 1))
        return is_full and is_text(row)

    top = next((n for n in reversed(range(max(0, first - 2), first)) if is_heading(sample[n])), None)
    return Table(sheet, sample, first - 1, headed=False) if top is None else Table(sheet, sample, top)


def _share_of_numbers(table: Table) -> float:
    cells = [cell for _, row, _ in table.body(whole=False) if any(map(is_number, row)) for cell in row]
    return sum(is_number(cell) or is_gap(cell) for cell in cells) / max(1, len(cells))


def _by_place(sheets: list[Sheet], source: Series, key: str, path: Path) -> Table:
    """Return the table for columns that are given by their place.

    Semicolons, tabs or bars separate the cells if the rows have them, and else commas or spaces do.
    """
    place = max(listed(source.column))
    tables = [table for sheet in sheets if (table := _table_from_first_values(sheet, place - 1))]
    if not tables:
        next(sheets[0].rows(), None)  # This raises the fault, if any, that ended the sample.
        raise InputError(f"{key}.file: {path} has no row of numbers. Give a value for each year.")
    wide_enough = [table for table in tables if table.width >= place] or [max(tables, key=lambda table: table.width)]
    _refuse_several_sheets(wide_enough, source.column, key, path)
    for table in tables:
        if table.sheet.separator in (";", "\t", "|") and table.width > 1:
            return table
    commas, spaces = (next((t for t in wide_enough if t.sheet.separator == mark), None) for mark in (",", SPACES))
    if not commas or not spaces:
        return commas or spaces or wide_enough[0]
    if spaces.width == 1 < commas.width and _share_of_numbers(spaces) == 1:
        if source.decimal is None:
            raise InputError(
                f"{key}.file: the commas of {path} may separate cells, or mark decimals. "
                f'Set {key}.decimal to the mark of decimals, "." or ",".'
            )
        return spaces if source.decimal == "," else commas
    return max(commas, spaces, key=_share_of_numbers)


def find_table(source: Series, key: str, path: Path) -> Table:
    """Return the table at `path` that has the columns of the `source`, whose key in the scenario is `key`."""
    find = _by_heading if isinstance(listed(source.column)[0], str) else _by_place
    return find(_sheets(path, key, source.sheet), source, key, path)
