"""This module shares whole animals over ages.

It rounds the cumulative number up to each age. Rounding each age separately would leave out the old animals of a
long-lived species, who are many in all, but a fraction of an animal at any one age.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

_NOISE, _TIE = 1e-9, 1e-6


def whole_ages(numbers: Any, shares: Any, groupings: Sequence[Any]) -> Any:
    """Return whole counts [group, age], from each group's `numbers` and its `shares` [group, age].

    Each of `groupings` labels the groups, as by sex or by deme. A leftover animal goes where a group and those with the
    same labels are furthest below their shares. A tie goes to the group that has been furthest below so far.
    """
    reached = shares.cumsum(axis=1)
    wanted = numbers[:, None] * (reached / reached[:, -1:])
    placed, past_shortfall, cumulative = np.zeros(len(numbers)), np.zeros(len(numbers)), []
    for due, possible in zip(wanted.T, shares.T > 0):
        placed = np.maximum(placed, np.floor(due + _NOISE))
        for _ in range(math.floor((due - placed).sum() + 0.5 + _NOISE)):
            if (eligible := possible & (due - placed > _NOISE)).any():
                shortfall = due - placed + _TIE * past_shortfall
                need = shortfall + sum(np.bincount(labels, shortfall)[labels] for labels in groupings)
                placed[np.where(eligible, need.round(9), -np.inf).argmax()] += 1
        past_shortfall += due - placed
        cumulative.append(placed)
    return np.diff(cumulative, axis=0, prepend=0).T.astype(np.int64)
