"""This module searches for the smallest size that keeps both alleles for some years with a chosen chance."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from ibm._statistics.intervals import share_columns

_CLOSE = 1.1


def search(
    keeps: Callable[[float], tuple[int, int, str]],
    first_sizes: list[float],
    largest: float,
    chance: float,
    allowed: Callable[[float], float | None] = round,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Bracket the size, bisect on logs, and probe either side for an interval.

    `keeps` gives, for a size, how many replicates kept both alleles, of how many, and by which engine. The estimate is
    the smallest size tried from which all shares reach `chance`. Its interval runs from the largest size that clearly
    falls short to the first from the estimate on that clearly does not. The search assumes that larger populations
    keep alleles longer. `allowed` gives the nearest size that can be run, if there is one.
    """
    rows: dict[float, dict[str, Any]] = {}

    def probe(wanted: float) -> None:
        size = wanted if wanted in first_sizes else allowed(wanted)
        if size and size <= largest and size not in rows:
            kept, replicates, engine = keeps(size)
            rows[size] = {
                "size": size,
                "engine": engine,
                "replicates": replicates,
                **share_columns("kept", kept, replicates),
            }

    def bracket(short: str, enough: str) -> tuple[float | None, float | None]:
        low = max((size for size, row in rows.items() if row[short] < chance), default=None)
        return low, min(
            (size for size, row in rows.items() if size > (low or 0) and row[enough] >= chance), default=None
        )

    for size in first_sizes:
        probe(size)
    while True:
        (low, high), tried = bracket("kept", "kept"), len(rows)
        if low is None or high is None:
            probe(min(rows) / 3 if high else min(largest, 10 * max(rows)))
        elif high > _CLOSE * low:
            probe(math.sqrt(low * high))
        if len(rows) == tried:
            break
    for size in (factor * high for factor in (0.8, 0.6, 1.25, 1.6, 2.5)) if high else ():
        short, enough = bracket("kept_high", "kept")[0], bracket("kept", "kept_low")[1]
        if (short or 0) < size < (enough or math.inf):  # Any other size could not narrow the interval.
            probe(size)
    found = bracket("kept", "kept")[1], bracket("kept_high", "kept")[0], bracket("kept", "kept_low")[1]
    facts = dict(zip(("smallest_size", "smallest_size_low", "smallest_size_high"), found))
    return pd.DataFrame(rows[size] for size in sorted(rows)), facts
