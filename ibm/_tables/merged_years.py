"""This module reads tables in which a year is written once for several rows, as merged cells are in a CSV file."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ibm._tables.cells import HAS_TOTAL, NOTE, is_gap, is_number, is_total
from ibm._tables.headings import Table, cell_at
from ibm._tables.rows import UNCOMPUTED
from ibm._tables.times import Time
from ibm._tables.totals import Labels, Record

TimedRow = tuple[int, list[str], Time | None]


def written_once(cells: list[str]) -> bool:
    """Return whether a column's labels stand only in the first row of their groups."""
    pairs = list(itertools.pairwise(map(str.strip, cells)))
    return any(one and not two for one, two in pairs) and not any(one and one == two for one, two in pairs)


def are_merged(year_cells: list[str]) -> bool:
    """Return whether the empty cells in a column of years are the table's layout, and not a slip."""
    groups = sum(bool(one and not two) for one, two in itertools.pairwise(year_cells))
    return written_once(year_cells) and groups > max(1, sum(map(bool, year_cells)) / 3)


def _is_data(value: str) -> bool:
    """Return whether the cell holds a number, a mark for a gap or an uncalculated formula."""
    return is_number(value) or bool(value and is_gap(value)) or value == UNCOMPUTED


@dataclass(frozen=True)
class MergedYears:
    """The method `timed` gives each row its year, and `without_footer` then checks the rows below the last year."""

    table: Table
    value_column: int
    year_column: int
    labels: Labels
    time_in: Callable[[str], Time | None]
    leave_out: Callable[[str], None]
    no_year: Callable[[int], Exception]  # It makes the error for the number of a line that has no year.

    def timed(self) -> Iterator[TimedRow]:
        """Yield each row with its time.

        A year holds down to an empty line, or to a total or a note in its column. Comments are yielded with no time.
        """
        above, footer, next_line, below_footer = None, False, 0, list[tuple[int, str]]()
        for line, cells, _ in self.table.body(comments=True):
            year_cell, value = cell_at(cells, self.year_column), cell_at(cells, self.value_column)
            above, next_line = above if line == next_line else None, self.table.sheet.line_after(line, cells)
            if self.table.is_comment(cells):
                if is_number(value) and year_cell.strip("# "):
                    above, footer = None, False
                yield line, cells, None
            elif _is_data(value) and not year_cell.strip() and self.labels.first_in(cells):
                if footer:
                    below_footer.append((line, next(filter(str.strip, cells))))
                else:
                    yield line, cells, above
            else:
                time = self.time_in(year_cell)
                if below_footer and time and _is_data(value) and not HAS_TOTAL.search(year_cell):
                    raise self.no_year(below_footer[0][0])
                if year_cell.strip() or (not _is_data(value) and any(map(is_total, cells))):
                    footer = bool(HAS_TOTAL.search(year_cell)) or not year_cell.strip()
                    above = None if footer or (time and time.kind == "label" and NOTE.match(year_cell)) else time
                yield line, cells, time
        for _, label in below_footer:
            self.leave_out(label)

    def without_footer(self, records: Iterable[Record]) -> Iterator[Record]:
        """Yield the records, except for totals with new labels below the last year.

        Other new labels there are refused, because they need not belong to that year.
        """
        known, current, tail = set[str](), set[str](), list[Record]()
        recurring, year = False, None
        for record in records:
            label, states_year = (
                self.labels.first_in(record.cells),
                bool(cell_at(record.cells, self.year_column).strip()),
            )
            if record.time.year != year or states_year:
                yield from tail
                tail.clear()
            if record.time.year != year:
                known |= current if len(known) < 10_000 else set()
                year, current, recurring = record.time.year, set(), label in known
            current.add(label)
            if tail or (known and not states_year and label not in known and (recurring or record.total is not None)):
                tail.append(record)
            else:
                yield record
        if tail and (tail[0].total is None or known & {self.labels.first_in(row.cells) for row in tail}):
            raise self.no_year(tail[0].line)
        for record in tail:
            self.leave_out(next(filter(str.strip, record.cells)))
