"""This module finds a map's long-run behaviour along one parameter, or over two."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deterministic._analysis.dynamics.attractors import MOST_STEPS, classify_all, neighbours, regime_table
from deterministic._analysis.dynamics.lyapunov import spectrum
from deterministic._analysis.dynamics.parameter_grid import MAX_POINTS, ParameterGrid, default_axis_points
from deterministic._kernels.orbits import LANES, ROUNDING, iterate_lanes
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import aligned
from deterministic._runtime.threads import over_grid
from deterministic._schema.axes import Vary
from deterministic._schema.population import Population
from deterministic._schema.values import within

MAX_DIAGRAM_POINTS = 20_000
_DIMENSIONS = ("dimension", "dimension_in_plane", "dimension_error", "dimension_in_plane_error")


class Diagram(NamedTuple):
    points: pd.DataFrame
    """Each kept year has a row, with the value, `year` and the state. An orbit that left the valid region has none."""
    exponents: pd.DataFrame
    """Each value has a row, with `status`, `exponent_1` onwards, `error_1`, and the dimensions with their errors."""


def diagram_grid(population: Population, limit: bool, vary: Vary) -> ParameterGrid:
    if len(vary) != 1:
        raise InputError(f"A diagram varies one key, and a chart of regimes two, not {len(vary)}. Give one or two.")
    return ParameterGrid(
        population, limit, vary, 800 if default_axis_points(population, limit) > 100 else 200, MAX_DIAGRAM_POINTS
    )


def chart_grid(population: Population, limit: bool, vary: Vary) -> ParameterGrid:
    if len(vary) not in (1, 2):
        raise InputError(f"A chart of regimes varies one or two keys, not {len(vary)}.")
    return ParameterGrid(population, limit, vary, default_axis_points(population, limit), MAX_POINTS)


def _long_run(grid: ParameterGrid, burn_in: int, keep: int, workers: int | None) -> pd.DataFrame:
    system, starts = grid.system, grid.starts()
    kept, valid, code = np.empty((system.dimension, grid.size, keep)), np.empty(grid.size, bool), system.code("lanes")

    def on_block(points: slice) -> None:
        lanes = np.minimum(points.start + np.arange(LANES), grid.size - 1)
        states, block = aligned(starts[lanes].T), np.empty((keep, system.dimension, LANES))
        margins = aligned(np.minimum(states, system.ceiling[:, None] - states).min(axis=0))
        iterate_lanes(code, aligned(grid.tables(lanes).transpose(1, 2, 0)), states, burn_in, block, margins)
        inside = (margins >= -ROUNDING) & (states <= system.ceiling[:, None] + ROUNDING).all(axis=0)
        used = points.stop - points.start
        valid[points], kept[:, points] = inside[:used], block.transpose(1, 2, 0)[:, :used]

    over_grid(on_block, grid.size, LANES, workers)
    ((axis, values),) = grid.values.items()
    years = np.tile(np.arange(burn_in, burn_in + keep), valid.sum())
    states = (kept if valid.all() else kept[:, valid]).reshape(system.dimension, -1).T
    return pd.DataFrame(
        {axis: np.repeat(values[valid], keep), "year": years, **system.observe(states, years)}, copy=False
    )


def _exponents(grid: ParameterGrid, burn_in: int, years: int, workers: int | None) -> pd.DataFrame:
    starts = grid.starts()
    rows: list[dict[str, Any]] = [{}] * grid.size

    def on_point(point: slice) -> None:
        result = spectrum(grid.system, grid.tables(point)[0], starts[point.start], years, burn_in, shown=False)
        row: dict[str, Any] = {"status": result.status}
        row |= {f"exponent_{k}": exponent for k, exponent in enumerate(result.exponents, 1)}
        row["error_1"] = result.errors[0] if result.errors else None
        rows[point.start] = row | {name: getattr(result, name) for name in _DIMENSIONS}

    over_grid(on_point, grid.size, 1, workers)
    numbers = [*(f"exponent_{k + 1}" for k in range(grid.system.frame)), "error_1", *_DIMENSIONS]
    table = pd.DataFrame(rows, columns=["status", *numbers]).astype(dict.fromkeys(numbers, float))
    return pd.concat([pd.DataFrame(grid.values), table], axis=1)


def bifurcation(
    scenario: Population,
    vary: Vary,
    *,
    limit: bool = False,
    burn_in: int = 3000,
    keep: int = 200,
    exponent_years: int = 5000,
    workers: int | None = None,
) -> Diagram:
    """Return a bifurcation diagram along one key: `keep` states after `burn_in` years, and the Lyapunov spectrum.

    `vary` gives the key a list or a range, as in `{"parameters.fitness.Aa": "2:25:800"}`. Every orbit begins at the
    scenario's start. The spectrum is measured over `exponent_years`, and 0 leaves it out.
    """
    return diagram_over(diagram_grid(scenario, limit, vary), workers, burn_in, keep, exponent_years)


def diagram_over(
    grid: ParameterGrid, workers: int | None, burn_in: int, keep: int = 200, exponent_years: int = 5000
) -> Diagram:
    burn_in, keep = within("burn_in", burn_in, 0, 10**6), within("keep", keep, 1, 1000)
    years = within("exponent_years", exponent_years, 0, 10**6)
    return Diagram(
        _long_run(grid, burn_in, keep, workers), _exponents(grid, burn_in, years, workers) if years else pd.DataFrame()
    )


def regimes(
    scenario: Population, vary: Vary, *, limit: bool = False, most_steps: int = MOST_STEPS, workers: int | None = None
) -> pd.DataFrame:
    """Return a row for each point of a grid over one or two keys, with its `regime`, `period` and `genetics`.

    If some orbits rest on an `unstable` point or cycle, the column `neighbours` says where the orbits beside them go.
    """
    return regimes_over(chart_grid(scenario, limit, vary), workers, most_steps)


def regimes_over(grid: ParameterGrid, workers: int | None, most_steps: int = MOST_STEPS) -> pd.DataFrame:
    states = grid.starts()
    classified = classify_all(grid.system, states, most_steps, workers, grid.tables)
    table = pd.concat([pd.DataFrame(grid.values), regime_table(grid.system, classified)], axis=1)
    if len(resting := np.flatnonzero(table["regime"] == "unstable")):
        table["neighbours"] = pd.Series(neighbours(grid.system, states[resting], grid.tables(resting)), resting)
    return table
