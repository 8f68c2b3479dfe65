"""When a finite population's numbers have settled, judged from a few replicates."""

import math
from typing import NamedTuple

import numpy as np

from deterministic._runtime.jit import Array
from deterministic._schema.population import Population, period_of

_BLOCKS = 20
_NEAR = 0.05  # on logs
_LATEST = 0.6  # of the years: numbers that settle later than this cannot be told from ones that never do


class Span(NamedTuple):
    first: int | None  # the year from which numbers are steady, if there is one
    last: int  # the last in which half the replicates are alive


def spacing(scenario: Population, years: float, points: int) -> int:
    """Between recorded years, for about so many points. It is in step with no short cycle, nor the rates' own."""
    least = max(1, math.ceil(years / points))
    return next(k for k in range(least, 2 * least + 10**6) if math.gcd(k, 6 * period_of(scenario)) == 1)


def steady_span(years: Array, heads: Array) -> Span:
    """From `heads` [replicate, recorded year, head count].

    The years are cut into blocks. One is steady if its means are within 5% of the last quarter's, beyond what chance
    and cycles explain.
    """
    living = (heads.sum(axis=2) > 0).mean(axis=0) >= 0.5
    if living.sum() < 3:
        return Span(None, 0)
    years, heads = years[living], heads[heads[:, living.sum() - 1].sum(axis=1) > 0][:, living]
    blocks = np.array_split(np.arange(len(years)), min(_BLOCKS, len(years)))
    logs = np.log(1 + np.stack([heads[:, block].mean(axis=1) for block in blocks], axis=1))
    gaps = logs - logs[:, -max(1, len(blocks) // 4) :].mean(axis=1, keepdims=True)
    means, errors = gaps.mean(axis=0), gaps.std(axis=0) / math.sqrt(max(1, len(gaps) - 1))
    later = means[min(len(blocks) // 2, len(blocks) - 3) :]
    swing = np.minimum(np.abs(np.diff(later, 2, axis=0)).mean(axis=0), np.ptp(later, axis=0))  # a trend has none
    off = np.flatnonzero((np.abs(means) > _NEAR + 4 * errors + swing).any(axis=1))
    steady = off[-1] + 1 if len(off) else 0
    return Span(int(years[blocks[steady][0]]) if steady <= _LATEST * len(blocks) else None, int(years[-1]))


def has_trend(heads: Array) -> bool:
    """Whether `heads` [run, year] differ between the two halves of the years, beyond 3%, chance and cycles."""
    logs, half = np.log(1 + heads[np.isfinite(heads[:, -1]) & (heads[:, -1] > 0)]), heads.shape[1] // 2
    if len(logs) < 2:
        return False
    gaps = logs[:, -half:].mean(axis=1) - logs[:, :half].mean(axis=1)
    swing = 4 * np.diff(logs.mean(axis=0)).std() / half
    return bool(abs(gaps.mean()) > 0.03 + 3 * gaps.std(ddof=1) / math.sqrt(len(gaps)) + swing)
