"""The rows of a table that are counts, each with its year. Totals and notes are told from them."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

from deterministic._runtime.errors import InputError, suggest
from deterministic._schema.environment import Series
from ibm._tables.cells import HAS_TOTAL, NOTE, is_gap, is_number, name_of, number_in, plain
from ibm._tables.centuries import full_years, two_digit_year
from ibm._tables.headings import Table, cell_at
from ibm._tables.merged_years import MergedYears, TimedRow, are_merged, written_once
from ibm._tables.rows import SPACES, UNCOMPUTED, Merged
from ibm._tables.times import TWO_DIGITS, Time, is_winter, time_in
from ibm._tables.totals import FOR_TEXT, Labels, Record, is_total_of_one_year
from ibm._tables.where import Filter


class Records:
    """Iterate once. Then `left_out` counts the totals and notes, and `other_years` are those of rows not picked."""

    def __init__(self, table: Table, values: int, years: int | None, source: Series, key: str, path: Path) -> None:
        where, self._last_year = dict(source.where or {}), source.last_year
        self.table, self.values, self.years, self.key, self.path = table, values, years, key, path
        self.month_filter = None  # It is set if `where` lists months, and no column is headed month.
        if years is not None and "month" in where and not table.named("month"):
            self.month_filter = where.pop("month")
        self.filters = {
            table.column(name, f"{key}.where", path): Filter(f"{key}.where", name, own) for name, own in where.items()
        }
        if len(self.filters) < len(where):
            raise InputError(f"{key}.where names one column twice. Keep one, with a list of values.")
        self.left_out, self.other_years, self.examples = 0, set[int](), dict[str, None]()
        sample = [cells for _, cells, _ in table.body(whole=False)]
        counted = [cells for cells in sample if is_number(cell_at(cells, values))]
        self._shapes = {re.sub(r"\d+", "", cell_at(cells, years or 0)) for cells in counted}
        self._labels = Labels(table, counted, (values, years), self.filters)
        whens = [cell_at(cells, years or 0).strip() for cells in counted]
        self._bare = sum(when.isdigit() for when in whens) > len(whens) / 2
        self.winters = sum(map(is_winter, whens)) > sum(map(bool, whens)) / 2
        self._dittoed = are_merged(whens)
        labelled = [cells for cells in counted if not self._is_footer(cells)]
        for k in (k for k in self.filters if written_once([cell_at(cells, k) for cells in labelled])):
            raise InputError(
                f"{key}.where: {table.label(k)} in {path} is empty in rows that may belong to the label above. "
                "Fill it in every row."
            )

    def leave_out(self, label: str) -> None:
        self.left_out += 1
        if len(self.examples) < 3:
            self.examples[plain(label)[:30]] = None

    def refuse_spilled_decimals(self) -> None:
        """2001,0,4 under Year,Voles,Notes."""
        later = range(self.values + 1, self.table.width)
        texts = [k for k in later if FOR_TEXT.fullmatch(name_of(" ".join(self.table.headings_of(k))))]
        for line, cells, _ in self.table.body(whole=False) if self.table.sheet.separator == "," else ():
            for k in (k for k in texts if cell_at(cells, k).isdigit() and cells[self.values].lstrip("-").isdigit()):
                if not any(number_in(cell)[1] for cell in cells):
                    raise InputError(
                        f"Line {line} of {self.path} has {cells[k]} under {self.table.label(k)}, as if decimals had "
                        f"spilled into the next column. Separate the cells by ; or, if nothing spilled, set "
                        f'{self.key}.decimal = "."'
                    )

    def picks(self, cells: list[str]) -> bool:
        return all([own.accepts(cell_at(cells, k)) for k, own in self.filters.items()])  # noqa: C419 (each must see it)

    def _picks_line(self, line: int, cells: list[str]) -> bool:
        if any(cell_at(cells, k) == UNCOMPUTED for k in self.filters):
            raise self.uncomputed(line)
        return self.picks(cells)

    @cached_property
    def _full_years(self) -> dict[int, int]:
        return full_years(cell_at(cells, self.years or 0) for _, cells, _ in self.table.body())

    def _time_in(self, cell: str) -> Time | None:
        """Among years or winters, 2000-03 is not March. Among four-digit years, 98 is one of them."""
        time = time_in(cell, not (self._bare or self.winters))
        if time and time.year < 100 and (short := two_digit_year(cell)) is not None and short in self._full_years:
            is_bare = time.kind == "number" or len(cell.strip("\u2019`' ")) == 2
            return Time("number" if is_bare else "part", self._full_years[short])
        return time

    def _is_footer(self, cells: list[str]) -> bool:
        """Whether it has a total's label, or other words, in the place of a year."""
        if self.years is None or not (when := cell_at(cells, self.years).strip()):
            return bool(HAS_TOTAL.fullmatch(cells[0].strip()))
        return bool(HAS_TOTAL.search(when)) or not (time := self._time_in(when)) or time.kind == "span"

    def _spans(self, time: Time | None, years: set[int]) -> bool:
        """Whether it is the whole period of the `years` above, as a footer's is."""
        if not time or time.kind != "span" or not years:
            return False
        return time.year == min(years) and 0 <= time.last - max(years) <= self.winters

    def _is_remark(self, cells: list[str], when: str, time: Time | None, value: str) -> bool:
        """Whether a row whose time is no plain one is a note, a row of units or a total."""
        if time and time.kind == "label":
            if HAS_TOTAL.search(when) and not is_total_of_one_year(when):
                return True
            unlike = is_gap(value) or not is_number(value)
            return bool(NOTE.match(when)) or (unlike and re.sub(r"\d+", "", when) not in self._shapes)
        if time and time.kind == "short":
            return False
        if NOTE.match(cells[0].strip()) or any(HAS_TOTAL.search(cell) for cell in cells):
            return True
        return not is_number(value) and not (re.search(r"\d", when) and not re.search(r"[^\W\d]{3}", when))

    def _no_year(self, line: int, when: str = "", time: Time | None = None) -> InputError:
        advice = "Give each row its year, as 1993, 1993/94 or a date, or begin a note with #."
        if time and time.kind == "short":
            advice = TWO_DIGITS
        return InputError(f"Line {line} of {self.path} has the year {plain(when)[:60]!r}. {advice}")

    def _refuse_misaligned(self, line: int, cells: list[str], time: Time | None = None) -> None:
        """Between spaces, an empty cell or one of two words would move the rest into other columns."""
        if self.table.sheet.separator != SPACES or len(cells) == self.table.width:
            return
        advice = ""
        if time and self.years == 0 and len(cells) < self.table.width:  # The year in progress is often cut short.
            if self._last_year is not None and time.year > self._last_year:
                return
            advice = f" If {time.year} is still in progress, you may set {self.key}.last_year = {time.year - 1}."
        raise InputError(
            f"Line {line} of {self.path} does not have the table's {self.table.width} cells between its spaces, so its "
            "columns are unclear. Write NA in empty cells and quotes round several words, or begin the line with #."
            + advice
        )

    def _refuse_wide(self, line: int) -> None:
        raise InputError(
            f"Line {line} of {self.path} has more cells than headings. Give each column a heading; with decimal "
            "commas, separate the cells by ;"
        )

    def _is_header(self, line: int, cells: list[str]) -> bool:
        """Whether the header is repeated. Another table's is refused."""
        own, header = ([name_of(cell) for cell in row] for row in (cells, self.table.header[1]))
        wanted = {cell_at(header, self.values), cell_at(header, self.years or 0)} - {""}
        below = line > self.table.header[0] + 2 and len(own) > 1 and not any(map(is_number, cells))
        if own != header and below and wanted & set(own) and not NOTE.match(cells[0]):
            raise InputError(f"Line {line} of {self.path} begins a table with other headings. Keep one table a file.")
        return own == header

    def doubted(self, record: Record) -> InputError:
        assert record.total is not None
        heading, labels = self.table.label(record.total), self._labels.found[record.total]
        if self.years is not None and self.table.named(heading) and all(labels) and len(labels) <= 12:
            counts = [own for own in labels if not self._labels.sounds_total(record.total, own)]
            without, within = (
                " = ".join(json.dumps(own, ensure_ascii=False) for own in (heading, picked))
                for picked in (counts, [*counts, record.label.strip()])
            )
            advice = f"If it is a count, set {self.key}.where = {{ {within} }}."
            advice += f" If it is a summary, set {{ {without} }}." * bool(counts)
        else:
            advice = "Reword that cell if it is a count, or begin the line with # if it is not."
        return InputError(
            f"Line {record.line} of {self.path} has {plain(record.label)!r} under {heading}, so it may be a count or a "
            f"summary of others. {advice}"
        )

    def uncomputed(self, line: int) -> InputError:
        return InputError(
            f"Line {line} of {self.path} has a formula that was never calculated. Open it in a spreadsheet, "
            "recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."
        )

    def _dated(self, years: int, rows: Iterable[TimedRow]) -> Iterator[Record]:
        block, above, width = 0, set[int](), self.table.width if self.table.sheet.separator else 2**20
        for line, cells, time in rows:
            when, value, total = cell_at(cells, years), cell_at(cells, self.values), None
            if self.table.is_comment(cells):
                if is_number(value):
                    self.leave_out(cells[0])
                continue
            if not time and self._is_header(line, cells):
                block += 1
                continue
            if time and time.kind in ("number", "part"):
                self._refuse_misaligned(line, cells, time)
            picked = not self.filters or self._picks_line(line, cells)
            if not time or time.kind not in ("number", "part"):
                if when == UNCOMPUTED:
                    raise self.uncomputed(line)
                if self._is_remark(cells, when, time, value) or self._spans(time, above):
                    if picked:
                        self.leave_out(next(filter(str.strip, cells)))
                    continue
                total = years if HAS_TOTAL.search(when) else None
                stray = self._bare and total is None and not when.strip()[:1].isdigit()
                if picked and (not time or time.kind != "label" or stray):
                    raise self._no_year(line, when, time)
                self._refuse_misaligned(line, cells)
            if len(cells) > width:
                self._refuse_wide(line)
            if time and picked:
                if time.year not in above:
                    above = {min([*above, time.year]), max([*above, time.year])}
                value = "" if isinstance(value, Merged) else value
                yield Record(line, time, value, cells, self._labels.total_in(cells) if total is None else total, block)
            elif time and time.kind in ("number", "part", "label") and len(self.other_years) < 10_000:
                self.other_years.add(time.year)

    def _counted(self) -> Iterator[Record]:
        """Each row is a year. An empty line between two may be a lost year, and so is a gap. Totals come last."""
        year, following, last = 0, 0, list[Record]()
        for line, cells, _ in self.table.body():
            value, skipped = cell_at(cells, self.values), line > following
            following = self.table.sheet.line_after(line, cells)
            if not is_number(value) and self._is_header(line, cells):
                continue
            if NOTE.match(cells[0].strip()) and not is_gap(cells[0]) and not is_number(cells[0]):
                self.leave_out(cells[0])
                continue
            self._refuse_misaligned(line, cells)
            if len(cells) > self.table.width and self.table.sheet.separator:
                self._refuse_wide(line)
            if not self._picks_line(line, cells):
                continue
            if (total := self._labels.total_in(cells)) is not None:
                last.append(Record(line, Time("number", year), value, cells, total))
            elif last:
                raise self.doubted(last[0])
            else:
                year += bool(skipped and year)
                yield Record(line, Time("number", year), "" if isinstance(value, Merged) else value, cells)
                year += 1
        for record in last:
            self.leave_out(record.label)

    def _all(self) -> Iterator[Record]:
        if (years := self.years) is None:
            return self._counted()
        if self._dittoed:
            ditto = MergedYears(
                self.table, self.values, years, self._labels, self._time_in, self.leave_out, self._no_year
            )
            return ditto.without_footer(self._dated(years, ditto.timed()))
        rows = self.table.body(comments=True)
        return self._dated(years, ((line, cells, self._time_in(cell_at(cells, years))) for line, cells, _ in rows))

    def __iter__(self) -> Iterator[Record]:
        yield from self._all()
        for own in self.filters.values():
            for value in (value for key, value in own.wanted.items() if key not in own.met):
                raise InputError(
                    f"{self.key}.where: no row of {self.path} has {own.name} = {value!r}. "
                    f"{suggest(str(value), filter(None, own.seen), 30)}"
                )
