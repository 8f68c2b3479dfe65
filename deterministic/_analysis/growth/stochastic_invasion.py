"""This module measures the growth of a rare allele in a deterministic resident population under random weather."""

import math

import numpy as np

from deterministic._analysis.growth.long_run_mean import UNKNOWN, Estimate, long_run_mean
from deterministic._analysis.growth.reach import EMPTY_SHARE
from deterministic._kernels.classify import EXTINCT_BELOW
from deterministic._kernels.orbits import iterate
from deterministic._kernels.rare import grow_rare_allele
from deterministic._maps.limit import Limit
from deterministic._runtime.jit import Array

_CARRIERS = 1e-20  # This share of carriers is too small to change even the last digit of the residents.
_RECESSIVE_CARRIERS = 1e-8
_RECESSIVE_BLOCKS = 400


def _with_carriers(limit: Limit, residents: Array, share: float) -> Array:
    """Return the state of the `residents`, with this `share` of heterozygotes in every class."""
    state = residents.copy()
    classes = state[: limit.animals].reshape(-1, 3)
    # This clears the last traces of classes that have died out.
    classes[classes.sum(axis=1) < EMPTY_SHARE * classes.sum()] = 0.0
    classes[:, 1] = share * classes.sum(axis=1)
    return state


class _Invasion:
    """An invasion follows the residents and a few carriers, and restarts if the residents die out or overflow.

    A population with an Allee effect falls to extinction sooner or later, however well it usually does. So a rare
    failure only costs a block of years. If failures are common, the residents have no long run to invade.
    """

    def __init__(self, limit: Limit, residents: Array, invader: int, share: float) -> None:
        self.limit, self.invader, self.start = limit, invader, _with_carriers(limit, residents, share)
        self.state, self.carriers = self.start.copy(), limit.across[invader][: limit.animals] * 1.0
        self.blocks, self.failures, self.settled = 0, 0, False

    def _outcome(self, total: float, survived: bool) -> float | None:
        """Return a block's `total`, or None if the block must be left out, or NaN to give up."""
        self.blocks += 1
        usable, self.settled = survived and self.settled, survived
        if not survived:
            self.failures, self.state = self.failures + 1, self.start.copy()
        if self.failures > 2 + self.blocks / 10:
            return math.nan
        return total if usable or (survived and total == -math.inf) else None

    def log_growth(self, numbers: Array) -> float | None:
        """Return the log growth of the allele's frequency over the years of these `numbers` [year, slot]."""
        everyone = np.ones(self.limit.animals)
        logs, most = grow_rare_allele(self.limit.code("step"), numbers, self.state, self.carriers, everyone)
        return self._outcome(logs, not math.isnan(logs) and most > EXTINCT_BELOW)

    def fall_of_inverse_frequency(self, numbers: Array) -> float | None:
        """Return how far 1/q falls over the years of these `numbers`, and then reset the allele's frequency q."""

        def frequency(state: Array) -> float:
            return float(np.float64(self.limit.total_and_shares(list(state))[1][self.invader]))

        path, before = np.empty((len(numbers), len(self.state))), frequency(self.state)
        iterate(self.limit.code("step"), numbers, self.state, 0, path)
        after = frequency(self.state)
        if survived := bool(after > 0 and path[:, : self.limit.animals].sum(axis=1).max() > EXTINCT_BELOW):
            self.state[self.limit.across[self.invader]] *= before / after
        return self._outcome(1 / before - 1 / after if survived else math.nan, survived)


def stochastic_rate(limit: Limit, residents: Array, invader: int) -> Estimate:
    """Return the long-run mean of the allele's log growth a year, or `UNKNOWN` if the residents do not last."""
    return long_run_mean(limit, _Invasion(limit, residents, invader, _CARRIERS).log_growth)


def stochastic_recessive_rate(limit: Limit, residents: Array, invader: int) -> Estimate:
    """Return the long-run mean of a recessive allele's growth a year, divided by the allele's frequency."""
    invasion = _Invasion(limit, residents, invader, _RECESSIVE_CARRIERS)
    with np.errstate(all="ignore"):
        estimate = long_run_mean(limit, invasion.fall_of_inverse_frequency, most_blocks=_RECESSIVE_BLOCKS)
    return estimate if math.isfinite(estimate.mean) else UNKNOWN
