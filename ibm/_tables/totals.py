"""This module tells totals from data whose labels only sound like totals, such as plot SE or average weather."""

import re
import statistics
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ibm._tables.cells import HAS_TOTAL, SPREAD, is_total, normalised, number_in
from ibm._tables.headings import Table, cell_at
from ibm._tables.times import PART_OF_YEAR, Time

NOTES_HEADING = re.compile(r"|notes?|comments?|remarks?|observer|source|примечани[ея]|комментари[йи]|bemerkung(en)?")
_OF_ONE_YEAR = re.compile(r"annual|year(?:ly)?|season|for|of|in|за|год|г|jahr|année", re.IGNORECASE)  # noqa: RUF001
_WHOLE_YEAR = re.compile(r"annual|(?:whole |full )?year(?:ly)?|(?:за |весь )?год|jahr|année", re.IGNORECASE)
_SUMMARIES = (sum, statistics.fmean, statistics.median)


class Record(NamedTuple):
    """A record is one row of a table, with its time and its cell in the column of values."""

    line: int
    time: Time
    value: str
    cells: list[str]
    total: int | None = None  # This is the column, if any, whose label sounds like a total or a mean.
    block: int = 0  # The header has been repeated this many times above the row.

    @property
    def label(self) -> str:
        return "" if self.total is None else self.cells[self.total]


def is_total_of_one_year(label: str) -> bool:
    """Return whether a total's label covers a single year, as "2004 total" does and "Mean since 2004" does not."""
    if re.match(r"\s*[\d/]{4,}\s*\(", label):
        return True
    words = re.findall(r"[^\W\d_]+", HAS_TOTAL.sub(" ", label))
    unbounded = re.search(r"[<>≤≥]|\d\s*[-+\u2013\u2014]\W*$", label)
    return not unbounded and all(_OF_ONE_YEAR.fullmatch(word) or PART_OF_YEAR.fullmatch(word) for word in words)


class Labels:
    """These are the labels in the columns that may say what a row is.

    `counted` holds the first rows that have a value, `taken` the columns of values and years, and `picked` the columns
    that `where` names.
    """

    def __init__(
        self, table: Table, counted: list[list[str]], taken: Iterable[int | None], picked: Container[int]
    ) -> None:
        self.found: dict[int, list[str]] = {}
        self._plain_se, self._notes = set[int](), set[int]()
        self.sounds_total = lru_cache(4096)(self._sounds)
        self._columns = sorted(set(range(min(table.width, 200))) - set(taken))
        for k in (k for k in self._columns if k not in picked):
            labels = {normalised(cell_at(cells, k)): cell_at(cells, k).strip() for cells in counted}
            seasons = "sum" in labels and labels.keys() & {"spr", "aut", "fall", "win"}
            if not seasons and not all(is_total(label) or _WHOLE_YEAR.fullmatch(label) for label in labels):
                self.found[k] = list(labels.values())
            words = {word for label in filter(is_total, labels) for word in HAS_TOTAL.findall(label)}
            if words <= {"se", "total", "all"}:  # With no mean beside it, SE is no standard error.
                self._plain_se.add(k)
            if (heading := normalised(" ".join(table.headings_of(k)))) and NOTES_HEADING.fullmatch(heading):
                self._notes.add(k)

    def _sounds(self, column: int, cell: str) -> bool:
        label = re.sub(r"(?i)\bse\b", "", cell) if column in self._plain_se else cell
        return bool(is_total(label) or _WHOLE_YEAR.fullmatch(label.strip())) and (
            column not in self._notes or len(cell.split()) == 1 or "total" in cell.lower()
        )

    def total_in(self, cells: list[str]) -> int | None:
        """Return the first column in which the row's label sounds like a total, or None."""
        return next((k for k in self.found if k < len(cells) and self.sounds_total(k, cells[k])), None)

    def first_in(self, cells: list[str]) -> str:
        """Return the row's first label, or an empty string if it has none."""
        return next((normalised(cells[k]) for k in self._columns if k < len(cells) and cells[k].strip()), "")


def is_summary_of(cell: str, counts: Sequence[float], joins: Iterable[Any] = _SUMMARIES) -> bool:
    """Return whether the cell is the sum, mean or median of `counts`, up to rounding.

    It is true if either is unknown.
    """
    total = number_in(cell)[0]
    if not isinstance(total, float) or not counts:
        return True
    decimals = re.search(r"[.,](\d+)", cell)
    slack = max((len(counts) + 1) / 2 * 10 ** -len(decimals[1]) if decimals else 0.5, 0.01 * abs(total))
    return any(abs(total - join(counts)) <= slack for join in joins)


def ambiguous_totals(
    totals: Mapping[int, list[Record]], rows: Mapping[int, int], counts: Mapping[int, Sequence[float]]
) -> Iterator[Record]:
    """Yield the records that are labelled as totals but may be data. All three arguments are by year.

    A true total stands once in every year that has several other `rows`, and summarises their `counts`. A year with no
    other row may have totals of one label.
    """
    several = {year for year, row_count in rows.items() if row_count > 1}
    years, unlike = dict[str, Counter[int]](), set[str]()
    for year, records in totals.items():
        for record in records if year in rows else ():
            years.setdefault(label := normalised(record.label), Counter())[year] += 1
            if SPREAD.search(label) or not is_summary_of(record.value, counts.get(year, ())):
                unlike.add(label)
    regular = {
        label
        for label, by_year in years.items()
        if several and several <= by_year.keys() and max(by_year.values()) == 1
    }
    for year, records in totals.items():
        allowed = regular - unlike if year in rows else {normalised(records[0].label)}
        yield from (record for record in records if normalised(record.label) not in allowed)
