"""This module turns the orbit of a model with traits into tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array
from deterministic._runtime.threads import progress_bar
from deterministic._schema.population import Population
from deterministic._trait_limits.community import community_limit, equation_one
from deterministic._trait_limits.fox import fox_limit
from deterministic._trait_limits.grid import TraitGrid, support
from deterministic._trait_limits.histograms import histogram_bin, histogram_interval

_BLOCK = 10_000


class TraitOrbit:
    """The orbit follows Bukin's equation (1), or the limit if `limit` is set or the model is `fox`."""

    def __init__(self, population: Population, limit: bool, spacing: float | None) -> None:
        self.population, self.grid = population, TraitGrid(population, spacing)
        self.limit = limit or population.model == "fox"
        self._histograms: list[dict[str, Array]] = []
        self._bin = max(histogram_bin(population), self.grid.spacing)

    def _record_histogram(self, year: int, species: str, masses: Array) -> None:
        where = support(masses)
        # Each node's mass is shared by two bins, or the figure would show stripes.
        places, fractions = np.divmod(self.grid.traits[where] / self._bin, 1)
        index, masses = (places - places[0]).astype(int), masses[where]
        density = np.bincount(
            np.concatenate([index, index + 1]), np.concatenate([masses * (1 - fractions), masses * fractions])
        )
        shown = np.flatnonzero(density > 1e-9 * density.sum())
        labels = {"year": np.full(len(shown), year), "species": np.full(len(shown), species)}
        self._histograms.append(labels | {"trait": (places[0] + shown) * self._bin, "density": density[shown]})

    def orbit(self, years: int) -> Iterator[pd.DataFrame]:
        model = fox_limit if self.population.model == "fox" else community_limit if self.limit else equation_one
        rows, self._histograms = [], []
        with progress_bar(years + 1, "year") as bar:
            for year, (columns, prey, predators) in zip(range(years + 1), model(self.population, self.grid)):
                for species, masses in (("prey", prey), ("predator", predators)):
                    columns |= self.grid.moments(species, masses)
                    if year % histogram_interval(years) == 0:
                        self._record_histogram(year, species, masses)
                rows.append({"year": year, **columns})
                if len(rows) == _BLOCK or (year == years and rows):
                    yield pd.DataFrame(rows)
                    rows = []
                bar.update()

    def density(self) -> pd.DataFrame:
        """Return the density by year, species and trait along the orbit that was last computed."""
        return pd.DataFrame(
            {name: np.concatenate([histogram[name] for histogram in self._histograms]) for name in self._histograms[0]}
        )
