"""The figure of `fit` has the data and the fitted band, the check of each year, the posteriors and their pairs."""

import itertools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from deterministic._life_table.priors import Prior
from deterministic._models.uncertain import priors_of
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.scales import count_axis, frequency_axis, in_thousands, log_axis
from ibm._plots.style import BLUE, GREY, INK, VERMILION, label, literal, set_heading, with_band
from ibm._plots.windows import year_axis
from ibm._storage.saved import Saved

_TRADE_OFF, _MOST_PAIRS, _MOST_POSTERIORS, _MOST_SERIES = 0.3, 3, 9, 3  # The first is a rank correlation.
_SMALLEST_CHANCE = 1e-6
_POINTS, _BINS = 1000, 30


def _observed(checks: pd.DataFrame, unexplained: list[int], column: pd.Series, ax: Any, words: str) -> None:
    at_fault = checks["calendar_year"].isin(unexplained)
    ax.plot(checks["calendar_year"][~at_fault], column[~at_fault], "o", color=INK, markersize=3.5, label=words)
    if at_fault.any():
        ax.plot(checks["calendar_year"][at_fault], column[at_fault], "X", color=VERMILION, label="not explained")


def _data(result: Saved, name: str, checks: pd.DataFrame, ax: Any) -> None:
    trials, years = checks["trials"].fillna(1.0), checks["calendar_year"]
    ranges = (checks[f"predicted_{end}"] / trials for end in ("low", "high"))
    ax.vlines(years, *ranges, color=GREY, linewidth=1, alpha=0.6, label="95% predicted")
    if "states" in result.tables:
        states = result.states
        with_band(ax, states["calendar_year"], states, f"expect.{name}", color=BLUE, label="fitted, 95%")
    _observed(checks, result.facts["unexplained_years"], checks["observed"] / trials, ax, "observed")
    ax.set_ylabel(literal(name) + ", as a share of the trials" * bool(checks["trials"].notna().any()))
    if (checks["observed"] >= 0).all():
        count_axis(ax)
    else:
        in_thousands(ax.yaxis)
    year_axis(ax)
    ax.margins(x=0.02)
    set_heading(ax, f"The observations of {literal(name)}")


def _checks(result: Saved, checks: pd.DataFrame, ax: Any) -> None:
    chances = checks["chance"].clip(lower=_SMALLEST_CHANCE)
    _observed(checks, result.facts["unexplained_years"], chances, ax, "each observation")
    ax.axhline(0.05, color=GREY, linestyle="--", linewidth=1, label="1 in 20")
    ax.set(ylabel="chance of one as extreme" + ", or less" * bool(chances.min() == _SMALLEST_CHANCE))
    ax.set_ylim(min(0.01, chances.min() / 2), 1.5)
    log_axis(ax.yaxis)
    year_axis(ax)
    ax.margins(x=0.02)
    set_heading(ax, "The check of each year")


def _state(states: pd.DataFrame, column: str, ax: Any) -> None:
    with_band(ax, states["calendar_year"], states, column, color=BLUE)
    ax.set_ylabel(label(column))
    (frequency_axis if column == "p" else count_axis)(ax)
    year_axis(ax)
    set_heading(ax, f"{'The animals' if column == 'animals' else 'The allele A'}, with 95% intervals")


def _posterior(draws: pd.Series, prior: Prior, ax: Any) -> None:
    """Draw the posterior over its prior. Where it is far narrower, only the part of the prior around it is drawn."""
    scale, back = (np.log, np.exp) if prior.law.startswith("log") else (np.asarray, np.asarray)
    values, before = scale(draws), scale(prior.evenly_drawn)
    (first, last), ends = (
        np.quantile(values, [0.001, 0.999]),
        np.quantile(before, [0, 1] if prior.bounds else [0.005, 0.995]),
    )
    low, high = max(min(ends[0], first), 2 * first - last), min(max(ends[1], last), 2 * last - first)
    edges = np.linspace(low, high, _BINS + 1) if high > low else np.linspace(ends[0], ends[1], _BINS + 1)
    ax.stairs(
        np.histogram(values, edges)[0] / len(values), back(edges), fill=True, color=BLUE, alpha=0.6, label="posterior"
    )
    words = "prior" + ", in part" * bool(low > ends[0] or high < ends[1])
    ax.stairs(np.histogram(before, edges)[0] / len(before), back(edges), baseline=None, color=INK, label=words)
    ax.set(xlabel=literal(draws.name), ylabel="share of draws in a bin")
    (log_axis if prior.law.startswith("log") else in_thousands)(ax.xaxis)
    set_heading(ax, f"What the data say of {literal(draws.name)}")


def _pair(draws: pd.DataFrame, correlation: float, priors: dict[str, Prior], ax: Any) -> None:
    ax.plot(*draws[:_POINTS].to_numpy().T, ".", color=BLUE, markersize=3, alpha=0.5)
    for axis, name in zip((ax.xaxis, ax.yaxis), draws):
        axis.set_label_text(literal(name))
        (log_axis if priors[name].law.startswith("log") else in_thousands)(axis)
    set_heading(ax, f"{' and '.join(map(literal, draws))}: rank correlation {correlation:+.2f}")


def _value_panels(result: Saved) -> tuple[dict[str, Panel], list[str]]:
    """Return the panels of the posteriors and of their pairs, and the names of those that are drawn only if asked."""
    posterior, priors = result.posterior, priors_of(result.scenario)
    panels: dict[str, Panel] = {
        f"posterior.{name}": partial(_posterior, posterior[name], priors[name]) for name in posterior
    }
    hidden, correlations = list(panels)[_MOST_POSTERIORS:], posterior.corr("spearman").fillna(0.0)
    pairs = sorted(itertools.combinations(posterior, 2), key=lambda pair: -abs(correlations.loc[pair]))
    for rank, pair in enumerate(pairs):
        panels[name := f"pair.{pair[0]}.{pair[1]}"] = partial(
            _pair, posterior[list(pair)], correlations.loc[pair], priors
        )
        hidden += [name] * bool(rank >= _MOST_PAIRS or abs(correlations.loc[pair]) < _TRADE_OFF)
    return panels, hidden


def layout(result: Saved, name: str) -> FigureLayout:
    checks = result.checks
    panels: dict[str, Panel] = {
        f"observed.{series}": partial(_data, result, series, rows)
        for series, rows in checks.groupby("series", sort=False)
    }
    hidden = list(panels)[_MOST_SERIES:]
    panels["checks"] = partial(_checks, result, checks)
    if result.facts["failure"]:
        return FigureLayout(f"{name}: the fit has failed, and has no estimates", panels, hidden)
    states = result.states
    panels |= {column: partial(_state, states, column) for column in ("animals", "p") if column in states}
    values, unasked = _value_panels(result) if "posterior" in result.tables else ({}, [])
    model = "the deterministic model" if result.facts["limit"] else "the population"
    title = f"{name}: {model}, fitted to {len(checks):,} observations"
    return FigureLayout(
        title, panels | values, hidden + unasked, overlays=[key for key in ("animals", "p") if key in panels]
    )
