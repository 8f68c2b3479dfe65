"""`lyapunov`: whether the deterministic numbers are chaotic."""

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
from ibm._scenario.scenario import Changes, Scenario, Source
from ibm._scenario.scenario import scenario as checked
from ibm._studies.animals import animals_in_words, without_chance
from ibm._studies.map.command import closing_note, map_name
from ibm._studies.range_warnings import WATCHED_YEARS, cuts_in_limits, warn_of_cuts

_PORTRAIT_YEARS, _AMPLE_YEARS = 5000, 100_000


def _whether_chaotic(scenario: Scenario, found: Any, orbit: pd.DataFrame) -> str:
    lead, status, chaos = without_chance(scenario), found.status, found.chaos
    if status not in ("ok", "unstable"):
        return f"{lead} the population {'dies out' if status == 'extinct' else status.replace('left', 'leaves')}."
    animals = animals_in_words(scenario, orbit)
    if chaos:
        years = round(math.log(2) / chaos)
        doubling = f"in about {years:,} years" if years > 1 else "in a year or so"
        return f"{lead} the numbers are chaotic, at {animals}: a small difference doubles {doubling}."
    calm = f"show no {'clear ' * (max(found.exponents) > 0)}chaos" if status == "ok" else "rest on an unstable orbit"
    return f"{lead} the numbers {calm}, at {animals}."


def _spectrum_in_words(facts: dict[str, Any], directions: int) -> list[str]:
    def dimension(name: str) -> str:
        return "undetermined" if facts[name] is None else f"{facts[name]:.3f} +- {facts[f'{name}_error']:.3f}"

    if facts["status"] not in ("ok", "unstable"):
        return [f"  No exponents: the orbit {'went extinct' if facts['status'] == 'extinct' else facts['status']}."]
    values = [
        f"{round(value, 4) + 0.0:.4f} +- {error:.4f}" for value, error in zip(facts["exponents"], facts["errors"])
    ]
    values += ["-inf"] * facts["collapsed"]
    lines = [
        f"  exponents{f' (the largest {len(values)} of {directions})' * (len(values) < directions)} {', '.join(values)}"
    ]
    lines += [f"  Kaplan-Yorke dimension {dimension('dimension')}"] * (facts["status"] == "ok")
    if facts["dimension_in_plane"] is not None:
        lines.append(f"  dimension within the plane that it ends on {dimension('dimension_in_plane')}")
    return lines


def _instability_in_words(system: System, burn_in: int, chaos: float | None) -> list[str]:
    if chaos:
        return [
            f"The orbit is chaotic, with the exponent {chaos:.4f}. An allele or a clone that it lacks would invade."
        ]
    years = -(-burn_in // system.period) * system.period
    state = np.concatenate([own for _, own in system.states(years, lambda when: np.asarray(when == years))])
    lines = ["The orbit sits on an unstable point, cycle or plane, so that a positive exponent does not show chaos."]
    if system.absent(state).any():
        return [*lines, "It lacks an allele or a clone. `equilibria` says whether that one would invade."]
    return [*lines, f"Its neighbours become: {neighbours(system, state, system.table[None].copy())[0]}."]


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
    """`deterministic.lyapunov` over `run.years`, or over 100,000 if those are under 1,000, as a result.

    `facts` holds `status`, `exponents`, `errors`, `dimension` and `dimension_error`.
    """
    scenario = checked(source, set=set)
    system, folder = (
        map_of(scenario, limit),
        Folder("lyapunov", scenario, {"burn_in": burn_in, "limit": limit}, out, overwrite, plot),
    )
    years = scenario.run.years if scenario.run.years >= FEWEST_YEARS else _AMPLE_YEARS
    found = deterministic.lyapunov(scenario, years=years, burn_in=burn_in, limit=limit)
    warn_of_cuts([], cuts_in_limits([system], WATCHED_YEARS))
    finite = sum(map(math.isfinite, found.exponents))
    facts: dict[str, Any] = found._asdict() | {"exponents": found.exponents[:finite], "errors": found.errors[:finite]}
    facts |= {"collapsed": len(found.exponents) - finite, "years": years, "burn_in": burn_in, "limit": system.limit}
    facts |= {name: getattr(found, name) for name in ("dimension_error", "dimension_in_plane_error", "chaos")}
    answer = [f"{map_name(scenario, system.limit).capitalize()}, over {years:,} years after {burn_in:,}:"]
    answer += _spectrum_in_words(facts, system.dimension)
    if found.status == "unstable":
        answer += _instability_in_words(system, burn_in, found.chaos)
    if years != scenario.run.years:
        answer.append(f"run.years = {scenario.run.years:,} is too few for exponents, and was not used.")
    answer += ["For smaller errors, add --set run.years=100000."] * (years < 20_000 and found.status == "ok")
    first = burn_in if found.exponents else 0
    portrait = pd.concat(system.orbit(first + _PORTRAIT_YEARS, lambda when: np.asarray(when >= first)))
    answer.insert(0, _whether_chaotic(scenario, found, portrait))
    with folder:
        folder.write_facts("lyapunov", facts)
        folder.write(orbit=portrait)
        return folder.finish(answer + closing_note(system), facts)
