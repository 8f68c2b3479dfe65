"""Females breed, find fathers and bear litters, and the pups survive to their first census or not.

`_life_table/births.py` has the expected litters of one deme, and `_analysis/variance/birth_variance.py` their variance.
"""

from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import objects
from deterministic._life_table.births import nearly_equal
from deterministic._life_table.steps.step import Animals, Conditions, Step, diagonal
from deterministic._life_table.structure import FEMALE


class Breeding(Step):
    def mean(self, animals: Animals, year: Conditions) -> Animals:
        after = animals.by_class.copy()
        after[:, 0] = objects([deme.reared() for deme in year.births])
        return animals._replace(by_class=after)

    def carry(self, changes: Any, before: Any, year: Conditions) -> Any:
        return changes

    def has_kink(self, before: Any, year: Conditions) -> Any:
        willing = (year.census[..., FEMALE, :] * year.rates.breeding).sum(axis=(2, 3))
        return nearly_equal(willing, year.rates.max_litters).any(axis=1)

    def covariance(self, covariance: Any, before: Any, after: Any, year: Conditions) -> Any:
        """The pups vary as Poisson counts would, and within each deme by the excess that their litters add."""
        covariance = covariance + diagonal(after - before)
        entries = year.unflattened(np.arange(before.shape[-1])).by_class
        for pups, excess in zip(entries[:, 0].reshape(len(entries), -1), year.pups_excess.swapaxes(0, 1)):
            covariance[pups[:, None], :, pups] += np.moveaxis(excess, 0, -1)
        return covariance
