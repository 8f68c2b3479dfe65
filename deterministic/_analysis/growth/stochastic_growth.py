"""This module measures the long-run log growth of a rare population, by iterating the deterministic model."""

from collections.abc import Sequence

import numpy as np

from deterministic._analysis.growth.long_run_mean import Estimate, long_run_mean
from deterministic._analysis.growth.rare_rates import RARE, without_animals
from deterministic._kernels.rare import grow_rare_population
from deterministic._life_table.structure import FEMALE
from deterministic._maps.limit import Limit
from deterministic._runtime.jit import Array

_SELECTION_BLOCKS = 20  # Selection is given about 100,000 years before growth is measured.


class RarePopulation:
    """This population is scaled back each year, so that density never limits it."""

    def __init__(self, limit: Limit, census: Array, breeders: Array, demes: Sequence[int] | Array) -> None:
        """Start from the `census` [deme, age, sex, genotype], and keep only the animals in these `demes`.

        Growth is that of the females in the classes for which `breeders` [deme, age] is true.
        """
        self.limit, environment = limit, limit.to_life(without_animals(limit))[limit.life.classes.number :]

        def coordinates(animals: Array) -> Array:
            return limit.from_life(np.append(animals, environment)[None])[0]

        kept, counted = np.zeros((2, *census.shape))
        kept[demes] = 1.0
        counted[:, :, FEMALE] = breeders[..., None]
        self.kept, self.counted = (np.sign(coordinates(mask)[: limit.animals]) for mask in (kept, kept * counted))
        self.state = coordinates(RARE * census * kept / (census * kept).sum())

    def _log_growth(self, shares: Array, settling_blocks: int) -> Estimate:
        def measure(numbers: Array) -> float:
            return grow_rare_population(self.limit.code("step"), numbers, self.state, self.kept, self.counted, shares)

        return long_run_mean(self.limit, measure, settling_blocks)

    def log_growth(self, shares: Array) -> Estimate:
        """Return the log growth a year with the genotypes aa, Aa and AA held at these `shares`."""
        return self._log_growth(shares, 0)

    def log_growth_after_selection(self) -> tuple[Estimate, float]:
        """Return the log growth a year with the genotypes free to change, and the frequency of A in the last year."""
        estimate = self._log_growth(np.empty(0), _SELECTION_BLOCKS)
        return estimate, float(self.limit.total_and_shares(list(self.state[: self.limit.animals] * self.counted))[1][0])
