"""These functions give estimates with their confidence intervals."""

import bisect
import math
from statistics import NormalDist
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array

Z95 = NormalDist().inv_cdf(0.975)


def wilson(successes: Any, trials: int) -> tuple[Any, Any]:
    """The 95% score interval of a share."""
    centre = (successes + Z95**2 / 2) / (trials + Z95**2)
    half = Z95 * np.sqrt(successes * (trials - successes) / trials + Z95**2 / 4) / (trials + Z95**2)
    return (centre - half) * (successes > 0) + 0.0, np.where(successes < trials, centre + half, 1.0)[()]


def share_columns(name: str, successes: Any, trials: int) -> dict[str, Any]:
    low, high = wilson(successes, trials)
    return {name: successes / trials, f"{name}_low": low, f"{name}_high": high}


def mean_columns(name: str, value: float, influences: Array, sample: int) -> dict[str, float]:
    """With Student's 95% interval, from how far each replicate moves the `value`; `sample` of them move it at all."""
    from scipy.special import stdtrit

    half = np.nan
    if sample > 1:
        half = stdtrit(sample - 1, 0.975) * np.sqrt((influences**2).sum() * sample / (sample - 1)) / len(influences)
    return {name: float(value), f"{name}_low": float(value - half), f"{name}_high": float(value + half)}


def t_interval(name: str, mean: float, deviation: float, sample: int) -> dict[str, float]:
    """The `mean` of values that cannot be negative, with Student's 95% interval from their standard `deviation`."""
    from scipy.special import stdtrit

    half = stdtrit(sample - 1, 0.975) * deviation / math.sqrt(sample) if sample > 1 else math.nan
    return {name: float(mean), f"{name}_low": float(np.maximum(0.0, mean - half)), f"{name}_high": float(mean + half)}


def skewed_mean_columns(name: str, value: float, influences: Array, sample: int) -> dict[str, float]:
    """`mean_columns`, widened on the side of the longer tail by Cornish and Fisher's first term (Johnson 1978)."""
    from scipy.special import stdtrit

    _, low, high = (columns := mean_columns(name, value, influences, sample)).values()
    if not high > low:
        return columns
    score, skew = stdtrit(sample - 1, 0.975), (influences**3).sum() / (influences**2).sum() ** 1.5
    more = float((high - value) / score * skew * (2 * score**2 + 1) / 6)
    return columns | {f"{name}_low": low + min(0.0, more), f"{name}_high": high + max(0.0, more)}


def bounded_interval(mean: Any, variance: Any, sample: int, most: float) -> tuple[Any, Any]:
    """Of a `mean` of values from 0 to `most`, whose estimate has that `variance`.

    It is Wilson's, for as many trials as would give that variance (Korn and Graubard 1998). So it leans away from a
    bound, and has a width even where every value lies on one.
    """
    from scipy.special import stdtrit

    share, score = np.clip(mean / most, 0, 1), stdtrit(sample - 1, 0.975) if sample > 1 else np.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        weight = score**2 * np.where(share * (1 - share) > 0, variance / most**2 / (share * (1 - share)), 1 / sample)
    centre, half = share + weight / 2, np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return most * np.clip((centre - half) / (1 + weight), 0, share), most * np.clip(
        (centre + half) / (1 + weight), share, 1
    )


def median_columns(name: str, times: Array) -> dict[str, float]:
    """The median time to an event, with a distribution-free 95% interval.

    A missing time is censored: it counts as later than the end, and a value that falls among such times is missing.
    """
    from scipy.special import bdtr

    ordered = np.sort(times)  # missing last
    rank = bisect.bisect_left(range(len(times)), 0.025, key=lambda k: bdtr(k, len(times), 0.5))
    low, high = (ordered[rank - 1], ordered[-rank]) if rank else (np.nan, np.nan)
    return {
        name: float(ordered[[(len(times) - 1) // 2, len(times) // 2]].mean()),
        f"{name}_low": low,
        f"{name}_high": high,
    }
