"""These functions put numbers, animals and deterministic models into words, for every command's answer."""

import math
from typing import Any

import numpy as np

from ibm._scenario.scenario import Scenario


def percent(share: float) -> str:
    """Never rounded to 0% or 100% unless it is."""
    decimals = next(d for d in range(1, 9) if share in (0, 1) or 0 < round(100 * share, d) < 100)
    return f"{100 * share:.{decimals}f}%"


def number_in_words(value: float) -> str:
    return "?" if math.isnan(value) else f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def with_interval(columns: dict[str, Any], name: str, style: Any = number_in_words) -> str:
    low, high = columns[f"{name}_low"], columns[f"{name}_high"]
    return style(columns[name]) + ("" if math.isnan(low) else f" ({style(low)} to {style(high)})")


def median_in_words(columns: dict[str, Any], name: str, end: int) -> str:
    low, median, high = (
        f"after {end}" if np.isnan(value) else f"{value:.0f}"
        for value in (columns[name + s] for s in ("_low", "", "_high"))
    )
    return median if np.isnan(columns[f"{name}_low"]) else f"{median} ({low} to {high})"


def hidden_by_releases(scenario: Scenario) -> list[str]:
    remedy = ". To count those too, set run.quasi_extinction just above its animals."
    if scenario.run.quasi_extinction:
        remedy = ", though not from a threshold that is above its animals."
    return [f"Any release hides a die-out in its own year{remedy}"] * bool(scenario.release)
