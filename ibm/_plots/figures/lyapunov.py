"""This module draws the figure of `lyapunov`."""

from functools import partial
from typing import Any

import numpy as np

from deterministic._models.registry import species_of
from deterministic._schema.sections import entries
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.scales import log_if_wide
from ibm._plots.style import BLUE, GREY, INK, VERMILION, nothing, ordinary, set_heading
from ibm._plots.units import in_animals, name_axis
from ibm._storage.saved import Saved


def _exponents(facts: dict[str, Any], ax: Any) -> None:
    exponents = facts["exponents"]
    ranks, colours = [str(k + 1) for k in range(len(exponents))], [VERMILION if e > 0 else BLUE for e in exponents]
    if not exponents:
        return nothing(ax, "The orbit has no exponents.")
    bars = ax.bar(ranks, exponents, yerr=2 * np.array(facts["errors"]), color=colours)
    ax.bar_label(bars, [f"{round(exponent, 3) + 0.0:.3f}" for exponent in exponents], padding=3, fontsize=8)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.set(xlabel="direction", ylabel="exponent a year, with two standard errors")
    ax.margins(y=0.15)
    set_heading(ax, "Above 0, a small difference grows")


def _portrait(result: Saved, ax: Any) -> None:
    orbit, scenario = in_animals(result.scenario, result.orbit), result.scenario
    head, others = (
        species_of(scenario).drawn_head_count(),
        orbit.filter([*entries(scenario.environment), "prey", "juveniles", "age_1", "p"]),
    )
    across = next(
        (name for name, values in others.items() if values.max() - values.min() > 1e-4 * values.abs().max()), "year"
    )
    across = "year" if result.facts["status"] in ("extinct", "keeps growing") else across
    few = result.orbit[head].round(6).nunique() < 100
    ax.plot(orbit[across], orbit[head], ".", color=INK, markersize=7 if few else 1.5, rasterized=True)
    name_axis(ax.xaxis, scenario, across)
    name_axis(ax.yaxis, scenario, head)
    ax.locator_params(axis="x", nbins=4)
    if np.ptp(orbit[head]) < 1e-4 * orbit[head].max():
        ax.set_ylim(0, 1.2 * orbit[head].max())
    elif across == "year":
        log_if_wide(ax)
    set_heading(ax, "The orbit")


def layout(result: Saved, name: str) -> FigureLayout:
    facts = result.facts
    dimension = "undetermined" if facts["dimension"] is None else f"{facts['dimension']:.2f}"
    dimension += "" if facts.get("dimension_error") is None else f" ± {facts['dimension_error']:.2f}"
    summary = f"dimension {dimension}" if facts["status"] == "ok" else facts["status"]
    panels: dict[str, Panel] = {"exponents": partial(_exponents, facts), "orbit": partial(_portrait, result)}
    title = f"{name}: Lyapunov spectrum{ordinary(result.scenario)}, {summary}"
    return FigureLayout(title, panels, ["exponents"] * (not facts["exponents"]))
