"""This module projects females by deme and age through a cycle of years (Caswell 2001)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import ratio, weigh
from deterministic._life_table.steps.ageing import a_year_older
from deterministic._runtime.jit import Array

_MOST_SQUARINGS = 34  # Growth rates that differ by less than a part in ten billion count as equal.


class LongRun(NamedTuple):
    """This is a projection's long-run state. Its arrays are [year, deme, age], and are NaN if all females die out."""

    growth: float  # the factor by which the females multiply in a year
    ages: Array  # the share in each class at the year's start
    values: Array  # the reproductive value of each class at the year's end


def _long_run_power(matrix: Array) -> Array:
    """Return a very high power, up to a factor, of a matrix whose largest eigenvalue is 1.

    Adding the identity averages over cohorts that take turns. Unlike an eigenvector, the result is also well defined
    where separate parts have the same growth rate.
    """
    power = matrix + np.eye(len(matrix))
    for _ in range(_MOST_SQUARINGS):
        earlier, power = power, power @ power
        power /= power.max()
        power[power < 1e-150] = 0.0  # Arithmetic is very slow on numbers that are about to underflow.
        if np.abs(power - earlier).max() < 1e-13:
            break
    return power


def _survivors_values(passage: Array, values: Array) -> Array:
    """Return the value [..., deme, age from 0] of a survivor, from next year's `values` [..., deme, age]."""
    return np.einsum("...aft,...ta->...fa", passage, np.concatenate([values, values[..., -1:]], axis=-1))


@dataclass(frozen=True)
class FemaleProjection:
    """This is the projection that the year's steps give for females, once their rates are held fixed."""

    daughters: Array  # [year, deme, age]; the daughters that a female rears
    survival: Array  # [year, deme, age]
    passage: Array  # [year, age from 0, from deme, to deme]; the chance that a survivor is there after the later steps

    @property
    def years(self) -> int:
        return len(self.daughters)

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the numbers of demes and of ages."""
        return self.daughters.shape[1:]

    def in_demes(self, demes: Array) -> "FemaleProjection":
        """Return the projection of these demes alone. Females that leave these demes are lost."""
        return FemaleProjection(
            self.daughters[:, demes], self.survival[:, demes], self.passage[:, :, demes[:, None], demes]
        )

    def averaged(self, period: int) -> "FemaleProjection":
        """Return the projection with each rate averaged over the years at each phase of a `period`-year cycle."""
        rates = self.daughters, self.survival, self.passage
        return FemaleProjection(
            *(np.nan_to_num(rate).reshape(-1, period, *rate.shape[1:]).mean(axis=0) for rate in rates)
        )

    def without_daughters(self) -> "FemaleProjection":
        return replace(self, daughters=np.zeros_like(self.daughters))

    def with_oldest_dying(self, demes: Array) -> "FemaleProjection":
        """Return the projection with no survival of the oldest class, wherever the mask `demes` is true."""
        survival = self.survival.copy()
        survival[:, demes, -1] = 0.0
        return replace(self, survival=survival)

    def _survivors(self, year: int, ages: Array) -> Array:
        """Return the surviving pups and older females [..., deme, age from 0] of those in `ages` [..., deme, age]."""
        pups = (self.daughters[year] * ages).sum(axis=-1, keepdims=True)
        return np.concatenate([pups, self.survival[year] * ages], axis=-1)

    def forward(self, year: int, ages: Array) -> Array:
        """Return next year's females, from this year's `ages` [..., deme, age]."""
        survivors = self._survivors(year, ages)
        by_age = np.moveaxis(survivors.reshape(-1, *survivors.shape[-2:]), -1, 0)
        arrived = np.moveaxis(by_age @ self.passage[year], 0, -1).reshape(survivors.shape)
        return a_year_older(arrived[..., None, None])[..., 1:, 0, 0]

    def _cycle_matrix(self, classes: Array) -> tuple[Array, float]:
        """Return the scaled matrix [to, from] of one whole cycle among these `classes`, and the log of its scale."""
        product, logs = np.eye(classes.size)[classes.ravel()].reshape(-1, *self.shape), 0.0
        for year in range(self.years):
            product = self.forward(year, product)
            largest = product.max(initial=0.0)
            product, logs = ratio(product, largest), logs + np.log(largest)
        return product[:, classes].T, logs

    def project(self, start: Array, classes: Array) -> LongRun:
        """Return the long run of the females in `start`, counting only these `classes`. Both are [deme, age]."""
        ages, values = np.full((2, self.years, *self.shape), np.nan)
        matrix, logs = self._cycle_matrix(classes)
        if not np.isfinite(matrix).all() or np.isnan(logs):
            return LongRun(np.nan, ages, values)
        largest = np.abs(np.linalg.eigvals(matrix)).max(initial=0.0)
        if not largest > 0:
            return LongRun(0.0, ages, values)
        power, (females, value) = _long_run_power(matrix / largest), np.zeros((2, *self.shape))
        females[classes], value[classes] = power @ start[classes], power.sum(axis=0)
        for year, back in zip(range(self.years), reversed(range(self.years))):
            ages[year], values[back] = females / females.sum(), value / value.sum()
            females = self.forward(year, ages[year])
            later = _survivors_values(self.passage[back], values[back])
            value = later[:, :1] * self.daughters[back] + later[:, 1:] * self.survival[back]
        return LongRun(float(np.exp((logs + np.log(largest)) / self.years)), ages, values)

    def elasticities(self, long_run: LongRun, sons: Array, passages: Mapping[str, Array]) -> dict[str, Array]:
        """Return for each rate the share [deme, age] of next year's reproductive value that it accounts for.

        `sons` [year, deme, age] is the share of males among a mother's pups. `passages` has, for the chance of each
        later step, the `passage` that there would be without that step.
        """
        survivors = np.array([self._survivors(year, ages) for year, ages in enumerate(long_run.ages)])
        values = _survivors_values(self.passage, long_run.values)
        survivors /= (survivors * values).sum(axis=(1, 2), keepdims=True)
        contributions, pups = survivors * values, self.daughters * long_run.ages
        births = contributions[..., :1] * ratio(pups, pups.sum(axis=-1, keepdims=True))
        shares = {"breeding": births, "litter_size": births, "male_share": weigh(births, sons / (sons - 1))}
        shares["survival"] = contributions
        for rate, passage in passages.items():  # The passage is linear in each step's chance.
            shares[rate] = survivors * _survivors_values(self.passage - passage, long_run.values)
        return {rate: by_year.mean(axis=0) for rate, by_year in shares.items()}
