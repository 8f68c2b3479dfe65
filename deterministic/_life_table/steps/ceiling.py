"""Each ceiling removes the animals of each deme that pass its number."""

from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import if_equal, weigh
from deterministic._life_table.steps.removal import RemovalStep, shares_that_fit
from deterministic._life_table.steps.step import Animals, Conditions, Step
from deterministic._life_table.structure import Structure


class Ceiling(RemovalStep):
    axes = (-3, -2, -1)

    def instances(self, structure: Structure) -> list[Step]:
        return [Ceiling(index) for index, removal in enumerate(structure.removals) if removal.is_ceiling]

    def mean(self, animals: Animals, year: Conditions) -> Animals:
        after, key = animals.by_class.copy(), year.structure.removals[self.index].key
        for here, places, among, first in zip(after[:, 1:], *self.values(year)):
            kept = shares_that_fit(places, weigh(here, among), first * -1.0, key)  # The last to be taken stay.
            here[:] = weigh(here, if_equal(among, 0.0, 1.0, kept))
        return animals._replace(by_class=after)

    def taken_and_slope(self, counted: Any, number: Any) -> tuple[Any, Any]:
        return np.maximum(0.0, counted - number), 1.0 * (counted >= number)
