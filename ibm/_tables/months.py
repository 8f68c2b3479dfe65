"""The month of each value, for a year that begins before January, as a winter does."""

import re
from functools import lru_cache
from pathlib import Path

from deterministic._runtime.errors import InputError
from deterministic._schema.environment import Series
from ibm._tables.cells import name_of, plain, unmarked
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
    """The month of a date or a name, or of a number if that may stand `alone`. 01/02/2001 has no clear month."""
    text = name_of(unmarked(cell))
    if names := [word for word in re.findall(r"[^\W\d_]+", text) if re.fullmatch(MONTHS, word)]:
        months = [n for name in names for n, beginning in enumerate(_BEGINNINGS, 1) if re.match(beginning, name)]
    else:
        months = [int(found[1]) for form in (*_DATES, *[_NUMBER] * alone) if (found := form.fullmatch(text))]
    return months[0] if len(months) == 1 and 1 <= months[0] <= 12 else None


class Months:
    """Finds a value's month in the column of months, or else in its date, or else in the heading above it."""

    def __init__(self, table: Table, values: int, years: int, source: Series, key: str, path: Path) -> None:
        self._years, self._first, self._key, self._path = years, source.next_year_from, key, path
        self._of_heading = next(filter(None, (_month_in(text, True) for text in table.headings_of(values))), None)
        columns = [k for k, texts in enumerate(table.headings) if any(map(_HEADING.fullmatch, map(name_of, texts)))]
        if source.month_column is not None:
            columns = [table.column(source.month_column, f"{key}.month_column", path)]
        if len(columns) > 1:
            raise InputError(f"{key}.next_year_from: {path} has several columns of months. Set {key}.month_column.")
        self._column = columns[0] if columns else None

    def shifted(self, record: Record) -> Record:
        """The record, in the next year if its month is `next_year_from` or later."""
        cell = cell_at(record.cells, self._years if self._column is None else self._column)
        month = _month_in(cell, False) or self._of_heading if self._column is None else _month_in(cell, True)
        if month is None:
            raise InputError(
                f"{self._key}.next_year_from needs months, and {plain(cell)[:60]!r} on line {record.line} of "
                f"{self._path} does not clearly give one. Write months as 12, Dec or 2001-12-31, and name their column "
                f"in {self._key}.month_column. Leave other rows out with {self._key}.where."
            )
        return record._replace(time=record.time._replace(year=record.time.year + (month >= self._first)))
