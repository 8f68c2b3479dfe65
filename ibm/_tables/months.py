"""This module finds the month of each value, to pick months and to form years that begin before January."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from deterministic._runtime.errors import InputError
from deterministic._schema.environment import Series
from ibm._tables.cells import normalised, trimmed, unmarked
from ibm._tables.climate_layouts import MONTHLY_HEADINGS
from ibm._tables.headings import Table, cell_at
from ibm._tables.times import MONTHS
from ibm._tables.totals import Record

_HEADING = re.compile(r"months?|mon|mo|mm|mois|monat|месяц")
_BEGINNINGS = (
    *("jan|янв", "f|ф", "m[aä]r|мар", "a[pv]|ап", "ma[yi]|ма[йя]", "jun|juin|июн"),
    *("jul|juil|июл", "a[uo]|ав", "s|сен", "o|окт", "n|ноя", "d|дек"),
)
_DATES = (
    re.compile(r"\d{4}[-/.](\d\d?)[-/.]\d\d?(?:[t ].*)?"),
    re.compile(r"\d{4}[-/](\d\d?)"),
    re.compile(r"\d{4}(\d\d)(?:\d\d)?"),
    re.compile(r"\d\d?\.(\d\d?)\.\d{4}(?: .*)?"),
    re.compile(r"(\d\d?)[-/.]\d{4}"),
)
_NUMBER = re.compile(r"(\d\d?)(?:[.,]0+)?")


@lru_cache(4096)
def _month_in(cell: str, alone: bool) -> int | None:
    """Return the month of a date or a name, or None if it is unclear, as in 01/02/2001.

    A bare number counts as a month only if it may stand `alone`.
    """
    text = normalised(unmarked(cell))
    if names := [word for word in re.findall(r"[^\W\d_]+", text) if re.fullmatch(MONTHS, word)]:
        months = [n for name in names for n, beginning in enumerate(_BEGINNINGS, 1) if re.match(beginning, name)]
    else:
        months = [int(found[1]) for form in (*_DATES, *[_NUMBER] * alone) if (found := form.fullmatch(text))]
    return months[0] if len(months) == 1 and 1 <= months[0] <= 12 else None


class Months:
    """A value's month is found in the column of months, or else in its date, or else in the heading above it."""

    def __init__(self, table: Table, value_column: int, year_column: int, source: Series, key: str, path: Path) -> None:
        self._table, self._year_column, self._source, self._key, self._path = table, year_column, source, key, path
        self._needed_by = f"{key}.where" if source.next_year_from is None else f"{key}.next_year_from"
        self._of_heading = next(filter(None, (_month_in(text, True) for text in table.headings_of(value_column))), None)
        columns = [k for k, texts in enumerate(table.headings) if any(map(_HEADING.fullmatch, map(normalised, texts)))]
        if source.month_column is not None:
            columns = [table.column(source.month_column, f"{key}.month_column", path)]
        if len(columns) > 1:
            advice = f"Set {key}.month_column." if source.next_year_from else "Name one in the place of month."
            raise InputError(f"{self._needed_by}: {path} has several columns of months. {advice}")
        self._column = columns[0] if columns else None

    def _month_of(self, record: Record) -> int:
        cell = cell_at(record.cells, self._year_column if self._column is None else self._column)
        month = _month_in(cell, False) or self._of_heading if self._column is None else _month_in(cell, True)
        if month is not None:
            return month
        table, key = self._table, self._key
        if not table.headed and self._column is None and self._year_column == 0 and table.width in (13, 14):
            headings = (table.sheet.separator or " ").join([*MONTHLY_HEADINGS, "Annual"][: table.width])
            advice = f"If the columns are months, put their headings on a line above the values, such as: {headings}"
        elif self._source.next_year_from is None:
            advice = "Write dates as 2001-12-31, or give the months a column headed Month."
        else:
            advice = f"Write months as 12, Dec or 2001-12-31, and name their column in {key}.month_column. "
            advice += f"Leave other rows out with {key}.where."
        raise InputError(
            f"{self._needed_by} needs months, and {trimmed(cell)[:60]!r} on line {record.line} of {self._path} does "
            f"not clearly give one. {advice}"
        )

    def picked(self, records: Iterable[Record], wanted: list[Any]) -> Iterator[Record]:
        """Yield the records of the `wanted` months, which are numbers or names. Each of them must have a record."""
        months, found = {_month_in(str(month), True): month for month in wanted}, set()
        for record in records:
            if (month := self._month_of(record)) in months:
                found.add(month)
                yield record
        if missing := [given for month, given in months.items() if month not in found]:
            raise InputError(
                f"{self._key}.where: no row of {self._path} has month = {missing[0]!r}. List months that it has, as 12 "
                'or "Dec".'
            )

    def shifted(self, record: Record) -> Record:
        """Return the record, moved to the next year if its month is `next_year_from` or later."""
        year = record.time.year + (self._month_of(record) >= self._source.next_year_from)
        return record._replace(time=record.time._replace(year=year))
