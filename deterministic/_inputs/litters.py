"""The law of litter size at birth that a scenario describes."""

import numpy as np
from numpy.typing import NDArray

from deterministic._inputs.individuals import Foxes

LARGEST_NORMAL_LITTER = 25


def listed_shape(individuals: Foxes) -> NDArray[np.float64]:
    """Log weights of litter sizes 0, 1, ... for a `normal` litter or a table, before the mean is set."""
    if individuals.litter == "normal":
        return -0.5 * (np.arange(LARGEST_NORMAL_LITTER + 1) / individuals.litter_sd) ** 2
    seen = {int(size): count for size, count in individuals.litter.items() if count}
    shape = np.full(max(seen) + 1, -np.inf)
    shape[list(seen)] = np.log(list(seen.values()))
    return shape


def listed_chances(individuals: Foxes, mean: float) -> NDArray[np.float64]:
    """The chance of each size, tilted by exp(slope x size) to the exact `mean`. That moves a normal curve's centre."""
    shape = listed_shape(individuals)
    sizes = np.arange(len(shape))
    low, high = -1e7, 1e7
    for _ in range(100):  # bisection: the mean rises with the slope, and may be flat to rounding at both ends
        slope = (low + high) / 2
        logs = shape + slope * (sizes - mean)
        chances = np.exp(logs - logs.max())
        low, high = (slope, high) if chances @ (sizes - mean) < 0 else (low, slope)
    return chances / chances.sum()


def excess_dispersion(individuals: Foxes, mean: float) -> float:
    """(variance - mean) / mean^2 of a litter: 0 for Poisson, and unchanged when pups die independently."""
    if individuals.litter == "poisson":
        return 0.0
    if individuals.litter == "negative-binomial":
        variance = individuals.litter_sd**2
    else:
        chances = listed_chances(individuals, mean)
        variance = chances @ (np.arange(len(chances)) - mean) ** 2
    return float((variance - mean) / mean**2)
