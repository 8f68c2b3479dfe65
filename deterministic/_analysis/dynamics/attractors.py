"""Classifying many orbits, and telling their attractors apart."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from deterministic._kernels.classify import CHAOTIC, REGIMES, UNSTABLE, Classifications, MapCode, classify
from deterministic._maps.system import System
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import over_grid
from deterministic._schema.values import within

MOST_STEPS = 100_000
_MOST_ALIKE = 6  # more attractors than this of one description are taken for a continuum
_BLOCK = 16


def classify_all(
    system: System, states: Array, most_steps: int, workers: int | None, tables: Callable[[slice], Array] | None = None
) -> Classifications:
    """Classify the orbit of each of `states`, and move it to where it was last seen."""
    steps, count = within("most_steps", most_steps, 100, 10**6), len(states)
    land = MapCode(system.code("tangent"), system.ceiling, system.across, system.planes, system.has_planes, steps)
    regimes, periods = np.zeros((2, count), np.int64)
    verdicts = Classifications(
        regimes, periods, np.ascontiguousarray(system.absent(states)), np.zeros(count), np.zeros(states.shape)
    )

    def on_block(points: slice) -> None:
        own = tables(points) if tables else system.table[None].copy()
        classify(land, own, states[points], Classifications(*(array[points] for array in verdicts)))

    over_grid(on_block, count, _BLOCK, workers)
    return verdicts


def verdict_table(system: System, verdicts: Classifications) -> pd.DataFrame:
    """`regime`, `period` (0 unless periodic) and `genetics`. Every orbit gets words; none gets NaN."""
    gone = verdicts.absent if system.has_planes else system.lacking(verdicts.means, 1e-12)
    patterns, which = np.unique(gone, axis=0, return_inverse=True)
    genetics = np.array([system.genetics(pattern) for pattern in patterns], object)[which.ravel()]
    regimes = np.array(REGIMES, object)[verdicts.regime]
    return pd.DataFrame(
        {
            "regime": regimes,
            "period": verdicts.period,
            "genetics": np.where(verdicts.regime <= CHAOTIC, genetics, regimes),
        }
    )


def describe(regime: str, period: int, genetics: str) -> str:
    if regime == genetics:
        return regime
    motion = regime if not period else "steady" if period == 1 else f"{period}-cycle"
    motion = f"on an unstable {'point' if period == 1 else motion}" if regime == "unstable" else motion
    return f"{'A ' if genetics in ('fixed', 'lost') else ''}{genetics}, {motion}"


def nudged(system: System, states: Array) -> Array:
    """By a few parts in a million, within the valid region and any plane that they lie on."""
    shrunk = states * (1 - 1e-6 * (2 + np.sin(np.arange(states.shape[-1]) + 1.0)))
    return np.ascontiguousarray(np.where(system.off_plane(system.absent(states)), states, shrunk))


def neighbours(system: System, states: Array, tables: Array) -> list[str]:
    """In words, where orbits go that begin beside these `states`."""
    verdicts = classify_all(system, nudged(system, states), MOST_STEPS, None, lambda points: tables[points])
    return [describe(*row) for row in verdict_table(system, verdicts).itertuples(index=False)]


def _clusters(means: Array, gaps: Array) -> Array:
    """Split the orbits wherever their means, in any coordinate, leave a gap."""
    labels = np.zeros(means.shape, int)
    for k, column in enumerate(means.T):
        order = np.argsort(column)
        labels[order[1:], k] = np.cumsum(np.diff(column[order]) > gaps[k])
    return np.unique(labels, axis=0, return_inverse=True)[1].ravel()


def name_attractors(system: System, verdicts: Classifications) -> pd.DataFrame:
    """`verdict_table`, led by a name that differs between attractors."""
    table = verdict_table(system, verdicts)
    names = np.empty(len(table), object)
    for description, orbits in table.groupby(list(table.columns)).indices.items():
        name, regime, means = describe(*description), verdicts.regime[orbits[0]], verdicts.means[orbits]
        names[orbits] = name
        if regime <= CHAOTIC:
            scale = np.where(system.ceiling == 1, 1.0, np.abs(means).max())
            clusters = _clusters(means, scale * (1e-4 if regime <= UNSTABLE else 0.05))
            if clusters.max() >= _MOST_ALIKE:
                names[orbits] = f"{name} (a continuum)"
            elif clusters.max() > 0:
                names[orbits] = [f"{name} ({cluster + 1})" for cluster in clusters]
    return pd.concat([pd.DataFrame({"attractor": names}), table], axis=1)
