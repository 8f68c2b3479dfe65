"""This module works out whether a rare allele grows on the attractors of a population that lacks it."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from deterministic._analysis.dynamics.attractors import MOST_STEPS, classify_all, name_attractors
from deterministic._analysis.dynamics.lyapunov import lyapunov_exponents
from deterministic._analysis.growth.long_run_mean import UNKNOWN, Estimate
from deterministic._analysis.growth.reach import ReachableClasses
from deterministic._analysis.growth.stochastic_invasion import stochastic_rate, stochastic_recessive_rate
from deterministic._kernels.classify import EXTINCT, INVALID, REGIMES, UNSTABLE
from deterministic._maps.limit import Limit
from deterministic._maps.lookup import limit_of
from deterministic._maps.system import System
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import progress_bar
from deterministic._schema.population import has_weather

_STARTS = 64
_YEARS, _BLOCKS = 200_000, 20
_INVADER_SHARE = 1e-6
_ZERO = 1e-9
RECESSIVE_ZERO = 1e-4  # Rounding in the frequency q is magnified by 1/q.
INVASION_COLUMNS = ["attractor", "invader", "rate", "error", "recessive_rate", "recessive_error", "invades"]
INVASION_COLUMNS += ["stochastic_rate", "stochastic_error", "stochastic_recessive_rate", "stochastic_recessive_error"]
INVASION_COLUMNS += ["within_reach"]


def scattered_starts(system: System, count: int, resident: int | None = None) -> Array:
    """Return the scenario's start and others spread widely, with only the allele `resident` if that is given."""
    rng = np.random.default_rng(0)  # The seed is fixed, because the search is part of a deterministic method.
    return np.ascontiguousarray(system.scattered(rng, count, resident))


def _recessive_rate(system: System, state: Array, cycle: int, invader: int) -> Estimate:
    """Return the rate s of a recessive allele, which grows at s times its frequency q, so that 1/q falls by s a year.

    The larger s is, the fewer are the years for which the allele stays rare enough to measure it.
    """
    other = system.mirrored(state, invader)
    block = max(1, _YEARS // (_BLOCKS * system.period * 48)) * system.period * 48
    while True:
        moving, inverses = state + _INVADER_SHARE * (other - state), np.empty(_BLOCKS + 2)
        for k in range(len(inverses)):
            with np.errstate(all="ignore"):
                inverses[k] = np.mean(1 / system.total_and_shares(list(system.path(moving, block).T))[1][invader])
        # The first test is whether the allele has stayed rare.
        if inverses.min() > 0.5 * inverses[0] > 0.1 / _INVADER_SHARE or block <= cycle:
            rates = -np.diff(inverses[1:]) / block
            return Estimate(float(rates.mean()), float(rates.std(ddof=1) / np.sqrt(_BLOCKS)))
        block = max(1, block // 4 // cycle) * cycle


def _ordinary_rates(system: System, state: Array, cycle: int, invader: int) -> tuple[Estimate, Estimate]:
    """Return the invader's Lyapunov exponent in ordinary years, and its recessive rate if that exponent is 0."""
    years = max(1, _YEARS // (_BLOCKS * cycle)) * _BLOCKS * cycle
    _, rates, errors = lyapunov_exponents(system, system.table, state.copy(), system.across[invader], years, 1000)
    if not len(rates):
        return UNKNOWN, UNKNOWN
    if rates[0] == -np.inf and isinstance(system, Limit) and not system.clonal:
        # Beside an empty cohort each followed direction can collapse in turn, although the allele itself lasts.
        return stochastic_rate(system, state, invader), UNKNOWN
    hidden = abs(rates[0]) < _ZERO and not system.clonal
    return Estimate(rates[0], errors[0]), _recessive_rate(system, state, cycle, invader) if hidden else UNKNOWN


def _rates_under_weather(limit: Limit, state: Array, invader: int) -> tuple[Estimate, Estimate]:
    rate = stochastic_rate(limit, state, invader)
    return rate, stochastic_recessive_rate(limit, state, invader) if abs(rate.mean) < _ZERO else UNKNOWN


def _invades(rate: Estimate, recessive: Estimate) -> str:
    (mean, error), floor = (rate, _ZERO) if math.isnan(recessive.mean) else (recessive, RECESSIVE_ZERO)
    return ("yes" if mean > 0 else "no") if abs(mean) > 3 * error + floor else "undecided"


def _attractors(system: System, resident: int) -> Iterator[tuple[str, Array, int]]:
    """Yield the name, a state and the period of each attractor that has animals and only the allele `resident`."""
    states = scattered_starts(system, _STARTS, resident)
    found = name_attractors(system, classify_all(system, states, MOST_STEPS, None))
    found["attractor"] = found["attractor"].replace("undecided", f"only {system.alleles[resident]}, undecided")
    found = found[~found["regime"].isin([REGIMES[EXTINCT], REGIMES[INVALID], REGIMES[UNSTABLE]])]
    for attractor in found.drop_duplicates("attractor").itertuples():
        yield attractor.attractor, states[attractor.Index], attractor.period or system.period


def _rows(system: System, resident: int, reachable: ReachableClasses) -> Iterator[list[Any]]:
    limit = limit_of(system.population) if has_weather(system.population) else None
    invaders, listed = [allele for allele in range(len(system.alleles)) if allele != resident], False

    def row(
        name: str, invader: int, ordinary: tuple[Estimate, Estimate], actual: tuple[Estimate, Estimate]
    ) -> list[Any]:
        return [name, system.alleles[invader], *ordinary[0], *ordinary[1], _invades(*actual), *actual[0], *actual[1]]

    def founders(limit: Limit) -> Array:
        return scattered_starts(limit, 1, resident)[0]

    for (name, state, cycle), invader in itertools.product(_attractors(system, resident), invaders):
        ordinary = actual = _ordinary_rates(system, state, cycle, invader)
        if not math.isnan(ordinary[0].mean):
            if limit:
                actual = _rates_under_weather(limit, state if system.limit else founders(limit), invader)
            listed = True
            yield [*row(name, invader, ordinary, actual), reachable.includes(state[None])]
    if limit and not listed:  # Residents that have no attractor in ordinary years may still last under real weather.
        actual = _rates_under_weather(limit, founders(limit), invaders[0])
        if not math.isnan(actual[0].mean):
            name = f"A {'lost' if resident else 'fixed'}, under weather"
            yield [*row(name, invaders[0], (UNKNOWN, UNKNOWN), actual), True]


def invasion_rates(system: System, reachable: ReachableClasses) -> pd.DataFrame:
    """Return the log growth a year of each rare allele or clone, in ordinary years and under the scenario's weather."""
    residents = len(system.alleles) if system.has_planes else 0
    rows: list[list[Any]] = []
    with progress_bar(residents, "allele") as bar:
        for resident in range(residents):
            rows += _rows(system, resident, reachable)
            bar.update()
    return pd.DataFrame(rows, columns=INVASION_COLUMNS)


def protection(system: System, rates: pd.DataFrame) -> str:
    """Return `yes` if each allele invades every reachable attractor without it, `no` if one fails, or `undecided`."""
    rates = rates[rates["within_reach"].astype(bool)]
    if (rates["invades"] == "no").any():
        return "no"
    complete = set(rates["invader"]) == set(system.alleles) and len(system.alleles) == 2
    return "yes" if complete and (rates["invades"] == "yes").all() else "undecided"
