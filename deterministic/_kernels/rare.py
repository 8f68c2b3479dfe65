"""This module grows a population or an allele, and scales it back after each year so that it stays rare."""

import math

import numpy as np

from deterministic._kernels.orbits import SPARE
from deterministic._runtime.jit import Array, call, inlined, kernel

# No class may exceed this multiple of the counted animals, so that one which outlasts the breeders stays rare too.
_MOST_UNCOUNTED = 1000.0


@inlined
def _weighted_sum(state: Array, weights: Array) -> float:
    total = 0.0
    for k in range(len(weights)):
        total += state[k] * weights[k]
    return total


@kernel
def grow_rare_population(code: int, table: Array, state: Array, kept: Array, counted: Array, shares: Array) -> float:
    """Move `state` through the years of `table`, and return the log growth of the `counted` animals.

    Each year the classes that are not `kept` are emptied. Unless `shares` is empty, each class is then shared out
    again over the three genotypes.
    """
    work, level, logs = np.empty(len(state) + SPARE), _weighted_sum(state, counted), 0.0
    for numbers in table:
        call(code, (state, numbers), (work, work[len(state) :]))
        growth = _weighted_sum(work, counted) / level
        logs += math.log(growth)
        if not growth > 0:
            break
        for k in range(len(state)):
            state[k] = min(work[k] * kept[k] / growth, _MOST_UNCOUNTED * level) if k < len(kept) else work[k]
            if k < len(kept) and state[k] < 1e-200:
                state[k] = 0.0
        for first in range(0, len(kept) if len(shares) else 0, 3):
            animals = state[first] + state[first + 1] + state[first + 2]
            for genotype in range(3):
                state[first + genotype] = animals * shares[genotype]
    return logs


@kernel
def grow_rare_allele(code: int, table: Array, state: Array, carriers: Array, everyone: Array) -> tuple[float, float]:
    """Move `state` through the years of `table`, scaling the `carriers` back to their first share of `everyone`.

    Returns the log growth of that share, and the most animals in any year.
    """
    work, logs, most = np.empty(len(state) + SPARE), 0.0, 0.0
    level = _weighted_sum(state, carriers) / _weighted_sum(state, everyone)
    for numbers in table:
        call(code, (state, numbers), (work, work[len(state) :]))
        animals = _weighted_sum(work, everyone)
        if not 1e-250 < animals < 1e250:
            return math.nan, animals
        growth = _weighted_sum(work, carriers) / animals / level
        logs, most = logs + math.log(growth), max(most, animals)
        if not growth > 0:
            break
        for k in range(len(state)):
            state[k] = work[k] / growth if k < len(carriers) and carriers[k] else work[k]
    return logs, most
