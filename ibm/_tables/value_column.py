"""This module gathers the cells of one column of values by year."""

import math
from array import array
from collections.abc import Iterable
from pathlib import Path

from deterministic._runtime.errors import InputError
from deterministic._schema.environment import Series
from deterministic._schema.values import LARGEST
from ibm._tables.cells import is_gap, is_number, number_in, trimmed
from ibm._tables.find_table import listed
from ibm._tables.headings import Table, cell_at
from ibm._tables.months import Months
from ibm._tables.records import Records
from ibm._tables.row_filter import where_entry
from ibm._tables.rows import UNCOMPUTED
from ibm._tables.times import is_decimal_year
from ibm._tables.totals import Record, ambiguous_totals, is_summary_of

MOST_YEARS = 100_000
COMBINERS = {"mean": lambda values: math.fsum(values) / len(values), "sum": math.fsum, "max": max}


class YearCells:
    """This holds one year's first record, its values, its count of gaps and its ambiguous cells."""

    __slots__ = ("ambiguous", "first", "gaps", "values")

    def __init__(self, first: Record) -> None:
        self.first, self.values, self.gaps = first, array("d"), 0
        self.ambiguous: dict[str, int] = {}  # Cells such as 1,200 wait here for the decimal mark.

    def __len__(self) -> int:
        return len(self.values) + sum(self.ambiguous.values()) + self.gaps

    def absorb(self, other: "YearCells") -> None:
        """Add the cells that another column has in the same year."""
        self.values.extend(other.values)
        self.gaps += other.gaps
        for text, times in other.ambiguous.items():
            self.ambiguous[text] = self.ambiguous.get(text, 0) + times


class ValueColumn:
    """The method `by_year` reads the column, and may be called once. The attributes then say what it met."""

    def __init__(
        self, table: Table, value_column: int, year_column: int | None, source: Series, key: str, path: Path
    ) -> None:
        self.table, self.source, self.key, self.path = table, source, key, path
        self.records = Records(table, value_column, year_column, source, key, path)
        name = table.label(value_column) if isinstance(source.column, list) else source.column
        self.about = f"{key}.column {name!r} of {path}"
        self.least = 0 if key == "prey" else -LARGEST
        self.marks: set[str] = set()  # These are the decimal marks met, with "" for a whole number.
        self.percentages: set[bool | None] = set()
        self.span: list[int] = []  # These are the first and last years of all picked rows.
        self.warnings: list[str] = []
        self.outside = 0  # This counts the picked rows before first_year or after last_year.
        self.hidden: set[int] = set()  # These rows were read although the workbook hides them.

    def _shifted_records(self) -> Iterable[Record]:
        """Return the records of the wanted months, each in the year that `next_year_from` gives it."""
        records, key, shifts = self.records, self.key, self.source.next_year_from is not None
        if not shifts and records.month_filter is None:
            return records
        if records.year_column is None or records.winters:
            purpose = (
                "next_year_from moves months from one calendar year to the next" if shifts else "where picks months"
            )
            raise InputError(
                f"{key}.{purpose}, but the rows of {self.path} are not dated by calendar year. Give them such a "
                "column, headed Year, or remove the key."
            )
        months = Months(self.table, records.value_column, records.year_column, self.source, key, self.path)
        picked = records if records.month_filter is None else months.picked(records, listed(records.month_filter))
        return map(months.shifted, picked) if shifts else picked

    def _are_two_tables(self, one: Record, other: Record) -> bool:
        """Return whether two records lie under separate headers and have the same labels."""
        if one.block == other.block:
            return False
        pairs = enumerate(zip(one.cells, other.cells))
        return all(
            a == b
            or (k != self.records.year_column and is_number(a) and not a.isdigit())
            or k == self.records.value_column
            for k, (a, b) in pairs
        )

    def _are_whole_and_part(self, first: Record, other: Record) -> bool:
        """Return whether one row is a whole year's and the other a part's. Beside 1949.5, 1949 is a part too."""
        parts = [record for record in (first, other) if record.time.kind != "number"]
        return len(parts) == 1 and not is_decimal_year(cell_at(parts[0].cells, self.records.year_column or 0))

    def _refuse_second(self, year: YearCells, other: Record) -> None:
        """Refuse a second row of one year, and say how to pick or to combine the rows."""
        first, table, records = year.first, self.table, self.records
        lines = f"Lines {first.line} and {other.line} of {self.path} are both of {first.time.year}"
        if self._are_two_tables(first, other):
            raise InputError(f"{lines}, in two tables. Keep one table a file, or add a column that tells them apart.")
        if self.source.combine:
            raise InputError(
                f"{lines}: one the whole year's, and one a part's. Begin the lines of one kind with #, or list the "
                f"other's labels in {self.key}.where."
            )
        pairs = ((k, trimmed(cell_at(first.cells, k)), trimmed(cell_at(other.cells, k))) for k in range(table.width))
        differing = dict.fromkeys(k for k, one, two in pairs if one != two)
        place = records.year_column or 0
        for _, row, _ in table.body(whole=False):
            if cell_at(row, place) == first.cells[place] and records.picks(row):
                differing |= dict.fromkeys(k for k in range(table.width) if cell_at(row, k) != cell_at(first.cells, k))
        are_plain_years = first.time.kind == other.time.kind == "number"
        same = {records.value_column, *records.filters, *[records.year_column] * are_plain_years}
        names = [table.label(k) for k in sorted(differing) if k not in same]
        advice = "Give each year once, or join"
        if names:
            label = trimmed(cell_at(first.cells, min(differing.keys() - same)))[:60]
            advice = f"Its rows differ in {', '.join(names[:12])}. Pick rows with {self.key}.where"
            advice += f" = {where_entry(names[0], label)} or the like" * bool(table.named(names[0])) + ", or join"
        raise InputError(f'{lines}. {advice} them with {self.key}.combine = "mean", "sum" or "max".')

    def _add(self, year: YearCells, cell: str) -> None:
        number, mark = number_in(cell)
        if (number is None or (isinstance(number, float) and number < -99)) and is_gap(cell):
            year.gaps += 1
        elif isinstance(number, str):
            year.ambiguous[number] = year.ambiguous.get(number, 0) + 1
        elif (
            number is None or not self.least <= number <= LARGEST or (mark and self.source.decimal not in (None, mark))
        ):
            mark = f", with {self.source.decimal!r} for decimals" if self.source.decimal else ""
            raise InputError(
                f"{self.about} has {trimmed(cell)[:60]!r} in {year.first.time.year}. "
                f"Use a number from {self.least:g} to {LARGEST:g}{mark}, or NA for a gap."
            )
        else:
            year.values.append(number)
            self.marks.add(mark)
            self.percentages.add("%" in cell if number else None)

    def _warn_of_lone_totals(self, years: dict[int, YearCells], totals: dict[int, list[Record]]) -> None:
        """Warn of a total that is its year's only row, unless it is what `combine` would give.

        The totals of other years show whether it is. If there are none, its label must name the way of combining.
        """
        if not (combine := self.source.combine) or all(len(cells) < 2 for cells in years.values()):
            return
        beside = [(total, years[year].values) for year in totals.keys() & years.keys() for total in totals[year]]
        agrees = all(is_summary_of(total.value, values, [COMBINERS[combine]]) for total, values in beside)
        lone = [
            year
            for year in totals.keys() - years.keys()
            if not (agrees if beside else combine in totals[year][0].label.casefold().split())
        ]
        if lone:
            self.warnings.append(
                f"{self.about} has only {trimmed(totals[min(lone)][0].label)!r} in {min(lone)}, which is taken as it "
                f"stands, while other years are the {combine} of their rows. Write the {combine} there, "
                f"labelled {combine}."
            )

    def by_year(self) -> dict[int, YearCells]:
        """Return the cells of each year from `first_year` to `last_year`."""
        source, years, totals = self.source, dict[int, YearCells](), dict[int, list[Record]]()
        first = -math.inf if source.first_year is None else source.first_year
        last, low, high = math.inf if source.last_year is None else source.last_year, math.inf, -math.inf

        def take(record: Record) -> None:
            if (cells := years.get(record.time.year)) is None:
                cells = years[record.time.year] = YearCells(record)
            elif (
                not source.combine
                or self._are_whole_and_part(cells.first, record)
                or self._are_two_tables(cells.first, record)
            ):
                self._refuse_second(cells, record)
            if record.value == UNCOMPUTED:
                raise self.records.uncomputed(record.line)
            if record.line in self.table.sheet.hidden_rows:
                self.hidden.add(record.line)
            self._add(cells, record.value)

        for record in self._shifted_records():
            year = record.time.year
            low, high = year if year < low else low, year if year > high else high
            if not first <= year <= last:
                self.outside += 1
            elif record.total is not None:
                totals.setdefault(year, []).append(record)
            else:
                take(record)
            if max(len(years), len(totals)) > MOST_YEARS:
                raise InputError(f"{self.about} has over {MOST_YEARS:,} years. Set first_year and last_year closer.")
        labelled = {
            year: rows
            for year, year_totals in totals.items()
            if (rows := [row for row in year_totals if row.total != self.records.year_column])
        }
        counts = {year: cells.values for year, cells in years.items() if not cells.ambiguous}
        for record in ambiguous_totals(labelled, {year: len(cells) for year, cells in years.items()}, counts):
            raise self.records.ambiguous_total(record)
        self._warn_of_lone_totals(years, totals)
        for year, year_totals in totals.items():
            alone = year not in years
            for record in year_totals:
                take(record) if alone else self.records.leave_out(record.label)
        self.span = [int(low), int(high)] if low <= high else []
        return years
