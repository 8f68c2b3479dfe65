"""This module tells whether the founders' descendants can ever fill the classes that a state of the limit fills."""

import numpy as np

from deterministic._maps.limit import Limit
from deterministic._maps.system import System
from deterministic._runtime.jit import Array

_WATCHED_YEARS = 2000
EMPTY_SHARE = 1e-9  # A class with a smaller share of a state's animals counts as empty.


class ReachableClasses:
    """This class records which demes, ages and sexes the founders' orbit fills at the start of each cycle."""

    def __init__(self, system: System) -> None:
        self.limit = system if isinstance(system, Limit) and not system.life.structure.built_in else None
        if self.limit:
            path = system.path(system.start.copy(), system.period * -(-_WATCHED_YEARS // system.period))
            self.filled = np.unique(self._animals(self.limit, path[:: system.period]) > 0, axis=0)

    @staticmethod
    def _animals(limit: Limit, states: Array) -> Array:
        return limit.life.census(limit.to_life(states)).sum(axis=-1).reshape(len(states), -1)

    def includes(self, states: Array) -> bool:
        """Return whether the founders' orbit ever fills all that one of these `states` [state, coordinate] fills."""
        if not self.limit:
            return True
        animals = self._animals(self.limit, states)
        needs = animals > EMPTY_SHARE * animals.sum(axis=1, keepdims=True)
        return any((self.filled >= needed).all(axis=1).any() for needed in needs)
