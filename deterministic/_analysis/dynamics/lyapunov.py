"""This module computes Lyapunov exponents by Benettin's method, with exact Jacobians."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from deterministic._analysis.dynamics.parameter_grid import refuse_year_formula
from deterministic._kernels.classify import EXTINCT, EXTINCT_BELOW, INVALID, LONGEST_CYCLE, REGIMES, UNSTABLE
from deterministic._kernels.orbits import iterate
from deterministic._kernels.tangents import OrbitArrays, benettin_for
from deterministic._maps.lookup import map_of
from deterministic._maps.system import System
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import progress_bar
from deterministic._schema.population import Population
from deterministic._schema.values import within

_BLOCKS = 20
_LONGEST_CALL = 100_000  # Ctrl-C is answered after at most this many steps.
_ZERO, _SMALL = 1e-9, 0.005
FEWEST_YEARS = 1000  # A dimension is reported only from at least this many years.
_GROWING, _DRIFTING = "keeps growing", "drifting"

_Dimension = tuple[float | None, float | None]  # The pair is a dimension and its standard error.


class _SpectrumFields(NamedTuple):
    status: str
    """The status is `ok`, `unstable`, `extinct`, `keeps growing` or `left the valid region`.

    With the last three, the other fields are empty or None. An `unstable` orbit rests on a point, a cycle or a plane
    that repels, so its positive exponent is not chaos.
    """
    exponents: tuple[float, ...] = ()
    """The exponents are per year, largest first. A map with more than 16 coordinates gives only the 8 largest.

    Minus infinity stands for a direction that the map flattens in finitely many steps.
    """
    errors: tuple[float, ...] = ()
    """The exponents' standard errors come from the means of 20 consecutive blocks."""
    dimension: float | None = None
    """This is the Kaplan-Yorke dimension, or None if the orbit is `unstable` or the exponents leave it undetermined."""
    dimension_in_plane: float | None = None
    """If the orbit has lost an allele, this is the Kaplan-Yorke dimension within the plane that it ends on."""


class Spectrum(_SpectrumFields):
    """A Lyapunov spectrum unpacks as a tuple of its five fields, and has three more attributes."""

    dimension_error: float | None = None
    """This is the standard error of `dimension`."""
    dimension_in_plane_error: float | None = None
    chaos: float | None = None
    """This is the largest exponent (within the orbit's plane), if it is clearly positive and the orbit is no cycle."""


def _kaplan_yorke(exponents: Array) -> float:
    exponents = np.sort(exponents)[::-1]
    sums = np.cumsum(exponents)
    whole = int((sums >= 0).sum())
    return float(whole + (sums[whole - 1] / -exponents[whole] if 0 < whole < len(exponents) else 0))


def kaplan_yorke(exponents: Array, errors: Array, directions: int = 0) -> _Dimension:
    """Return the Kaplan-Yorke dimension and its error, which comes from moving all exponents together.

    An exponent within two errors of 0 counts as 0, or rounding would decide whether a curve is a point. It must then
    be known to be small.
    """
    zero = np.abs(exponents) <= 2 * errors + _ZERO
    low, middle, high = (_kaplan_yorke(np.where(zero, 0.0, exponents + step * errors)) for step in (-2, 0, 2))
    if high == len(exponents) < directions or high - low > 0.5 or (2 * errors[zero] > _SMALL).any():
        return None, None
    return middle, (high - low) / 4


@cache
def _random_frame(size: int, directions: int) -> Array:
    """Return orthonormal rows, [direction, coordinate], that are aligned with no invariant plane."""
    columns = np.random.default_rng(0).normal(size=(size, min(size, directions)))
    return np.ascontiguousarray(np.linalg.qr(columns)[0].T)


def _keeps_growing(sizes: Array) -> bool:
    """Return whether `sizes`, one for each block of years, always rise, and either by much or without slowing."""
    rises = np.diff(sizes)
    if len(rises) < 4 or not (rises > 0).all():
        return False
    rise, pace = sizes[-1] / max(sizes[0], 1e-300), rises[-1] / rises[len(rises) // 2]
    return bool((rise > 1.1 and pace > 0.7) or (rise > 1.01 and pace > 0.98))


def _drifts(sizes: Array) -> bool:
    changes = np.diff(sizes) / (1e-9 * sizes.max() + 1e-300)
    return len(changes) > 3 and bool((changes > 1).all() or (changes < -1).all())


def _years_with_progress(first: int, end: int, step: int) -> Iterator[int]:
    """Yield years as `range` does, under a progress bar."""
    with progress_bar(end - first, "year") as bar:
        for year in range(first, end, step):
            yield year
            bar.update(min(step, end - year))


def lyapunov_exponents(
    system: System, table: Array, state: Array, active: Array, years: int, burn_in: int, shown: bool = True
) -> tuple[str, Array, Array]:
    """Return the orbit's status, and the exponents and their errors within the `active` coordinates.

    `state` is moved along the orbit. A caller that has its own progress bar turns `shown` off.
    """
    indices = np.flatnonzero(active)
    frame, periods = _random_frame(len(indices), system.frame).copy(), -(-years // len(table))
    is_full_frame, tangents = system.frame == system.dimension, np.eye(system.dimension, system.frame)
    if not is_full_frame:
        tangents[:], tangents[indices, : len(frame)] = 0.0, frame.T
    orbit = OrbitArrays(system.code("tangent", system.frame), table, system.ceiling, state)
    lengths = np.diff(np.linspace(0, periods, min(_BLOCKS, periods) + 1).astype(int), prepend=0) * len(table)
    lengths[0] = burn_in
    ends, longest = np.cumsum(lengths), _LONGEST_CALL // -(-system.dimension // 50)
    edges = np.union1d(ends, np.arange(0, ends[-1], longest))
    steps, logs = np.diff(edges), np.zeros((len(lengths), len(frame)))
    peaks, final_sizes = np.zeros((2, len(lengths)))
    benettin = benettin_for(len(indices) * is_full_frame)
    for year in (_years_with_progress if shown else range)(0, ends[-1], longest):
        in_call = (edges[:-1] >= year) & (edges[:-1] < year + longest)
        log_stretches, invalid_year, block_ends = benettin(orbit, year, indices, frame, tangents, steps[in_call])
        if invalid_year >= 0:
            return REGIMES[INVALID], np.empty(0), np.empty(0)
        np.add.at(logs, blocks := np.searchsorted(ends, edges[1:][in_call]), log_stretches)
        np.maximum.at(peaks, blocks, block_ends[:, 0])
        final_sizes[blocks] = block_ends[:, 1:] @ (system.ceiling != 1)
    if peaks[-1] < EXTINCT_BELOW:
        return REGIMES[EXTINCT], np.empty(0), np.empty(0)
    if _keeps_growing(peaks[1:]) or _keeps_growing(final_sizes[1:]):
        return _GROWING, np.empty(0), np.empty(0)
    exponents, finite = logs[1:].sum(axis=0) / lengths[1:].sum(), np.isfinite(logs[1:]).all(axis=0)
    errors = np.zeros(len(frame))
    errors[finite] = np.std(logs[1:, finite] / lengths[1:, None], axis=0) / np.sqrt(max(1, len(lengths) - 2))
    order = np.argsort(-exponents)
    return _DRIFTING if _drifts(peaks[1:]) else "ok", exponents[order], errors[order]


def _is_cycle(system: System, table: Array, state: Array) -> bool:
    moving, path = state.copy(), np.empty((len(table), len(state)))
    for _ in range(LONGEST_CYCLE):
        iterate(system.code("step"), table, moving, 0, path)
        if (np.abs(moving - state) <= 1e-10 * np.abs(state) + 1e-300).all():
            return True
    return False


def _count_positive(exponents: Array, errors: Array) -> int:
    return int((exponents > 3 * errors + 1e-6).sum())


def spectrum(
    system: System,
    table: Array,
    state: Array,
    years: int,
    burn_in: int,
    *,
    may_restart: bool = True,
    shown: bool = True,
) -> Spectrum:
    status, exponents, errors = lyapunov_exponents(
        system, table, state, np.ones(system.dimension, bool), years, burn_in, shown
    )
    if not len(exponents):
        return Spectrum(status)
    drifting = status == _DRIFTING
    # The orbit stopped in mid-period if the burn-in was not a whole number of periods.
    onward, absent = np.roll(table, -burn_in, axis=0), system.absent(state, 1e-12)
    resting = exponents[0] > -_SMALL and _is_cycle(system, onward, state)
    # The orbit may have come to rest after a chaotic transient.
    if resting and may_restart and _count_positive(exponents, errors):
        return spectrum(system, onward, state, years, min(burn_in, 200), may_restart=False, shown=shown)
    unstable = resting and _count_positive(exponents, errors) > 0
    overall = kaplan_yorke(exponents, errors, system.dimension)
    plane_exponents, plane_errors = exponents, errors
    in_plane: _Dimension = None, None
    if absent.any():
        within_plane = ~system.off_plane(absent)
        inside = lyapunov_exponents(system, onward, state.copy(), within_plane, years, min(burn_in, 200), shown)
        if len(inside[1]):
            plane_exponents, plane_errors = inside[1:]
            in_plane = kaplan_yorke(plane_exponents, plane_errors, within_plane.sum())
        if _count_positive(exponents, errors) and system.absent(state).any():
            status, *across = lyapunov_exponents(
                system, onward, state, system.off_plane(system.absent(state)), years, 0, shown
            )
            unstable |= _count_positive(*across) > 0

    def reportable(dimension: _Dimension, repels: bool) -> _Dimension:
        if repels or years < FEWEST_YEARS or (drifting and dimension[0]):
            return None, None
        return (0.0, 0.0) if resting else dimension

    overall = reportable(overall, unstable)
    if absent.any():
        in_plane = reportable(in_plane, resting and _count_positive(plane_exponents, plane_errors) > 0)
    status = REGIMES[UNSTABLE] if unstable else "ok"
    result = Spectrum(status, tuple(exponents.tolist()), tuple(errors.tolist()), overall[0], in_plane[0])
    result.dimension_error, result.dimension_in_plane_error = overall[1], in_plane[1]
    chaotic = not resting and plane_exponents[0] > 3 * plane_errors[0] + 0.002
    result.chaos = float(plane_exponents[0]) if chaotic else None
    return result


def lyapunov(scenario: Population, *, years: int = 100_000, burn_in: int = 10_000, limit: bool = False) -> Spectrum:
    """Return the Lyapunov spectrum over `years` steps after `burn_in`, with errors and the Kaplan-Yorke dimension.

    The map is the published one, or the limit if `limit` is set or no paper has the model. The method is that of
    Benettin et al. (1980).
    """
    system = map_of(scenario, limit)
    refuse_year_formula(system)
    years, burn_in = within("years", years, 1, 10**9), within("burn_in", burn_in, 0, 10**9)
    return spectrum(system, system.table, system.start.copy(), years, burn_in)
