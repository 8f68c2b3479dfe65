"""This module records the summaries and histograms of the traits of Bukin's two species, year by year."""

from typing import Any

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array
from deterministic._trait_limits.histograms import histogram_bin, histogram_interval
from ibm._engines.plan import Plan, is_recorded
from ibm._kernels.traits.mating import describe
from ibm._kernels.traits.records import PICTURED_REPLICATES

_MOST_ROWS = 500_000
_SPECIES = ("prey", "predator")
_DESCRIBED = [f"{species}_{what}" for species in _SPECIES for what in ("trait", "trait_sd", "species")]


class TraitRecorder:
    def __init__(self, plan: Plan, replicate: int) -> None:
        self.replicate, self.schedule, self.width = replicate, plan.schedule, histogram_bin(plan.scenario)
        self._rows: list[tuple[Any, ...]] = []
        self._histograms: list[tuple[int, str, Array, Array]] = []
        self._bins = 0

    @property
    def is_full(self) -> bool:
        return self._bins > _MOST_ROWS

    def note(self, year: int, reach: float, prey: Array, predators: Array) -> None:
        """Record a summary of both species' sorted traits, and for the first replicates a histogram too."""
        if is_recorded(self.schedule, year):
            self._rows.append((year, len(prey), len(predators), *describe(prey, reach), *describe(predators, reach)))
        if self.replicate < PICTURED_REPLICATES and year % histogram_interval(self.schedule.years) == 0:
            for name, traits in zip(_SPECIES, (prey, predators)):
                bins, counts = np.unique(np.rint(traits / self.width), return_counts=True)
                self._histograms.append((year, name, bins * self.width, counts))
                self._bins += len(bins)

    def rows(self) -> pd.DataFrame:
        rows = pd.DataFrame(self._rows, columns=["year", "prey", "predators", *_DESCRIBED])
        rows.insert(0, "replicate", self.replicate)
        return rows

    def pictures(self) -> dict[str, pd.DataFrame]:
        if not self._histograms:
            return {}
        years, species, traits, counts = zip(*self._histograms)
        lengths = list(map(len, traits))
        columns = {
            "replicate": self.replicate,
            "year": np.repeat(years, lengths),
            "species": np.repeat(species, lengths),
        }
        return {
            "trait_density": pd.DataFrame(columns | {"trait": np.concatenate(traits), "count": np.concatenate(counts)})
        }
