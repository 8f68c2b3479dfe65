"""Whether a rare allele grows on the attractors of a population that lacks it."""

import numpy as np
import pandas as pd

from deterministic._analysis.attractors import MOST_STEPS, classify_all, name_attractors
from deterministic._analysis.lyapunov import stretching
from deterministic._jit import Array
from deterministic._maps.system import System

_STARTS = 64
_YEARS = 200_000
_COLUMNS = ["attractor", "invader", "rate", "error", "invades"]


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


def invasion_rates(system: System) -> pd.DataFrame:
    """The growth rate a year of each rare allele or clone: the Lyapunov exponent across the resident's plane."""
    rows = []
    for resident in range(len(system.alleles) if system.has_planes else 0):
        states = scattered_starts(system, _STARTS, resident)
        found = name_attractors(system, classify_all(system, states, MOST_STEPS, None))
        for start, attractor in (
            found[~found["regime"].isin(["extinct", "left the valid region"])].groupby("attractor").head(1).iterrows()
        ):
            cycle = max(1, attractor["period"])
            for invader in np.delete(range(len(system.alleles)), resident):
                years = _YEARS // (20 * cycle) * 20 * cycle or 20 * cycle
                status, rates, errors = stretching(
                    system, system.table, states[start].copy(), system.across[invader], years, 1000
                )
                if status == "ok":
                    clear = abs(rates[0]) > 3 * errors[0] + 1e-9
                    invades = ("yes" if rates[0] > 0 else "no") if clear else "undecided"
                    name = (
                        attractor["attractor"]
                        if attractor["regime"] != "undecided"
                        else f"only {system.alleles[resident]}, undecided"
                    )
                    rows.append([name, system.alleles[invader], rates[0], errors[0], invades])
    return pd.DataFrame(rows, columns=_COLUMNS)


def protection(system: System, rates: pd.DataFrame) -> str:
    """`yes` if every allele invades every attractor without it, `no` if one fails to, and otherwise `undecided`."""
    if (rates["invades"] == "no").any():
        return "no"
    complete = set(rates["invader"]) == set(system.alleles) and len(system.alleles) == 2
    return "yes" if complete and (rates["invades"] == "yes").all() else "undecided"
