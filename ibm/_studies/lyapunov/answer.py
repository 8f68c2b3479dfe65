"""These functions write the answer of `lyapunov`."""

import math
from typing import Any

import pandas as pd

from deterministic._maps.system import System
from ibm._scenario.scenario import Scenario
from ibm._studies.wording import animals_in_words, closing_note, map_name, without_chance


def _whether_chaotic(scenario: Scenario, facts: dict[str, Any], orbit: pd.DataFrame) -> str:
    lead, status, chaos = without_chance(scenario), facts["status"], facts["chaos"]
    if status not in ("ok", "unstable"):
        return f"{lead} the population {'dies out' if status == 'extinct' else status.replace('left', 'leaves')}."
    animals = animals_in_words(scenario, orbit)
    if chaos:
        years = round(math.log(2) / chaos)
        doubling = f"in about {years:,} years" if years > 1 else "in a year or so"
        return f"{lead} the numbers are chaotic, at {animals}: a small difference doubles {doubling}."
    rises = any(exponent > 0 for exponent in facts["exponents"])
    calm = f"show no {'clear ' * (rises)}chaos" if status == "ok" else "rest on an unstable orbit"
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


def _instability_in_words(chaos: float | None, lacks_allele: bool, nearby: str | None) -> list[str]:
    if chaos:
        return [
            f"The orbit is chaotic, with the exponent {chaos:.4f}. An allele or a clone that it lacks would invade."
        ]
    lines = ["The orbit sits on an unstable point, cycle or plane, so that a positive exponent does not show chaos."]
    if lacks_allele:
        return [*lines, "It lacks an allele or a clone. `equilibria` says whether that one would invade."]
    return [*lines, f"Its neighbours become: {nearby}."]


def lyapunov_in_words(
    scenario: Scenario,
    system: System,
    facts: dict[str, Any],
    orbit: pd.DataFrame,
    lacks_allele: bool,
    nearby: str | None,
) -> list[str]:
    """Return the lines of the answer. An unstable orbit either `lacks_allele` or has `nearby` orbits' regime."""
    years, status = facts["years"], facts["status"]
    heading = f"{map_name(scenario, system.limit).capitalize()}, over {years:,} years after {facts['burn_in']:,}:"
    lines = [_whether_chaotic(scenario, facts, orbit), heading, *_spectrum_in_words(facts, system.dimension)]
    if status == "unstable":
        lines += _instability_in_words(facts["chaos"], lacks_allele, nearby)
    if years != scenario.run.years:
        lines.append(f"run.years = {scenario.run.years:,} is too few for exponents, and was not used.")
    lines += ["For smaller errors, add --set run.years=100000."] * (years < 20_000 and status == "ok")
    return lines + closing_note(system)
