"""These are the laws of observation. A log density here lacks the terms that depend on the observation alone."""

import math

from deterministic._runtime.jit import compiled, inlined

LAWS = ("poisson", "negative-binomial", "normal", "lognormal", "binomial")
POISSON, NEGATIVE_BINOMIAL, NORMAL, LOGNORMAL, BINOMIAL = range(5)
_LARGE_SHAPE = 1e7  # Above this, a difference of two log gamma functions would lose its digits.


@inlined
def _times_log(count: float, value: float) -> float:
    """Return count x log(value), which is 0 if the count is."""
    return count * math.log(value) if count else 0.0


@compiled
def _negative_binomial(count: float, mean: float, shape: float) -> float:
    if shape > _LARGE_SHAPE:  # This is Stirling's series.
        ways = (shape + count - 0.5) * math.log1p(count / shape) - count - count / (12 * shape * (shape + count))
    else:
        ways = math.lgamma(shape + count) - math.lgamma(shape) - count * math.log(shape)
    return ways + _times_log(count, mean) - (shape + count) * math.log1p(mean / shape)


@inlined
def log_density(law: int, observed: float, trials: float, expected: float, spread: float) -> float:
    """Return the log density of what was `observed`, or minus infinity if it is impossible.

    `spread` is the law's shape or sd. A mean below 0, or a chance outside its range, is cut to that.
    """
    if math.isnan(expected) or not spread > 0:
        return -math.inf
    cut = max(expected, 0.0)
    if law == POISSON:
        density = _times_log(observed, cut) - cut
    elif law == NEGATIVE_BINOMIAL:
        density = _negative_binomial(observed, cut, spread)
    elif law == BINOMIAL:
        density = _times_log(observed, min(cut, 1.0)) + _times_log(trials - observed, max(1 - cut, 0.0))
    else:
        error = observed - expected if law == NORMAL else math.log(observed / cut)
        density = -0.5 * (error / spread) ** 2 - math.log(spread)
    return -math.inf if math.isnan(density) else density
