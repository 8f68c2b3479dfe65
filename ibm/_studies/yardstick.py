"""The limit as a yardstick: which variables are compared, in what units, and what noise theory expects of them."""

from functools import cached_property

import numpy as np
import pandas as pd

from deterministic._analysis.lyapunov import lyapunov
from deterministic._analysis.noise import Prediction, YearMoments, linear_noise
from deterministic._companions import orbit
from deterministic._errors import InputError
from deterministic._grids.grid import Grid
from deterministic._jit import Array
from deterministic._kernels.orbits import iterate
from deterministic._maps.system import System
from ibm._engines.plan import Plan
from ibm._engines.spread import collect
from ibm._scenario.scenario import Scenario
from ibm._studies.ladder import as_densities

LOST_AT = 0.1  # individuals have left the limit once they are this share of its typical length away
_USUAL_HORIZON, _TRAIT_HORIZON = 30, 10


class Yardstick:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        first = orbit(scenario, years=0, limit=True)
        unused = {"year", "p_juveniles"} | ({"prey"} if scenario.prey else set())
        unused |= {"adults"} if scenario.model in ("clonal", "wright-fisher") else set()
        self.variables = [name for name in first if name not in unused]
        self.units = np.ones(len(self.variables))
        if scenario._has_traits:  # traits in capture widths, and Bukin's numbers in carrying capacities
            given = scenario.traits or scenario.parameters
            numbers = np.max(getattr(given, "capacity", 1.0))
            self.units = np.array([np.max(given.capture_width) if "trait" in v else numbers for v in self.variables])

    def orbit(self, years: int, *, limit: bool = True, refine: int = 2) -> Array:
        """[year, variable]. A trait grid is `refine` times finer than the scenario's. Overflowed years are missing."""
        scenario = self.scenario
        if scenario._has_traits:
            scenario = scenario._with({"run.trait_grid": Grid(scenario, scenario.run.trait_grid).spacing / refine})
        return (
            orbit(scenario, years=years, limit=limit).reindex(range(years + 1))[self.variables].to_numpy() / self.units
        )

    def simulate(self, rung: Scenario) -> Array:
        """[replicate, year, variable]"""
        ((table, _),) = collect([Plan(rung)], lambda piece: as_densities(rung, piece)[self.variables])
        return table.to_numpy().reshape(rung.run.replicates, -1, len(self.variables)) / self.units

    def noise(self, years: int) -> Prediction | None:
        """None where it cannot be derived: with traits, and for weighted fathers under monogamy."""
        moments = None if self.scenario._has_traits else YearMoments(self.scenario)
        return linear_noise(moments, years) if moments and moments.derivable else None

    def expected_horizon(self, sizes: list[int], years: int) -> list[float]:
        """The last year before the predicted noise reaches `LOST_AT`; not a number if it never does within `years`."""
        noise = self.noise(years) or linear_noise(
            YearMoments(self.scenario._with({"individuals.selection": "mother"})), years
        )
        spread = np.sqrt(np.nansum([noise.variance[name] for name in self.variables], axis=0).clip(0))
        far = far_off(self.orbit(years))
        return [first_year(spread > far * np.sqrt(size)) - 1 for size in sizes]

    def default_horizon(self, smallest: int) -> int:
        years = min(self.scenario.run.years, _TRAIT_HORIZON if self.scenario._has_traits else _USUAL_HORIZON)
        if self.scenario._has_traits:
            return years
        return int(max(1, np.nan_to_num(self.expected_horizon([smallest], years)[0], nan=years)))

    @cached_property
    def chaos(self) -> float | None:
        """The limit's largest Lyapunov exponent, if it is clearly positive."""
        if self.scenario._has_traits:
            return None
        found = lyapunov(self.scenario, years=20_000, burn_in=200, limit=True)
        return found.exponents[0] if found.status == "ok" and found.exponents[0] > 3 * found.errors[0] + 0.002 else None

    def ensemble(self, orbits: int, years: int) -> Array:
        """[orbit, year, variable] of the limit, from starts that differ by a part in a thousand."""
        system, rng = System(self.scenario, limit=True), np.random.default_rng(self.scenario.run.seed)
        states = np.empty((orbits, years + 1, system.dimension))
        for path in states:
            iterate(system.code("step"), system.table, system.start * rng.normal(1, 1e-3, system.dimension), 0, path)
        columns = system.observe(states, np.arange(years + 1))
        return np.stack([columns[name] for name in self.variables], axis=-1)


def far_off(limit: Array) -> float:
    if not np.isfinite(limit[-1]).any():
        raise InputError(
            "The limit's numbers overflow within the horizon. Lower the growth in [parameters], or --horizon."
        )
    return LOST_AT * float(np.sqrt(np.nansum(limit**2, axis=1).mean()))


def first_year(flags: Array) -> float:
    return float(flags.argmax()) if flags.any() else np.nan


def by_year_table(stick: Yardstick, size: int, runs: Array, limit: Array, noise: Prediction | None) -> pd.DataFrame:
    """Bias and variance of each variable in each year from 1, in the variable's own units."""
    tables = []
    for k, name in enumerate(stick.variables):
        errors = pd.DataFrame((runs[:, 1:, k] - limit[1:, k]) * stick.units[k])
        columns = {
            "size": size,
            "variable": name,
            "year": np.arange(1, len(limit)),
            "limit": limit[1:, k] * stick.units[k],
        }
        columns |= {"bias": errors.mean(), "bias_se": errors.sem(), "variance": errors.var()}
        columns["predicted_bias"] = noise.offset[name][1:] / np.sqrt(size) if noise else np.nan
        columns["predicted_variance"] = noise.variance[name][1:] / size if noise else np.nan
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
