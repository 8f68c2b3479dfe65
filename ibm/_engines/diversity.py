"""Heterozygosity, from the columns of trajectories. It is not a number where there are no animals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array


def _pooled(columns: Any, groups: Sequence[tuple[str, str]], of: Any) -> Array:
    """The mean, over the animals of these groups, of a function of their group's p."""
    numbers = [np.asarray(columns[number], float) for number, _ in groups]
    values = [np.fmax(of(np.asarray(columns[p], float)), 0.0) for _, p in groups]  # 0 for an empty group
    with np.errstate(invalid="ignore"):
        return np.asarray(sum(map(np.multiply, numbers, values)) / sum(numbers))


def _mixed(p: Array) -> Array:
    return 2 * p * (1 - p)


def frequency(columns: Any) -> Array:
    """Of A, over all ages."""
    if "p_juveniles" in columns:
        return _pooled(columns, [("juveniles", "p_juveniles"), ("adults", "p")], lambda p: p)
    return np.asarray(columns["p"], float)


def heterozygosity(columns: Any) -> Array:
    """2p(1 - p)."""
    return _mixed(frequency(columns))


def between_demes(columns: Any, demes: Sequence[str]) -> Array:
    """The part of that which is not within demes. Over the whole, it is F_ST."""
    within = _pooled(columns, [(f"animals_{deme}", f"p_{deme}") for deme in demes], _mixed)
    return np.maximum(0.0, heterozygosity(columns) - within)
