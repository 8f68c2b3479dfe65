"""Tables in which a year is written once, and holds for the labelled rows below it, as merged cells do in a CSV."""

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
    """Whether a column's labels stand only in the first row of their groups."""
    pairs = list(itertools.pairwise(map(str.strip, cells)))
    return any(one and not two for one, two in pairs) and not any(one and one == two for one, two in pairs)


def are_merged(whens: list[str]) -> bool:
    """Whether the empty cells among these years are the table's habit, and not a slip."""
    groups = sum(bool(one and not two) for one, two in itertools.pairwise(whens))
    return written_once(whens) and groups > max(1, sum(map(bool, whens)) / 3)


def _is_count(value: str) -> bool:
    """Or what stands for one."""
    return is_number(value) or bool(value and is_gap(value)) or value == UNCOMPUTED


@dataclass(frozen=True)
class MergedYears:
    """`timed` gives each row its year. Once totals can be told from counts, `without_footer` checks the last rows."""

    table: Table
    values: int
    years: int
    labels: Labels
    time_in: Callable[[str], Time | None]
    leave_out: Callable[[str], None]
    no_year: Callable[[int], Exception]  # for a line

    def timed(self) -> Iterator[TimedRow]:
        """A year holds down to an empty line, or a total or a note in its column. Comments are passed on."""
        above, footer, following, orphans = None, False, 0, list[tuple[int, str]]()
        for line, cells, _ in self.table.body(comments=True):
            when, value = cell_at(cells, self.years), cell_at(cells, self.values)
            above, following = above if line == following else None, self.table.sheet.line_after(line, cells)
            if self.table.is_comment(cells):
                if is_number(value) and when.strip("# "):
                    above, footer = None, False
                yield line, cells, None
            elif _is_count(value) and not when.strip() and self.labels.first_in(cells):
                if footer:
                    orphans.append((line, next(filter(str.strip, cells))))
                else:
                    yield line, cells, above
            else:
                time = self.time_in(when)
                if orphans and time and _is_count(value) and not HAS_TOTAL.search(when):
                    raise self.no_year(orphans[0][0])
                if when.strip() or (not _is_count(value) and any(map(is_total, cells))):
                    footer = bool(HAS_TOTAL.search(when)) or not when.strip()
                    above = None if footer or (time and time.kind == "label" and NOTE.match(when)) else time
                yield line, cells, time
        for _, label in orphans:
            self.leave_out(label)

    def without_footer(self, records: Iterable[Record]) -> Iterator[Record]:
        """Rows with new labels below the last year need not be of that year."""
        known, current, tail = set[str](), set[str](), list[Record]()
        recurring, year = False, None
        for record in records:
            label, own_year = self.labels.first_in(record.cells), bool(cell_at(record.cells, self.years).strip())
            if record.time.year != year or own_year:
                yield from tail
                tail.clear()
            if record.time.year != year:
                known |= current if len(known) < 10_000 else set()
                year, current, recurring = record.time.year, set(), label in known
            current.add(label)
            if tail or (known and not own_year and label not in known and (recurring or record.total is not None)):
                tail.append(record)
            else:
                yield record
        if tail and (tail[0].total is None or known & {self.labels.first_in(own.cells) for own in tail}):
            raise self.no_year(tail[0].line)
        for record in tail:
            self.leave_out(next(filter(str.strip, record.cells)))
