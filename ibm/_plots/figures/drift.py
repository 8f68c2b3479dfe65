"""This module draws the figure of `drift`."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from deterministic._models.registry import species_of
from ibm._engines.founders import founding_numbers
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.scales import as_percent, heterozygosity_axis, log_axis
from ibm._plots.style import BLUE, FATE_COLOURS, FATE_NAMES, GREEN, GREY, INK, nothing, set_heading, with_band
from ibm._plots.windows import by_calendar, year_axis
from ibm._storage.saved import Saved

_CURVES = {
    "polymorphic": "Both alleles are left",
    "heterozygosity": "Heterozygosity",
    "fixed": "A is fixed first",
    "lost": "A is lost first",
    "extinct": "The population dies out first",
}


def _by_founders(ax: Any, title: str, share: bool = True) -> None:
    ax.set_xlabel("founders, with habitat in proportion")
    log_axis(ax.xaxis)
    if share:
        ax.set(ylabel="share of populations", ylim=(-0.03, 1.03))
        as_percent(ax.yaxis)
    set_heading(ax, title)


def _points(ax: Any, table: pd.DataFrame, column: str, **look: Any) -> None:
    margins = [(table[column] - table[f"{column}_low"]).clip(0), (table[f"{column}_high"] - table[column]).clip(0)]
    ax.errorbar(table["founders"], table[column], np.nan_to_num(margins), capsize=2, **look)


def _fates(table: pd.DataFrame, years: int, ax: Any) -> None:
    for (fate, colour), marker in zip(FATE_COLOURS.items(), "o^vx"):
        if fate == "polymorphic" or table[fate].any():
            words = FATE_NAMES[fate] + " first" * (fate != "polymorphic")
            _points(ax, table, fate, color=GREEN if fate == "polymorphic" else colour, marker=marker, label=words)
    _by_founders(ax, f"Fates within {years:,} years")


def _effective_size(table: pd.DataFrame, head: str, ax: Any) -> None:
    if table["effective_size"].isna().all():
        return nothing(ax, "No size has an effective size: the answer says why.")
    _points(ax, table, "effective_size", fmt="o", color=BLUE, label="effective, measured")
    if table["effective_size_theory"].notna().any():
        ax.plot(table["founders"], table["effective_size_theory"], "_-", color=INK, linewidth=1, label="theory")
    ax.plot(table["founders"], table["census_size"], ".--", color=GREY, label=head)
    ax.set_ylabel("animals")
    log_axis(ax.yaxis)
    _by_founders(ax, "The effective size", share=False)


def _search(probes: pd.DataFrame, facts: dict[str, Any], founders: Callable[[float], int], ax: Any) -> None:
    _points(ax, probes, "kept", fmt="o", markersize=4, color=GREEN)
    ax.axhline(facts["chance"], color=GREY, linestyle="--", label="chance wanted")
    if size := facts["smallest_size"]:
        ax.axvline(founders(size), color=INK, linewidth=1, label=f"about {founders(size):,} founders (size {size:,})")
    _by_founders(ax, f"How many keep both alleles for {facts['keep_years']:,} years?")


def _curves(curves: pd.DataFrame, column: str, ax: Any) -> None:
    groups = curves.groupby(["size", "founders"])
    for ((_, founders), rows), colour in zip(groups, sns.color_palette("viridis", groups.ngroups)):
        with_band(ax, rows["year"], rows, column, color=colour, label=f"{founders:,.0f} founders")
    if column == "heterozygosity":
        ax.set_ylabel("mean 2p(1 - p), with the extinct as 0")
        heterozygosity_axis(ax)
    else:
        ax.set(ylabel="share of populations", ylim=(-0.03, 1.03))
        as_percent(ax.yaxis)
    year_axis(ax)
    set_heading(ax, _CURVES[column])


def layout(result: Saved, name: str) -> FigureLayout:
    scenario = result.scenario

    @cache
    def founders(size: float) -> int:
        return founding_numbers(scenario._resized(size, {}))[0]

    def by_founders(table: pd.DataFrame) -> pd.DataFrame:
        return table.replace(np.inf, np.nan).assign(founders=table["size"].map(founders))

    table, curves = by_founders(result.drift), by_founders(by_calendar(scenario, result.survival))
    panels: dict[str, Panel] = {"fates": partial(_fates, table, scenario.run.years)}
    if "size_search" in result.tables:
        panels["search"] = partial(_search, by_founders(result.size_search), result.facts, founders)
    panels["effective_size"] = partial(_effective_size, table, species_of(scenario).drawn_head_count())
    panels |= {column: partial(_curves, curves, column) for column in _CURVES}
    hidden = ["fixed", "lost", *["extinct"] * (not table["extinct"].any())]
    hidden += ["effective_size"] * bool(table["effective_size"].isna().all())
    hidden += ["polymorphic"] * (curves["polymorphic"].nunique() == 1)
    hidden += ["fates"] * bool((table["polymorphic"] == 1).all())
    title, first = f"{name}: drift over {scenario.run.years:,} years, with 95% intervals", ["fates", "search"]
    first += ["polymorphic", "heterozygosity"]
    return FigureLayout(title, panels, hidden, first=first, overlays=["fates", "effective_size"])
