"""One column of a table's values, gathered by year."""

import json
import math
from array import array
from collections.abc import Iterable
from pathlib import Path

from deterministic._runtime.errors import InputError
from deterministic._schema.environment import Series
from deterministic._schema.values import LARGEST
from ibm._tables.cells import is_gap, is_number, number_in, plain
from ibm._tables.finding import listed
from ibm._tables.headings import Table, cell_at
from ibm._tables.months import Months
from ibm._tables.records import Records
from ibm._tables.rows import UNCOMPUTED
from ibm._tables.totals import Record, doubtful_totals, sums_up

MOST_YEARS = 100_000
JOINS = {"mean": lambda values: math.fsum(values) / len(values), "sum": math.fsum, "max": max}


class YearCells:
    """The cells of one year."""

    __slots__ = ("doubtful", "first", "gaps", "values")

    def __init__(self, first: Record) -> None:
        self.first, self.values, self.gaps = first, array("d"), 0
        self.doubtful: dict[str, int] = {}  # such as 1,200, until the decimal mark is known

    def __len__(self) -> int:
        return len(self.values) + sum(self.doubtful.values()) + self.gaps

    def absorb(self, other: "YearCells") -> None:
        """Add the cells that another column has in the same year."""
        self.values.extend(other.values)
        self.gaps += other.gaps
        for text, times in other.doubtful.items():
            self.doubtful[text] = self.doubtful.get(text, 0) + times


class ValueColumn:
    """Call `by_year` once. The attributes then say what was met on the way."""

    def __init__(self, table: Table, values: int, years: int | None, source: Series, key: str, path: Path) -> None:
        self.table, self.source, self.key, self.path = table, source, key, path
        self.records = Records(table, values, years, source, key, path)
        name = table.label(values) if isinstance(source.column, list) else source.column
        self.about = f"{key}.column {name!r} of {path}"
        self.least = 0 if key == "prey" else -LARGEST
        self.marks: set[str] = set()  # of decimals, with "" for a whole number
        self.percentages: set[bool | None] = set()
        self.span: list[int] = []  # the first and last years of all picked rows
        self.doubts: list[str] = []
        self.outside = 0  # picked rows before first_year or after last_year
        self.hidden: set[int] = set()  # the rows that were read although the workbook hides them

    def _shifted_records(self) -> Iterable[Record]:
        """Return the records of the wanted months, each in the year that `next_year_from` gives it."""
        records, key, shifts = self.records, self.key, self.source.next_year_from is not None
        if not shifts and records.month_filter is None:
            return records
        if records.years is None or records.winters:
            purpose = (
                "next_year_from moves months from one calendar year to the next" if shifts else "where picks months"
            )
            raise InputError(
                f"{key}.{purpose}, but the rows of {self.path} are not dated by calendar year. Give them such a "
                "column, headed Year, or remove the key."
            )
        months = Months(self.table, records.values, records.years, self.source, key, self.path)
        picked = records if records.month_filter is None else months.picked(records, listed(records.month_filter))
        return map(months.shifted, picked) if shifts else picked

    def _are_two_tables(self, one: Record, other: Record) -> bool:
        if one.block == other.block:
            return False
        pairs = enumerate(zip(one.cells, other.cells))
        return all(
            a == b or (k != self.records.years and is_number(a) and not a.isdigit()) or k == self.records.values
            for k, (a, b) in pairs
        )

    def _refuse_second(self, year: YearCells, other: Record) -> None:
        first, table, records = year.first, self.table, self.records
        lines = f"Lines {first.line} and {other.line} of {self.path} are both of {first.time.year}"
        if self._are_two_tables(first, other):
            raise InputError(f"{lines}, in two tables. Keep one table a file, or add a column that tells them apart.")
        if self.source.combine:
            raise InputError(
                f"{lines}: one the whole year's, and one a part's. Begin the lines of one kind with #, or list the "
                f"other's labels in {self.key}.where."
            )
        pairs = ((k, plain(cell_at(first.cells, k)), plain(cell_at(other.cells, k))) for k in range(table.width))
        apart = dict.fromkeys(k for k, one, two in pairs if one != two)
        for _, cells, _ in table.body(whole=False):
            if cell_at(cells, records.years or 0) == first.cells[records.years or 0] and records.picks(cells):
                apart |= dict.fromkeys(k for k in range(table.width) if cell_at(cells, k) != cell_at(first.cells, k))
        same = {records.values, *records.filters, *[records.years] * (first.time.kind == other.time.kind == "number")}
        names = [table.label(k) for k in sorted(apart) if k not in same]
        told = "Give each year once, or join"
        if names:
            label = plain(cell_at(first.cells, min(apart.keys() - same)))[:60]
            example = " = ".join(json.dumps(own, ensure_ascii=False) for own in (names[0], label))
            told = f"Its rows differ in {', '.join(names[:12])}. Pick rows with {self.key}.where"
            told += f" = {{ {example} }} or the like" * bool(table.named(names[0])) + ", or join"
        raise InputError(f'{lines}. {told} them with {self.key}.combine = "mean", "sum" or "max".')

    def _add(self, year: YearCells, cell: str) -> None:
        number, mark = number_in(cell)
        if (number is None or (isinstance(number, float) and number < -99)) and is_gap(cell):
            year.gaps += 1
        elif isinstance(number, str):
            year.doubtful[number] = year.doubtful.get(number, 0) + 1
        elif (
            number is None or not self.least <= number <= LARGEST or (mark and self.source.decimal not in (None, mark))
        ):
            mark = f", with {self.source.decimal!r} for decimals" if self.source.decimal else ""
            raise InputError(
                f"{self.about} has {plain(cell)[:60]!r} in {year.first.time.year}. "
                f"Use a number from {self.least:g} to {LARGEST:g}{mark}, or NA for a gap."
            )
        else:
            year.values.append(number)
            self.marks.add(mark)
            self.percentages.add("%" in cell if number else None)

    def _doubt_lone_totals(self, years: dict[int, YearCells], totals: dict[int, list[Record]]) -> None:
        """One that stands for a year's rows must be what `combine` makes of them, as other years or its label show."""
        if not (combine := self.source.combine) or all(len(year) < 2 for year in years.values()):
            return
        beside = [(own, years[when].values) for when in totals.keys() & years.keys() for own in totals[when]]
        agrees = all(sums_up(own.value, values, [JOINS[combine]]) for own, values in beside)
        lone = [
            when
            for when in totals.keys() - years.keys()
            if not (agrees if beside else combine in totals[when][0].label.casefold().split())
        ]
        if lone:
            self.doubts.append(
                f"{self.about} has only {plain(totals[min(lone)][0].label)!r} in {min(lone)}, which is taken as it "
                f"stands, while other years are the {combine} of their rows. Write the {combine} there, "
                f"labelled {combine}."
            )

    def by_year(self) -> dict[int, YearCells]:
        source, years, totals = self.source, dict[int, YearCells](), dict[int, list[Record]]()
        first = -math.inf if source.first_year is None else source.first_year
        last, low, high = math.inf if source.last_year is None else source.last_year, math.inf, -math.inf

        def take(record: Record) -> None:
            if (year := years.get(record.time.year)) is None:
                year = years[record.time.year] = YearCells(record)
            elif (
                not source.combine
                or (record.time.kind == "number") != (year.first.time.kind == "number")
                or self._are_two_tables(year.first, record)
            ):
                self._refuse_second(year, record)
            if record.value == UNCOMPUTED:
                raise self.records.uncomputed(record.line)
            if record.line in self.table.sheet.hidden_rows:
                self.hidden.add(record.line)
            self._add(year, record.value)

        for record in self._shifted_records():
            when = record.time.year
            low, high = when if when < low else low, when if when > high else high
            if not first <= when <= last:
                self.outside += 1
            elif record.total is not None:
                totals.setdefault(when, []).append(record)
            else:
                take(record)
            if max(len(years), len(totals)) > MOST_YEARS:
                raise InputError(f"{self.about} has over {MOST_YEARS:,} years. Set first_year and last_year closer.")
        labelled = {
            when: own for when, all_ in totals.items() if (own := [r for r in all_ if r.total != self.records.years])
        }
        counts = {when: year.values for when, year in years.items() if not year.doubtful}
        for record in doubtful_totals(labelled, {when: len(year) for when, year in years.items()}, counts):
            raise self.records.doubted(record)
        self._doubt_lone_totals(years, totals)
        for when, own in totals.items():
            alone = when not in years
            for record in own:
                take(record) if alone else self.records.leave_out(record.label)
        self.span = [int(low), int(high)] if low <= high else []
        return years
