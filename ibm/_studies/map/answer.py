"""These functions write the answer of `map`."""

from collections.abc import Iterable

import pandas as pd

from deterministic._schema.population import calendar_origin, last_year
from ibm._studies.recorded_orbit import RecordedOrbit
from ibm._studies.sizes import main_columns
from ibm._studies.wording import (
    animals_in_words,
    departure_in_words,
    map_name,
    orbit_caveats,
    units_in_words,
    without_chance,
    year_in_words,
)

_MOST_SHOWN = 8


def _ranges(table: pd.DataFrame, columns: Iterable[str]) -> str:
    spans = {
        name: dict.fromkeys(
            f"{value:,.0f}" if 1e3 <= value < 1e12 else f"{value:.3g}" for value in table[name].agg(["min", "max"])
        )
        for name in columns
    }
    return ", ".join(f"{name} {' to '.join(span)}" for name, span in spans.items() if "nan" not in span)


def orbit_in_words(orbit: RecordedOrbit) -> list[str]:
    """Return the lines of the answer, once the orbit has been written."""
    scenario, end, is_limit = orbit.scenario, orbit.end, orbit.map.limit
    first, last = end["year"].iloc[[0, -1]]
    years, lines = f"years {first:,} to {last:,}" if first < last else f"year {last:,}", []
    if calendar_origin(scenario) is not None:
        years = " to ".join(dict.fromkeys(year_in_words(scenario, year) for year in (first, last)))
    if orbit.first_invalid is None and last >= last_year(scenario):
        lines.append(f"{without_chance(scenario)} there are {animals_in_words(scenario, end)} in {years}.")
    shown = [column for column in end if column in main_columns(scenario) and column != "juveniles"]
    shown = [column for column in shown if column in ("animals", "p", "trait", *shown[:_MOST_SHOWN])]
    lines.append(
        f"{map_name(scenario, is_limit).capitalize()}{units_in_words(scenario)}, {years}: {_ranges(end, shown)}."
    )
    advice = "This is the limit." if is_limit else "--limit gives the limit."
    return lines + orbit_caveats(orbit) + departure_in_words(scenario, scenario.run.years, advice)
