"""This module turns the orbit of the coevolution model into tables."""

from collections.abc import Iterator

import pandas as pd

from deterministic._runtime.jit import Array
from deterministic._runtime.threads import progress_bar
from deterministic._schema.population import Population
from deterministic._trait_limits.community import community_limit, equation_one
from deterministic._trait_limits.grid import mean_and_sd, support
from deterministic._trait_limits.histograms import density_table, histogram, histogram_bin, histogram_interval
from deterministic._trait_limits.spacing import covering_grid

_BLOCK = 10_000


class CommunityOrbit:
    """The orbit follows Bukin's equation (1), or the limit of his algorithm if `limit` is set."""

    def __init__(self, population: Population, limit: bool, spacing: float | None) -> None:
        self.population, self.grid, self.limit = population, covering_grid(population, spacing), limit
        self.spacing = self.grid.spacing
        self._histograms: list[dict[str, Array]] = []

    def orbit(self, years: int) -> Iterator[pd.DataFrame]:
        model, traits = community_limit if self.limit else equation_one, self.grid.traits
        rows, self._histograms, width = [], [], max(histogram_bin(self.population), self.spacing)
        with progress_bar(years + 1, "year") as bar:
            for year, (columns, prey, predators) in zip(range(years + 1), model(self.population, self.grid)):
                for species, masses in (("prey", prey), ("predator", predators)):
                    columns |= zip((f"{species}_trait", f"{species}_trait_sd"), mean_and_sd(traits, masses))
                    if year % histogram_interval(years) == 0:
                        where = support(masses)
                        self._histograms.append(histogram(year, species, traits[where], masses[where], width))
                rows.append({"year": year, **columns})
                if len(rows) == _BLOCK or (year == years and rows):
                    yield pd.DataFrame(rows)
                    rows = []
                bar.update()

    def density(self) -> pd.DataFrame:
        """Return the density by year, species and trait along the orbit that was last computed."""
        return density_table(self._histograms)
