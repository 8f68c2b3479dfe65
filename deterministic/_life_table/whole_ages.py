"""Shares whole animals over ages.

What is rounded is the number up to each age. To round each age on its own would leave out the old of a long-lived
species, who are many, but a fraction of an animal at any one age.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

_NOISE, _TIE = 1e-9, 1e-6


def whole_ages(numbers: Any, shares: Any, sorts: Sequence[Any]) -> Any:
    """[group, age], from each group's `numbers` and its `shares` [group, age].

    Each of `sorts` labels the groups, as by sex or by deme. An odd animal goes where a group and those like it are
    furthest behind, and a tie to the one that has been behind the most.
    """
    reached = shares.cumsum(axis=1)
    wanted = numbers[:, None] * (reached / reached[:, -1:])
    placed, behind, so_far = np.zeros(len(numbers)), np.zeros(len(numbers)), []
    for due, possible in zip(wanted.T, shares.T > 0):
        placed = np.maximum(placed, np.floor(due + _NOISE))
        for _ in range(math.floor((due - placed).sum() + 0.5 + _NOISE)):
            if (takers := possible & (due - placed > _NOISE)).any():
                own = due - placed + _TIE * behind
                need = own + sum(np.bincount(labels, own)[labels] for labels in sorts)
                placed[np.where(takers, need.round(9), -np.inf).argmax()] += 1
        behind += due - placed
        so_far.append(placed)
    return np.diff(so_far, axis=0, prepend=0).T.astype(np.int64)
