"""The figure of `sweep` has lines, or a heat map where two keys both have many values."""

import re
from functools import partial
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.colors import Normalize, SymLogNorm

from deterministic._models.registry import species_of
from deterministic._schema.population import calendar_origin
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.run_tables import are_few
from ibm._plots.scales import (
    as_percent,
    briefly,
    count_in_words,
    counts_animals,
    in_thousands,
    is_geometric,
    is_wide,
    log_axis,
    log_if_wide,
)
from ibm._plots.style import (
    GREY,
    INK,
    PALETTE,
    capitalised,
    following_limit_name,
    label,
    limit_name,
    literal,
    nothing,
    outcome_label,
    set_heading,
)
from ibm._storage.saved import Saved, averaged_over, deme_of_mean, is_share

_MOST_LINES, _MOST_PANELS = 5, 12
_SAME_WEATHER = "final_limit_animals"  # This is the mean of the limits that met each replicate's weather and draws.
_LIMIT = {"linewidth": 1.2, "marker": "o", "markersize": 9, "fillstyle": "none", "zorder": 1.5}


def _limit_column(table: pd.DataFrame, show: str) -> str:
    """Return the column that would hold the limit of the outcome to `show`, as `deterministic_fst` does of `fst`."""
    if show in ("final_animals", "mean_animals", "animals_mean"):
        return _SAME_WEATHER if _SAME_WEATHER in table else "deterministic_animals"
    if show.endswith("_mean"):
        at_size_one = f"limit_{show.removesuffix('_mean')}"
        return f"{at_size_one}_count" if f"{at_size_one}_count" in table else at_size_one
    return f"deterministic_{show.removeprefix('final_')}"


def _why_empty(show: str) -> str:
    """Return the words for a cell in which the outcome to `show` is not drawn."""
    return "too few survivors, or no value" if averaged_over(show) else "a cell without a value"


def _axis_label(show: str) -> str:
    """Return the outcome's label, with a second line for any words on the replicates that it counts."""
    return re.sub(", (among survivors|where occupied|with the extinct)", r",\n\1", outcome_label(show))


def _lines(ax: Any, table: pd.DataFrame, keys: list[str], show: str, everywhere: pd.Series) -> None:
    numeric = pd.api.types.is_numeric_dtype(table[keys[0]]) and not pd.api.types.is_bool_dtype(table[keys[0]])
    limit = _limit_column(table, show)
    limits_differ = limit in table and table.groupby(keys[0])[limit].nunique().max() > 1
    for (_, rows), colour, marker in zip(
        table.groupby(keys[1], sort=False) if keys[1:] else [("", table)], PALETTE, "os^Dv"
    ):
        rows = rows.sort_values(keys[0]) if numeric else rows
        error = 1.96 * rows.get(show.replace("_mean", "_se"), 0) * show.endswith("_mean")
        low, high = rows.get(f"{show}_low", rows[show] - error), rows.get(f"{show}_high", rows[show] + error)
        places = rows[keys[0]] if numeric else rows[keys[0]].map(literal)
        ax.errorbar(
            places,
            rows[show],
            [(rows[show] - low).clip(0).fillna(0), (high - rows[show]).clip(0).fillna(0)],
            fmt=f"{marker}-" if numeric else marker,
            color=colour,
            capsize=3,
            label=f"{label(keys[1])} = {literal(rows[keys[1]].iloc[0])}" if keys[1:] else None,
        )
        if limit in rows:
            look = _LIMIT | {"color": colour if limits_differ else INK, "linestyle": "--" if numeric else ""}
            ax.plot(places, rows[limit], **look)
    if len(lacking := table[keys[0]][table[show].isna()].drop_duplicates()):
        look = {"transform": ax.get_xaxis_transform(), "clip_on": False, "color": GREY, "label": _why_empty(show)}
        ax.plot(lacking if numeric else lacking.map(literal), [0] * len(lacking), "x", **look)
    if numeric and is_geometric(table[keys[0]]):
        log_axis(ax.xaxis)
    elif numeric:
        in_thousands(ax.xaxis)
    heights = [everywhere.min(), everywhere.max(), *[0] * is_share(show)]  # All of a sweep's panels take in these.
    ax.update_datalim([(0, height) for height in heights], updatex=False)
    ax.autoscale_view()
    if is_share(show):
        as_percent(ax.yaxis)
    elif not (counts_animals(show) and log_if_wide(ax, everywhere)):
        in_thousands(ax.yaxis)
    ax.set(xlabel=label(keys[0]), ylabel=f"{_axis_label(show)}, with 95% interval")


def _short(value: Any) -> str:
    return briefly(value) if isinstance(value, float) else literal(value)


def _heat_map(ax: Any, table: pd.DataFrame, keys: list[str], show: str, everywhere: pd.Series) -> None:
    cells = (
        table.pivot_table(show, keys[1], keys[0], dropna=False, sort=False)
        .iloc[::-1]
        .rename(index=_short, columns=_short)
    )
    low, high = (everywhere.min(), everywhere.max()) if everywhere.notna().any() else (0, 1)
    style = ".0%" if is_share(show) else ",.0f" if high >= 100 else ".2f"
    words = cells.map(lambda value: format(value, ".2g" if high >= 100 and abs(value) < 10 else style))
    numbers = {"annot": words if cells.size <= 150 else False, "fmt": "", "annot_kws": {"size": 8}}
    wide = counts_animals(show) and is_wide(everywhere)
    norm = SymLogNorm(1, 0.5, low, high) if wide else Normalize(low, high)
    sns.heatmap(cells, ax=ax, cmap="viridis", norm=norm, cbar_kws={"label": _axis_label(show)}, **numbers)
    (as_percent if is_share(show) else in_thousands)(ax.collections[-1].colorbar.ax.yaxis)
    ax.set(xlabel=label(keys[0]), ylabel=label(keys[1]))
    ax.tick_params(axis="y", rotation=0)
    if cells.isna().any(axis=None):
        ax.fill_between([], [], facecolor="white", edgecolor=GREY, label=_why_empty(show))


def _threshold(result: Saved) -> str:
    fewest, varied = result.scenario.run.quasi_extinction, "quasi_extinction" in "".join(result.facts["keys"])
    return f"{fewest:,g} animals" if fewest and not varied else "the threshold"


def _with_founders(axis: Any, each: float, keys: list[str]) -> None:
    """Label each size on an axis with its founders too, unless another key changes them."""
    if any("initial." in key for key in keys):
        return
    size_at = axis.get_major_formatter()

    def words(value: float, place: int) -> str:
        size = size_at(value, place).replace("\N{MINUS SIGN}", "-")
        return f"{size}\n({count_in_words(each * float(size.replace(',', '')))})" if size else ""

    axis.set_major_formatter(words)
    axis.set_label_text("size (and about how many founders)")


def _table(result: Saved) -> pd.DataFrame:
    """Return the sweep's table as it is drawn: in calendar years, and with no mean over only a few survivors."""
    table, origin, show = result.sweep, calendar_origin(result.scenario) or 0, result.facts["show"]
    if averaged_over(show) and "extinct" in table:
        living = table[f"occupancy_{deme}"] if (deme := deme_of_mean(show)) else 1 - table["extinct"]
        table = table.assign(**{show: table[show].mask(are_few(living * table["replicates"], table["replicates"]))})
    return table.assign(**(table.filter(regex="extinction_median(_low|_high)?$") + origin))


def _is_heat_map(table: pd.DataFrame, keys: list[str]) -> bool:
    return bool(keys[1:] and table[keys[1]].nunique() > _MOST_LINES)


def _panel(result: Saved, cells: pd.DataFrame, title: str, ax: Any) -> None:
    table, keys, show = _table(result), result.facts["keys"], result.facts["show"]
    alone = not ax.has_data()  # Another result on these axes may have other founders at the same size.
    if cells[show].isna().all():
        nothing(ax, f"{label(show)}: {_why_empty(show) if averaged_over(show) else 'no cell has one within the run'}")
    elif _is_heat_map(table, keys):
        _heat_map(ax, cells, keys, show, table[show])
    else:
        limit = _limit_column(table, show)
        _lines(ax, cells, keys, show, pd.concat([table[show], table.get(limit)]))
        if limit in table:
            words = (following_limit_name if limit == _SAME_WEATHER else limit_name)(result.scenario)
            ax.plot([], [], "--", color=INK, label=words, **_LIMIT)
    for key, axis in zip(keys, (ax.xaxis, ax.yaxis)):
        if alone and key == "individuals.size" and axis.get_label_text() == label(key):
            _with_founders(axis, species_of(result.scenario).founders_per_size(), keys)
    ax.set_ylabel(ax.get_ylabel().replace("the threshold", _threshold(result)))
    set_heading(ax, title or capitalised(outcome_label(show)).replace("the threshold", _threshold(result)))


def layout(result: Saved, name: str) -> FigureLayout:
    table, keys, show = _table(result), result.facts["keys"], result.facts["show"]
    groups = list(table.groupby(keys[2:], sort=False)) if keys[2:] else [((), table)]
    panels: dict[str, Panel] = {}
    for values, cells in groups:
        words = ", ".join(f"{label(key)} = {literal(value)}" for key, value in zip(keys[2:], values))
        panels[words or show] = partial(_panel, result, cells, words)
    over = " and ".join(label(key).replace("\\$", "$") for key in keys)
    more = f" (the first {_MOST_PANELS} of {len(panels)} panels)" * (len(panels) > _MOST_PANELS)
    overlays = [] if _is_heat_map(table, keys) else list(panels)
    return FigureLayout(f"{name}: a sweep over {over}{more}", panels, list(panels)[_MOST_PANELS:], overlays=overlays)
