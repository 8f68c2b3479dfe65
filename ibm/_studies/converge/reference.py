"""The limit is the reference that individuals are measured against."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import deterministic
from deterministic._analysis.dynamics.lyapunov import Spectrum
from deterministic._analysis.variance.linear_noise import MOST_ENTRIES, Prediction, linear_noise
from deterministic._maps.lookup import deterministic_model, grid_limit_of, limit_of
from deterministic._models.registry import life_table_of, species_of
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import progress_bar
from deterministic._schema.population import has_traits, has_weather
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import at_size_one, in_head_counts
from ibm._studies.sizes import main_columns

LOST_AT = 0.1  # Individuals have left the limit once they are this share of its typical length away.
_USUAL_HORIZON, _SHORT_HORIZON = 30, 10  # These are the most years with and without a prediction of the noise.
_WEATHER_REPLICATES = 200  # The prediction is averaged over the weather of this many replicates.
_FIRST_LOOK = 80  # Chaos usually ends every horizon within so many years, and each later one is costly to predict.
# A life table's traits are measured in their species' largest standard deviation.
_MEASURED_IN = {"trait_sd": ("trait", "breeding_value", "breeding_value_sd"), "prey_trait_sd": ("prey_trait",)}


class Reference:
    """This class chooses which variables are compared and in what units, and predicts their noise."""

    def __init__(self, scenario: Scenario) -> None:
        self.client: Any = None  # This is the client of any cluster that the simulations run on.
        self.scenario, self._noise = scenario, {}  # type: ignore[var-annotated]
        years = min(scenario.run.years, _USUAL_HORIZON) * in_head_counts(scenario)
        first = pd.concat(deterministic_model(scenario, True).orbit(years))
        species = species_of(scenario)
        unused = {"year", "p_juveniles", *species.environment_columns()}
        unused |= {"adults"} if scenario.model in ("clonal", "wright-fisher") else set()
        of_animals = ["harvested", *(f"animals_{deme}" for deme in scenario.demes if scenario.demes[1:])]
        spreads = species.trait_columns("trait_sd", "breeding_value_sd", "prey_trait_sd")
        wanted = main_columns(scenario) + of_animals[1:] + spreads if in_head_counts(scenario) else first
        self.variables = [name for name in first if name in wanted and name not in unused]
        # `most_animals` is the limit's largest head count for each unit of size.
        self.units, self.most_animals = np.ones(len(self.variables)), 1.0
        if has_traits(scenario) and not scenario.life:  # The units are capture widths and carrying capacities.
            given = scenario.traits or scenario.parameters
            numbers = np.max(getattr(given, "capacity", 1.0))
            self.units = np.array([np.max(given.capture_width) if "trait" in v else numbers for v in self.variables])
        elif in_head_counts(scenario):  # Each variable is divided by its usual value, or p would count for nothing.
            usual = first.mean().to_dict() | dict.fromkeys(of_animals, first["animals"].mean()) | {"p": 1.0}
            for spread, others in _MEASURED_IN.items():
                for name in species.trait_columns(spread, *others):
                    usual[name] = np.nan_to_num(first[species.trait_columns(spread)[0]].max())
            self.units = np.array([usual[name] or 1.0 for name in self.variables])
            self.most_animals = float(first["animals"].max())

    @cached_property
    def _refined(self) -> Scenario:
        """The scenario, with any trait grid twice as fine."""
        model: Any = deterministic_model(self.scenario, True)
        return (
            self.scenario._with({"run.trait_grid": model.spacing / 2}) if has_traits(self.scenario) else self.scenario
        )

    def _in_units(self, orbit: pd.DataFrame, years: int) -> Array:
        return orbit.reindex(range(years + 1))[self.variables].to_numpy() / self.units

    def orbit(self, years: int, *, limit: bool = True, refined: bool = True) -> Array:
        """Return an orbit as [year, variable], by default on a `refined` trait grid. Overflowed years are missing."""
        scenario = self._refined if refined else self.scenario
        return self._in_units(deterministic.orbit(scenario, years=years, limit=limit), years)

    def _weather(self, replicates: range, years: int) -> Array:
        return Plan(self.scenario).weather(replicates if has_weather(self.scenario) else range(1), range(years))

    def limits(self, years: int) -> Array:
        """Return the limit as [replicate, year, variable] under each replicate's weather, or one for all without
        weather.
        """
        if not has_weather(self.scenario):
            return self.orbit(years)[None]
        everyone, parts = range(self.scenario.run.replicates), []
        if self.scenario.trait:
            with progress_bar(len(everyone), "limit") as bar:
                for weather in self._weather(everyone, years + 1):
                    parts.append(self._in_units(grid_limit_of(self._refined).under(weather), years))
                    bar.update()
            return np.array(parts)
        system = limit_of(self.scenario)
        for first in everyone[::_WEATHER_REPLICATES]:
            orbits = system.under(self._weather(everyone[first : first + _WEATHER_REPLICATES], years + 1))
            columns = system.observe(orbits, np.arange(years + 1))
            parts.append(np.stack([columns[name] for name in self.variables], axis=-1) / self.units)
        return np.concatenate(parts)

    def simulate(self, sized: Scenario) -> Array:
        """Return the runs of one size as [replicate, year, variable], under the weather that all sizes share."""
        plan = Plan(sized, weather_seed=self.scenario.run.seed)
        ((table, _),) = collect([plan], lambda piece: at_size_one(sized, piece[self.variables]), self.client)
        return table.to_numpy().reshape(sized.run.replicates, -1, len(self.variables)) / self.units

    @property
    def has_noise(self) -> bool:
        """Return whether the linear noise approximation can be worked out for this scenario."""
        return not has_traits(self.scenario) and life_table_of(self.scenario).structure.entries <= MOST_ENTRIES

    def _linear_noise(self, years: int) -> Prediction:
        """Return the linear noise approximation for at least so many years."""
        if years > max(self._noise, default=0):
            weather = self._weather(range(min(_WEATHER_REPLICATES, self.scenario.run.replicates)), years)
            self._noise = {years: linear_noise(life_table_of(self.scenario), weather)}
        return self._noise[max(self._noise)]

    def why_no_prediction(self, years: int) -> str | None:
        """Return a clause on why theory gives no variance for so many years, or None if it gives one."""
        if not self.has_noise:
            return "the animals have traits" if has_traits(self.scenario) else "there are too many classes"
        noise = self._linear_noise(years)
        if noise.kink_year is not None and noise.kink_year < years and not noise.obstacle:
            return f"the limit meets a kink in year {noise.kink_year + 1:,}, with just as many animals as places"
        return noise.obstacle and f"theory does not cover {noise.obstacle}"

    def noise(self, years: int) -> Prediction | None:
        """Return the predicted noise, or None if there is a reason `why_no_prediction` can be made."""
        return None if self.why_no_prediction(years) else self._linear_noise(years)

    def expected_spread(self, years: int) -> Array:
        """Return the predicted distance from the limit at size 1, by year."""
        variances = [self._linear_noise(years).variance[name][: years + 1] for name in self.variables]
        return np.sqrt(np.nansum(variances / self.units[:, None] / self.units[:, None], axis=0).clip(0))

    def expected_horizon(self, sizes: list[float], years: int) -> list[float]:
        """Return for each size the last year before the predicted noise reaches `LOST_AT`, or NaN if it never does."""
        far = far_off(self.limits(years).mean(axis=0))
        for predicted_years in sorted({min(years, _FIRST_LOOK), years}):
            spread = self.expected_spread(predicted_years)
            horizons = [first_year(spread > far * np.sqrt(size)) - 1 for size in sizes]
            if np.isfinite(horizons).all():
                break
        return horizons

    def default_horizon(self, smallest: float) -> int:
        """Return the years over which the `smallest` size should stay near the limit."""
        years = min(self.scenario.run.years, _USUAL_HORIZON if self.has_noise else _SHORT_HORIZON)
        if not self.has_noise:
            return years
        return int(max(1, np.nan_to_num(self.expected_horizon([smallest], years)[0], nan=years)))

    @cached_property
    def spectrum(self) -> Spectrum | None:
        if not self.has_noise or has_weather(self.scenario) or limit_of(self.scenario).depends_on_year:
            return None
        return deterministic.lyapunov(self.scenario, years=20_000, burn_in=200, limit=True)

    @property
    def chaos(self) -> float | None:
        """Return the limit's largest Lyapunov exponent, if the limit is chaotic."""
        return self.spectrum.chaos if self.spectrum else None

    @property
    def magnifies(self) -> bool:
        """Return whether the limit may make small differences grow."""
        return self.spectrum is None or self.spectrum.status != "ok" or bool(self.chaos)

    def dies_out(self, runs: Array, limits: Array) -> bool:
        """Return whether some replicate has no animals, or none of a species, in a year in which its limit has some."""
        groups = list(species_of(self.scenario).head_groups().values())
        if self.scenario.model == "clonal":
            groups = [self.variables]
        chosen = [np.isin(self.variables, group) for group in groups]
        return any(
            ((runs[..., heads].sum(axis=2) == 0) & (limits[..., heads].sum(axis=2) > 0)).any() for heads in chosen
        )

    def nearby_orbits(self, orbits: int, years: int) -> Array:
        """Return orbits of the limit as [orbit, year, variable], from starts that differ by a part in a thousand."""
        system, rng = limit_of(self.scenario), np.random.default_rng(self.scenario.run.seed)
        states = [system.path(system.start * rng.normal(1, 1e-3, system.dimension), years + 1) for _ in range(orbits)]
        columns = system.observe(np.array(states), np.arange(years + 1))
        return np.stack([columns[name] for name in self.variables], axis=-1) / self.units


def far_off(limit: Array) -> float:
    """Return the distance at which individuals count as having left this orbit of the `limit`."""
    if not np.isfinite(limit[-1]).any():
        raise InputError(
            "The limit's numbers overflow within the horizon. Lower the growth in the scenario, or --horizon."
        )
    return LOST_AT * float(np.sqrt(np.nansum(limit**2, axis=1).mean()))


def first_year(flags: Array) -> float:
    """Return the first year whose flag is set, or NaN if none is."""
    return float(flags.argmax()) if flags.any() else np.nan
