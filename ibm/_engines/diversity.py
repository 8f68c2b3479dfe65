"""Works out heterozygosity from the columns of trajectories. It is not a number where there are no animals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array

_ROUNDING = 1e-9  # Below this heterozygosity, the limit's F_ST would be a ratio of rounding errors.


def _pooled(columns: Any, groups: Sequence[tuple[str, str]], function: Any) -> Array:
    """Return the mean over animals of a `function` of their group's p. A group is the columns of its count and p."""
    numbers = [np.asarray(columns[number], float) for number, _ in groups]
    values = [np.fmax(function(np.asarray(columns[p], float)), 0.0) for _, p in groups]  # An empty group gives 0.
    with np.errstate(invalid="ignore"):
        return np.asarray(sum(map(np.multiply, numbers, values)) / sum(numbers))


def _heterozygosity_at(p: Array) -> Array:
    return 2 * p * (1 - p)


def frequency(columns: Any) -> Array:
    """Return the frequency of the allele A over all ages."""
    if "p_juveniles" in columns:
        return _pooled(columns, [("juveniles", "p_juveniles"), ("adults", "p")], lambda p: p)
    return np.asarray(columns["p"], float)


def heterozygosity(columns: Any) -> Array:
    """Return the expected heterozygosity, 2p(1 - p), over all ages."""
    return _heterozygosity_at(frequency(columns))


def between_demes(columns: Any, demes: Sequence[str]) -> Array:
    """Return the part of the heterozygosity that is not within demes. Its share of the whole is F_ST."""
    within = _pooled(columns, [(f"animals_{deme}", f"p_{deme}") for deme in demes], _heterozygosity_at)
    return np.maximum(0.0, heterozygosity(columns) - within)


def fst_of_limit(between: Any, whole: Any) -> Array:
    """Return the limit's F_ST, from its heterozygosity `between` demes and in the `whole` population."""
    return np.asarray(between) / np.where(np.asarray(whole) > _ROUNDING, whole, np.nan)
