"""This module draws the figure of `map`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from deterministic._models.registry import species_of
from deterministic._schema.sections import entries
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.panels.traits import density_panels
from ibm._plots.scales import count_axis, frequency_axis, in_thousands
from ibm._plots.style import BLUE, capitalised, label, ordinary, set_heading
from ibm._plots.units import in_animals, name_axis
from ibm._plots.windows import Series, run_span, table_series, window_years, year_axis
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import counts_of
from ibm._storage.saved import Saved


def _whole(scenario: Scenario, orbit: Series, width: int, column: str, ax: Any) -> None:
    years = orbit.mean["year"]
    if width > 1:
        band = {"color": BLUE, "alpha": 0.2, "lw": 0, "label": "range in a window"}
        ax.fill_between(years, orbit.low[column], orbit.high[column], **band)
    values = orbit.mean[column].where((years > run_span(scenario)[0]) | (column != "harvested"))
    ax.plot(years, values, color=BLUE, label="mean" if width > 1 else None)
    in_thousands(ax.yaxis)
    name_axis(ax.yaxis, scenario, column)
    if column == "p":
        frequency_axis(ax)
    elif column in counts_of(scenario):
        count_axis(ax)
    elif values.max() - values.min() < 1e-9 * (level := abs(values.max())):  # The axis would magnify rounding errors.
        ax.set_ylim(values.max() - 0.05 * level, values.max() + 0.05 * level)
    year_axis(ax, width)
    set_heading(ax, capitalised(label(column)))


def _last_years(scenario: Scenario, rows: pd.DataFrame, column: str, ax: Any) -> None:
    ax.plot(rows["year"], rows[column], ".-", color=BLUE)
    name_axis(ax.yaxis, scenario, column)
    year_axis(ax)
    set_heading(ax, "The last years, one by one")


def layout(result: Saved, name: str) -> FigureLayout:
    scenario, width = result.scenario, window_years(result, "orbit")
    orbit = Series(*(in_animals(scenario, table) for table in table_series(result, "orbit", width)))
    columns = list(orbit.mean.filter(regex="^(animals|harvested|juveniles|adults|predators|prey|p)$|^(clone|animals)_"))
    traits = species_of(scenario).trait_columns("trait", "trait_sd", "prey_trait") if scenario.trait else []
    columns[1:1] = traits
    variables = [
        column
        for column in orbit.mean
        if column.startswith(tuple(entries(scenario.environment))) and column not in columns
    ]
    panels: dict[str, Panel] = {
        column: partial(_whole, scenario, orbit, width, column) for column in columns + variables
    }
    if width > 1:
        head = species_of(scenario).drawn_head_count()
        panels["last_years"] = partial(_last_years, scenario, orbit.tail, head)
    constant = [
        column
        for column in columns[1:] + variables
        if np.isclose(orbit.high[column].max(), orbit.low[column].min(), 1e-9, 1e-9)
    ]
    which = f"limit{ordinary(scenario)}" if result.facts["limit"] else "published map"
    hidden = [*constant, *columns[8:], *variables[3:]]
    return FigureLayout(f"{name}: the {which}", panels | density_panels(result), hidden, overlays=list(panels))
