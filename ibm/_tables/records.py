"""This module finds the rows of a table that hold data, gives each its year, and leaves out totals and notes."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

from deterministic._runtime.errors import InputError, suggest
from deterministic._schema.environment import Series
from ibm._tables.cells import HAS_TOTAL, NOTE, is_gap, is_number, normalised, number_in, trimmed
from ibm._tables.centuries import full_years, two_digit_year
from ibm._tables.headings import Table, cell_at
from ibm._tables.merged_years import MergedYears, TimedRow, are_merged, written_once
from ibm._tables.row_filter import Filter, where_entry
from ibm._tables.rows import SPACES, UNCOMPUTED, Merged
from ibm._tables.times import TWO_DIGITS, Time, is_winter, time_in
from ibm._tables.totals import NOTES_HEADING, Labels, Record, is_total_of_one_year


class Records:
    """Iterating yields a record for each row of data in one column of values, and may be done only once.

    Afterwards `left_out` counts the totals and notes, `examples` has the labels of a few of them, and `other_years` has
    the years of the rows that `where` did not pick.
    """

    def __init__(
        self, table: Table, value_column: int, year_column: int | None, source: Series, key: str, path: Path
    ) -> None:
        where, self._last_year = dict(source.where or {}), source.last_year
        self.table, self.key, self.path = table, key, path
        self.value_column, self.year_column = value_column, year_column
        self.month_filter = None  # It is set if `where` lists months, and no column is headed month.
        if year_column is not None and "month" in where and not table.named("month"):
            self.month_filter = where.pop("month")
        self.filters = {
            table.column(name, f"{key}.where", path): Filter(f"{key}.where", name, wanted)
            for name, wanted in where.items()
        }
        if len(self.filters) < len(where):
            raise InputError(f"{key}.where names one column twice. Keep one, with a list of values.")
        self.left_out, self.other_years, self.examples = 0, set[int](), dict[str, None]()
        sample = [cells for _, cells, _ in table.body(whole=False)]
        counted = [cells for cells in sample if is_number(cell_at(cells, value_column))]
        self._year_forms = {re.sub(r"\d+", "", cell_at(cells, year_column or 0)) for cells in counted}
        self._labels = Labels(table, counted, (value_column, year_column), self.filters)
        year_cells = [cell_at(cells, year_column or 0).strip() for cells in counted]
        self._has_plain_years = sum(cell.isdigit() for cell in year_cells) > len(year_cells) / 2
        self.winters = sum(map(is_winter, year_cells)) > sum(map(bool, year_cells)) / 2
        self._has_merged_years = are_merged(year_cells)
        labelled = [cells for cells in counted if not self._is_footer(cells)]
        for k in (k for k in self.filters if written_once([cell_at(cells, k) for cells in labelled])):
            raise InputError(
                f"{key}.where: {table.label(k)} in {path} is empty in rows that may belong to the label above. "
                "Fill it in every row."
            )

    def leave_out(self, label: str) -> None:
        self.left_out += 1
        if len(self.examples) < 3:
            self.examples[trimmed(label)[:30]] = None

    def refuse_spilled_decimals(self) -> None:
        """Refuse a row such as 2001,0,4 under Year,Voles,Notes, whose decimal comma may have split a value."""
        later = range(self.value_column + 1, self.table.width)
        texts = [k for k in later if NOTES_HEADING.fullmatch(normalised(" ".join(self.table.headings_of(k))))]
        for line, cells, _ in self.table.body(whole=False) if self.table.sheet.separator == "," else ():
            is_whole = cell_at(cells, self.value_column).lstrip("-").isdigit()
            for k in texts:
                if is_whole and cell_at(cells, k).isdigit() and not any(number_in(cell)[1] for cell in cells):
                    raise InputError(
                        f"Line {line} of {self.path} has {cells[k]} under {self.table.label(k)}, as if decimals had "
                        f"spilled into the next column. Separate the cells by ; or, if nothing spilled, set "
                        f'{self.key}.decimal = "."'
                    )

    def picks(self, cells: list[str]) -> bool:
        """Return whether `where` picks the row.

        Every filter is shown the row, because each records the labels it meets.
        """
        return all([row_filter.accepts(cell_at(cells, k)) for k, row_filter in self.filters.items()])  # noqa: C419

    def _picks_line(self, line: int, cells: list[str]) -> bool:
        if any(cell_at(cells, k) == UNCOMPUTED for k in self.filters):
            raise self.uncomputed(line)
        return self.picks(cells)

    @cached_property
    def _full_years(self) -> dict[int, int]:
        return full_years(cell_at(cells, self.year_column or 0) for _, cells, _ in self.table.body())

    def _time_in(self, cell: str) -> Time | None:
        """Return the time in a cell, read in the light of the rest of its column.

        Among years or winters, 2000-03 is not March. Among four-digit years, 98 gets their century.
        """
        time = time_in(cell, not (self._has_plain_years or self.winters))
        if time and time.year < 100 and (short := two_digit_year(cell)) is not None and short in self._full_years:
            is_plain = time.kind == "number" or len(cell.strip("\u2019`' ")) == 2
            return Time("number" if is_plain else "part", self._full_years[short])
        return time

    def _is_footer(self, cells: list[str]) -> bool:
        """Return whether the row has a total's label, or other words, in the place of a year."""
        if self.year_column is None or not (year_cell := cell_at(cells, self.year_column).strip()):
            return bool(HAS_TOTAL.fullmatch(cells[0].strip()))
        return bool(HAS_TOTAL.search(year_cell)) or not (time := self._time_in(year_cell)) or time.kind == "span"

    def _spans(self, time: Time | None, years: set[int]) -> bool:
        """Return whether the time is the whole period of the `years` above it, as in a footer for 2001-2004."""
        if not time or time.kind != "span" or not years:
            return False
        return time.year == min(years) and 0 <= time.last - max(years) <= self.winters

    def _is_remark(self, cells: list[str], year_cell: str, time: Time | None, value: str) -> bool:
        """Return whether a row with no plain year or date is a note, a row of units or a total."""
        if time and time.kind == "label":
            if HAS_TOTAL.search(year_cell) and not is_total_of_one_year(year_cell):
                return True
            unlike = is_gap(value) or not is_number(value)
            return bool(NOTE.match(year_cell)) or (unlike and re.sub(r"\d+", "", year_cell) not in self._year_forms)
        if time and time.kind == "short":
            return False
        if NOTE.match(cells[0].strip()) or any(HAS_TOTAL.search(cell) for cell in cells):
            return True
        return not is_number(value) and not (re.search(r"\d", year_cell) and not re.search(r"[^\W\d]{3}", year_cell))

    def _no_year(self, line: int, year_cell: str = "", time: Time | None = None) -> InputError:
        advice = "Give each row its year, as 1993, 1993/94 or a date, or begin a note with #."
        if time and time.kind == "short":
            advice = TWO_DIGITS
        return InputError(f"Line {line} of {self.path} has the year {trimmed(year_cell)[:60]!r}. {advice}")

    def _refuse_misaligned(self, line: int, cells: list[str], time: Time | None = None) -> None:
        """Refuse a space-separated row with too few or too many cells, whose values may stand in the wrong columns."""
        if self.table.sheet.separator != SPACES or len(cells) == self.table.width:
            return
        advice = ""
        if time and self.year_column == 0 and len(cells) < self.table.width:  # The year in progress is often cut short.
            if self._last_year is not None and time.year > self._last_year:
                return
            advice = f" If {time.year} is still in progress, you may set {self.key}.last_year = {time.year - 1}."
        raise InputError(
            f"Line {line} of {self.path} does not have the table's {self.table.width} cells between its spaces, so its "
            "columns are unclear. Write NA in empty cells and quotes round several words, or begin the line with #."
            + advice
        )

    def _refuse_wide(self, line: int, cells: list[str]) -> None:
        if len(cells) > self.table.width and self.table.sheet.separator:
            raise InputError(
                f"Line {line} of {self.path} has more cells than headings. Give each column a heading; with decimal "
                "commas, separate the cells by ;"
            )

    def _is_header(self, line: int, cells: list[str]) -> bool:
        """Return whether the row repeats the header. The header of a different table is refused."""
        names, header = ([normalised(cell) for cell in row] for row in (cells, self.table.header[1]))
        wanted = {cell_at(header, self.value_column), cell_at(header, self.year_column or 0)} - {""}
        below = line > self.table.header[0] + 2 and len(names) > 1 and not any(map(is_number, cells))
        if names != header and below and wanted & set(names) and not NOTE.match(cells[0]):
            raise InputError(f"Line {line} of {self.path} begins a table with other headings. Keep one table a file.")
        return names == header

    def ambiguous_total(self, record: Record) -> InputError:
        """Return the error for a row whose label sounds like a total, but which may be data."""
        assert record.total is not None
        heading, labels = self.table.label(record.total), self._labels.found[record.total]
        if self.year_column is not None and self.table.named(heading) and all(labels) and len(labels) <= 12:
            counts = [label for label in labels if not self._labels.sounds_total(record.total, label)]
            with_record = where_entry(heading, [*counts, record.label.strip()])
            advice = f"If it is a count, set {self.key}.where = {with_record}."
            advice += f" If it is a summary, set {where_entry(heading, counts)}." * bool(counts)
        else:
            advice = "Reword that cell if it is a count, or begin the line with # if it is not."
        return InputError(
            f"Line {record.line} of {self.path} has {trimmed(record.label)!r} under {heading}, so it may be a count "
            f"or a summary of others. {advice}"
        )

    def uncomputed(self, line: int) -> InputError:
        return InputError(
            f"Line {line} of {self.path} has a formula that was never calculated. Open it in a spreadsheet, "
            "recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."
        )

    def _dated(self, year_column: int, rows: Iterable[TimedRow]) -> Iterator[Record]:
        """Yield the records of a table that has a column of years."""
        block, year_range = 0, set[int]()
        for line, cells, time in rows:
            year_cell, value, total = cell_at(cells, year_column), cell_at(cells, self.value_column), None
            if self.table.is_comment(cells):
                if is_number(value):
                    self.leave_out(cells[0])
                continue
            if not time and self._is_header(line, cells):
                block += 1
                continue
            is_dated = time is not None and time.kind in ("number", "part")
            if is_dated:
                self._refuse_misaligned(line, cells, time)
            picked = not self.filters or self._picks_line(line, cells)
            if not is_dated:
                if year_cell == UNCOMPUTED:
                    raise self.uncomputed(line)
                if self._is_remark(cells, year_cell, time, value) or self._spans(time, year_range):
                    if picked:
                        self.leave_out(next(filter(str.strip, cells)))
                    continue
                total = year_column if HAS_TOTAL.search(year_cell) else None
                is_unlike_a_year = self._has_plain_years and total is None and not year_cell.strip()[:1].isdigit()
                if picked and (not time or time.kind != "label" or is_unlike_a_year):
                    raise self._no_year(line, year_cell, time)
                self._refuse_misaligned(line, cells)
            self._refuse_wide(line, cells)
            if time and picked:
                if time.year not in year_range:
                    year_range = {min([*year_range, time.year]), max([*year_range, time.year])}
                value = "" if isinstance(value, Merged) else value
                yield Record(line, time, value, cells, self._labels.total_in(cells) if total is None else total, block)
            elif time and time.kind in ("number", "part", "label") and len(self.other_years) < 10_000:
                self.other_years.add(time.year)

    def _undated(self) -> Iterator[Record]:
        """Yield the records of a table without years, whose rows are consecutive years from 0.

        An empty line between two rows may be a lost year, so it counts as a gap. Totals must come last.
        """
        year, next_line, totals = 0, 0, list[Record]()
        for line, cells, _ in self.table.body():
            value, skipped = cell_at(cells, self.value_column), line > next_line
            next_line = self.table.sheet.line_after(line, cells)
            if not is_number(value) and self._is_header(line, cells):
                continue
            if NOTE.match(cells[0].strip()) and not is_gap(cells[0]) and not is_number(cells[0]):
                self.leave_out(cells[0])
                continue
            self._refuse_misaligned(line, cells)
            self._refuse_wide(line, cells)
            if not self._picks_line(line, cells):
                continue
            if (total := self._labels.total_in(cells)) is not None:
                totals.append(Record(line, Time("number", year), value, cells, total))
            elif totals:
                raise self.ambiguous_total(totals[0])
            else:
                year += bool(skipped and year)
                yield Record(line, Time("number", year), "" if isinstance(value, Merged) else value, cells)
                year += 1
        for record in totals:
            self.leave_out(record.label)

    def _all(self) -> Iterator[Record]:
        if (year_column := self.year_column) is None:
            return self._undated()
        if self._has_merged_years:
            merged = MergedYears(
                self.table, self.value_column, year_column, self._labels, self._time_in, self.leave_out, self._no_year
            )
            return merged.without_footer(self._dated(year_column, merged.timed()))
        rows = self.table.body(comments=True)
        timed = ((line, cells, self._time_in(cell_at(cells, year_column))) for line, cells, _ in rows)
        return self._dated(year_column, timed)

    def __iter__(self) -> Iterator[Record]:
        yield from self._all()
        for row_filter in self.filters.values():
            for value in (value for key, value in row_filter.wanted.items() if key not in row_filter.met):
                raise InputError(
                    f"{self.key}.where: no row of {self.path} has {row_filter.name} = {value!r}. "
                    f"{suggest(str(value), filter(None, row_filter.seen), 30)}"
                )
