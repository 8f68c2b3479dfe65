"""These functions write the answer of `sweep`."""

import re
from typing import Any

import pandas as pd

from deterministic._schema.population import calendar_origin
from ibm._scenario.scenario import Scenario
from ibm._storage.saved import averaged_over, is_share
from ibm._studies.wording import (
    erosion_in_cells,
    hidden_by_releases,
    number_in_words,
    percent,
    survivors_in_words,
    with_interval,
)

_MOST_LISTED = 30


def _is_percent(show: str) -> bool:
    return is_share(show) or show.startswith("heterozygosity_kept")


def _comparison(table: pd.DataFrame, keys: list[str], show: str) -> list[str]:
    """Return a table that gives each cell's outcome, and any paired difference from the first cell's."""
    style, signed = (percent, "{:+.1%}".format) if _is_percent(show) else (number_in_words, "{:+.3g}".format)

    def written(row: dict[str, Any], name: str, style: Any) -> str:
        return "no value" if pd.isna(row[name]) else with_interval(row, name, style)

    paired = table[f"{show}_difference"][table[show].notna()].notna().all()
    rows = [
        {key: row[key] for key in keys}
        | {show: written(row, show, style)}
        | {"difference from the first": written(row, f"{show}_difference", signed) if number else ""}
        for number, row in enumerate(table.to_dict("records"))
    ]
    listed = pd.DataFrame(rows).drop(columns=[] if paired else "difference from the first")
    lines = listed.to_string(index=False).splitlines()
    return [*lines, "Intervals are 95%; differences pair the replicates." if paired else "Intervals are 95%."]


def _cells_in_words(table: pd.DataFrame, keys: list[str], show: str, origin: int) -> list[str]:
    """Return lines on the column to `show`. A median year is given as a calendar year, by adding the `origin`."""
    values, outcome, lines = table[show].dropna(), show.removesuffix("_difference"), []
    name = f"{show} ({averaged_over(show)})" if averaged_over(show) else show
    for word, index in (("Lowest", values.idxmin()), ("Highest", values.idxmax())) if len(values) else ():
        value = percent(values[index]) if _is_percent(show) else f"{values[index]:.4g}"
        value = f"{origin + values[index]:g}" if origin and show.endswith("extinction_median") else value
        if len(values) == len(table) > 1 and values.nunique() == 1:
            lines = [f"{name} is {value} in every cell."]
        else:
            lines.append(f"{word} {name}: {value}, at {', '.join(f'{key} = {table[key][index]}' for key in keys)}")
    lines += survivors_in_words(table) * (outcome != "final_animals")
    lines.append(f"{len(table):,} cells over {' and '.join(keys)}.")
    if f"{outcome}_difference" in table and len(values) and len(table) <= _MOST_LISTED:
        lines += _comparison(table, keys, outcome)
    if lacking := len(table) - len(values):
        lines.append(f"{lacking} {'cell has' if lacking == 1 else 'cells have'} no {show} within the run.")
    return lines


def _demes_die_out(scenario: Scenario, table: pd.DataFrame) -> bool:
    return bool((table.filter([f"occupancy_{deme}" for deme in scenario.demes]) < 1).any(axis=None))


def sweep_in_words(scenario: Scenario, table: pd.DataFrame, facts: dict[str, Any], until_sealed: bool) -> list[str]:
    """Return the lines of the answer, which tell of the column that the figure shows."""
    lines = _cells_in_words(table, facts["keys"], facts["show"], calendar_origin(scenario) or 0)
    lines += hidden_by_releases(scenario) * facts["show"].startswith(("ever_extinct", "extinct"))
    if re.fullmatch("(final_marker_)?fst(_difference)?", facts["show"]) and _demes_die_out(scenario, table):
        lines.append("Some demes die out, and a population that has only one left lowers F_ST.")
    lines += erosion_in_cells(table)
    if until_sealed and "extinct_first" in table:
        lines.append("A replicate stops at its first fate, so here `extinct` means the same as `extinct_first`.")
    return lines
