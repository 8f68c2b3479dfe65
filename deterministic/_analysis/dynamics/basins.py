"""This module finds the basins of attraction over a grid of two initial values."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from deterministic._analysis.dynamics.attractors import MOST_STEPS, classify_all, name_attractors
from deterministic._analysis.dynamics.parameter_grid import MAX_POINTS, ParameterGrid, default_axis_points
from deterministic._kernels.classify import CHAOTIC
from deterministic._runtime.errors import InputError
from deterministic._schema.axes import Vary
from deterministic._schema.population import Population, keys_to_try

_SAMPLE_YEARS = 1000


class Basins(NamedTuple):
    starts: pd.DataFrame
    """Each start has a row, with its two values, `attractor`, `regime`, `period` and `genetics`."""
    attractors: pd.DataFrame
    """These rows hold states on each attractor, for one cycle or for 1,000 years."""


def basin_grid(population: Population, limit: bool, vary: Vary) -> ParameterGrid:
    if len(vary) != 2:
        if len(keys := keys_to_try(population)) < 2:
            raise InputError("basins varies two initial values, and this scenario has only one. Use bifurcation on it.")
        example = " and ".join(keys[:2])
        raise InputError(f"basins varies two initial values, not {len(vary)}. Give two, such as {example}.")
    grid = ParameterGrid(population, limit, vary, default_axis_points(population, limit), MAX_POINTS)
    if grid.varies_parameters:
        raise InputError(
            f"basins varies initial values, not {' and '.join(grid.axes)}. For parameters, use bifurcation."
        )
    return grid


def basins(
    scenario: Population, vary: Vary, *, limit: bool = False, most_steps: int = MOST_STEPS, workers: int | None = None
) -> Basins:
    """Find and name the attractor that each start reaches.

    `vary` gives two initial values a list or a range each, as in `{"initial.p": "0:1:200", "initial.adults": "0:1"}`.
    An orbit that is not classified after about `most_steps` is `undecided`.
    """
    return basins_over(basin_grid(scenario, limit, vary), workers, most_steps)


def basins_over(grid: ParameterGrid, workers: int | None, most_steps: int = MOST_STEPS) -> Basins:
    system, states = grid.system, grid.starts()
    classified = classify_all(system, states, most_steps, workers)
    table = name_attractors(system, classified)
    samples = [pd.DataFrame(columns=["attractor", "year"])]
    for start, name in table["attractor"][classified.regime <= CHAOTIC].drop_duplicates().items():
        path = system.path(states[start], classified.period[start] or _SAMPLE_YEARS)
        years = np.arange(len(path))
        samples.append(pd.DataFrame({"attractor": name, "year": years, **system.observe(path, years)}))
    return Basins(
        pd.concat([pd.DataFrame(grid.values), table], axis=1), pd.concat(samples[1:] or samples, ignore_index=True)
    )
