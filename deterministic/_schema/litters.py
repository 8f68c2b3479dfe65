"""These functions give the distribution of litter size at birth that a scenario describes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deterministic._runtime.errors import refusal
from deterministic._schema.values import LARGEST

LARGEST_NORMAL_LITTER = 25


def listed_shape(individuals: Any) -> NDArray[np.float64]:
    """Return the log weights of litter sizes 0, 1, ... for a `normal` litter or a table, before the mean is set."""
    if individuals.litter == "normal":
        return -0.5 * (np.arange(LARGEST_NORMAL_LITTER + 1) / individuals.litter_sd) ** 2
    frequencies = {int(size): count for size, count in individuals.litter.items() if count}
    shape = np.full(max(frequencies) + 1, -np.inf)
    shape[list(frequencies)] = np.log(list(frequencies.values()))
    return shape


def possible_means(individuals: Any) -> tuple[float, float]:
    """Return the lowest and the highest mean that a litter can have under its distribution."""
    law = individuals.litter
    if law in ("normal", "negative-binomial") and individuals.litter_sd is None:
        raise refusal("individuals.litter_sd", None, f"give it for a {law} litter.")
    if law in ("poisson", "negative-binomial"):
        return 0.0, LARGEST if law == "poisson" else individuals.litter_sd**2
    possible = np.flatnonzero(np.isfinite(listed_shape(individuals)))
    return float(possible[0]), float(possible[-1])


def listed_chances(individuals: Any, means: Any) -> NDArray[np.float64]:
    """Return the chances of each litter size, [..., size], for each of the `means`.

    The weights are multiplied by exp(slope x size) to give the exact mean, which moves a normal curve's centre.
    """
    shape = listed_shape(individuals)
    gaps = np.arange(len(shape)) - np.asarray(means)[..., None]
    low, high = np.array(-1e7), np.array(1e7)
    for _ in range(100):  # Bisection works because the mean rises with the slope, even if flat to rounding at the ends.
        slope = (low + high) / 2
        logs = shape + slope * gaps
        chances = np.exp(logs - logs.max(axis=-1, keepdims=True))
        too_low = (chances * gaps).sum(axis=-1, keepdims=True) < 0
        low, high = np.where(too_low, slope, low), np.where(too_low, high, slope)
    return chances / chances.sum(axis=-1, keepdims=True)


def excess_dispersion(individuals: Any, means: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a litter's (variance - mean) / mean^2, which is 0 for Poisson and unchanged by independent deaths."""
    if individuals.litter == "poisson":
        return np.zeros(means.shape)
    if individuals.litter == "negative-binomial":
        variance = individuals.litter_sd**2
    else:
        distinct, which = np.unique(means, return_inverse=True)
        chances = listed_chances(individuals, distinct)
        squares = (np.arange(chances.shape[1]) - distinct[:, None]) ** 2
        variance = (chances * squares).sum(axis=1)[which].reshape(means.shape)
    return np.divide(variance - means, means**2, out=np.zeros(means.shape), where=means > 1e-100)


def table_mean(table: Mapping[str, float]) -> float:
    return sum(int(size) * count for size, count in table.items()) / sum(table.values())


def tilted(individuals: Any, key: str, means: Any) -> list[str]:
    """Return a list with one warning if a table of litters has a mean other than `means`, and else an empty list."""
    if not isinstance(individuals.litter, Mapping) or np.allclose(means, table_mean(individuals.litter), rtol=0.01):
        return []
    return [f"individuals.litter has mean {table_mean(individuals.litter):.4g}; it is tilted to match {key}."]
