"""Signs in a table's numbers that they were not meant as read. Each is worth a warning, and none is proof."""

import itertools
import math
import re
import statistics
from collections.abc import Iterable, Mapping, Sequence

from deterministic._schema.environment import Series
from ibm._tables.cells import is_gap_code

_MOST_ROWS, _MOST_YEARS = 60, 50  # that are searched for subtotals
# Likely codes are repeated digits, powers of ten from a million up, and the limits of 16-bit and 32-bit integers.
_LIKELY_CODE = re.compile(
    r"-9\.9|-?(?:9\.99+|99+(?:\.9+)?|999+0+|(?:8888+|7777+)(?:\.[78]+)?|1000000|(?:1|9(?:\.9+)?)e\+\d+"
    r"|3276[78]|65535|2\.147484e\+09|4\.294967e\+09)"
)


def _subtotals(values: Sequence[float]) -> set[tuple[int, int]]:
    """Each row that is the sum of a run of rows beside it, with the run's far end."""
    found = set()
    for row, step in itertools.product(range(len(values)), (-1, 1)):
        others = range(row + step, len(values) if step > 0 else -1, step)
        sums = itertools.accumulate(values[k] for k in others)
        found |= {(row, end) for end, own in zip(others, sums) if abs(end - row) > 1 and math.isclose(own, values[row])}
    return found


def _with_several(years: Iterable[Sequence[float]]) -> list[Sequence[float]]:
    return [own for own in years if len(own) > 2 and max(own) > 0]


def hides_totals(years: Iterable[Sequence[float]]) -> bool:
    """Whether in every year a row is the sum of the rest."""
    several = _with_several(years)
    return len(several) > 1 and all(math.isclose(2 * max(own), sum(own), rel_tol=0.02) for own in several)


def hides_subtotals(years: Iterable[Sequence[float]]) -> bool:
    """Whether in every year the same row is the sum of the same neighbours."""
    sample = _with_several(years)[:_MOST_YEARS]
    if not sample or max(map(len, sample)) > _MOST_ROWS:
        return False

    def is_telling(row: int, end: int) -> bool:
        """As zeros are not."""
        return sum(sum(map(bool, own[min(row, end) : max(row, end) + 1])) > 2 for own in sample) > 1

    return any(itertools.starmap(is_telling, set.intersection(*map(_subtotals, sample))))


def code_for_a_gap(values: Iterable[float]) -> float | None:
    """A value that is a gap code, or that is like one, as 99.99 and -32768 are, and is far from the rest.

    Far is twice as far from 0 as any other value, or below half the least of values that are never negative.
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


def doubt_of_part_years(about: str, counts: Mapping[int, int], source: Series) -> str | None:
    """A warning of the years that have fewer values than is usual, if the table has a usual number.

    `counts` are by year, in order. One value of two is enough, except for a sum or for years that were shifted.
    """
    sizes = list(counts.values())
    usual = max([*statistics.multimode(sizes), *statistics.multimode(sizes[1:-1])], default=0)
    one_of_two_will_do = source.combine != "sum" and source.next_year_from is None
    slack = usual // 50  # a year has 365 or 366 days, and 52 or 53 weeks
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
