"""These panels cover a grid of two keys with named regions, or with the probabilities of fates."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from deterministic._runtime.jit import Array
from ibm._plots.layout import Panel
from ibm._plots.scales import as_percent
from ibm._plots.style import FATE_COLOURS, FATE_NAMES, GREY, INK, literal, set_heading
from ibm._plots.units import in_animals, name_axis
from ibm._storage.saved import Saved

SPECIAL_COLOURS = {
    "extinct": FATE_COLOURS["extinct"],
    "left the valid region": to_rgb("#ab2b6b"),
    "undecided": (1.0, 1.0, 1.0),
}
_SHADES = {
    fate: [FATE_COLOURS[fate], *map(to_rgb, others)]
    for fate, others in (
        ("polymorphic", ("#155615", "#67ad8a")),
        ("fixed", ("#a9a2cd", "#0f0836")),
        ("lost", ("#ebd775", "#817746")),
    )
}


def on_grid(table: pd.DataFrame, keys: list[str], values: Any) -> tuple[Array, Array, Array]:
    """Return the two axes, and the `values` as [row, column, ...]."""
    (x, columns), (y, rows) = (np.unique(table[key], return_inverse=True) for key in keys)
    cells = np.zeros((len(y), len(x), *np.shape(values)[1:]))
    cells[rows, columns] = values
    return x, y, cells


def paint_names(
    ax: Any, table: pd.DataFrame, keys: list[str], names: pd.Series, colours: Mapping[str, Any]
) -> list[Any]:
    """Fill each point's cell with its name's colour, and return the legend's entries."""
    cells = on_grid(table, keys, np.clip(names.map(colours).tolist(), 0, 1))
    ax.pcolormesh(*cells, shading="nearest", rasterized=True)
    present = set(names)
    shown = {"rarer ones" if colour == GREY else name: colour for name, colour in colours.items() if name in present}
    return [Patch(facecolor=hue, edgecolor=INK, linewidth=0.4, label=literal(name)) for name, hue in shown.items()]


def label_keys(ax: Any, result: Saved, table: pd.DataFrame, densities: bool = True) -> None:
    """Label both axes with their keys, and end them at the grid's outer points."""
    for axis, key in zip((ax.xaxis, ax.yaxis), result.facts["keys"]):
        name_axis(axis, result.scenario, key, densities=densities)
        if table[key].nunique() > 1:
            ax.set(**{f"{axis.axis_name}lim": (table[key].min(), table[key].max())})
    ax.locator_params(axis="x", nbins=5)


def _outline(x: Array, y: Array, region: Array) -> list[Any]:
    """Return the line segments that part the cells of a region from the rest."""
    across, up = (np.r_[axis[0], (axis[1:] + axis[:-1]) / 2, axis[-1]] for axis in (x, y))
    upright = [[(across[j + 1], up[i]), (across[j + 1], up[i + 1])] for i, j in np.argwhere(np.diff(region, axis=1))]
    level = [[(across[j], up[i + 1]), (across[j + 1], up[i + 1])] for i, j in np.argwhere(np.diff(region, axis=0))]
    return upright + level


def genetic_colours(table: pd.DataFrame, column: str) -> dict[str, Any]:
    """Return a colour for each name in `column`, the commonest first: a shade of its genetics, or else a spare.

    The rarest share a grey once none is left.
    """
    genetics = table.groupby(column)["genetics"].first()
    spare = {fate: list(shades) for fate, shades in _SHADES.items()}
    colours: dict[str, Any] = {}
    for name in table[column].value_counts().index:
        unused = spare.get(genetics[name])
        colours[name] = SPECIAL_COLOURS.get(genetics[name]) or (unused.pop(0) if unused else None)
    rest = (shade for shades in itertools.zip_longest(*spare.values()) for shade in shades if shade)
    return {name: colour or next(rest, GREY) for name, colour in colours.items()}


def _chance(result: Saved, chart: pd.DataFrame, fate: str, ax: Any) -> None:
    """Draw the individuals' probability of a fate, with the outline of where the map has that fate."""
    shares, keys = in_animals(result.scenario, result.individuals), result.facts["keys"]
    grid = on_grid(shares, keys, shares[fate])
    image = ax.pcolormesh(*grid, shading="nearest", cmap="cividis", vmin=0, vmax=1, rasterized=True)
    sides = _outline(*on_grid(chart, keys, chart["genetics"] == fate))
    for colour, width in (("white", 2), (INK, 0.7)):
        ax.add_collection(LineCollection(sides, color=colour, linewidth=width, capstyle="round"), autolim=False)
    as_percent(ax.figure.colorbar(image, ax=ax, label="share of populations", pad=0.02).ax.yaxis)
    label_keys(ax, result, chart, densities=False)
    outline = [Line2D([], [], color=INK, linewidth=0.7, label="edge of that fate in the map")] * bool(sides)
    set_heading(ax, f"Individuals: {FATE_NAMES[fate] if 'lost' in shares else fate}", outline)


def fate_panels(result: Saved, chart: pd.DataFrame) -> tuple[dict[str, Panel], dict[str, float]]:
    """Return a panel for each fate of any individuals, and the share of each fate that is the same at every point."""
    shares = result.individuals if "individuals" in result.tables else pd.DataFrame()
    panels: dict[str, Panel] = {fate: partial(_chance, result, chart, fate) for fate in FATE_COLOURS if fate in shares}
    return panels, {fate: shares[fate].iloc[0] for fate in panels if shares[fate].nunique() == 1}
