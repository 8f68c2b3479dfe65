"""The projection of females by deme and age through a cycle of years (Caswell 2001)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import ratio, weigh
from deterministic._life_table.projection import VitalRates
from deterministic._life_table.structure import FEMALE
from deterministic._runtime.jit import Array

_MOST_SQUARINGS = 34  # Growth rates that differ by less than a part in ten billion count as equal.


class LongRun(NamedTuple):
    """The arrays are [year, deme, age], and are not numbers if the females die out altogether."""

    growth: float  # the factor a year
    ages: Array  # the share in each class at the year's start
    values: Array  # the reproductive value of each class at the year's end


def _long_run_power(matrix: Array) -> Array:
    """A very high power, up to a factor, of a matrix whose largest eigenvalue is 1.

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


@dataclass(frozen=True)
class Females:
    """The rates are [year, deme, age]. The ages of `harvest` and `dispersal` begin at 0, and the others at 1."""

    daughters: Array
    survival: Array
    harvest: Array
    dispersal: Array
    routes: Array  # [from, to]: where those that leave a deme go

    @classmethod
    def from_vitals(cls, vitals: VitalRates, routes: Array) -> "Females":
        rates = vitals.young, vitals.survival, vitals.harvest, vitals.dispersal
        daughters, survival, harvest, dispersal = (rate[..., FEMALE] for rate in rates)
        return cls(daughters, survival, harvest, dispersal, routes)

    @property
    def years(self) -> int:
        return len(self.daughters)

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of demes and of ages."""
        return self.daughters.shape[1:]

    def _rates(self) -> tuple[Array, Array, Array, Array]:
        return self.daughters, self.survival, self.harvest, self.dispersal

    def in_demes(self, demes: Array) -> "Females":
        """The projection of these demes alone. Those that leave them are lost."""
        daughters, survival, harvest, dispersal = (rate[:, demes] for rate in self._rates())
        return Females(daughters, survival, harvest, dispersal, self.routes[np.ix_(demes, demes)])

    def averaged(self, period: int) -> "Females":
        """With each rate averaged over the years that have the same place in a cycle of `period` years."""
        means = (np.nan_to_num(rate).reshape(-1, period, *rate.shape[1:]).mean(axis=0) for rate in self._rates())
        daughters, survival, harvest, dispersal = means
        return Females(daughters, survival, harvest, dispersal, self.routes)

    def without_daughters(self) -> "Females":
        return replace(self, daughters=np.zeros_like(self.daughters))

    def with_oldest_dying(self, demes: Array) -> "Females":
        """With no survival of the oldest class in the demes for which `demes` is true."""
        survival = self.survival.copy()
        survival[:, demes, -1] = 0.0
        return replace(self, survival=survival)

    def _spared(self, year: int, ages: Array) -> Array:
        """The survivors that are not harvested, by age from 0, out of the females in `ages` [..., deme, age]."""
        pups = (self.daughters[year] * ages).sum(axis=-1, keepdims=True)
        return np.concatenate([pups, self.survival[year] * ages], axis=-1) * (1 - self.harvest[year])

    def forward(self, year: int, ages: Array) -> Array:
        """Next year's females, from this year's `ages` [..., deme, age]."""
        spared = self._spared(year, ages)
        older = spared * (1 - self.dispersal[year]) + self.routes.T @ (spared * self.dispersal[year])
        older[..., -2] += older[..., -1]
        return older[..., :-1]

    def _prospects(self, year: int, values: Array) -> tuple[Array, Array]:
        """Given next year's `values`, the value of a spared female, and the part that it owes to dispersal."""
        home = np.concatenate([values, values[:, -1:]], axis=1)
        gain = self.dispersal[year] * (self.routes @ home - home)
        return home + gain, gain

    def _cycle_matrix(self, classes: Array) -> tuple[Array, float]:
        """The matrix [to, from] of one whole cycle among these `classes`, and the log of the factor taken out of it."""
        product, logs = np.eye(classes.size)[classes.ravel()].reshape(-1, *self.shape), 0.0
        for year in range(self.years):
            product = self.forward(year, product)
            largest = product.max(initial=0.0)
            product, logs = ratio(product, largest), logs + np.log(largest)
        return product[:, classes].T, logs

    def project(self, start: Array, classes: Array) -> LongRun:
        """The long run of the females in `start`, counting only these `classes`. Both arrays are [deme, age]."""
        ages, values = np.full((2, self.years, *self.shape), np.nan)
        matrix, logs = self._cycle_matrix(classes)
        if not np.isfinite(matrix).all() or np.isnan(logs):
            return LongRun(np.nan, ages, values)
        largest = np.abs(np.linalg.eigvals(matrix)).max(initial=0.0)
        if not largest > 0:
            return LongRun(0.0, ages, values)
        power, (now, worth) = _long_run_power(matrix / largest), np.zeros((2, *self.shape))
        now[classes], worth[classes] = power @ start[classes], power.sum(axis=0)
        for year, back in zip(range(self.years), reversed(range(self.years))):
            ages[year], values[back] = now / now.sum(), worth / worth.sum()
            now = self.forward(year, ages[year])
            later = self._prospects(back, values[back])[0] * (1 - self.harvest[back])
            worth = later[:, :1] * self.daughters[back] + later[:, 1:] * self.survival[back]
        return LongRun(float(np.exp((logs + np.log(largest)) / self.years)), ages, values)

    def elasticities(self, long_run: LongRun, sons: Array) -> dict[str, Array]:
        """By rate, [deme, age]: the share of next year's reproductive value that passes through that rate.

        `sons` [year, deme, age] is the share of males among a mother's pups.
        """
        spared = np.array([self._spared(year, ages) for year, ages in enumerate(long_run.ages)])
        prospects = [self._prospects(year, values) for year, values in enumerate(long_run.values)]
        worth, gain = np.array(prospects).swapaxes(0, 1)
        spared /= (spared * worth).sum(axis=(1, 2), keepdims=True)
        lives, pups = spared * worth, self.daughters * long_run.ages
        births = lives[..., :1] * ratio(pups, pups.sum(axis=-1, keepdims=True))
        shares = {"breeding": births, "litter_size": births, "male_share": weigh(births, sons / (sons - 1))}
        shares |= {"survival": lives, "harvest": weigh(lives, self.harvest / (self.harvest - 1))}
        return {rate: by_year.mean(axis=0) for rate, by_year in (shares | {"dispersal": spared * gain}).items()}
