"""Panels over a grid of two keys: named regions, and the probabilities of fates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.patches import Patch

from deterministic._jit import Array
from ibm._plots.style import FATE_COLOURS, FATE_NAMES, INK, PALETTE, label, literal

SPECIAL_COLOURS = {
    "extinct": FATE_COLOURS["extinct"],
    "left the valid region": (0.8, 0.8, 0.8),
    "undecided": (1.0, 1.0, 1.0),
}


def on_grid(table: pd.DataFrame, keys: list[str], values: Any) -> tuple[Array, Array, Array]:
    """The two axes, and `values` as [row, column, ...]."""
    (x, columns), (y, rows) = (np.unique(table[key], return_inverse=True) for key in keys)
    cells = np.zeros((len(y), len(x), *np.shape(values)[1:]))
    cells[rows, columns] = values
    return x, y, cells


def paint(ax: Any, table: pd.DataFrame, keys: list[str], colours: Any, title: str) -> None:
    """Fill each point's cell with its colour."""
    ax.pcolormesh(*on_grid(table, keys, np.clip(colours, 0, 1)), shading="nearest", rasterized=True)
    ax.set(xlabel=label(keys[0]), ylabel=label(keys[1]), title=title)


def paint_names(
    ax: Any, table: pd.DataFrame, keys: list[str], names: pd.Series, colours: Mapping[str, Any], title: str
) -> list[Any]:
    """Returns the legend's entries."""
    paint(ax, table, keys, np.array(names.map(colours).tolist()), title)
    present = set(names)
    return [
        Patch(facecolor=colour, edgecolor=INK, linewidth=0.4, label=literal(name))
        for name, colour in colours.items()
        if name in present
    ]


def genetic_colours(table: pd.DataFrame, column: str) -> dict[str, Any]:
    """A colour for each name in `column`: the hue of its genetics, lighter and darker where several share it."""
    colours: dict[str, Any] = {}
    for k, (genetics, rows) in enumerate(table.groupby("genetics")):
        hue, names = (FATE_COLOURS | SPECIAL_COLOURS).get(genetics, PALETTE[k % 10]), rows[column].value_counts().index
        shades = [sns.set_hls_values(hue, l=lightness) for lightness in (0.75, 0.2, 0.6, 0.88, 0.1)]
        colours |= {name: shades[(rank - 1) % len(shades)] if rank else hue for rank, name in enumerate(names)}
    return colours


def draw_fates(mixed: Any, singles: Any, shares: pd.DataFrame, chart: pd.DataFrame, keys: list[str]) -> None:
    """The fates' colours mixed by their probabilities, and each fate alone within the outline of the map's region."""
    fates = [fate for fate in FATE_COLOURS if fate in shares]
    paint(
        mixed,
        shares,
        keys,
        shares[fates].to_numpy() @ [FATE_COLOURS[fate] for fate in fates],
        "individuals: fates, mixed by probability",
    )
    for ax, fate in zip(singles.subplots(1, len(fates), sharey=True), fates):
        shades = sns.blend_palette(["white", FATE_COLOURS[fate]], as_cmap=True)
        image = ax.pcolormesh(
            *on_grid(shares, keys, shares[fate]), shading="nearest", cmap=shades, vmin=0, vmax=1, rasterized=True
        )
        x, y, region = on_grid(chart, keys, chart["genetics"] == fate)
        if np.ptp(region) and min(region.shape) > 1:
            for panel, colour in ((ax, INK), (mixed, "white")):
                panel.contour(x, y, region, [0.5], colors=[colour], linewidths=0.7)
        ax.set(xlabel=label(keys[0]), ylabel=label(keys[1]), title=FATE_NAMES[fate] if "lost" in fates else fate)
        ax.label_outer()
        singles.colorbar(image, ax=ax, location="bottom", label="probability", shrink=0.85, aspect=25)
    singles.suptitle("Lines enclose where the map has that fate.", fontsize=9)
