"""These functions give estimates with their confidence intervals.

Replicates lie along the last axis of an array. Any axis before it, such as the cells of a sweep, is kept in the result.
"""

import bisect
import math
from statistics import NormalDist
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array

Z95 = NormalDist().inv_cdf(0.975)


def number_or_array(values: Any) -> Any:
    """Return a Python float for a single value, and an array as it is."""
    return values if np.ndim(values) else float(values)


def _with_ends(name: str, value: Any, low: Any, high: Any) -> dict[str, Any]:
    return {name: number_or_array(value), f"{name}_low": number_or_array(low), f"{name}_high": number_or_array(high)}


def _student(sample: Any) -> Any:
    """Return Student's t for a 95% interval from so large a `sample`, which is not a number below two."""
    from scipy.special import stdtrit

    sizes, which = np.unique(sample, return_inverse=True)
    return np.where(sizes > 1, stdtrit(np.maximum(sizes - 1, 1), 0.975), np.nan)[which].reshape(np.shape(sample))[()]


def effective_number(weights: Array) -> float:
    """Return Kish's effective number of draws that have these `weights`."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def wilson(successes: Any, trials: int) -> tuple[Any, Any]:
    """Return the 95% score interval of a share."""
    centre = (successes + Z95**2 / 2) / (trials + Z95**2)
    half = Z95 * np.sqrt(successes * (trials - successes) / trials + Z95**2 / 4) / (trials + Z95**2)
    return (centre - half) * (successes > 0) + 0.0, np.where(successes < trials, centre + half, 1.0)[()]


def share_columns(name: str, successes: Any, trials: int) -> dict[str, Any]:
    return _with_ends(name, successes / trials, *wilson(successes, trials))


def ratio_and_influences(top: Array, bottom: Array) -> tuple[Any, Array]:
    """Return the ratio of two sums over replicates, and how far each replicate moves it."""
    total, count = bottom.sum(axis=-1, keepdims=True), bottom.shape[-1]
    value = top.sum(axis=-1, keepdims=True) / np.where(total > 0, total, np.nan)
    others = total - bottom  # The jackknife matters where a few replicates hold most of the bottom.
    uneven = ((bottom > 0) & (bottom < bottom.max(axis=-1, keepdims=True))).any(axis=-1, keepdims=True)
    others = np.where(uneven & (others > 1e-12 * total), others / max(1, count - 1), total / count)
    return value[..., 0][()], (top - value * bottom) / others


def mean_columns(name: str, value: Any, influences: Array, sample: Any) -> dict[str, Any]:
    """Return `value` with Student's 95% interval, from how far each replicate moves it. Only a `sample` can move it."""
    spread = np.sqrt((influences**2).sum(axis=-1) * sample / np.maximum(1, sample - 1))
    half = _student(sample) * spread / influences.shape[-1]
    return _with_ends(name, value, value - half, value + half)


def t_interval(name: str, mean: float, deviation: float, sample: int) -> dict[str, float]:
    """Return the `mean` of values that cannot be negative, with Student's 95% interval from their `deviation`."""
    half = _student(sample) * deviation / math.sqrt(max(1, sample))
    return _with_ends(name, mean, np.maximum(0.0, mean - half), mean + half)


def skewed_mean_columns(name: str, value: Any, influences: Array, sample: Any) -> dict[str, Any]:
    """Return `mean_columns`, widened towards the longer tail by Cornish and Fisher's first term (Johnson 1978)."""
    (_, low, high), score = mean_columns(name, value, influences, sample).values(), _student(sample)
    with np.errstate(invalid="ignore", divide="ignore"):
        # Unlike **, float_power rounds an array as it does one number, so that a cell equals its run to the last bit.
        skew = (influences**3).sum(axis=-1) / np.float_power((influences**2).sum(axis=-1), 1.5)
        more = np.where(high > low, (high - value) / score * skew * (2 * score**2 + 1) / 6, 0.0)
    return _with_ends(name, value, low + np.fmin(0.0, more), high + np.fmax(0.0, more))


def bounded_interval(mean: Any, variance: Any, sample: Any, most: float) -> tuple[Any, Any]:
    """Return the 95% interval of a `mean` of values from 0 to `most`, whose estimate has that `variance`.

    It is Wilson's, for as many trials as would give that variance (Korn and Graubard 1998). So it leans away from a
    bound, and has a width even where every value lies on one.
    """
    share, score = np.clip(mean / most, 0, 1), _student(sample)
    with np.errstate(invalid="ignore", divide="ignore"):
        weight = score**2 * np.where(share * (1 - share) > 0, variance / most**2 / (share * (1 - share)), 1 / sample)
    centre, half = share + weight / 2, np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return most * np.clip((centre - half) / (1 + weight), 0, share), most * np.clip(
        (centre + half) / (1 + weight), share, 1
    )


def median_columns(name: str, times: Array) -> dict[str, Any]:
    """Return the median time to an event, with a distribution-free 95% interval.

    A missing time is censored: it counts as later than the end, and a value that falls among such times is missing.
    """
    from scipy.special import bdtr

    ordered, count = np.sort(times), times.shape[-1]  # Missing times are sorted last.
    rank = bisect.bisect_left(range(count), 0.025, key=lambda k: bdtr(k, count, 0.5))
    median = ordered[..., [(count - 1) // 2, count // 2]].mean(axis=-1)
    low, high = (ordered[..., rank - 1], ordered[..., -rank]) if rank else (median * np.nan, median * np.nan)
    return _with_ends(name, median, low, high)
