"""This module finds fixed points and periodic orbits, stable or not, by Newton's method from many starts."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deterministic._analysis.dynamics.parameter_grid import refuse_long_period
from deterministic._analysis.dynamics.periodic_orbits import ROUNDS, OrbitSearch
from deterministic._analysis.growth.invasion import INVASION_COLUMNS, invasion_rates, protection, scattered_starts
from deterministic._analysis.growth.reach import ReachableClasses
from deterministic._kernels.orbits import ROUNDING
from deterministic._maps.limit import Limit
from deterministic._maps.lookup import map_of
from deterministic._maps.system import WHOLE_FRAME, System
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import progress_bar
from deterministic._schema.population import Population
from deterministic._schema.values import within

_STARTS = 300
_MOST_COORDINATES = 1300
_SETTLING_YEARS = 2000
NEUTRAL_MARGIN = 1e-7  # A multiplier whose modulus is this close to 1 is neither stable nor unstable.
_COLUMNS = ["orbit", "period", "year", "genetics", "stability", "continuum", "modulus", "within_reach"]


class Equilibria(NamedTuple):
    points: pd.DataFrame
    """This table has a row for each year of each orbit with animals, with the cycle's stability and eigenvalues."""
    invasion: pd.DataFrame
    """This table has a row for each rare allele on each attractor that lacks it, with `rate`, `error` and `invades`.

    The rate is the log growth a year in ordinary years. Where it is 0, `recessive_rate` is the growth divided by the
    allele's own frequency. `stochastic_rate` and `stochastic_recessive_rate` are their means under the scenario's
    weather, and `invades` follows those.
    """
    protected: str
    """This says whether both alleles grow when rare: `yes`, `no` or `undecided`."""


def _spectral_radius(jacobian: Array, coordinates: Array) -> float:
    return (
        float(np.abs(np.linalg.eigvals(jacobian[np.ix_(coordinates, coordinates)])).max())
        if coordinates.any()
        else np.nan
    )


def _stability(system: System, path: Array, jacobian: Array) -> dict[str, Any]:
    absent = system.absent(path[0], 1e-12)
    across = system.off_plane(absent)
    eigenvalues = sorted(np.linalg.eigvals(jacobian).astype(complex), key=lambda z: (-round(abs(z), 12), -z.imag))
    largest, inside = abs(eigenvalues[0]), np.linalg.eigvals(jacobian[np.ix_(~across, ~across)])
    row = {
        "genetics": system.genetics(system.lacking(path, 1e-12).min(axis=0)),
        "stability": "neutral" if abs(largest - 1) < NEUTRAL_MARGIN else "stable" if largest < 1 else "unstable",
        "continuum": bool((np.abs(inside - 1) < NEUTRAL_MARGIN).any()),
        "modulus": largest,
        "modulus_within": _spectral_radius(jacobian, ~across),
        "modulus_across": _spectral_radius(jacobian, across),
    }
    for k, value in enumerate(eigenvalues, 1):
        row |= {f"eigenvalue_{k}_real": value.real, f"eigenvalue_{k}_imaginary": value.imag}
    return row


def _distinct_orbits(
    system: System, orbits: list[tuple[Array, Array]], founders_state: Array
) -> list[tuple[Array, dict[str, Any]]]:
    """Return each orbit with its stability. Of a continuum, keep the member that is nearest to `founders_state`."""
    found = [(path, _stability(system, path, jacobian)) for path, jacobian in orbits]
    chosen: dict[Any, int] = {}
    for k in np.argsort([np.abs(path - founders_state).max(axis=1).min() for path, _ in found], kind="stable"):
        row = found[k][1]
        chosen.setdefault((row["genetics"], row["stability"]) if row["continuum"] else k, k)
    return [found[k] for k in sorted(chosen.values())]


def _points(system: System, max_period: int, reachable: ReachableClasses) -> pd.DataFrame:
    residents = [None, *range(len(system.alleles) if system.has_planes else 0)]
    count = max(4, round(_STARTS * min(1.0, WHOLE_FRAME / system.dimension) ** 2))
    starts = np.concatenate([scattered_starts(system, count, resident) for resident in residents])
    founders = system.start.copy()
    # The founders must settle first, or else Newton's method slides along a continuum.
    system.path(founders, system.period * -(-_SETTLING_YEARS // system.period))
    first = np.concatenate([starts[::3], founders[None]])
    later = np.array([system.path(state, system.period * -(-50 // system.period) + 1) for state in first])
    valid = ((later >= -ROUNDING) & (later <= system.ceiling + ROUNDING)).all(axis=(1, 2))
    tables: list[pd.DataFrame] = []
    with progress_bar(max_period * ROUNDS, "round") as bar:
        search = OrbitSearch(system, np.concatenate([starts, later[valid, -1]]), bar.update)
        for repeats in range(1, max_period + 1):
            for path, row in _distinct_orbits(system, search.orbits(repeats * system.period), later[-1, -1]):
                years = np.arange(len(path))
                place = {"orbit": len(tables), "period": len(path), "year": years, **system.observe(path, years)}
                tables.append(pd.DataFrame(place | row | {"within_reach": reachable.includes(path[:: system.period])}))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)


def refuse_search(system: System, max_period: int) -> None:
    """Raise `InputError` if this map cannot be analysed with such a `max_period`."""
    if max_period == 0 and isinstance(system, Limit) and system.depends_on_year:
        system = Limit(system.population, system.life.without_fixed_numbers())  # Growth alone leaves those steps out.
    refuse_long_period(system)
    if within("max_period", max_period, 0, 16) and system.dimension > _MOST_COORDINATES:
        raise InputError(
            f"This map has {system.dimension:,} coordinates, and the search takes at most {_MOST_COORDINATES:,}. "
            "Use --max-period 0 for its growth alone, fewer ages or demes, or `map` to see where it settles."
        )


def equilibria(scenario: Population, *, max_period: int = 4, limit: bool = False) -> Equilibria:
    """Return fixed points and cycles with their eigenvalues, and the invasion rates that can protect a polymorphism.

    Cycles span up to `max_period` repeats of the parameters' own cycle; with 0, nothing is sought. The search is
    numerical, so it can miss an orbit; of a continuum it lists one member of each stability.
    """
    system = map_of(scenario, limit)
    refuse_search(system, max_period)
    if not max_period:
        return Equilibria(pd.DataFrame(columns=_COLUMNS), pd.DataFrame(columns=INVASION_COLUMNS), "undecided")
    reachable = ReachableClasses(system)
    points, rates = _points(system, int(max_period), reachable), invasion_rates(system, reachable)
    return Equilibria(points, rates, protection(system, rates))
