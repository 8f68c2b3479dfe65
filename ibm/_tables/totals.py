"""Tells totals from counts whose labels only sound like them, as plot SE and average weather do."""

import re
import statistics
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ibm._tables.cells import HAS_TOTAL, SPREAD, is_total, name_of, number_in
from ibm._tables.headings import Table, cell_at
from ibm._tables.times import PART_OF_YEAR, Time

FOR_TEXT = re.compile(r"|notes?|comments?|remarks?|observer|source|примечани[ея]|комментари[йи]|bemerkung(en)?")
_OF_ONE_YEAR = re.compile(r"annual|year(?:ly)?|season|for|of|in|за|год|г|jahr|année", re.IGNORECASE)  # noqa: RUF001
_WHOLE_YEAR = re.compile(r"annual|(?:whole |full )?year(?:ly)?|(?:за |весь )?год|jahr|année", re.IGNORECASE)
_SUMMARIES = (sum, statistics.fmean, statistics.median)


class Record(NamedTuple):
    line: int
    time: Time
    value: str
    cells: list[str]
    total: int | None = None  # the column whose label sounds like a total or a mean, if any
    block: int = 0  # how often the header has been repeated above it

    @property
    def label(self) -> str:
        return "" if self.total is None else self.cells[self.total]


def is_total_of_one_year(label: str) -> bool:
    """As 2004 total is, and Mean since 2004 is not."""
    if re.match(r"\s*[\d/]{4,}\s*\(", label):
        return True
    words = re.findall(r"[^\W\d_]+", HAS_TOTAL.sub(" ", label))
    unbounded = re.search(r"[<>≤≥]|\d\s*[-+\u2013\u2014]\W*$", label)
    return not unbounded and all(_OF_ONE_YEAR.fullmatch(word) or PART_OF_YEAR.fullmatch(word) for word in words)


class Labels:
    """The columns that may say what a row is. `counted` are the first rows that have a value."""

    def __init__(
        self, table: Table, counted: list[list[str]], taken: Iterable[int | None], picked: Container[int]
    ) -> None:
        self.found: dict[int, list[str]] = {}
        self._plain_se, self._notes = set[int](), set[int]()
        self.sounds_total = lru_cache(4096)(self._sounds)
        self._columns = sorted(set(range(min(table.width, 200))) - set(taken))
        for k in (k for k in self._columns if k not in picked):
            labels = {name_of(cell_at(cells, k)): cell_at(cells, k).strip() for cells in counted}
            seasons = "sum" in labels and labels.keys() & {"spr", "aut", "fall", "win"}
            if not seasons and not all(is_total(own) or _WHOLE_YEAR.fullmatch(own) for own in labels):
                self.found[k] = list(labels.values())
            words = {word for label in filter(is_total, labels) for word in HAS_TOTAL.findall(label)}
            if words <= {"se", "total", "all"}:  # a standard error comes with a mean
                self._plain_se.add(k)
            if (heading := name_of(" ".join(table.headings_of(k)))) and FOR_TEXT.fullmatch(heading):
                self._notes.add(k)

    def _sounds(self, column: int, cell: str) -> bool:
        label = re.sub(r"(?i)\bse\b", "", cell) if column in self._plain_se else cell
        return bool(is_total(label) or _WHOLE_YEAR.fullmatch(label.strip())) and (
            column not in self._notes or len(cell.split()) == 1 or "total" in cell.lower()
        )

    def total_in(self, cells: list[str]) -> int | None:
        return next((k for k in self.found if k < len(cells) and self.sounds_total(k, cells[k])), None)

    def first_in(self, cells: list[str]) -> str:
        return next((name_of(cells[k]) for k in self._columns if k < len(cells) and cells[k].strip()), "")


def sums_up(cell: str, counts: Sequence[float], joins: Iterable[Any] = _SUMMARIES) -> bool:
    """Whether it is their sum, mean or median, but for rounding. It may be, if either is unknown."""
    total = number_in(cell)[0]
    if not isinstance(total, float) or not counts:
        return True
    decimals = re.search(r"[.,](\d+)", cell)
    slack = max((len(counts) + 1) / 2 * 10 ** -len(decimals[1]) if decimals else 0.5, 0.01 * abs(total))
    return any(abs(total - join(counts)) <= slack for join in joins)


def doubtful_totals(
    totals: Mapping[int, list[Record]], rows: Mapping[int, int], counts: Mapping[int, Sequence[float]]
) -> Iterator[Record]:
    """A total stands once in every year that has several other `rows`, and sums up their `counts`.

    A year with no other row may have rows of one label.
    """
    several = {year for year, own in rows.items() if own > 1}
    years, unlike = dict[str, Counter[int]](), set[str]()
    for year, records in totals.items():
        for record in records if year in rows else ():
            years.setdefault(label := name_of(record.label), Counter())[year] += 1
            if SPREAD.search(label) or not sums_up(record.value, counts.get(year, ())):
                unlike.add(label)
    regular = {label for label, own in years.items() if several and several <= own.keys() and max(own.values()) == 1}
    for year, records in totals.items():
        allowed = regular - unlike if year in rows else {name_of(records[0].label)}
        yield from (record for record in records if name_of(record.label) not in allowed)
