"""Whether a rare allele grows on the attractors of a population that lacks it."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from deterministic._analysis.attractors import MOST_STEPS, classify_all, name_attractors
from deterministic._analysis.lyapunov import stretching
from deterministic._jit import Array
from deterministic._kernels.classify import EXTINCT, INVALID, REGIMES
from deterministic._kernels.orbits import iterate
from deterministic._maps.system import System

_STARTS = 64
_YEARS, _BLOCKS = 200_000, 20
_RARE = 1e-6
_COLUMNS = ["attractor", "invader", "rate", "error", "recessive_rate", "recessive_error", "invades"]


def scattered_starts(system: System, count: int, resident: int | None = None) -> Array:
    """The scenario's start, and others spread over every initial value; with only the allele `resident`, if given."""
    rng = np.random.default_rng(0)  # fixed: the search is part of a deterministic method
    states = np.concatenate([block for _, block in system.states(200)])
    scale = max(1.0, float(np.quantile(np.abs(states), 0.99)))
    values = {}
    for name, given in system.given.items():
        frequency = name in ("p", "p_juveniles")
        values[name] = rng.random(count) * (1 if frequency else scale * rng.choice([0.2, 1, 1, 3], count))
        values[name][0] = given or 0.0
        if resident is not None and frequency:
            values[name][:] = 1 - resident
        elif resident is not None and name.startswith("adults."):
            values[name] *= name == f"adults.{system.alleles[resident]}"
    return system.state(values).T.copy()


def _recessive_rate(system: System, state: Array, invader: int) -> tuple[float, float]:
    """An allele that heterozygotes hide grows at s times its own frequency q, so 1/q falls by s a year. Returns s."""
    other = np.where(system.across[invader], system.planes[1 - invader], state)
    if system.limit:
        foxes = system.dimension // 3 * 3
        other = np.concatenate([state[:foxes].reshape(-1, 3)[:, ::-1].ravel(), state[foxes:]])
    block = max(1, _YEARS // (_BLOCKS * system.period * 48)) * system.period * 48
    path = np.empty((block, system.dimension))
    moving, inverses = state + _RARE * (other - state), []
    for _ in range(_BLOCKS + 2):
        iterate(system.code("step"), system.table, moving, 0, path)
        with np.errstate(all="ignore"):
            inverses.append(np.mean(1 / system.equations.makeup(list(path.T))[1][invader]))
    rates = -np.diff(inverses[1:]) / block
    return float(rates.mean()), float(rates.std(ddof=1) / np.sqrt(_BLOCKS))


def _invasion(system: System, state: Array, cycle: int, invader: int) -> list[Any] | None:
    years = max(1, _YEARS // (_BLOCKS * cycle)) * _BLOCKS * cycle
    status, rates, errors = stretching(system, system.table, state.copy(), system.across[invader], years, 1000)
    if status != "ok":
        return None
    recessive, telling, floor = (np.nan, np.nan), (rates[0], errors[0]), 1e-9
    if abs(rates[0]) < floor and system.form.model != "clonal":
        recessive = telling = _recessive_rate(system, state, invader)
        floor = 1e-4  # rounding in q, magnified by 1/q
    invades = ("yes" if telling[0] > 0 else "no") if abs(telling[0]) > 3 * telling[1] + floor else "undecided"
    return [system.alleles[invader], rates[0], errors[0], *recessive, invades]


def invasion_rates(system: System) -> pd.DataFrame:
    """The growth rate a year of each rare allele or clone: the Lyapunov exponent across the resident's plane."""
    rows = []
    for resident in range(len(system.alleles) if system.has_planes else 0):
        states = scattered_starts(system, _STARTS, resident)
        found = name_attractors(system, classify_all(system, states, MOST_STEPS, None))
        found["attractor"] = found["attractor"].replace("undecided", f"only {system.alleles[resident]}, undecided")
        found = found[~found["regime"].isin([REGIMES[EXTINCT], REGIMES[INVALID]])].drop_duplicates("attractor")
        for attractor, invader in itertools.product(found.itertuples(), range(len(system.alleles))):
            if invader != resident and (
                row := _invasion(system, states[attractor.Index], attractor.period or 1, invader)
            ):
                rows.append([attractor.attractor, *row])
    return pd.DataFrame(rows, columns=_COLUMNS)


def protection(system: System, rates: pd.DataFrame) -> str:
    """`yes` if every allele invades every attractor without it, `no` if one fails to, and otherwise `undecided`."""
    if (rates["invades"] == "no").any():
        return "no"
    complete = set(rates["invader"]) == set(system.alleles) and len(system.alleles) == 2
    return "yes" if complete and (rates["invades"] == "yes").all() else "undecided"
