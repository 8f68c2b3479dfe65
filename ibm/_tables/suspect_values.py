"""These checks look for signs that a table's numbers were not meant as read.

A sign earns a warning, and is no proof.
"""

import itertools
import math
import re
import statistics
from collections.abc import Iterable, Mapping, Sequence

from deterministic._schema.environment import Series
from ibm._tables.cells import is_gap_code

_MOST_ROWS, _MOST_YEARS = 60, 50  # Subtotals are sought in at most this many rows of a year, and years.
# Likely codes are repeated digits, powers of ten from a million up, and the limits of 16-bit and 32-bit integers.
_LIKELY_CODE = re.compile(
    r"-9\.9|-?(?:9\.99+|99+(?:\.9+)?|999+0+|(?:8888+|7777+)(?:\.[78]+)?|1000000|(?:1|9(?:\.9+)?)e\+\d+"
    r"|3276[78]|65535|2\.147484e\+09|4\.294967e\+09)"
)


def _subtotals(values: Sequence[float]) -> set[tuple[int, int]]:
    """Return each row that is the sum of a run of rows beside it, paired with the row at the run's far end."""
    found = set()
    for row, step in itertools.product(range(len(values)), (-1, 1)):
        others = range(row + step, len(values) if step > 0 else -1, step)
        sums = itertools.accumulate(values[k] for k in others)
        found |= {
            (row, end) for end, total in zip(others, sums) if abs(end - row) > 1 and math.isclose(total, values[row])
        }
    return found


def _with_several(years: Iterable[Sequence[float]]) -> list[Sequence[float]]:
    return [values for values in years if len(values) > 2 and max(values) > 0]


def hides_totals(years: Iterable[Sequence[float]]) -> bool:
    """Return whether in every year one value is the sum of the rest."""
    several = _with_several(years)
    return len(several) > 1 and all(math.isclose(2 * max(values), sum(values), rel_tol=0.02) for values in several)


def hides_subtotals(years: Iterable[Sequence[float]]) -> bool:
    """Return whether in every year the same row is the sum of the same neighbours."""
    sample = _with_several(years)[:_MOST_YEARS]
    if not sample or max(map(len, sample)) > _MOST_ROWS:
        return False

    def is_telling(row: int, end: int) -> bool:
        """Return whether the sum has enough non-zero terms to be no coincidence."""
        return sum(sum(map(bool, values[min(row, end) : max(row, end) + 1])) > 2 for values in sample) > 1

    return any(itertools.starmap(is_telling, set.intersection(*map(_subtotals, sample))))


def likely_gap_code(values: Iterable[float]) -> float | None:
    """Return a value that is a gap code, or that is like one and far from the rest, or else None.

    Values like a code include 99.99 and -32768. Far means twice as far from 0 as any other value, or below half the
    least of values that are never negative.
    """
    codes, low, high = set(), math.inf, -math.inf
    for value in values:
        if abs(value) > 9 and _LIKELY_CODE.fullmatch(f"{value:.7g}"):
            codes.add(value)
        else:
            low, high = value if value < low else low, value if value > high else high

    def is_far(code: float) -> bool:
        return low <= high and (abs(code) > 2 * max(-low, high) > 0 or (low >= 0 and code < low / 2))

    return next((code for code in sorted(codes) if is_gap_code(code) or is_far(code)), None)


def part_year_warning(about: str, counts: Mapping[int, int], source: Series) -> str | None:
    """Return a warning of the years that have fewer values than is usual, or None.

    `counts` are by year, in order. One value of two is enough, except for a sum or for years that were shifted.
    """
    sizes = list(counts.values())
    usual = max([*statistics.multimode(sizes), *statistics.multimode(sizes[1:-1])], default=0)
    one_of_two_will_do = source.combine != "sum" and source.next_year_from is None
    slack = usual // 50  # A year has 365 or 366 days, and 52 or 53 weeks.
    short = [year for year, count in counts.items() if count < usual - slack]
    full = [abs(count - usual) <= slack for count in sizes]
    if not short or (usual < 3 and one_of_two_will_do) or not (2 * sum(full) >= len(full) or all(full[1:-1])):
        return None
    listed = ", ".join(f"{counts[year]:,} of {usual:,} values in {year}" for year in short[:3])
    more = f", and too few in {len(short) - 3:,} more years" * (len(short) > 3)
    return (
        f"{about} has only {listed}{more}, so the {source.combine} is that of a part of the year. "
        "Complete such a year, or set first_year and last_year to leave it out."
    )
