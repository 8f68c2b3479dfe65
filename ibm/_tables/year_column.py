"""Which column of a table holds the years."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

from deterministic._runtime.errors import InputError
from ibm._tables.cells import HAS_TOTAL, NOTE, is_gap, is_number, name_of, unmarked
from ibm._tables.centuries import two_digit_year
from ibm._tables.headings import Table, cell_at
from ibm._tables.rows import UNCOMPUTED
from ibm._tables.times import PART_OF_YEAR, SERIAL_DATES, SERIALS, TWO_DIGITS, Time, time_in

_YEAR = r"years?|yrs?|yyyy|год|годы|года|рік|années?|annees?|jahre?|år|ar|ár|año|ano|anno|vuosi|jaar|rok"
_STEP = r"t|time|tid|zeit|temps|aika|step|generation|period|seasons?|winters?|summers?|время|сезон|зима|лето|saison"
_STEP += r"|p[eé]riode|säsong|sesong|sæson|kausi|vinter|период"
_WITHIN_YEAR = (
    r"session|visit|occasion|dates?|datum|dato|datetime|timestamp|fecha|months?|weeks?|days?|doy|quarter"
    r"|дата|месяц|день|mois|monat"
)
_NO_TIME = r"traps?|(?:trap)?nights|effort|altitude|elevation"  # often near 2000
_RATE = re.compile(r"(\bper|/|\bв|\bза|\bpar|\bpro)\W*[^\W\d]+\W*$")  # noqa: RUF001


def _words(headings: list[str]) -> list[str]:
    """With survey_year and SurveyYear as two. A rate, such as per year, has none."""
    split = (name_of(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading)) for heading in headings)
    return [word for heading in split if not _RATE.search(heading) for word in re.findall(r"[^\W\d]+", heading)]


def _is_calendar(time: Time | None) -> bool:
    return time is not None and time.kind not in ("short", "span") and 1000 <= time.year <= 2999


def _steps_by_one(times: list[Time | None]) -> bool:
    years = [time.year for time in times if time and time.kind == "number"]
    steps = {later - earlier for earlier, later in itertools.pairwise(years)} - {0}
    return len(years) == len(times) and steps in ({1}, {-1})


def _refuse_years_across(table: Table, key: str, path: Path) -> None:
    for _, cells, _ in table.sample[max(0, table.top - 100) : max(0, table.top) + 1]:
        years = [time.year for time in map(time_in, cells) if time and _is_calendar(time) and time.kind != "label"]
        if len(set(years)) > 1 and max(years) - min(years) < 2 * len(years):
            raise InputError(
                f"{key}.file: the years of {path} run along a row. Transpose it, so that each year has a row."
            )


def _refuse_years_as_headings(table: Table, values: int, key: str, path: Path) -> None:
    uncounted = (row for row in table.body(whole=False) if not is_number(cell_at(row[1], values)))
    years: dict[int, tuple[int, Time]] = {}
    for line, cells, _ in uncounted:
        if (time := time_in(next(filter(str.strip, cells)))) and _is_calendar(time) and not NOTE.match(cells[0]):
            years.setdefault(time.year, (line, time))
    for line, time in (own for own in years.values() if len(years) > 1 or own[1].kind != "label"):
        raise InputError(
            f"{key}.file: line {line} of {path} has {time.year} as a heading of rows. Give every row its year, in a "
            "column headed Year."
        )


class _Column(NamedTuple):
    place: int
    headings: list[str]
    cells: list[str]  # those that are filled, in the rows that have a value
    most: float  # so many are most of those rows

    @property
    def times(self) -> list[Time | None]:
        return list(map(time_in, self.cells))

    def says(self, *patterns: str) -> bool:
        return any(re.fullmatch("|".join(patterns), word) for word in _words(self.headings))

    def is_headed_year(self) -> bool:
        return any(re.fullmatch(_YEAR, name_of(unmarked(heading)).strip("#%:. ")) for heading in self.headings)

    def holds_calendar_years(self) -> bool:
        if self.says(_NO_TIME) and self.may_be_counts():
            return False
        years = [time.year for time in self.times if time and _is_calendar(time)]
        expected = not self.place or self.says(_YEAR, _STEP, _WITHIN_YEAR)
        dated = len(years)
        if years and self.says(_YEAR, _STEP, _WITHIN_YEAR):  # these give two-digit years their century
            dated += sum(two_digit_year(cell) is not None for cell in self.cells)
        return dated >= self.most and (expected or all(1600 <= year < 2200 for year in years))

    def may_be_counts(self) -> bool:
        """Though they are near 2000."""
        return not self.says(_YEAR, _STEP, _WITHIN_YEAR) and all(map(is_number, self.cells))

    def counts_years(self) -> bool:
        return self.says(_YEAR, _STEP) and not self.says(_WITHIN_YEAR) and _steps_by_one(self.times)

    def holds_serial_dates(self) -> bool:
        days = [time.year for time in self.times if time and time.kind == "number" and time.year in SERIALS]
        close = all(abs(later - earlier) < 550 for earlier, later in itertools.pairwise(sorted(days)))
        return len(days) == len(self.cells) and len(set(days)) > 2 and close

    def holds_years_among_labels(self) -> bool:
        """As a pivot table does, with each year above its parts."""
        numbers = {time and time.year for time, cell in zip(self.times, self.cells) if is_number(cell)}
        labelled = not all(map(is_number, self.cells)) and (len(numbers) > 1 or UNCOMPUTED in self.cells)
        return labelled and bool(numbers) and all(year and 1600 <= year < 2200 for year in numbers)

    def runs_as_short_years(self) -> bool:
        """As 98, 97, 96 or 95, 95, 96 do in a first column. Rows that are merely numbered do not."""
        if self.place or len(self.cells) < 3 or not all(re.fullmatch(r"\d\d", cell) for cell in self.cells):
            return False
        steps = {int(later) - int(earlier) for earlier, later in itertools.pairwise(self.cells)}
        return steps not in ({0}, {1}) and any({sign * step % 100 for step in steps} <= {0, 1, 2} for sign in (1, -1))

    def holds_seasons(self) -> bool:
        return all(PART_OF_YEAR.fullmatch(cell) and not time_in(cell) for cell in self.cells)

    def names_times(self) -> bool:
        """By its heading, or by dates that nothing else could be."""
        return self.says(_YEAR, _STEP, _WITHIN_YEAR) or all(
            time and time.kind == "part" and not is_number(cell) for time, cell in zip(self.times, self.cells)
        )

    def looks_like_time(self) -> bool:
        if self.holds_serial_dates() or self.holds_years_among_labels() or self.runs_as_short_years():
            return True
        if self.says(_YEAR, _STEP, _WITHIN_YEAR) and self.cells:
            return len(_words(self.headings)) == 1 or None not in self.times or not all(map(is_number, self.cells))
        vague = sum(time.kind in ("short", "span") for time in self.times if time)
        return vague + sum(bool(PART_OF_YEAR.fullmatch(cell)) for cell in self.cells) >= self.most


def _columns(table: Table, values: list[int]) -> list[_Column]:
    rows = [cells for _, cells, _ in table.body(whole=False) if any(is_number(cell_at(cells, k)) for k in values)]
    rows = [cells for cells in rows if not NOTE.match(cells[0]) and not HAS_TOTAL.search(cells[0])] or rows
    filled: dict[int, list[str]] = {k: [] for k, own in enumerate(table.headings) if own}
    for k, cell in (own for cells in rows for own in enumerate(cells) if own[1]):
        if not is_gap(cell) and not HAS_TOTAL.match(cell):
            filled.setdefault(k, []).append(cell)
    most = max(1, len(rows) / 2)
    return [_Column(k, table.headings_of(k), filled[k], most) for k in sorted(filled) if k not in values]


def _disagree(table: Table, one: _Column, other: _Column) -> bool:
    """Whether they put some two rows in opposite orders."""
    pairs = ([time_in(cell_at(cells, own.place)) for own in (one, other)] for _, cells, _ in table.body(whole=False))
    years = [later for _, later in sorted((first.year, second.year) for first, second in pairs if first and second)]
    return years != sorted(years)


def _rivals(table: Table, found: list[_Column], columns: list[_Column]) -> list[_Column]:
    """Other things may well be near 2000, and a column headed Year may hold the years of a cycle."""
    others = [own for own in columns if own not in found]
    if not any(own.names_times() for own in found):
        return [own for own in others if own.looks_like_time() and not own.holds_seasons()]
    if any(own.holds_calendar_years() for own in found):
        return []
    dates = (own for own in others if own.holds_calendar_years() and own.names_times())
    return [own for own in dates if _disagree(table, found[0], own)]


def holds_years(table: Table, place: int) -> bool:
    """Whether a column is headed Year, or counts calendar years one by one."""
    cells = [cell for _, row, _ in table.body(whole=False) if is_number(cell := cell_at(row, place))]
    column = _Column(place, table.headings_of(place), cells, len(cells))
    return column.is_headed_year() or (column.holds_calendar_years() and _steps_by_one(column.times))


def find_year_column(table: Table, values: list[int], key: str, path: Path) -> int | None:
    """None if nothing looks like a time, so that each row is a year."""
    columns = _columns(table, values)
    found = [own for own in columns if own.is_headed_year()] or [own for own in columns if own.holds_calendar_years()]
    if len(named := [own for own in found if not own.may_be_counts()]) == 1 and named[0].says(_YEAR):
        found = named
    candidates = found or [own for own in columns if own.looks_like_time()]
    if found and (rivals := _rivals(table, found, columns)):
        found, candidates = [], sorted(found + rivals)
    if not found and not any(own.counts_years() for own in candidates):
        _refuse_years_as_headings(table, values[0], key, path)
    if not candidates:
        _refuse_years_across(table, key, path)
        return None
    readings = {tuple(time and time.year for time in own.times) for own in candidates}
    if len(readings) == 1 and (found or all(own.counts_years() for own in candidates)):
        return candidates[0].place
    short = any(time and time.kind == "short" for own in candidates for time in own.times)
    short |= any(own.runs_as_short_years() for own in candidates)
    hints = f"{TWO_DIGITS} " * short + f"{SERIAL_DATES} " * any(own.holds_serial_dates() for own in candidates)
    labels = {own.place: table.label(own.place) for own in candidates[:10]}
    names = [repr(label) if table.named(label) else str(place + 1) for place, label in labels.items()]
    raise InputError(
        f"{key}.file: it is not clear which years the rows of {path} are. {hints}"
        f"These columns look like times: {', '.join(names)}. Set {key}.year_column to the one with the years, "
        "or to false if the rows are consecutive years."
    )
