"""This module classifies many orbits, and tells their attractors apart."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from deterministic._kernels.classify import CHAOTIC, REGIMES, UNSTABLE, Classifications, MapCode, classify
from deterministic._maps.system import System
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import over_grid
from deterministic._schema.values import within

MOST_STEPS = 100_000
_MAX_ALIKE = 6  # More attractors than this with one description are taken for a continuum.
_BLOCK = 16


def classify_all(
    system: System, states: Array, most_steps: int, workers: int | None, tables: Callable[[slice], Array] | None = None
) -> Classifications:
    """Classify the orbit from each of `states`, and overwrite each state with the last one of its orbit."""
    steps, count = within("most_steps", most_steps, 100, 10**6), len(states)
    map_code = MapCode(system.code("tangent"), system.ceiling, system.across, system.planes, system.has_planes, steps)
    regimes, periods = np.zeros((2, count), np.int64)
    classified = Classifications(
        regimes, periods, np.ascontiguousarray(system.absent(states)), np.zeros(count), np.zeros(states.shape)
    )

    def on_block(points: slice) -> None:
        block_tables = tables(points) if tables else system.table[None].copy()
        classify(map_code, block_tables, states[points], Classifications(*(array[points] for array in classified)))

    over_grid(on_block, count, _BLOCK, workers)
    return classified


def regime_table(system: System, classified: Classifications) -> pd.DataFrame:
    """Return a row for each orbit, with its `regime`, `period` (0 unless periodic) and `genetics`, and no NaN."""
    absent = classified.absent if system.has_planes else system.lacking(classified.means, 1e-12)
    patterns, which = np.unique(absent, axis=0, return_inverse=True)
    genetics = np.array([system.genetics(pattern) for pattern in patterns], object)[which.ravel()]
    regimes = np.array(REGIMES, object)[classified.regime]
    return pd.DataFrame(
        {
            "regime": regimes,
            "period": classified.period,
            "genetics": np.where(classified.regime <= CHAOTIC, genetics, regimes),
        }
    )


def describe(regime: str, period: int, genetics: str) -> str:
    if regime == genetics:
        return regime
    motion = regime if not period else "steady" if period == 1 else f"{period}-cycle"
    motion = f"on an unstable {'point' if period == 1 else motion}" if regime == "unstable" else motion
    return f"{'A ' if genetics in ('fixed', 'lost') else ''}{genetics}, {motion}"


def _perturbed(system: System, states: Array) -> Array:
    """Return the states moved by a few parts in a million, within the valid region and any plane that they lie on."""
    shrunk = states * (1 - 1e-6 * (2 + np.sin(np.arange(states.shape[-1]) + 1.0)))
    return np.ascontiguousarray(np.where(system.off_plane(system.absent(states)), states, shrunk))


def neighbours(system: System, states: Array, tables: Array) -> list[str]:
    """Describe in words the attractor that an orbit reaches from just beside each of `states`."""
    classified = classify_all(system, _perturbed(system, states), MOST_STEPS, None, lambda points: tables[points])
    return [describe(*row) for row in regime_table(system, classified).itertuples(index=False)]


def _clusters(means: Array, gaps: Array) -> Array:
    """Return a cluster number for each orbit. Clusters part wherever the means leave a gap in any coordinate."""
    labels = np.zeros(means.shape, int)
    for k, column in enumerate(means.T):
        order = np.argsort(column)
        labels[order[1:], k] = np.cumsum(np.diff(column[order]) > gaps[k])
    return np.unique(labels, axis=0, return_inverse=True)[1].ravel()


def name_attractors(system: System, classified: Classifications) -> pd.DataFrame:
    """Return the orbits' regime table with a first column, `attractor`, that gives each attractor a distinct name."""
    table = regime_table(system, classified)
    names = np.empty(len(table), object)
    for description, orbits in table.groupby(list(table.columns)).indices.items():
        name, regime, means = describe(*description), classified.regime[orbits[0]], classified.means[orbits]
        names[orbits] = name
        if regime <= CHAOTIC:
            scale = np.where(system.ceiling == 1, 1.0, np.abs(means).max())
            clusters = _clusters(means, scale * (1e-4 if regime <= UNSTABLE else 0.05))
            if clusters.max() >= _MAX_ALIKE:
                names[orbits] = f"{name} (a continuum)"
            elif clusters.max() > 0:
                names[orbits] = [f"{name} ({cluster + 1})" for cluster in clusters]
    return pd.concat([pd.DataFrame({"attractor": names}), table], axis=1)
