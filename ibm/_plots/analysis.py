"""The figures of `equilibria` and `lyapunov`."""

from typing import Any

import numpy as np
from matplotlib.patches import Circle

from ibm._plots.style import BLUE, GREY, INK, ORANGE, VERMILION, label, legend_below, literal, new_figure
from ibm._results.result import Result

_STABILITY = {"stable": ("o", BLUE), "neutral": ("s", ORANGE), "unstable": ("x", VERMILION)}
_WINDOW = 2.5


def _nothing(ax: Any, words: str) -> None:
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", color=GREY)


def equilibria_figure(result: Result, name: str) -> Any:
    points, rates = result.equilibria, result.invasion
    figure = new_figure(f"{name}: equilibria and cycles", 13, 4.8)
    where, spectrum, invasion = figure.subplots(1, 3)
    across = "p" if "p" in points else "period"
    for stability, rows in points.groupby("stability"):
        marker, colour = _STABILITY[stability]
        where.plot(rows[across], rows["adults"], marker, color=colour, label=stability)
        spectrum.plot(
            *(rows.filter(like=part).to_numpy().ravel() for part in ("_real", "_imaginary")),
            marker,
            color=colour,
            markersize=5,
        )
    where.set(xlabel=label(across), ylabel="adults", title="each year of each orbit")
    if points.empty:
        _nothing(where, "none with foxes")
    spectrum.add_patch(Circle((0, 0), 1, fill=False, color=GREY))
    spectrum.set(xlabel="real part", ylabel="imaginary part", title=f"eigenvalues, as far as {_WINDOW}", aspect="equal")
    spectrum.set(xlim=(-_WINDOW, _WINDOW), ylim=(-_WINDOW, _WINDOW))
    shown = rates.replace(-np.inf, np.nan).dropna(subset="rate").head(12)
    names = [literal(f"rare {row.invader} on\n{row.attractor}") for row in shown.itertuples()]
    invasion.errorbar(shown["rate"].round(9), names, xerr=2 * shown["error"], fmt="o", color=INK)
    invasion.axvline(0, color=GREY, linewidth=1)
    invasion.set(xlabel="growth rate a year when rare", title="invasion", ylim=(-0.5, max(1, len(shown)) - 0.5))
    invasion.locator_params(axis="x", nbins=4)
    if shown.empty:
        _nothing(invasion, "no attractor lacks an allele")
    legend_below(figure, [where])
    return figure


def lyapunov_figure(result: Result, name: str) -> Any:
    facts, orbit = result.facts, result.orbit
    summary = f"dimension {facts['dimension']:.2f}" if facts["status"] == "ok" else facts["status"]
    figure = new_figure(f"{name}: Lyapunov spectrum, {summary}", 11, 4.6)
    spectrum, portrait = figure.subplots(1, 2)
    ranks = [str(k + 1) for k in range(len(facts["exponents"]))]
    bars = spectrum.bar(
        ranks,
        facts["exponents"],
        yerr=2 * np.array(facts["errors"]),
        color=[VERMILION if e > 0 else BLUE for e in facts["exponents"]],
    )
    spectrum.bar_label(bars, fmt="%.3f", padding=3)
    spectrum.axhline(0, color=GREY, linewidth=1)
    spectrum.set(xlabel="direction", ylabel="exponent a year, with two standard errors")
    spectrum.margins(y=0.15)
    spans = {
        column: np.ptp(orbit[column].dropna())
        for column in orbit.filter(["prey", "juveniles", "p"])
        if orbit[column].notna().any()
    }
    across = (
        "year"
        if not spans or max(spans.values()) < 1e-6
        else next(column for column, span in spans.items() if span >= 1e-6)
    )
    few = orbit["adults"].round(6).nunique() < 100
    portrait.plot(orbit[across], orbit["adults"], ".", color=INK, markersize=7 if few else 1.5, rasterized=True)
    portrait.set(xlabel=label(across), ylabel="adults", title="the orbit")
    return figure
