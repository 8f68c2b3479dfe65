"""Basins of attraction over two initial values."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from deterministic._analysis.attractors import MOST_STEPS, classify_all, name_attractors
from deterministic._analysis.grid import Grid
from deterministic._errors import InputError
from deterministic._inputs.axes import Vary
from deterministic._inputs.population import Population
from deterministic._kernels.classify import CHAOTIC
from deterministic._kernels.orbits import iterate
from deterministic._maps.system import System

MOST_POINTS = 1_000_000
_SAMPLE_YEARS = 1000


class Basins(NamedTuple):
    starts: pd.DataFrame
    """A row for each start: its two values, `attractor`, `regime`, `period` and `genetics`."""
    attractors: pd.DataFrame
    """States on each attractor: one cycle, or 1,000 years."""


def basin_grid(system: System, vary: Vary) -> Grid:
    if len(vary) != 2:
        raise InputError(
            f"basins varies two initial values, not {len(vary)}. Give two, such as initial.p and initial.adults."
        )
    grid = Grid(system, vary, 150, MOST_POINTS)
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
    system = System(scenario, limit)
    grid = basin_grid(system, vary)
    states = grid.starts()
    verdicts = classify_all(system, states, most_steps, workers)
    table = name_attractors(system, verdicts)
    samples = [pd.DataFrame(columns=["attractor", "year"])]
    for start, name in table["attractor"][verdicts.regime <= CHAOTIC].drop_duplicates().items():
        path = np.empty((verdicts.period[start] or _SAMPLE_YEARS, system.dimension))
        iterate(system.code("step"), system.table, states[start], 0, path)
        years = np.arange(len(path))
        samples.append(pd.DataFrame({"attractor": name, "year": years, **system.observe(path, years)}))
    return Basins(
        pd.concat([pd.DataFrame(grid.values), table], axis=1), pd.concat(samples[1:] or samples, ignore_index=True)
    )
