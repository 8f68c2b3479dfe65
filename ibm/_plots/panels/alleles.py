"""These panels draw drift in a run: the alleles' fates, the distribution of p, and p in single populations."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import ticker
from matplotlib.colors import PowerNorm

from deterministic._runtime.jit import Array
from ibm._plots.panels.variables import draw_limit
from ibm._plots.run_tables import POOLED_P, RunTables
from ibm._plots.scales import (
    LOGIT,
    ShiftedLogit,
    as_percent,
    frequency_axis,
    frequency_in_words,
    frequency_range,
    logit_for,
)
from ibm._plots.style import FATE_COLOURS, FATE_NAMES, GREY, INK, PALETTE, set_heading
from ibm._plots.windows import run_span, year_axis

_FATES = ("extinct", "lost", "fixed", "polymorphic")
_VISIBLE = 0.1  # Drift can be seen if four standard deviations of p cover this share of its axis.
_BINS, _MOST_COLUMNS, _MOST_POINTS = 20, 100, 500
_LINES, _LINES_IF_RARE, _RARE = 20, 100, 0.02  # Most populations lose a rare allele at once, so more are drawn.
_SHADES = sns.blend_palette(["#ffffff", "#cfe3f5", "#5ca3d6", "#0f4fa8", "#0f0836"], as_cmap=True)


def share_of_one_fate(run: RunTables) -> float:
    """Return the greatest share of populations that one and the same fate has in every year."""
    return float(max(run.summary.mean.filter(_FATES).min(), default=1))


def area_of_one_fate(run: RunTables) -> float:
    """Return the greatest share of the panel of fates that one colour would cover."""
    return float(max(run.summary.mean.filter(_FATES).mean(), default=1))


def drift_is_visible(run: RunTables) -> bool:
    """Return whether the replicates' frequencies differ enough to see."""
    summary = run.summary
    low, high = frequency_range(summary.low["p_low"].min(), summary.high["p_high"].max())
    becomes_rare = logit_for([run.rarest], low, high) and summary.mean["polymorphic"].min() < 1
    return bool(becomes_rare or 4 * summary.high["p_sd"].max() > _VISIBLE * (high - low))


def fates(run: RunTables, ax: Any) -> None:
    """Draw the shares of populations with each fate, stacked."""
    shares, names, facts = run.summary.mean, FATE_NAMES, run.result.facts
    if run.scenario.model == "clonal":
        names = names | {"polymorphic": "several clones", "fixed": "one clone left"}
    met = [fate for fate in _FATES if fate in shares and shares[fate].any()]
    colours, words = [FATE_COLOURS[fate] for fate in met], [names[fate] for fate in met]
    ax.stackplot(shares["year"], *(shares[fate] for fate in met), colors=colours, labels=words, lw=0.5, ec="white")
    ax.set(ylabel="share of populations", ylim=(0, 1))
    as_percent(ax.yaxis)
    year_axis(ax, run.width)
    set_heading(ax, f"Fates: {facts['polymorphic']:.1%} end with {names['polymorphic']}")


def _frequency_label(run: RunTables) -> str:
    return "frequency of A" + ", over all ages" * ("p_juveniles_mean" in run.summary.mean)


def _binned(rows: pd.DataFrame, columns: Array, count: int, rarest: float) -> tuple[Array, Array, ShiftedLogit | None]:
    """Return the edges of bins of p, the populations with both alleles as [bin, column], and any logit scale.

    A population of n genes can have only n - 1 such frequencies. Each stands for an equal stretch of the axis, and is
    shared among the bins that this overlaps. Otherwise bins that hold more of those frequencies would show as stripes.
    """
    p, genes = rows["p"].to_numpy(), 2.0 * rows["animals"].to_numpy()
    stretch = 1 / (genes - 1)
    start = (np.rint(p * genes) - 1) * stretch
    low, high = frequency_range(start.min(initial=1), (start + stretch).max(initial=0))
    edges = np.linspace(low, high, _BINS + 1)
    if scale := logit_for(np.append(p[columns == 0], rarest), low, high):
        edges[1:-1] = scale.inverse(np.linspace(scale.forward(low), scale.forward(high), _BINS + 1))[1:-1]
    below = [np.bincount(columns, np.clip((edge - start) / stretch, 0, 1), count) for edge in edges]
    return edges, np.diff(below, axis=0), scale


def _colour_key(ax: Any, image: Any) -> None:
    """Draw the scale of shares above the axes, where other panels have their legends."""
    bar = ax.inset_axes((0.02, 1.015, 0.55, 0.03))
    ax.figure.colorbar(image, cax=bar, location="top", ticks=[0, 0.01, 0.05, 0.2, 0.5, 1]).outline.set_linewidth(0.5)
    bar.tick_params(labelsize=7, length=2, width=0.5, pad=0.5)
    as_percent(bar.xaxis)
    bar.text(1.1, 0, "of all populations", transform=bar.transAxes, fontsize=8, va="bottom")


def distribution(run: RunTables, ax: Any) -> None:
    """Draw the share of populations at each frequency by year, with those that have lost or fixed A set apart."""
    rows = run.snapshots(run.sampled, _MOST_COLUMNS)
    years, columns, populations = np.unique(rows["year"], return_inverse=True, return_counts=True)
    across, p = np.r_[years[0], (years[1:] + years[:-1]) / 2, years[-1]], rows["p"].to_numpy()
    both = (p > 0) & (p < 1)
    bounds, counts, scale = _binned(rows[both], columns[both], len(years), run.rarest)
    place = scale.forward if scale else np.asarray
    edges = place(bounds)
    look = {"cmap": _SHADES, "norm": PowerNorm(0.4, vmin=0, vmax=1), "rasterized": True}
    image = ax.pcolormesh(across, edges, counts.clip(0) / populations, **look)
    low, high, height = edges[0], edges[-1], edges[1] - edges[0]
    inner = (scale.ticks if scale else ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values)(bounds[0], bounds[-1])
    ticks = {
        float(place(tick)): frequency_in_words(tick)
        for tick in inner
        if low + height / 2 < place(tick) < high - height / 2
    }
    for name, frequency, end, outward in (("lost", 0, low, -height), ("fixed", 1, high, height)):
        if frequency in bounds or (p == frequency).any():
            shares = np.bincount(columns[p == frequency], minlength=len(years)) / populations
            ax.pcolormesh(across, [end + 0.4 * outward, end + 1.6 * outward], [shares], **look)
            ax.axhline(end + 0.2 * outward, color=GREY, linewidth=0.6)
            ticks[end + outward] = name
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.set_ylabel(_frequency_label(run) + LOGIT * bool(scale))
    _colour_key(ax, image)
    year_axis(ax)
    set_heading(ax, f"The distribution of p over populations{run.sample_in_words(run.sampled)}", rows=1.4)


def single_frequencies(run: RunTables, ax: Any) -> None:
    """Draw p in each of the first replicates, with a cross at the last frequency of one that dies out."""
    start = run.summary.mean["p_mean"].iloc[0]
    count = min(run.sampled, _LINES_IF_RARE if 0 < min(start, 1 - start) < _RARE else _LINES)
    ends = []
    for replicate, rows in run.snapshots(count, _MOST_POINTS).groupby("replicate"):
        ax.plot(rows["year"], rows["p"], color=PALETTE[replicate % len(PALETTE)], linewidth=0.8, alpha=0.8)
        extinct = rows["p"].isna()
        ends.append(rows[~extinct & extinct.shift(-1, fill_value=False)])
    if len(last := pd.concat(ends)):
        ax.plot(last["year"], last["p"], "x", color=INK, markersize=5, label="last seen alive")
    draw_limit(run, ax, POOLED_P, linewidth=1.6, label=run.limit_name + ", averaged" * (run.width > 1))
    ax.set_ylabel(_frequency_label(run))
    frequency_axis(ax, run.rarest)
    year_axis(ax)
    ax.update_datalim([(year, 0) for year in run_span(run.scenario)], updatey=False)
    set_heading(ax, f"p in single populations{run.sample_in_words(count)}")
