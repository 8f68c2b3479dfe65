"""The figure of `rare` has the chance and the risk by year, the route beside the limit, and the mean time by size."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from deterministic._schema.population import Population, column_name, period_of
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.scales import count_axis, frequency_axis, in_thousands, log_axis
from ibm._plots.style import BLUE, INK, label, limit_name, nothing, set_heading, with_band
from ibm._plots.windows import by_calendar, year_axis
from ibm._scenario.events import event_in_words
from ibm._storage.saved import Saved

_MOST_ROWS, _WINDOWS = 150, 50  # The risk of a longer run is drawn in about so many windows of years.
_DECADES = 5  # A panel by year goes down so many powers of ten from its largest value.
_FEW_HISTORIES = 0.1  # The route is drawn back as far as this share of the histories goes.
_ROUTE_TITLES = {
    "animals": "The route: animals",
    "p": "The route: the allele A",
}


def _in_windows(table: pd.DataFrame, period: int) -> tuple[pd.DataFrame, int]:
    """Return the means of a long table's rows after the first, over whole cycles, and the years in each window."""
    width = 1 if len(table) <= _MOST_ROWS else period * max(1, round(len(table) / _WINDOWS / period))
    width = width if 10 * width <= len(table) else 1
    rows = table[1 : 1 + (len(table) - 1) // width * width]
    return rows.groupby(np.arange(len(rows)) // width).mean(), width


def _by_year(table: pd.DataFrame, width: int, column: str, words: str, mean_time: float | None, ax: Any) -> None:
    rows = table[table[column] > 0]
    if rows.empty:
        return nothing(ax, "No history reached the event.")
    with_band(
        ax,
        rows["year"],
        rows,
        column,
        color=BLUE,
        marker="." * (len(rows) < 3),
        label="with 95% intervals" + ", averaged" * (width > 1),
    )
    if mean_time:
        ax.axhline(1 / mean_time, color=INK, linestyle="--", linewidth=1, label="1 / the mean time")
    top = np.nanmax(rows[[column, f"{column}_high"]])
    ax.set(ylabel=words, ylim=(max(rows[column].min() / 2, top / 10**_DECADES), 2 * top))
    log_axis(ax.yaxis)
    ax.update_datalim([(year, top) for year in table["year"].agg(["min", "max"])], updatey=False)
    year_axis(ax, width)
    set_heading(ax, f"The {words}")


def _route(route: pd.DataFrame, column: str, scenario: Population, ax: Any) -> None:
    minor_allele, limit_words = column_name(scenario, "minor_allele"), limit_name(scenario)
    rows = route[route["share_of_histories"] >= _FEW_HISTORIES]
    if len(rows) > 10:  # Leave out the long stretch in which the histories are still like any others.
        change = (rows.filter(["animals", "p", minor_allele]).ffill().bfill() - rows.iloc[-1]).abs()
        moving = (change / change.max()).max(axis=1) > 0.03
        rows = rows[: 10 + 2 * int(moving.to_numpy().nonzero()[0].max(initial=0))]
    ax.plot(rows["years_before"], rows[column], color=BLUE, linewidth=2, label="mean of the histories")
    if f"limit_{column}" in rows:
        ax.plot(rows["years_before"], rows[f"limit_{column}"], "--", color=INK, linewidth=1.2, label=limit_words)
    ax.set_ylabel(label(column))
    if column == "p":
        frequency_axis(ax)
    elif column == minor_allele:
        ax.set(ylim=(-0.01, 0.51), ylabel="frequency of the rarer allele")
    elif column == "animals":
        count_axis(ax)
    year_axis(ax)
    ax.set(xlabel="years before the event", xlim=(max(1, rows["years_before"].max()), 0))
    titles = _ROUTE_TITLES | {minor_allele: "The route: the rarer allele"}
    set_heading(ax, titles.get(column, f"The route: {label(column)}"))


def _by_size(sizes: pd.DataFrame, column: str, words: str, ax: Any) -> None:
    rows = sizes[sizes[column].notna()]
    if rows.empty:
        return nothing(ax, "No size has one: the answer says why.")
    margins = [rows[column] - rows[f"{column}_low"], rows[f"{column}_high"] - rows[column]]
    ax.errorbar(
        rows["size"],
        rows[column],
        np.nan_to_num(margins).clip(0),
        fmt="o-",
        color=BLUE,
        capsize=2,
        label="with 95% intervals" + f"; none at {len(sizes) - len(rows)} of the sizes" * (len(rows) < len(sizes)),
    )
    ax.set(xlabel="size", ylabel=words)
    ax.update_datalim([(size, rows[column].iloc[0]) for size in sizes["size"]], updatey=False)
    log_axis(ax.yaxis)
    (log_axis if sizes["size"].max() > 30 * sizes["size"].min() else in_thousands)(ax.xaxis)
    if ax.get_xscale() == "linear":
        ax.xaxis.get_major_locator().set_params(nbins=5)
    set_heading(ax, f"The {words.partition(',')[0]} by size")


def layout(result: Saved, name: str) -> FigureLayout:
    scenario, facts, sizes = result.scenario, result.facts, result.sizes
    table, route = (rows[rows["size"] == facts["size"]] for rows in (by_calendar(scenario, result.rare), result.route))
    panels: dict[str, Panel] = {}
    if len(sizes) > 1:
        panels["mean_time"] = partial(_by_size, sizes, "mean_time", "mean time, in years")
        panels["chance_by_size"] = partial(_by_size, sizes, "chance", "chance within the run")
    panels["chance"] = partial(_by_year, table, 1, "chance", "chance so far", None)
    panels["risk"] = partial(
        _by_year, *_in_windows(table, period_of(scenario)), "risk", "yearly risk", facts["mean_time"]
    )
    columns = [column for column in route if column not in ("years_before", "share_of_histories", "size")]
    columns = [column for column in columns if not column.startswith("limit_") and len(route)]
    panels |= {f"route.{column}": partial(_route, route, column, scenario) for column in columns}
    shows_p = (
        facts["event"] in ("fixed", "lost", "either") and f"limit_{column_name(scenario, 'minor_allele')}" not in route
    )
    shown = [
        column
        for column in columns
        if route[column].std() > 1e-6 * route[column].abs().max() and (shows_p or column != "p")
    ][:4]
    hidden = [f"route.{column}" for column in columns if column not in shown]
    hidden += ["mean_time"] * bool(sizes["mean_time"].isna().all()) + ["risk"] * (facts["chance"] is None)
    size = (
        f" at size {facts['size']:,.15g}, and by size" if len(sizes) > 1 else f", from {facts['founders']:,} founders"
    )
    title = f"{name}: {event_in_words(scenario, facts['event'])}{size}"
    return FigureLayout(title, panels, hidden, overlays=list(panels))
