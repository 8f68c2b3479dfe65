"""Figures show animals at the scenario's size, where the tables of a map have them at size 1."""

import re
from typing import Any

import pandas as pd

from ibm._plots.scales import AS_A_DENSITY, in_thousands
from ibm._plots.style import label
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import counts_of, in_head_counts


def column_of(key: str) -> str:
    """Return the column whose starting value a key sets."""
    return re.sub(r"^(initial|environment)\.|\.start$", "", key).replace("adults.", "clone_")


def _unit(counts: dict[str, float], name: str) -> float | None:
    """Return how many animals one unit of a column or a starting key stands for, if it counts any."""
    return counts.get("animals" if name.startswith("initial.animals") else column_of(name))


def in_animals(scenario: Scenario, table: pd.DataFrame) -> pd.DataFrame:
    """Return a map's table with its counts multiplied up to the scenario's size."""
    counts = counts_of(scenario)
    units = {name: _unit(counts, name) for name in table}
    return table.assign(**{name: table[name] * unit for name, unit in units.items() if unit})


def name_axis(axis: Any, scenario: Scenario, name: str, *, densities: bool = True) -> None:
    """Label an axis of values from `in_animals`. With `densities`, a paper's units go opposite a vertical axis."""
    unit, size = _unit(counts_of(scenario), name), scenario.individuals.size
    axis.set_label_text(label(name) + f", at size {size:,}" * bool(unit and unit != 1))
    if unit:
        in_thousands(axis)
    has_room = densities and axis.axis_name == "y" and axis.get_scale() == "linear"
    if unit and unit != 1 and has_room and not in_head_counts(scenario):
        opposite = axis.axes.secondary_yaxis("right", functions=(lambda y: y / unit, lambda y: y * unit))
        opposite.set_ylabel(AS_A_DENSITY)
