"""This module finds which column of a table holds the years."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

from deterministic._runtime.errors import InputError
from ibm._tables.cells import HAS_TOTAL, NOTE, is_gap, is_number, normalised, unmarked
from ibm._tables.centuries import two_digit_year
from ibm._tables.headings import Table, cell_at
from ibm._tables.rows import UNCOMPUTED
from ibm._tables.times import PART_OF_YEAR, SERIAL_DATES, SERIAL_DAYS, TWO_DIGITS, Time, time_in

_YEAR = r"years?|yrs?|yyyy|год|годы|года|рік|années?|annees?|jahre?|år|ar|ár|año|ano|anno|vuosi|jaar|rok"
_STEP = r"t|time|tid|zeit|temps|aika|step|generation|period|seasons?|winters?|summers?|время|сезон|зима|лето|saison"
_STEP += r"|p[eé]riode|säsong|sesong|sæson|kausi|vinter|период"
_WITHIN_YEAR = (
    r"session|visit|occasion|dates?|datum|dato|datetime|timestamp|fecha|months?|weeks?|days?|doy|quarter"
    r"|дата|месяц|день|mois|monat"
)
_NO_TIME = r"traps?|(?:trap)?nights|effort|altitude|elevation"  # Such numbers are often near 2000.
_RATE = re.compile(r"(\bper|/|\bв|\bза|\bpar|\bpro)\W*[^\W\d]+\W*$")  # noqa: RUF001


def _words(headings: list[str]) -> list[str]:
    """Return the words of the headings, with survey_year and SurveyYear as two.

    A rate, such as "per year", gives none.
    """
    split = (normalised(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading)) for heading in headings)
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


def _refuse_years_as_headings(table: Table, value_column: int, key: str, path: Path) -> None:
    uncounted = (row for row in table.body(whole=False) if not is_number(cell_at(row[1], value_column)))
    years: dict[int, tuple[int, Time]] = {}
    for line, cells, _ in uncounted:
        if (time := time_in(next(filter(str.strip, cells)))) and _is_calendar(time) and not NOTE.match(cells[0]):
            years.setdefault(time.year, (line, time))
    for line, time in (heading for heading in years.values() if len(years) > 1 or heading[1].kind != "label"):
        raise InputError(
            f"{key}.file: line {line} of {path} has {time.year} as a heading of rows. Give every row its year, in a "
            "column headed Year."
        )


class _Column(NamedTuple):
    """A column that may hold the years is judged by its headings and by a sample of its cells."""

    place: int
    headings: list[str]
    cells: list[str]  # These are the filled cells in the rows that have a value.
    majority: float  # This many cells are half of those rows.

    @property
    def times(self) -> list[Time | None]:
        return list(map(time_in, self.cells))

    def heading_matches(self, *patterns: str) -> bool:
        return any(re.fullmatch("|".join(patterns), word) for word in _words(self.headings))

    def is_headed_time(self) -> bool:
        return self.heading_matches(_YEAR, _STEP, _WITHIN_YEAR)

    def is_headed_year(self) -> bool:
        return any(re.fullmatch(_YEAR, normalised(unmarked(heading)).strip("#%:. ")) for heading in self.headings)

    def holds_calendar_years(self) -> bool:
        if self.heading_matches(_NO_TIME) and self.may_be_counts():
            return False
        years = [time.year for time in self.times if time and _is_calendar(time)]
        expected = not self.place or self.is_headed_time()
        dated = len(years)
        if years and self.is_headed_time():  # Four-digit years give the others a century.
            dated += sum(two_digit_year(cell) is not None for cell in self.cells)
        return dated >= self.majority and (expected or all(1600 <= year < 2200 for year in years))

    def may_be_counts(self) -> bool:
        """Return whether the column is all numbers under a heading that names no time, even if they are near 2000."""
        return not self.is_headed_time() and all(map(is_number, self.cells))

    def counts_years(self) -> bool:
        return (
            self.heading_matches(_YEAR, _STEP) and not self.heading_matches(_WITHIN_YEAR) and _steps_by_one(self.times)
        )

    def holds_serial_dates(self) -> bool:
        days = [time.year for time in self.times if time and time.kind == "number" and time.year in SERIAL_DAYS]
        close = all(abs(later - earlier) < 550 for earlier, later in itertools.pairwise(sorted(days)))
        return len(days) == len(self.cells) and len(set(days)) > 2 and close

    def holds_years_among_labels(self) -> bool:
        """Return whether years are mixed with labels, as in a pivot table that has each year above its parts."""
        numbers = {time and time.year for time, cell in zip(self.times, self.cells) if is_number(cell)}
        labelled = not all(map(is_number, self.cells)) and (len(numbers) > 1 or UNCOMPUTED in self.cells)
        return labelled and bool(numbers) and all(year and 1600 <= year < 2200 for year in numbers)

    def runs_as_short_years(self) -> bool:
        """Return whether a first column runs as 98, 97, 96 or 95, 95, 96 do.

        Rows that are merely numbered do not count.
        """
        if self.place or len(self.cells) < 3 or not all(re.fullmatch(r"\d\d", cell) for cell in self.cells):
            return False
        steps = {int(later) - int(earlier) for earlier, later in itertools.pairwise(self.cells)}
        return steps not in ({0}, {1}) and any({sign * step % 100 for step in steps} <= {0, 1, 2} for sign in (1, -1))

    def holds_seasons(self) -> bool:
        return all(PART_OF_YEAR.fullmatch(cell) and not time_in(cell) for cell in self.cells)

    def names_times(self) -> bool:
        """Return whether the column surely holds times, by its heading or by cells that can only be dates."""
        return self.is_headed_time() or all(
            time and time.kind == "part" and not is_number(cell) for time, cell in zip(self.times, self.cells)
        )

    def looks_like_time(self) -> bool:
        if self.holds_serial_dates() or self.holds_years_among_labels() or self.runs_as_short_years():
            return True
        if self.is_headed_time() and self.cells:
            return len(_words(self.headings)) == 1 or None not in self.times or not all(map(is_number, self.cells))
        vague = sum(time.kind in ("short", "span") for time in self.times if time)
        return vague + sum(bool(PART_OF_YEAR.fullmatch(cell)) for cell in self.cells) >= self.majority


def _columns(table: Table, value_columns: list[int]) -> list[_Column]:
    rows = [
        cells for _, cells, _ in table.body(whole=False) if any(is_number(cell_at(cells, k)) for k in value_columns)
    ]
    rows = [cells for cells in rows if not NOTE.match(cells[0]) and not HAS_TOTAL.search(cells[0])] or rows
    filled: dict[int, list[str]] = {k: [] for k, headings in enumerate(table.headings) if headings}
    for k, cell in (entry for cells in rows for entry in enumerate(cells) if entry[1]):
        if not is_gap(cell) and not HAS_TOTAL.match(cell):
            filled.setdefault(k, []).append(cell)
    majority = max(1, len(rows) / 2)
    return [_Column(k, table.headings_of(k), filled[k], majority) for k in sorted(filled) if k not in value_columns]


def _disagree(table: Table, one: _Column, other: _Column) -> bool:
    """Return whether the two columns put some two rows in opposite orders."""
    pairs = (
        [time_in(cell_at(cells, column.place)) for column in (one, other)] for _, cells, _ in table.body(whole=False)
    )
    years = [later for _, later in sorted((first.year, second.year) for first, second in pairs if first and second)]
    return years != sorted(years)


def _rivals(table: Table, found: list[_Column], columns: list[_Column]) -> list[_Column]:
    """Return the other columns that could hold the years instead of those `found`.

    Numbers near 2000 need not be years, and a column headed Year may hold the years of a cycle.
    """
    others = [column for column in columns if column not in found]
    if not any(column.names_times() for column in found):
        return [column for column in others if column.looks_like_time() and not column.holds_seasons()]
    if any(column.holds_calendar_years() for column in found):
        return []
    dates = (column for column in others if column.holds_calendar_years() and column.names_times())
    return [column for column in dates if _disagree(table, found[0], column)]


def holds_years(table: Table, place: int) -> bool:
    """Return whether a column is headed Year, or counts calendar years one by one."""
    cells = [cell for _, row, _ in table.body(whole=False) if is_number(cell := cell_at(row, place))]
    column = _Column(place, table.headings_of(place), cells, len(cells))
    return column.is_headed_year() or (column.holds_calendar_years() and _steps_by_one(column.times))


def find_year_column(table: Table, value_columns: list[int], key: str, path: Path) -> int | None:
    """Return the index of the column of years, or None if nothing looks like a time. An unclear table is refused."""
    columns = _columns(table, value_columns)
    found = [column for column in columns if column.is_headed_year()] or [
        column for column in columns if column.holds_calendar_years()
    ]
    named = [column for column in found if not column.may_be_counts()]
    if len(named) == 1 and named[0].heading_matches(_YEAR):
        found = named
    candidates = found or [column for column in columns if column.looks_like_time()]
    if found and (rivals := _rivals(table, found, columns)):
        found, candidates = [], sorted(found + rivals)
    if not found and not any(column.counts_years() for column in candidates):
        _refuse_years_as_headings(table, value_columns[0], key, path)
    if not candidates:
        _refuse_years_across(table, key, path)
        return None
    readings = {tuple(time and time.year for time in column.times) for column in candidates}
    if len(readings) == 1 and (found or all(column.counts_years() for column in candidates)):
        return candidates[0].place
    short = any(time and time.kind == "short" for column in candidates for time in column.times)
    short |= any(column.runs_as_short_years() for column in candidates)
    hints = f"{TWO_DIGITS} " * short + f"{SERIAL_DATES} " * any(column.holds_serial_dates() for column in candidates)
    labels = {column.place: table.label(column.place) for column in candidates[:10]}
    names = [repr(label) if table.named(label) else str(place + 1) for place, label in labels.items()]
    raise InputError(
        f"{key}.file: it is not clear which years the rows of {path} are. {hints}"
        f"These columns look like times: {', '.join(names)}. Set {key}.year_column to the one with the years, "
        "or to false if the rows are consecutive years."
    )
