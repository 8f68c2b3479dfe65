"""These panels draw the density of a trait against time, in the first replicate of a run and in the limit."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import PowerNorm

from deterministic._schema.population import has_traits
from deterministic._trait_limits.histograms import histogram_bin, histogram_interval, species_names
from ibm._plots.layout import Panel
from ibm._plots.style import BLUE, VERMILION, ordinary, set_heading
from ibm._plots.windows import by_calendar, replicate_blocks, run_span, year_axis
from ibm._storage.saved import Saved

_SPECIES = {"prey": ("Prey", BLUE), "predator": ("Predators", VERMILION), "animal": ("Animals", VERMILION)}
_FAINT = 1e-3  # The range of traits leaves out a limit's bins that have less than this share of their year's fullest.


class _Densities:
    """This class holds a result's densities. All of its panels share one range of traits."""

    def __init__(self, result: Saved) -> None:
        self.result, self.is_run = result, "trajectories" in result.tables
        self.limit_table = "limit_density" if self.is_run else "trait_density"

    @cached_property
    def replicate(self) -> pd.DataFrame:
        blocks = list(replicate_blocks(self.result, "trait_density", 0)) if self.is_run else []
        empty = pd.DataFrame(columns=["year", "species", "trait", "count"])
        return pd.concat(blocks or [empty]).rename(columns={"count": "amount"})

    @cached_property
    def limit(self) -> pd.DataFrame:
        if self.limit_table not in self.result.tables:
            return self.replicate[:0]
        table = getattr(self.result, self.limit_table).rename(columns={"density": "amount"})
        return table[table["amount"] >= _FAINT * table.groupby(["year", "species"])["amount"].transform("max")]

    def draw(self, species: str, of_limit: bool, ax: Any) -> None:
        scenario, table = self.result.scenario, self.limit if of_limit else self.replicate
        (name, colour), rows, years = _SPECIES[species], table[table["species"] == species], scenario.run.years
        rows = by_calendar(scenario, rows)
        ax.set(ylabel="trait", xlim=run_span(scenario))
        year_axis(ax)
        where = f", in the limit{ordinary(scenario)}" if of_limit else ", in the first replicate"
        set_heading(ax, f"{name} by trait" + where * self.is_run)
        if rows.empty:
            return
        every = np.concatenate([each["trait"].to_numpy(float) for each in (self.replicate, self.limit)])
        steps = np.diff(np.unique(table["trait"].to_numpy(float).round(12)))
        width = max(histogram_bin(scenario), steps.min() if of_limit and len(steps) else 0)
        width *= 1 + np.ptp(every) / width // 400  # Whole bins are joined, or the picture would show stripes.
        step, first = histogram_interval(years), np.rint(every.min() / width)
        edges = (
            run_span(scenario)[0] + np.arange(-0.5, years // step + 1) * step,
            (first + np.arange(-3.499, np.ptp(every) / width + 5)) * width,
        )
        amounts = np.histogram2d(rows["year"], rows["trait"], edges, weights=rows["amount"])[0]
        words = "amount in a bin" if of_limit else "animals in a bin"
        if scenario.trait:  # A population that grows or dwindles would otherwise show in only some of its years.
            amounts, words = amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300), "share in a bin"
        shades = sns.blend_palette(["white", colour, sns.set_hls_values(colour, l=0.12)], as_cmap=True)
        image = ax.pcolormesh(*edges, amounts.T, cmap=shades, norm=PowerNorm(0.4, vmin=0), rasterized=True)
        ax.figure.colorbar(image, ax=ax, label=words, pad=0.02)


def density_panels(result: Saved) -> dict[str, Panel]:
    """Return the panels of each species that has a trait. A run has one of a replicate and one of the limit."""
    scenario, densities, panels = result.scenario, _Densities(result), {}
    if not has_traits(scenario):
        return {}
    prey, animals = species_names(scenario)
    for species in [animals, *[prey] * bool(scenario.prey)] if scenario.trait else [prey, animals]:
        panels[f"{species}_traits"] = partial(densities.draw, species, not densities.is_run)
        if "limit_density" in result.tables:
            panels[f"limit_{species}_traits"] = partial(densities.draw, species, True)
    return dict(panels)
