"""These functions write the answer of `equilibria`."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from deterministic._analysis.dynamics.attractors import describe
from deterministic._analysis.dynamics.equilibria import NEUTRAL_MARGIN
from deterministic._analysis.growth.invasion import RECESSIVE_ZERO
from deterministic._analysis.growth.long_run_mean import Estimate
from deterministic._life_table.names import genotype_matters
from deterministic._maps.system import System
from deterministic._models.registry import life_table_of
from deterministic._schema.population import has_weather
from ibm._scenario.scenario import Scenario
from ibm._studies.equilibria.growth import GrowthWhenRare
from ibm._studies.equilibria.growth_in_words import DECLINES, GROWS, fate_when_rare, growth_in_words, log_rate_in_words
from ibm._studies.sizes import main_columns
from ibm._studies.wording import animals_in_words, closing_note, map_name, units_in_words, without_chance

_MOST_LISTED, _MOST_IN_LEAD = 4, 3
_PROTECTION = {
    "yes": "Polymorphism is protected: each allele grows when rare.",
    "no": "Polymorphism is not protected: a rare invader can fail.",
    "undecided": "Whether polymorphism is protected is undecided: an invasion rate is near 0, or missing.",
}
_VERDICTS = {"yes": "invades", "no": "does not invade", "undecided": "may or may not invade"}


def _where_it_settles(scenario: Scenario, found: Any, longest: int, rare: GrowthWhenRare, alleles: bool) -> str:
    """Return the answer's first line, on the orbits that can hold the population.

    A neutral orbit holds it unless a rare recessive allele invades in ordinary years.
    """
    rates, points = (table[table["within_reach"].astype(bool)] for table in (found.invasion, found.points))
    fate = None if scenario.quota else fate_when_rare(rare)  # The growth when rare leaves quotas out.
    invaded = tuple(rates["attractor"][rates["recessive_rate"] > 3 * rates["recessive_error"] + RECESSIVE_ZERO])
    kinds: dict[str, set[str]] = {}
    for _, states in points.groupby("orbit"):
        first = states.iloc[0]
        kind = describe("periodic", first["period"], first["genetics"])
        if first["stability"] == "stable" or (first["stability"] == "neutral" and kind not in invaded):
            kinds.setdefault(animals_in_words(scenario, states), set()).add(kind)
    places = [animals + f" ({min(names)})" * (alleles and len(names) == 1) for animals, names in kinds.items()]
    lead, weather = without_chance(scenario), has_weather(scenario)
    if not places:
        cycles = f" or cycle of up to {longest:,} years" * (longest > 1)
        reach = " that these founders can reach" * (len(points) < len(found.points))
        lead += f" the population {fate} when rare, and" * (fate in (GROWS, DECLINES) and not weather)
        lead += f" no steady state{cycles}{reach} {'is stable' if len(points) else 'has animals'}."
        return lead + " Under its weather, a rare population grows." * (weather and fate == GROWS)
    more = ", and elsewhere" * (len(places) > _MOST_IN_LEAD)
    lead += f" the numbers can settle at {', or at '.join(places[:_MOST_IN_LEAD])}{more}."
    if weather and fate == DECLINES and rare.facts["growth_rate"] >= 1:
        return f"{lead} Under its weather, a rare population declines."
    reversed_by_weather = (rates["invades"] != "undecided") & (rates["rate"] * rates["stochastic_rate"] < -1e-9)
    return lead + " Its weather changes which allele can invade." * bool(reversed_by_weather.any())


def _orbits_in_words(scenario: Scenario, system: System, points: pd.DataFrame, alleles: bool) -> Iterator[str]:
    """Yield a line for each orbit. Without `alleles`, those that differ only in allele frequency share one."""
    orbits = points.drop_duplicates("orbit").sort_values("stability", key=lambda c: c == "unstable", kind="stable")
    orbits = orbits.sort_values("within_reach", ascending=False, kind="stable")
    shown = [
        name for name in main_columns(scenario)[len(life_table_of(scenario).heads) - 1 :] if alleles or name != "p"
    ]
    lines: dict[tuple[Any, ...], str] = {}
    for orbit in orbits.to_dict("records"):
        place = ", ".join(f"{name} {orbit[name]:.4g}" for name in shown) + " in its first year" * (orbit["period"] > 1)
        stability, modulus = orbit["stability"], orbit["modulus"]
        kind = describe("periodic", orbit["period"], orbit["genetics"]) + " (one of a continuum)" * orbit["continuum"]
        if not alleles:
            kind = describe("periodic", orbit["period"], "").lstrip(", ")
            if orbit["genetics"] != "polymorphic":  # Its neutral directions are those of the alleles.
                modulus = orbit["modulus_within"]
                stability = "stable" if modulus < 1 - NEUTRAL_MARGIN else stability
            elif system.has_planes:
                continue
        reach = "; out of these founders' reach" * (not orbit["within_reach"])
        lines.setdefault((kind, place), f"  {stability:<9}{kind}: {place}; largest |eigenvalue| {modulus:.4g}{reach}")
    if lines:
        yield f"Orbits of {map_name(scenario, system.limit)}{units_in_words(scenario)}:"
    yield from list(lines.values())[:_MOST_LISTED]
    if len(lines) > _MOST_LISTED:
        yield f"  and {len(lines) - _MOST_LISTED} more, in equilibria.csv"


def _invasion_in_words(scenario: Scenario, rate: Any) -> str:
    weather = has_weather(scenario)
    if math.isnan(rate.stochastic_rate):
        return f"Rare {rate.invader} has no invasion rate ({rate.attractor}): the residents do not last under weather."
    growth = f"{rate.rate:.3g}"
    if weather:
        growth = log_rate_in_words(Estimate(rate.stochastic_rate, rate.stochastic_error))
    if not math.isnan(rate.stochastic_recessive_rate):
        growth = f"{rate.stochastic_recessive_rate:.3g} times its own frequency"
    ordinary = f"; in ordinary years, {round(rate.rate, 9) + 0.0:.3g}" * (weather and not math.isnan(rate.rate))
    return (
        f"Rare {rate.invader} {_VERDICTS[rate.invades]} ({rate.attractor}): its log growth a year"
        f"{' under weather' * weather} is {growth}{ordinary}."
    )


def _alleles_in_words(scenario: Scenario, system: System, found: Any) -> Iterator[str]:
    """Yield lines on whether each rare allele invades, and whether polymorphism is protected."""
    if not system.has_planes:
        yield f"With {'releases' if scenario.release else 'mutation'}, a lost allele can return."
        return
    rates = found.invasion[found.invasion["within_reach"].astype(bool)].head(_MOST_LISTED)
    yield from (_invasion_in_words(scenario, rate) for rate in rates.itertuples())
    if len(found.invasion) > len(rates):
        unreachable = ", of states that these founders cannot reach" * (len(rates) < _MOST_LISTED)
        yield f"invasion.csv has more rates{unreachable}."
    if has_weather(scenario) and rates["invader"].duplicated().any():
        yield "Each rate under weather is that of the very long run from its state, which the residents may leave."
    yield _PROTECTION[found.protected]


def equilibria_in_words(
    scenario: Scenario, system: System, found: Any, rare: GrowthWhenRare, max_period: int
) -> list[str]:
    """Return the lines of the answer. `found` is what `deterministic.equilibria` returned."""
    lines = [f"{scenario.name}: steady states, cycles and invasion rates were not sought."]
    lines += growth_in_words(scenario, rare)
    if max_period:
        structure = life_table_of(scenario).structure
        alleles = scenario.life is None or genotype_matters(structure) or bool(structure.mutation)
        lines[0] = _where_it_settles(scenario, found, max_period * system.period, rare, alleles)
        lines += _orbits_in_words(scenario, system, found.points, alleles)
        lines += _alleles_in_words(scenario, system, found) if alleles else []
    return lines + closing_note(system)
