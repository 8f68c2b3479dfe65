"""These functions put numbers, animals and deterministic models into words, for every command's answer."""

import math
from typing import Any

import numpy as np
import pandas as pd

from deterministic._maps.lookup import early_end, why_published_differs
from deterministic._maps.system import System
from deterministic._models.registry import life_table_of
from deterministic._schema.experiments import MOST_KIN
from deterministic._schema.population import Population, calendar_origin, first_year, has_weather, last_year
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import in_head_counts
from ibm._studies.recorded_orbit import RecordedOrbit
from ibm._studies.sizes import head_counts


def percent(share: float) -> str:
    """Return a share as a percentage, which is 0% or 100% only if the share is exactly that."""
    decimals = next(d for d in range(1, 9) if share in (0, 1) or 0 < round(100 * share, d) < 100)
    return f"{100 * share:.{decimals}f}%"


def number_in_words(value: float) -> str:
    """Return a number with three digits, or in full from 100 to a trillion. A missing one is "?"."""
    return "?" if math.isnan(value) else f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def with_interval(columns: dict[str, Any], name: str, style: Any = number_in_words) -> str:
    """Return the column `name` and its interval, if that has a width. Each number is written by `style`."""
    low, high = columns[f"{name}_low"], columns[f"{name}_high"]
    return style(columns[name]) + ("" if math.isnan(low) or low == high else f" ({style(low)} to {style(high)})")


def year_in_words(scenario: Population, year: int) -> str:
    """Return a `year` as its calendar year, or without a calendar as "year 30"."""
    origin = calendar_origin(scenario)
    return f"year {year:,}" if origin is None else str(origin + year)


def median_in_words(columns: dict[str, Any], name: str, end: int, origin: int = 0) -> str:
    """Return a median time and its interval, each plus `origin`. A missing time is said to be after the year `end`."""
    low, median, high = (
        f"after {origin + end}" if np.isnan(value) else f"{origin + value:.0f}"
        for value in (columns[name + s] for s in ("_low", "", "_high"))
    )
    return median if np.isnan(columns[f"{name}_low"]) else f"{median} ({low} to {high})"


def hidden_by_releases(scenario: Scenario) -> list[str]:
    """Return a sentence on the extinctions that releases hide, if the scenario has releases."""
    remedy = "To count those too, set run.quasi_extinction just above the number that is released."
    if scenario.run.quasi_extinction:
        remedy = "The threshold counts them, if it is above the number that is released."
    return [f"Any release hides extinctions that happen in its own year. {remedy}"] * bool(scenario.release)


def whole(animals: float) -> str:
    """Return a number of animals, rounded to whole ones."""
    return "under 1" if 0 < animals < 1 else f"{animals:,.0f}" if animals < 1e12 else f"{animals:.0e}"


def span(animals: pd.Series) -> str:
    """Return the range from the fewest `animals` to the most, in whole ones."""
    return " to ".join(dict.fromkeys(map(whole, animals.agg(["min", "max"]))))


def animals_in_words(scenario: Scenario, states: pd.DataFrame) -> str:
    """Return the range of each species' head count over the rows of a map's `states`."""
    phrases = []
    for name, counts in head_counts(scenario, states).items():
        numbers = span(counts)
        phrases.append(f"{numbers} {'animal' if name == 'animals' and numbers in ('1', 'under 1') else name}")
    return " and ".join(phrases)


def erosion_in_words(share: float) -> list[str]:
    """Return a sentence if this `share` of populations outgrew kinship, and with it their trait's erosion."""
    return [
        f"{percent(share)} of populations passed {MOST_KIN:,} animals, the limit of kinship. While they were that "
        "large, their inbreeding counted as 0 in the trait's inheritance."
    ] * bool(share)


def survivors_in_words(cells: pd.DataFrame) -> list[str]:
    """Return a sentence on the survivors' final numbers in the `cells` of a sweep or a sensitivity."""
    means = cells.get("final_animals", pd.Series()).dropna()
    return [f"The survivors end with {span(means)} animals on average."] if len(means) else []


def erosion_in_cells(cells: pd.DataFrame) -> list[str]:
    """Return `erosion_in_words` for all the `cells` of a sweep or a sensitivity together."""
    return erosion_in_words(cells["past_kinship_limit"].fillna(0).mean()) if "past_kinship_limit" in cells else []


def without_chance(scenario: Scenario) -> str:
    """Return the opening of an answer about a map. It names the size, unless the tables are in animals too."""
    size = scenario.individuals.size
    sized = "" if in_head_counts(scenario) and size == 1 else f"at size {size:,} and "
    return f"{scenario.name}: {sized}without chance{' and in ordinary years' * has_weather(scenario)},"


def units_in_words(scenario: Scenario) -> str:
    """Return a note on the units of a map's numbers, or nothing if they are the scenario's animals."""
    size = scenario.individuals.size
    if in_head_counts(scenario):
        return " (at size 1)" * (size != 1)
    return " (as densities: numbers divided by size)"


def map_name(scenario: Population, limit: bool) -> str:
    """Return what answers call the limit or the published map."""
    return f"the deterministic limit{' in an ordinary year' * has_weather(scenario)}" if limit else "the published map"


def departure_in_words(scenario: Population, years: int, advice: str) -> list[str]:
    """Return a sentence that ends in `advice`, if the published map leaves the limit within `years`."""
    reason = why_published_differs(scenario, years)
    return [f"The published map is not the limit of the individuals: {reason}. {advice}"] if reason else []


def closing_note(system: System) -> list[str]:
    """Return a sentence if individuals would follow another map than the one that was analysed."""
    if system.population.inbreeding:
        return ["The limit has no inbreeding, which vanishes as size grows."]
    return [] if system.limit else departure_in_words(system.population, 1000, "--limit analyses the limit.")


def orbit_caveats(orbit: RecordedOrbit) -> list[str]:
    """Return sentences on what a written orbit leaves out, and on why it ends early if it does."""
    lines, last = [], orbit.end["year"].iloc[-1]
    if orbit.first_invalid is not None:
        lines.append(f"It leaves the valid region in year {orbit.first_invalid:,}, and then describes no population.")
    if orbit.scenario.inbreeding:
        lines.append("It has no inbreeding, which vanishes as size grows.")
    if orbit.scenario.trait and life_table_of(orbit.scenario).traits.erodes:  # type: ignore[union-attr]
        lines.append("Its trait's variance is not used up by drift, as the animals' is.")
    if last < last_year(orbit.scenario):
        lines.append(
            early_end(orbit.map, last + 1 - first_year(orbit.scenario))
            or f"Its numbers overflow after {year_in_words(orbit.scenario, last)}, where the table ends."
        )
    return lines
