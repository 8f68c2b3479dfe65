"""These functions judge from a few replicates when a finite population's numbers have settled."""

import math
from typing import NamedTuple

import numpy as np

from deterministic._runtime.jit import Array
from deterministic._schema.population import Population, period_of

_BLOCKS = 20
_NEAR = 0.05  # Log numbers this close to their final level count as steady.
_LATEST = 0.6  # Numbers that settle after this share of the years cannot be told from ones that never do.


class Span(NamedTuple):
    first: int | None  # The numbers are steady from this year, if from any.
    last: int  # This is the last year in which half the replicates are alive.


def spacing(scenario: Population, years: float, points: int) -> int:
    """Return the years between records for about so many `points`, out of step with short cycles and the rates."""
    least = max(1, math.ceil(years / points))
    return next(k for k in range(least, 2 * least + 10**6) if math.gcd(k, 6 * period_of(scenario)) == 1)


def steady_span(years: Array, heads: Array) -> Span:
    """Return the years in which `heads` [replicate, recorded year, head count] are steady.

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
    swing = np.minimum(np.abs(np.diff(later, 2, axis=0)).mean(axis=0), np.ptp(later, axis=0))  # A trend has no swing.
    off = np.flatnonzero((np.abs(means) > _NEAR + 4 * errors + swing).any(axis=1))
    steady = off[-1] + 1 if len(off) else 0
    return Span(int(years[blocks[steady][0]]) if steady <= _LATEST * len(blocks) else None, int(years[-1]))


def has_trend(heads: Array) -> bool:
    """Return whether `heads` [run, year] differ between the two halves of the years, beyond 3%, chance and cycles."""
    logs, half = np.log(1 + heads[np.isfinite(heads[:, -1]) & (heads[:, -1] > 0)]), heads.shape[1] // 2
    if len(logs) < 2:
        return False
    gaps = logs[:, -half:].mean(axis=1) - logs[:, :half].mean(axis=1)
    swing = 4 * np.diff(logs.mean(axis=0)).std() / half
    return bool(abs(gaps.mean()) > 0.03 + 3 * gaps.std(ddof=1) / math.sqrt(len(gaps)) + swing)
