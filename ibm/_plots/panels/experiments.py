"""These panels draw a run's risk of extinction and its demes, from rows of the summary."""

from functools import partial
from typing import Any

import pandas as pd

from ibm._plots.layout import Panel
from ibm._plots.style import (
    FATE_COLOURS,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    as_percent,
    from_zero,
    label,
    literal,
    set_heading,
    with_band,
)
from ibm._plots.windows import year_axis
from ibm._scenario.scenario import Scenario

_MOST_NAMED, _VISIBLE = 6, 0.05
_LINES = ("-", "--", "-.", ":")


def _risks(summary: pd.DataFrame, width: int, words: dict[str, str], ax: Any) -> None:
    for name, colour in (("ever_extinct", FATE_COLOURS["extinct"]), ("quasi_extinct", ORANGE)):
        if name in words:
            with_band(ax, summary["year"], summary, name, color=colour, label=words[name])
    ax.set_ylabel("share of populations, by then")
    from_zero(ax)
    as_percent(ax.yaxis)
    year_axis(ax, width)
    set_heading(ax, "Risk, with 95% intervals")


def _demes(summary: pd.DataFrame, width: int, demes: tuple[str, ...], column: str, words: str, ax: Any) -> None:
    named = len(demes) <= _MOST_NAMED
    for k, deme in enumerate(demes):
        look = {"color": PALETTE[k], "linestyle": _LINES[k % 4]} if named else {"color": GREY, "linewidth": 0.5}
        name = literal(deme) if named else f"each of {len(demes)} demes" * (k == 0)
        ax.plot(summary["year"], summary[column.format(deme)], label=name, **look)
    ax.set_ylabel(words)
    from_zero(ax)
    year_axis(ax, width)
    set_heading(ax, "By deme")


def _fst(summary: pd.DataFrame, width: int, ax: Any) -> None:
    ax.plot(summary["year"], summary["fst"], color=INK)
    ax.set_ylabel(label("fst"))
    from_zero(ax)
    year_axis(ax, width)
    set_heading(ax, "How far the demes differ")


def experiment_panels(scenario: Scenario, summary: pd.DataFrame, width: int) -> tuple[dict[str, Panel], list[str]]:
    """Return the panels of risk and of demes, and the names of those in which nothing happens."""
    fewest, demes = scenario.run.quasi_extinction, scenario.demes
    words = {"ever_extinct": "extinct"} | ({"quasi_extinct": f"below {fewest:,g} animals"} if fewest else {})
    words = {name: text for name, text in words.items() if name in summary}
    panels: dict[str, Panel] = {"risk": partial(_risks, summary, width, words)} if words else {}
    informative = {"risk": summary[list(words)].to_numpy().any()}
    if len(demes) > 1:
        by_deme, frequencies = partial(_demes, summary, width, demes), summary[[f"p_{deme}_mean" for deme in demes]]
        panels["demes"] = partial(by_deme, "animals_{}_mean", "mean animals")
        panels["p_by_deme"] = partial(by_deme, "p_{}_mean", "mean frequency of A")
        panels["occupancy"] = partial(by_deme, "occupancy_{}", "share occupied")
        panels["fst"] = partial(_fst, summary, width)
        informative["p_by_deme"] = (frequencies.max(axis=1) - frequencies.min(axis=1)).max() > 2 * _VISIBLE
        informative["occupancy"] = any(summary[f"occupancy_{deme}"].min() < 1 - _VISIBLE for deme in demes)
        informative["fst"] = summary["fst"].max() > 0
    return panels, [name for name, seen in informative.items() if not seen]
