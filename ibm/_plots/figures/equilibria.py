"""This module draws the figure of `equilibria`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Circle

from deterministic._models.registry import species_of
from deterministic._schema.population import has_weather
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.style import BLUE, GREY, INK, ORANGE, label, literal, nothing, ordinary, set_heading
from ibm._plots.units import in_animals, name_axis
from ibm._storage.saved import Saved

_STABILITY = {"stable": ("o", BLUE), "neutral": ("s", ORANGE), "unstable": ("x", INK)}
_WINDOW = 2.5


def _by_age(ax: Any, title: str) -> None:
    ax.set_xlabel("age (years)")
    ax.xaxis.get_major_locator().set_params(integer=True)
    set_heading(ax, title)


def _age_bars(ages: pd.DataFrame, column: str, how: str, title: str, ax: Any) -> None:
    by_age = ages.groupby("age")[column].agg(how).fillna(0)
    ax.bar(by_age.index, by_age, color=BLUE)
    ax.set_ylabel(label(column) + f", {how} over demes" * ("deme" in ages))
    _by_age(ax, title)


def _elasticities(table: pd.DataFrame, growth: float, ax: Any) -> None:
    for rate, words, look, colour in (
        ("survival", "survival", "o-", BLUE),
        ("breeding", "breeding, or litter size", "s--", ORANGE),
    ):
        by_age = table[table["rate"] == rate].groupby("age")["elasticity"].sum(min_count=1)
        ax.plot(by_age, look, color=colour, markersize=4, label=words)
    ax.set(ylabel="elasticity", ylim=(0, None))
    _by_age(ax, f"Elasticities of growth when rare (λ = {growth:.4g})")


def _no_ages(ax: Any) -> None:
    nothing(ax, "This population has none when rare.")


def _demography(result: Saved) -> dict[str, Panel]:
    """Return the panels of stable ages, reproductive values and elasticities, for the founders' mix of genotypes."""
    growth, ages, elasticities = (
        table[table["population"] == "founders"] for table in (result.growth, result.stable_ages, result.elasticities)
    )
    panels: dict[str, Panel] = {
        "stable_ages": partial(_age_bars, ages, "stable_share", "sum", "Females' stable age distribution, when rare"),
        "reproductive_values": partial(
            _age_bars, ages, "reproductive_value", "mean", "Reproductive value, relative to age 1"
        ),
        "elasticities": partial(_elasticities, elasticities, growth["growth_rate"].iloc[0]),
    }
    columns = ages["stable_share"], ages["reproductive_value"], elasticities["elasticity"]
    return {name: panels[name] if values.notna().any() else _no_ages for name, values in zip(panels, columns)}


def _searched(result: Saved) -> bool:
    return bool(result._provenance["options"]["max_period"])


def _orbits(result: Saved, ax: Any) -> None:
    points = in_animals(result.scenario, result.equilibria)
    if points.empty:
        return nothing(ax, "No equilibrium or cycle has animals." if _searched(result) else "No orbit was sought.")
    across, head = "p" if "p" in points else "period", species_of(result.scenario).drawn_head_count()
    for stability, rows in points.groupby("stability"):
        marker, colour = _STABILITY[stability]
        ax.plot(rows[across], rows[head], marker, color=colour, label=stability)
    ax.set(xlabel=label(across), ylim=(0, 1.1 * points[head].max()))
    name_axis(ax.yaxis, result.scenario, head)
    ax.locator_params(axis="x", nbins=5)
    set_heading(ax, "Each year of each orbit")


def _eigenvalues(points: pd.DataFrame, ax: Any) -> None:
    for stability, rows in points.groupby("stability"):
        parts, (marker, colour) = (rows.filter(like=part) for part in ("_real", "_imaginary")), _STABILITY[stability]
        ax.plot(*(part.to_numpy().ravel() for part in parts), marker, color=colour, markersize=5, label=stability)
    ax.add_patch(Circle((0, 0), 1, fill=False, color=GREY))
    ax.set(xlabel="real part", ylabel="imaginary part", xlim=(-_WINDOW, _WINDOW), ylim=(-_WINDOW, _WINDOW), aspect=1)
    set_heading(ax, f"Eigenvalues, as far as {_WINDOW}")


def _invasion_rates(result: Saved) -> pd.DataFrame:
    """Return the invasion rates that can be drawn. Results from before 0.2.2 have only those of ordinary years."""
    rates = result.invasion.replace(-np.inf, np.nan)
    if "stochastic_rate" not in rates or not has_weather(result.scenario):
        rates = rates.assign(stochastic_rate=np.nan, stochastic_error=np.nan)
    return rates.dropna(subset=["rate", "stochastic_rate"], how="all").head(12)


def _are_neutral(rates: pd.DataFrame) -> bool:
    return not rates[["rate", "error", "stochastic_rate"]].astype(float).round(9).any(axis=None)


def _invasion(rates: pd.DataFrame, ax: Any) -> None:
    if rates.empty:
        return nothing(ax, "No attractor lacks an allele.")
    names = [literal(f"rare {row.invader} on\n{row.attractor}") for row in rates.itertuples()]
    ordinary_years: dict[str, Any] = {"color": INK}
    if rates["stochastic_rate"].notna().any():
        errors = 2 * rates["stochastic_error"].round(9)
        ax.errorbar(rates["stochastic_rate"].round(9), names, xerr=errors, fmt="o", color=INK, label="under weather")
        ordinary_years = {"color": GREY, "markerfacecolor": "none", "markersize": 9, "label": "in ordinary years"}
    ax.errorbar(rates["rate"].round(9), names, xerr=2 * rates["error"].round(9), fmt="o", **ordinary_years)
    ax.axvline(0, color=GREY, linewidth=1)
    if _are_neutral(rates):
        ax.set_xlim(-0.01, 0.01)
    ax.set(xlabel="the allele's log growth a year", ylim=(-0.5, len(rates) - 0.5))
    ax.locator_params(axis="x", nbins=4)
    set_heading(ax, "Does a rare allele spread?")


def layout(result: Saved, name: str) -> FigureLayout:
    points, rates = result.equilibria, _invasion_rates(result)
    panels: dict[str, Panel] = {"orbits": partial(_orbits, result), "eigenvalues": partial(_eigenvalues, points)}
    panels["invasion"] = partial(_invasion, rates)
    ages = _demography(result) if "growth" in result.tables else {}
    hidden = ["eigenvalues"] * points.empty + ["invasion"] * _are_neutral(rates)
    hidden += ["orbits"] * bool(ages and not _searched(result))
    has_ages = result.scenario.life and result.stable_ages["age"].max() > 1
    ages_are_shown = has_ages or not _searched(result)
    hidden += [panel for panel, draw in ages.items() if not ages_are_shown or (draw is _no_ages and _searched(result))]
    return FigureLayout(f"{name}: equilibria and cycles{ordinary(result.scenario)}", panels | ages, hidden)
