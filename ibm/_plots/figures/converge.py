"""This module draws the figure of `converge`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from deterministic._models.registry import species_of
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.scales import log_axis
from ibm._plots.style import BLUE, GREY, INK, VERMILION, set_heading
from ibm._scenario.units import in_head_counts
from ibm._storage.saved import Saved


def _finish(ax: Any, words: str, title: str, logged: pd.Series | None = None) -> None:
    ax.set(xlabel="founders (animals)", ylabel=words)
    log_axis(ax.xaxis)
    if logged is not None and (logged > 0).any():
        log_axis(ax.yaxis)
    set_heading(ax, title)


def _error(table: pd.DataFrame, horizon: int, unit: str, ax: Any) -> None:
    animals = table["founders"]
    for (engine, rows), marker in zip(table.groupby("engine"), "os"):
        errors = 2 * rows["rms_se"].fillna(0)
        ax.errorbar(rows["founders"], rows["rms_error"], errors, fmt=marker, color=BLUE, label=f"{engine}, ± 2 SE")
    if "rms_published" in table:
        ax.plot(animals, table["rms_published"], "^:", color=VERMILION, label="to the published map")
    level = (table["rms_error"] * animals**0.5).median()
    ax.plot(animals, level / animals**0.5, color=INK, linewidth=1, label="slope -1/2")
    years = f"years 1 to {horizon}" if horizon > 1 else "year 1"
    _finish(ax, f"root mean square, {unit}", f"Distance from the limit in {years}", table["rms_error"])


def _variance(table: pd.DataFrame, ax: Any) -> None:
    ax.plot(table["founders"], table["variance"], "o", color=BLUE, label="measured")
    if table["predicted_variance"].notna().any():
        ax.plot(table["founders"], table["predicted_variance"], color=INK, linewidth=1, label="theory, not fitted")
    _finish(ax, "variance", "Scatter among replicates", table["variance"])


def _horizon(table: pd.DataFrame, ax: Any) -> None:
    ax.plot(table["founders"], table["horizon"], "o", color=BLUE, label="measured (median)")
    ax.plot(table["founders"], table["predicted_horizon"], color=INK, linewidth=1, label="theory")
    _finish(ax, "years", "How long individuals follow a chaotic limit")


def _long_run(table: pd.DataFrame, ax: Any) -> None:
    ax.plot(table["founders"], table["long_run_distance"], "o-", color=BLUE, label="individuals against the limit")
    ax.plot(table["founders"], table["long_run_floor"], "--", color=GREY, label="sampling alone")
    _finish(ax, "Wasserstein distance", "How far the long-run distributions differ", table["long_run_distance"])


def layout(result: Saved, name: str) -> FigureLayout:
    table, facts = result.convergence.replace(np.inf, np.nan), result.facts
    table["founders"] = table["size"] * species_of(result.scenario).founders_per_size()
    unit = "as a share" if in_head_counts(result.scenario) else "in densities"
    panels: dict[str, Panel] = {
        "error": partial(_error, table, facts["horizon"], unit),
        "variance": partial(_variance, table),
    }
    if "long_run_distance" in table:
        panels |= {"horizon": partial(_horizon, table), "long_run": partial(_long_run, table)}
    slope = "" if facts["slope"] is None else f", slope {facts['slope']:.3f}"
    title = f"{name}, over these sizes: {facts['verdict'].removesuffix(' at these sizes')}{slope}"
    return FigureLayout(title, panels, overlays=["variance"])
