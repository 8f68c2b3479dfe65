"""This module uses Newton's method to find the orbits of a map that repeat after a given number of years.

Every comparison is made coordinate by coordinate, on that coordinate's own scale. On the scale of the largest one,
a state with a hundred billion animals would look steady while their prey vanished.
"""

from collections.abc import Callable

import numpy as np

from deterministic._maps.system import System
from deterministic._runtime.jit import Array

_FIRST_ROUNDS, _LAST_ROUNDS = 60, 8
ROUNDS = _FIRST_ROUNDS + _LAST_ROUNDS
_SAME = 1e-6  # States this close are one, and a share this small is 0.
_STEADY = 1e-8  # A coordinate may change by this share of its value in one cycle.
_NEGLIGIBLE = 1e-12  # Below this share of its unit, a coordinate counts as 0.


class OrbitSearch:
    def __init__(self, system: System, starts: Array, advance: Callable[[int], object]) -> None:
        """Prepare searches from `starts`. Each search reports its progress to `advance`, in steps out of `ROUNDS`."""
        self.system, self.starts, self.advance = system, starts, advance
        usual = np.abs(starts).max(axis=0)
        self.units = np.where(usual > 0, np.minimum(usual, 1.0), 1.0)

    def _newton(self, states: Array, years: int, rounds: int, last: bool) -> Array:
        """Return the states after Newton's method. One that has all but lost an allele is kept on that plane.

        The `last` rounds go on until the small coordinates are exact too, and drop the states that are running away.
        """
        system = self.system
        identity, absent = np.eye(system.dimension), system.absent(np.abs(states), _SAME)
        for allele, across in enumerate(system.across):
            states = np.where(absent[:, [allele]] & across, system.planes[allele], states)
        free, settled, running_away = ~system.off_plane(absent), [], np.zeros(len(states), bool)
        for _ in range(rounds):
            paths, jacobians, _ = system.paths_and_jacobians(states, years)
            usable = (np.abs(jacobians) < 1e100).all(axis=(1, 2)) & (np.abs(paths[:, -1]) < 1e100).all(axis=1)
            states, free, residuals = states[usable], free[usable], (paths[:, -1] - states)[usable]
            # The small shift keeps the matrix regular along a continuum of equilibria.
            matrices = jacobians[usable] * free[:, :, None] * free[:, None, :] - (1 + 1e-11) * identity
            matrices[np.linalg.slogdet(matrices)[0] == 0] = identity
            steps = np.linalg.solve(matrices, (residuals * free)[..., None])[..., 0]
            longest = 0.3 * (1 + np.abs(states).max(axis=1, keepdims=True))
            states = states - steps * longest / np.maximum(longest, np.abs(steps).max(axis=1, keepdims=True))
            sizes = np.abs(states) + self.units
            moving = (np.abs(steps) > 1e-13 * (sizes if last else longest)).any(axis=1)
            settled.append(states[~moving])
            running_away = (np.abs(steps) > 0.01 * sizes).any(axis=1)[moving]
            states, free = states[moving], free[moving]
            self.advance(1)
        return np.concatenate([*settled, states[~running_away] if last else states])

    def _closes(self, paths: Array) -> Array:
        """Return whether each path [start, year, coordinate] ends where it began, in every coordinate."""
        steady = np.abs(paths[:, -1] - paths[:, 0]) <= _STEADY * np.abs(paths[:, 0])
        return (steady | (np.abs(paths).max(axis=1) < _NEGLIGIBLE * self.units)).all(axis=1)

    def _closed_paths(self, states: Array, years: int) -> tuple[Array, Array]:
        """Return the paths from `states` that end where they began after `years`, and their Jacobians."""
        paths, jacobians, valid = self.system.paths_and_jacobians(states, years)
        again = ~self._closes(paths)  # Newton's method leaves a trace of rounding in a coordinate that should be 0.
        cleaned = np.where(np.abs(states[again]) < _NEGLIGIBLE * self.units, 0.0, states[again])
        paths[again], jacobians[again], valid[again] = self.system.paths_and_jacobians(cleaned, years)
        found = valid & self._closes(paths) & np.isfinite(jacobians).all(axis=(1, 2))
        return paths[found, :-1], jacobians[found]

    def orbits(self, years: int) -> list[tuple[Array, Array]]:
        """Return the path and the Jacobian of each distinct orbit that has animals and the least period `years`."""
        period = self.system.period
        with np.errstate(all="ignore"):
            states = self._newton(self._newton(self.starts, years, _FIRST_ROUNDS, False), years, _LAST_ROUNDS, True)
            paths, jacobians = self._closed_paths(states, years)
            animals = self.system.total_and_shares(list(paths.transpose(2, 0, 1)))[0].max(axis=1)
        scales = np.abs(paths).max(axis=1, keepdims=True) + self.units
        repeats_sooner = (
            (np.abs(paths[:, period::period] - paths[:, :1]) <= 100 * _SAME * scales).all(axis=2).any(axis=1)
        )
        orbits, unlisted = [], (animals > _SAME) & ~repeats_sooner
        while unlisted.any():
            first = unlisted.argmax()
            orbits.append((paths[first], jacobians[first]))
            unlisted &= ~(np.abs(paths[first, ::period] - paths[:, :1]) < 10 * _SAME * scales).all(axis=2).any(axis=1)
        return sorted(orbits, key=lambda orbit: orbit[0].mean(axis=0).round(6).tolist())
