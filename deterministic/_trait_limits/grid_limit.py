"""This module gives the limit of a life table with a trait as tables, on a grid that it makes fine enough."""

import itertools
import math
import warnings
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from deterministic._life_table.columns import TraitColumn
from deterministic._life_table.rate_checks import Cut
from deterministic._life_table.table import LifeTable
from deterministic._life_table.traits import TraitRules
from deterministic._life_table.weather import draw_weather
from deterministic._runtime.errors import InputError, ScenarioWarning
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import progress_bar
from deterministic._schema.population import Population
from deterministic._trait_limits.grid import MAX_NODES
from deterministic._trait_limits.grid_orbit import MOST_CELLS, GridOrbit
from deterministic._trait_limits.grid_rates import grid_programs
from deterministic._trait_limits.grid_year import GridState
from deterministic._trait_limits.histograms import (
    density_table,
    histogram,
    histogram_bin,
    histogram_interval,
    species_names,
)
from deterministic._trait_limits.spacing import covering_grid

# The default grid is halved until that moves no mean or sd by this share of the trait's sd, nor a year's growth by
# this share of itself.
ACCURACY = 1e-3
TESTED_YEARS = 200  # That is tested over the run, or over so many years of a longer one.
_DEFAULT_CELLS = 2_000_000  # The default grid is not refined past this size.
_FINEST = 2**-11  # Nor is it refined past this share of its first spacing.
_FORESEEN_YEARS = 300


class _Record:
    """This is the record of an orbit for so many `years`. It is worked out only as far as it is read."""

    def __init__(self, population: Population, orbit: GridOrbit, years: int) -> None:
        self.orbit, self.years, self.histograms = orbit, years, []  # type: ignore[var-annotated]
        self._species, self._bin = species_names(population), max(histogram_bin(population), orbit.spacing)
        self._upcoming, self._rows, self._states = orbit.states(years), [], []  # type: ignore[var-annotated]

    def _add(self, state: GridState) -> None:
        if (year := len(self._rows)) % histogram_interval(self.years) == 0:
            by_trait = state.prey.sum(axis=1), state.grid.by_trait(self.orbit.described(state)).sum(axis=1)
            for name, grid, masses in zip(self._species, (state.prey_grid, state.grid.traits), by_trait):
                self.histograms += [histogram(year, name, grid.traits, masses, self._bin)] if len(masses) else []
        self._states.append(np.concatenate([state.masses.sum(axis=(0, 1))[:, 1:].ravel(), state.states]))
        self._rows.append(self.orbit.trait_row(state))

    def trait_row(self, year: int) -> dict[str, float] | None:
        """Return that year's columns of traits, or None if the orbit ends before it."""
        for state in itertools.islice(self._upcoming, max(0, year + 1 - len(self._rows))):
            self._add(state)
        return self._rows[year] if year < len(self._rows) else None

    def growth(self, year: int) -> float:
        """Return the animals of a year that has been read, as a multiple of the year before's. It is 0 from none."""
        before, after = (self._states[max(0, k)][: self.orbit.life.classes.number].sum() for k in (year - 1, year))
        return float(after / before) if before > 1e-200 else 0.0

    @cached_property
    def table(self) -> pd.DataFrame:
        with progress_bar(self.years + 1 - len(self._rows), "year") as bar:
            while self.trait_row(len(self._rows)):
                bar.update()
        life, weather, years = self.orbit.life, self.orbit.weather, np.arange(len(self._rows))
        with np.errstate(all="ignore"):
            columns = life.observe(np.array(self._states), years) | life.dated_columns(years)
            columns |= dict(pd.DataFrame(self._rows).items())
        columns |= {} if weather is None else dict(zip(life.weather, weather[years].T))
        return pd.DataFrame({"year": years} | {c.name: columns[c.name] for c in life.columns if c.name in columns})


def _gaps(life: LifeTable, rough: _Record, fine: _Record) -> Iterator[float]:
    """Yield for each year how far two orbits' growth, means and standard deviations of traits are apart at most.

    For traits, the unit is the largest standard deviation that the species has had so far.
    """
    columns = [column for column in life.columns if isinstance(column, TraitColumn) and not column.counted]
    of_prey = {column.name: column.statistic.startswith("prey") for column in columns}
    spreads = [column.name for column in columns if column.statistic.endswith("trait_sd")]
    units = dict.fromkeys((False, True), 1e-6 * rough.orbit.spacing)
    for year in range(fine.years + 1):
        if not ((theirs := rough.trait_row(year)) and (ours := fine.trait_row(year))):
            return
        for name in spreads:
            units[of_prey[name]] = np.fmax(units[of_prey[name]], ours[name])
        low, high = sorted(record.growth(year) for record in (rough, fine))
        of_traits = (abs(theirs[name] - ours[name]) / units[prey] for name, prey in of_prey.items())
        yield np.nanmax([(high - low) / max(high, ACCURACY), *of_traits])


def _coarsest_spacing(rules: TraitRules) -> float:
    """Return the spacing from which the halving starts: half of the narrowest scale, unless that is negligible."""
    variances = [rules.segregation_variance or rules.genetic_variance, rules.environmental_variance]
    spreads, widths = [rules.mutation_step * (rules.mutation > 0)], [rules.mating_range, rules.competition_width]
    if prey := rules.prey:
        variances.append(prey.variance)
        spreads.append(prey.mutation_step * (prey.mutation > 0))
        widths += [prey.mating_range, prey.capture_width, prey.competition_width, prey.resource_width]
    spreads += map(math.sqrt, variances)
    return max(min(filter(None, spreads + widths), default=1.0) / 2, max(spreads) / 32)


class GridLimit:
    """This is the limit of a life table whose animals have a trait. It keeps the last orbit that it worked out."""

    limit = True

    def __init__(self, population: Population, life: LifeTable, spacing: float | None, years: int) -> None:
        """Without a `spacing`, the grid is made fine enough for an orbit of so many `years`."""
        self.population, self.life, self._years = population, life, years
        self._spacing = covering_grid(population, spacing).spacing if life.structure.built_in else spacing
        self._record: _Record | None = None
        assert life.traits
        self._coarsest = enough = self._spacing or _coarsest_spacing(life.traits)
        while GridOrbit(life, enough).cells() > MOST_CELLS:
            enough *= 1.25
            if enough > 1e7:
                raise InputError("The life table has too many classes for a trait grid. Use fewer ages or demes.")
        if spacing and enough > spacing:
            raise InputError(
                f"run.trait_grid = {spacing:g} needs a grid past the limit of {MAX_NODES:,} nodes or {MOST_CELLS:,} "
                f"cells. Use {1.06 * enough:.2g} or more, or leave the choice to Lagopus."
            )
        self._coarsest, self._spacing = enough, self._spacing and enough

    def coarseness_warning(self, spacing: float | None) -> Iterator[str]:
        """Yield a warning if the `spacing` that the user has set is wider than the narrowest scale of the traits."""
        assert self.life.traits
        if spacing and spacing > (scale := 2 * _coarsest_spacing(self.life.traits)):
            yield (
                f"run.trait_grid = {spacing:g} is wider than the narrowest standard deviation or width of the traits, "
                f"{scale:.2g}, so the limit may be far out. Use less, or leave the choice to Lagopus."
            )

    def _record_of(self, spacing: float, years: int, weather: Array | None = None) -> _Record:
        return _Record(self.population, GridOrbit(self.life, spacing, weather), years)

    def _is_affordable(self, spacing: float) -> bool:
        return GridOrbit(self.life, spacing).cells() <= _DEFAULT_CELLS

    def _is_finest(self, spacing: float) -> bool:
        return spacing <= _FINEST * self._coarsest or not self._is_affordable(spacing / 2)

    def _refine(self) -> float:
        """Halve the spacing until that no longer matters, or is too costly, and return it.

        Two grids are followed side by side, so that a pair which disagrees is dropped in the first year that it does.
        """
        years, error = min(self._years, TESTED_YEARS), math.inf
        spacing = self._coarsest * (1 if self._is_affordable(self._coarsest / 2) else 2)
        # Two grids may miss the same narrow window, or round a threshold alike, so those take the finest at once.
        while grid_programs(self.life.structure).has_thresholds and not self._is_finest(spacing / 2):
            spacing /= 2
        self._record, is_last = self._record_of(spacing, years), False
        with progress_bar(years + 1, "year") as bar:
            while error > ACCURACY / 2 and not is_last:
                spacing, error, rough = spacing / 2, 0.0, self._record
                self._record = self._record_of(spacing, years)
                is_last = self._is_finest(spacing)
                for year, gap in enumerate(_gaps(self.life, rough, self._record)):
                    bar.update(max(0, year + 1 - bar.n))
                    if (error := max(error, gap)) > ACCURACY / 2 and not is_last:
                        break
        if error > ACCURACY:
            warnings.warn(
                f"The limit's trait grid ({spacing:.2g}) is as fine as the default gets, and halving it to that still "
                f"moved a year's growth, or a mean or a standard deviation in units of the trait's, by {error:.2%}. "
                "Set run.trait_grid to refine it. Individuals use no grid.",
                ScenarioWarning,
                stacklevel=2,
            )
        return spacing

    @property
    def spacing(self) -> float:
        if self._spacing is None:
            self._spacing = self._refine()
        return self._spacing

    def _record_for(self, years: int) -> _Record:
        spacing = self.spacing
        if self._record is None or self._record.years < years:
            self._record = self._record_of(spacing, years)
        return self._record

    def orbit(self, years: int) -> Iterator[pd.DataFrame]:
        yield self._record_for(years).table[: years + 1].copy()

    def under(self, weather: Array) -> pd.DataFrame:
        """Return the orbit's table under the `weather` [year, variable]."""
        return self._record_of(self.spacing, len(weather) - 1, weather).table

    def density(self) -> pd.DataFrame:
        """Return the density by year, species and trait along the longest orbit that has been asked for."""
        return density_table(self._record_for(0).histograms)

    def cuts(self, years: int) -> dict[str, Cut]:
        """Return, by label, the rates that are cut to their range for some animals in the first `years` years."""
        record = self._record_for(years)
        among = min(years, len(record.table))
        when = {label: [year for year in listed if year < years] for label, listed in record.orbit.cut_years.items()}
        return {label: Cut(listed[0], len(listed), among) for label, listed in when.items() if listed}

    def reason_for_early_end(self, years: int) -> str | None:
        """Return why the orbit ends within so many `years`. It is None if it does not, or if its numbers overflow."""
        record = self._record_for(years)
        return record.orbit.reason_for_end if len(record.table) <= years else None

    def peaks(self, seed: int, replicates: int, years: int) -> Array:
        """Return the most animals within so many `years`, or the first 300, under each replicate's weather."""
        years = min(years, _FORESEEN_YEARS)
        if not self.life.weather:
            return np.array([next(self.orbit(years))["animals"].max()])
        weather = draw_weather(self.life.weather, seed, range(min(replicates, 3)), range(years + 1))
        return np.array([self.under(drawn)["animals"].max() for drawn in weather])
