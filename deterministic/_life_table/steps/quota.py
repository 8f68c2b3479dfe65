"""Each quota takes its number of animals from the whole population, and kills them or moves them to one deme."""

from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import total, weigh
from deterministic._life_table.steps.removal import RemovalStep, shares_that_fit
from deterministic._life_table.steps.step import Animals, Conditions, Step
from deterministic._life_table.structure import Structure


class Quota(RemovalStep):
    axes = (-4, -3, -2, -1)

    def instances(self, structure: Structure) -> list[Step]:
        return [Quota(index) for index, removal in enumerate(structure.removals) if not removal.is_ceiling]

    def mean(self, animals: Animals, year: Conditions) -> Animals:
        quota, (number, among, first) = year.structure.removals[self.index], self.values(year)
        after, before = animals.by_class.copy(), animals.by_class[:, 1:]
        share = weigh(among, shares_that_fit(number[0], weigh(before, among), first, quota.key))
        taken, after[:, 1:] = weigh(before, share), weigh(before, 1 - share)
        if quota.to is None:
            return Animals(after, animals.harvested + total(taken.flat))
        after[quota.to, 1:] += total(taken)
        return animals._replace(by_class=after)

    def taken_and_slope(self, counted: Any, number: Any) -> tuple[Any, Any]:
        return np.minimum(counted, number), 1.0 * (counted < number)

    def put_away(self, taken: Any, year: Conditions) -> Any:
        to, taken_by_class = year.structure.removals[self.index].to, year.unflattened(taken).by_class
        if to is None:
            return Animals(-taken_by_class, taken.sum(axis=-1)).flattened()
        by_class = -taken_by_class
        by_class[..., to, :, :, :] += taken_by_class.sum(axis=-4)
        return Animals(by_class, 0.0).flattened()
