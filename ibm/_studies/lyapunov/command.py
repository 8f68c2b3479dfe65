"""The command `lyapunov` tells whether the deterministic numbers are chaotic."""

import math
from typing import Any

import numpy as np
import pandas as pd

import deterministic
from deterministic._analysis.dynamics.attractors import neighbours
from deterministic._analysis.dynamics.lyapunov import FEWEST_YEARS
from deterministic._maps.lookup import map_of
from deterministic._maps.system import System
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Source
from ibm._scenario.scenario import scenario as checked
from ibm._studies.lyapunov.answer import lyapunov_in_words
from ibm._studies.range_warnings import WATCHED_YEARS, cuts_in_limits, warn_of_cuts

_PORTRAIT_YEARS, _AMPLE_YEARS = 5000, 100_000


def _beside_unstable_orbit(system: System, facts: dict[str, Any]) -> tuple[bool, str | None]:
    """Return whether an unstable orbit without chaos lacks an allele or a clone, or else what its neighbours become."""
    if facts["status"] != "unstable" or facts["chaos"]:
        return False, None
    years = -(-facts["burn_in"] // system.period) * system.period
    state = np.concatenate([states for _, states in system.states(years, lambda when: np.asarray(when == years))])
    if system.absent(state).any():
        return True, None
    return False, neighbours(system, state, system.table[None].copy())[0]


def lyapunov(
    source: Source,
    *,
    set: Changes = None,
    burn_in: int = 10_000,
    limit: bool = False,
    out: Out = None,
    overwrite: bool = False,
    plot: bool = True,
) -> Result:
    """Run `deterministic.lyapunov` over `run.years`, or over 100,000 years if those are under 1,000.

    `facts` holds `status`, `exponents`, `errors`, `dimension` and `dimension_error`.
    """
    scenario = checked(source, set=set)
    system = map_of(scenario, limit)
    folder = Folder("lyapunov", scenario, {"burn_in": burn_in, "limit": limit}, out, overwrite, plot)
    years = scenario.run.years if scenario.run.years >= FEWEST_YEARS else _AMPLE_YEARS
    found = deterministic.lyapunov(scenario, years=years, burn_in=burn_in, limit=limit)
    warn_of_cuts([], cuts_in_limits([system], WATCHED_YEARS))
    finite = sum(map(math.isfinite, found.exponents))
    facts: dict[str, Any] = found._asdict() | {"exponents": found.exponents[:finite], "errors": found.errors[:finite]}
    facts |= {"collapsed": len(found.exponents) - finite, "years": years, "burn_in": burn_in, "limit": system.limit}
    facts |= {name: getattr(found, name) for name in ("dimension_error", "dimension_in_plane_error", "chaos")}
    first = burn_in if found.exponents else 0
    portrait = pd.concat(system.orbit(first + _PORTRAIT_YEARS, lambda when: np.asarray(when >= first)))
    answer = lyapunov_in_words(scenario, system, facts, portrait, *_beside_unstable_orbit(system, facts))
    with folder:
        folder.write_facts("lyapunov", facts)
        folder.write(orbit=portrait)
        return folder.finish(answer, facts)
