"""The figure of `sensitivity` has each key's correlation, and the samples along the key that matters most."""

from functools import partial
from typing import Any

import pandas as pd

from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.scales import as_percent, counts_animals, in_thousands, log_axis, log_if_wide
from ibm._plots.style import BLUE, GREY, INK, VERMILION, capitalised, label, nothing, outcome_label, set_heading
from ibm._storage.saved import Saved, is_share

_MOST_KEYS = 15


def _importance(rows: pd.DataFrame, outcome: str, ax: Any) -> None:
    errors = [(rows["prcc"] - rows["prcc_low"]).clip(0), (rows["prcc_high"] - rows["prcc"]).clip(0)]
    colours = [BLUE if value > 0 else VERMILION for value in rows["prcc"]]
    ax.barh(range(len(rows)), rows["prcc"], xerr=errors, color=colours, tick_label=rows["key"].map(label))
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set(xlim=(-1.05, 1.05), xticks=[-1, -0.5, 0, 0.5, 1], xlabel="partial rank correlation, with 95% interval")
    set_heading(ax, f"What moves {outcome_label(outcome)}")


def _samples(result: Saved, key: str, outcome: str, ax: Any) -> None:
    ax.plot(*result.sensitivity[[key, outcome]].to_numpy().T, ".", color=INK, markersize=4)
    ax.set(xlabel=label(key), ylabel=outcome_label(outcome))
    if is_share(outcome):
        as_percent(ax.yaxis)
    elif not (counts_animals(outcome) and log_if_wide(ax)):
        in_thousands(ax.yaxis)
    if result._provenance["options"]["vary"][key][2]:
        log_axis(ax.xaxis)
    set_heading(ax, f"{capitalised(outcome_label(outcome))}, by {label(key)}")


def layout(result: Saved, name: str) -> FigureLayout:
    importance, shown = result.importance.dropna(), result.facts["show"]
    panels: dict[str, Panel] = {}
    for outcome in dict.fromkeys([*shown, *importance["outcome"]]):
        rows = importance[importance["outcome"] == outcome].sort_values("prcc", key=abs).tail(_MOST_KEYS)
        panels[outcome] = partial(_importance, rows, outcome)
        panels[f"{outcome}_samples"] = partial(_samples, result, rows["key"].iloc[-1], outcome)
    hidden, height = list(panels)[2 * len(shown) :], max(2.3, 1 + 0.32 * min(_MOST_KEYS, len(result.facts["keys"])))
    if not shown:
        panels["none"] = partial(nothing, words="The outcome does not differ between them.")
    return FigureLayout(
        f"{name}: {len(result.sensitivity):,} samples", panels, hidden, 2 if shown else 1, height=height
    )
