"""These functions give each year the 95% confidence interval that a run's answer gives its last year."""

from statistics import NormalDist

import numpy as np

from deterministic._runtime.jit import Array


def share_interval(shares: Array, replicates: int) -> tuple[Array, Array]:
    """Return Wilson's interval of `shares` of so many `replicates`."""
    weight = NormalDist().inv_cdf(0.975) ** 2 / replicates
    centre, half = shares + weight / 2, np.sqrt(weight * shares * (1 - shares) + weight**2 / 4)
    return (centre - half) / (1 + weight), (centre + half) / (1 + weight)


def ratio_interval(top: Array, bottom: Array) -> tuple[Array, Array, Array]:
    """Return each year's ratio of two sums over [year, replicate], and the ends of its interval, within 0 to 1.

    The interval is Student's, with the jackknife's standard error, and is widened on the side of any skew (Johnson
    1978). It is not a number unless two replicates or more add to the `bottom`.
    """
    from scipy.special import stdtrit

    replicates, total, sample = top.shape[1], bottom.sum(axis=1, keepdims=True), np.count_nonzero(bottom, axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = top.sum(axis=1) / total[:, 0]
        moves = (top - ratio[:, None] * bottom) / (total - bottom) * (replicates - 1) / replicates
        squares, score = (moves**2).sum(axis=1), stdtrit(sample - 1, 0.975)
        error = np.sqrt(squares * sample / (sample - 1))
        lean = error * (moves**3).sum(axis=1) / squares**1.5 * (2 * score**2 + 1) / 6
        low, high = ratio - score * error + np.fmin(0, lean), ratio + score * error + np.fmax(0, lean)
    return ratio, np.clip(low, 0, 1), np.clip(high, 0, 1)
