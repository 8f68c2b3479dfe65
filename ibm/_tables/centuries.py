"""Two-digit years take their century from the four-digit years in the same column."""

import re
from collections.abc import Iterable

from ibm._tables.cells import unmarked
from ibm._tables.times import MONTHS, time_in


def two_digit_year(cell: str) -> int | None:
    """Return the year of a cell such as 98, Fall 98 or 98/99.

    It is None where it may be a day, as in Jun 14 or 01/02/03.
    """
    if not (time := time_in(cell)) or time.kind not in ("short", "number"):
        return None
    if time.kind == "number":
        return time.year if 10 <= time.year <= 99 else None
    numbers = [int(digits) for digits in re.findall(r"\d+", unmarked(cell).partition(":")[0])]
    has_month = any(re.fullmatch(MONTHS, word) for word in re.findall(r"[^\W\d_]+", cell.lower()))
    is_winter = len(numbers) == 2 and (numbers[0] + 1) % 100 == numbers[1] and numbers[0] > 12
    if not has_month and (len(numbers) == 1 or is_winter):
        return numbers[0]
    past_any_day = [number for number in numbers if number > 31]
    return past_any_day[0] if len(past_any_day) == 1 and (has_month or min(numbers) <= 12) else None


def full_years(cells: Iterable[str]) -> dict[int, int]:
    """Return the year that each two-digit year of a column stands for, so that all its years lie closest together.

    The result is empty if there are no four-digit years, if the years fill a century, or if they count steps from 1.
    """
    short, full = set[int](), set[int]()
    for cell in cells:
        if (year := two_digit_year(cell)) is not None:
            short.add(year)
        elif (time := time_in(cell)) and time.kind in ("number", "part"):
            full.add(time.year)
    if not full or not 1600 <= min(full) <= max(full) < 2200:
        return {}
    starts = range(max(full) - 99, min(full) + 1)  # A century from each holds every four-digit year.
    readings = {tuple(start + (year - start) % 100 for year in short) for start in starts}
    spans = {years: max({*years, *full}) - min({*years, *full}) for years in readings}
    closest = [years for years, span in spans.items() if span == min(spans.values())]
    return dict(zip(short, closest[0])) if len(closest) == 1 and spans[closest[0]] < 99 else {}
