"""This module reads a measured series, with one value a year, from a text file or a workbook."""

import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from deterministic._runtime.errors import InputError, ScenarioWarning
from deterministic._schema.environment import Series
from deterministic._schema.values import LARGEST
from ibm._tables.cells import is_gap_code, number_in
from ibm._tables.find_table import find_table, listed
from ibm._tables.rows import SPACES, Unreadable
from ibm._tables.suspect_values import hides_subtotals, hides_totals, likely_gap_code, part_year_warning
from ibm._tables.text import readable, user_path
from ibm._tables.times import SERIAL_DATES, SERIAL_DAYS, TWO_DIGITS
from ibm._tables.value_column import COMBINERS, ValueColumn, YearCells
from ibm._tables.year_column import find_year_column, holds_years

_DAY_AND_MONTH = re.compile(r"\s*(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])\s*")


@dataclass(frozen=True)
class Measured:
    """A measured series has one value for each of its years."""

    years: tuple[int, ...]  # The years are consecutive, unless they are drawn at random.
    values: tuple[float, ...]  # The values are not yet multiplied by `scale`.
    account: str = field(default="", compare=False)  # This line tells the user what was read.


def left_out_sentence(counts: dict[str, int]) -> str:
    """Return the sentence, with a space before it, that counts each kind of thing left out. It may be empty."""
    kinds = ", ".join(f"{kind} ({count:,})" for kind, count in counts.items() if count)
    return f" Left out: {kinds}." * bool(kinds)


class _Reader:
    """A reader combines the columns of one file into a series, and collects warnings on the way."""

    def __init__(self, source: Series, path: Path, key: str, skips_gaps: bool) -> None:
        self.source, self.path, self.key, self.skips_gaps = source, path, key, skips_gaps
        self.table = find_table(source, key, path)
        places = [self.table.column(name, f"{key}.column", path) for name in listed(source.column)]
        if len(set(places)) < len(places):
            raise InputError(f"{key}.column = {source.column!r} names one column twice. List each once.")
        self.year_column = self._year_column(places)
        self.columns = [ValueColumn(self.table, place, self.year_column, source, key, path) for place in places]
        self.about = f"{key}.column {source.column!r} of {path}"
        self.warnings: list[str] = []

    def _year_column(self, value_columns: list[int]) -> int | None:
        """Return the index of the column of years, or None if each row is a year."""
        given, key = self.source.year_column, f"{self.key}.year_column"
        if given is None:
            for place in listed(self.source.column):
                if isinstance(place, int) and holds_years(self.table, place - 1):
                    raise InputError(
                        f"{self.key}.column {place} of {self.path} holds years. Count the columns from 1, with any "
                        f"empty ones. If these are the values, set {key}."
                    )
            found = find_year_column(self.table, value_columns, self.key, self.path)
            if found is None and self.source.combine and len(value_columns) == 1:
                raise InputError(
                    f"{self.key}.combine joins the rows of a year, but {self.path} has no column that reads as years. "
                    f"Add one, headed Year, or remove {self.key}.combine if each row is a year."
                )
            return found
        column = None if given is False else self.table.column(given, key, self.path)
        if column in value_columns:
            raise InputError(f"{key} = {given!r} is the column of values. Name the one with the years.")
        return column

    def _by_year(self) -> dict[int, YearCells]:
        """Return the cells of each year, from all the columns of values together."""
        years: dict[int, YearCells] = {}
        for column in self.columns:
            if self.source.decimal is None:
                column.records.refuse_spilled_decimals()
            for year, cells in column.by_year().items():
                if years.setdefault(year, cells) is not cells:
                    years[year].absorb(cells)
            self.warnings += column.warnings
        return years

    def _decimal_mark(self, years: dict[int, YearCells]) -> str:
        """Return the decimal mark for cells such as 1,200. It is the one that is set, or that other cells show."""
        ambiguous = {text: year for year in sorted(years, reverse=True) for text in years[year].ambiguous}
        if self.source.decimal or not ambiguous:
            return self.source.decimal or "."
        shown = {mark for column in self.columns for mark in column.marks}
        sample = (cell for _, cells, _ in self.table.body(whole=False) for cell in cells)
        beside = {number_in(cell)[1] for cell in sample if not _DAY_AND_MONTH.fullmatch(cell)}
        separator, points = self.table.sheet.separator, all("." in text for text in ambiguous)
        marks = shown - {""} or beside - {"", "," * (separator in ("", ","))}  # A cell such as "3,4" may be a list.
        usual = separator in ("", ",") if "." in marks else separator == ";" and all("," in text for text in ambiguous)
        hinted = len(marks) == 1 and not marks & shown and not usual  # Another column's mark may be part of a code.
        if len(marks) == 1 and not hinted:
            return marks.pop()
        text, year = min(ambiguous.items(), key=lambda item: item[1])
        message = f"{self.about} has {text} in {year}, which may be thousands or decimals."
        whole = "" in shown
        padded = points and whole and any(text.endswith("0") for text in ambiguous)  # An example is 1.200 beside 850.
        if points and separator == "," and not padded:
            return "."
        likely = (separator == "," and "." in shown) or (separator in ("\t", "|", SPACES) and not whole)
        mark, other = ",." if hinted and marks == {","} else ".,"
        if (points and likely) or (hinted and (mark == "," or not padded)):
            read = "decimals" if mark in text else "thousands"
            self.warnings.append(f'{message} It is read as {read}; else set {self.key}.decimal = "{other}".')
            return mark
        raise InputError(f'{message} Set {self.key}.decimal to the mark of decimals, "." or ",".')

    def _read_ambiguous_cells(self, years: dict[int, YearCells]) -> None:
        """Read cells such as 1,200 and -999.000, now that all the others have shown their decimal mark."""
        mark = self._decimal_mark(years)
        for year, cells in years.items():
            for text, times in cells.ambiguous.items():
                if is_gap_code(value := float(text.replace(text[-4], "." if text[-4] == mark else ""))):
                    cells.gaps += times
                elif value < self.columns[0].least:
                    raise InputError(f"{self.about} has {text!r} in {year}. Use a number from 0 to {LARGEST:g}.")
                else:
                    cells.values.extend([value] * times)
            cells.ambiguous.clear()

    def _gap(self, years: dict[int, YearCells], missing: int) -> InputError:
        column, advice = self.year_column, "Fill it, or set first_year and last_year to leave it out."
        if missing not in years and column is not None:
            around = [max((year for year in years if year < missing), default=None)]
            around.append(min((year for year in years if year > missing), default=None))
            if lines := [f"line {years[year].first.line} has {year}" for year in around if year is not None]:
                advice += f" Or mend a mistyped year: {', and '.join(lines)}."
        by = "" if column is None else f" of {self.table.label(column)}"
        return InputError(f"{self.about} has a gap in {missing}{by}. {advice}")

    def _values(self, years: dict[int, YearCells], first: int, last: int) -> dict[int, float]:
        """Return the value of each year that has one, in the order of the years."""
        combine = self.source.combine
        values = {
            year: COMBINERS[combine or "max"](cells.values)  # type: ignore[operator]
            for year, cells in sorted(years.items())
            if cells.values and not (cells.gaps and combine == "sum")
        }
        are_misread = (0 <= first < 50 < last < 100 and not self.skips_gaps) or (
            first in SERIAL_DAYS and last in SERIAL_DAYS
        )
        if are_misread and self.year_column is not None and len(years) <= last - first:
            hint = TWO_DIGITS if last < 100 else SERIAL_DATES
            raise InputError(f"{self.about} has years from {first} to {last}. {hint}")
        if self.skips_gaps and not values:
            raise InputError(f"{self.about} has only empty cells from {first} to {last}. Give it some values.")
        if len(values) <= last - first and not self.skips_gaps:
            raise self._gap(years, next(year for year in range(first, last + 1) if year not in values))
        return values

    def _left_out(self, years: dict[int, YearCells], values: dict[int, float], first: int, last: int) -> str:
        source, column = self.source, max(self.columns, key=lambda column: column.records.left_out)
        remarks = f"totals or notes such as {', '.join(map(repr, column.records.examples))}"
        left = {remarks: column.records.left_out, "empty values": sum(cells.gaps for cells in years.values())}
        left["years with a gap"] = last - first + 1 - len(values)
        left["years with no such row"] = sum(
            (year < first and source.first_year is None) or (year > last and source.last_year is None)
            for year in column.records.other_years
        )
        left["rows of other years"] = min(column.outside for column in self.columns)
        return left_out_sentence(left)

    def _account(self, years: dict[int, YearCells], values: dict[int, float], first: int, last: int) -> str:
        """Return the line of the answer that tells the user what was read and what was left out."""
        source, several = self.source, len(self.columns) > 1
        picks = [f"{name} = {' or '.join(map(str, listed(labels)))}" for name, labels in (source.where or {}).items()]
        by = "one a row" if self.year_column is None else f"by {self.table.label(self.year_column)}"
        if source.next_year_from:
            by += f", with months from {source.next_year_from} on in the next year"
        headings = ", ".join(
            self.table.label(column.records.value_column).removeprefix("column ") for column in self.columns
        )
        columns = f"columns ({headings})" if several else f"column {headings}"
        parts = [columns + f" where {' and '.join(picks)}" * bool(picks)]
        parts += [f"years {first} to {last} ({by})", f"values {min(values.values()):g} to {max(values.values()):g}"]
        if source.combine:
            counts = dict.fromkeys(extreme(len(years[year].values) for year in values) for extreme in (min, max))
            parts.append(
                f"each the {source.combine} of {' to '.join(map(str, counts))} {'cells' if several else 'rows'}"
            )
        parts += [f"then times {source.scale:g}"] * (source.scale != 1)
        line = f"Read {self.key} from {readable(self.path.name)}: {', '.join(parts)}."
        if hidden := {row for column in self.columns for row in column.hidden}:
            line += f" This includes hidden rows of the workbook ({len(hidden):,}, the first being row {min(hidden)})."
        return line + self._left_out(years, values, first, last)

    def _warnings_of_values(self, years: dict[int, YearCells], in_order: list[int]) -> Iterator[str]:
        """Yield warnings of values that look like totals or like gap codes."""
        cells = [year_cells.values for year_cells in years.values()]
        if hides_totals(cells) or hides_subtotals(years[year].values for year in in_order):
            if len(self.columns) > 1:
                yield f"{self.about} has in each year a cell that is the sum of others. Leave out any column of totals."
            else:
                message = f"{self.about} has in each year a row that is the sum of others."
                yield f"{message} If it is a total, pick rows with {self.key}.where."
        if (code := likely_gap_code(itertools.chain.from_iterable(cells))) is not None:
            yield f"{self.about} has {code:g}, which is read as a value. If it marks a gap, write NA there."

    def _range(self) -> tuple[int, int]:
        """Return the first and the last year to use."""
        source, key = self.source, self.key
        if not all(column.span for column in self.columns):
            picked = f" in the rows of {key}.where" * bool(source.where)
            about = next(column.about for column in self.columns if not column.span)
            raise InputError(f"{about} has no values{picked}. Give one for each year.")
        low, high = min(column.span[0] for column in self.columns), max(column.span[1] for column in self.columns)
        first = low if source.first_year is None else source.first_year
        last = high if source.last_year is None else source.last_year
        if not low <= first <= last <= high:
            raise InputError(
                f"{key}.first_year = {first} and {key}.last_year = {last} are not a range within {self.path}. "
                f"Use years from {low} to {high}."
            )
        if low >= 10 and high <= 99 and source.first_year is None:
            self.warnings.append(f"{self.about} has years {low} to {high}, which are taken as they stand. {TWO_DIGITS}")
        return first, last

    def read(self) -> Measured:
        source, key = self.source, self.key
        if self.year_column is None and source.first_year not in (None, 0):
            raise InputError(
                f"{key}.first_year = {source.first_year}, but {self.path} has no column of years. Add one, headed Year."
            )
        years = self._by_year()
        first, last = self._range()
        # Only in years with no ambiguous cell do the values keep the order of their rows.
        in_order = [year for year, cells in years.items() if not cells.ambiguous]
        self._read_ambiguous_cells(years)
        values = self._values(years, first, last)
        if {kind for column in self.columns for kind in column.percentages} >= {True, False}:
            raise InputError(f"{self.about} has some values with % and some without. Write them all one way.")
        self.warnings += self._warnings_of_values(years, in_order)
        lone_totals = {year for year in values if years[year].first.total is not None}  # Each covers a whole year.
        counts = {year: len(years[year].values) for year in values if year not in lone_totals}
        for message in filter(None, [*self.warnings, part_year_warning(self.about, counts, source)]):
            warnings.warn(message, ScenarioWarning, 2)
        return Measured(tuple(values), tuple(values.values()), self._account(years, values, first, last))


def read_series(source: Series, folder: Path, key: str, *, skips_gaps: bool = False) -> Measured:
    """Read the `source`, whose key in the scenario is `key`. A year with no value is an error, unless `skips_gaps`."""
    path = folder / user_path(source.file, f"{key}.file")
    try:
        return _Reader(source, path, key, skips_gaps).read()
    except Unreadable as cause:
        raise InputError(f"{key}.file: cannot read {path}: {cause}.") from None
