"""All figures share this look. Colours that stand together stay apart in each kind of colour blindness."""

import contextlib
import io
import re
import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox

from deterministic._models.registry import life_table_of
from deterministic._schema.changes import joined_keys
from deterministic._schema.population import Population, has_weather
from ibm._plots.glyphs import warning_of_missing_letters
from ibm._storage.saved import averaged_over, is_share

BLUE, ORANGE, VERMILION, SKY = sns.color_palette(["#0173b2", "#de8f05", "#d55e00", "#5ac4e7"])
PALETTE = [BLUE, ORANGE, SKY, *sns.color_palette(["#774057", "#151593", "#bb1b1b", "#67ad8a", "#ebd775"])]
GREEN, INK, GREY = (0.01, 0.62, 0.45), (0.1, 0.1, 0.1), (0.55, 0.55, 0.55)
# The fates' colours differ in lightness too, for grey print.
FATE_COLOURS = {"polymorphic": (0.62, 0.85, 0.78), "fixed": BLUE, "lost": ORANGE, "extinct": (0.22, 0.22, 0.22)}
FATE_NAMES = {"polymorphic": "both alleles", "fixed": "A fixed", "lost": "A lost", "extinct": "extinct"}
_LEGEND_ROOM = "room for the legend"
_F_ST = r"$F_\mathrm{ST}$"
_LABELS = {
    "p": "frequency of A",
    "p_juveniles": "frequency of A in juveniles",
    "fst": _F_ST,
    "marker_he": "expected heterozygosity",
    "marker_ho": "observed heterozygosity",
    "marker_alleles": "alleles at a locus",
    "marker_fst": f"{_F_ST} of the markers",
    "final_marker_fst": f"final {_F_ST} of the markers",
    "run.quasi_extinction": "quasi-extinction threshold",
    "mean_animals": "mean final animals, with the extinct as 0",
    "initial.p": "initial frequency of A",
    "growth_stochastic": "mean log growth a year",
    "growth_deterministic": "the limit's log growth a year",
}

_SHARES = {
    "polymorphic": "with both alleles",
    "quasi_extinct": "ever below the threshold",
    "fixed": "with A fixed",
    "lost": "with A lost",
}


class NotebookFigure(Figure):
    """This figure shows itself in a notebook, where pyplot may never have been loaded."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with warning_of_missing_letters():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


def theme() -> contextlib.AbstractContextManager[Any]:
    """Return a context in which matplotlib draws in the shared style."""
    settings = {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False, "axes.titlesize": 10.5}
    settings |= {"savefig.dpi": 130, "axes.prop_cycle": mpl.cycler(color=PALETTE), "text.usetex": False}
    return mpl.rc_context(sns.axes_style("ticks") | sns.plotting_context("notebook", font_scale=0.85) | settings)


def literal(text: object) -> str:
    """Return a user's text, made safe from being read as mathematics."""
    return str(text).replace("$", r"\$")


def label(name: str) -> str:
    """Return an axis label for a column or a scenario key."""
    key = re.sub(r"\b(parameters|individuals|life|environment|uncertain)\.", "", " and ".join(joined_keys(name)))
    key = re.sub("^animals_", "animals in ", re.sub(r"\b(initial|trait|prey)\.", r"\1 ", key))
    return _LABELS.get(name) or literal(textwrap.fill(key.replace("_", " "), 52))


def capitalised(words: str) -> str:
    """Return the `words` as a title. Only the first letter changes, and not that of a symbol such as p."""
    return words[0].upper() + words[1:] if re.match(r"[a-z]{2}", words) else words


def outcome_label(name: str) -> str:
    """Return an axis label for an outcome of a sweep or a sensitivity."""
    if is_share(name) and name.startswith("occupancy_"):
        return f"share with {literal(name.removeprefix('occupancy_'))} occupied"
    words = _SHARES.get(name, label(re.sub(r"^(.*)_mean$", r"mean_\1", name)))
    words = words.replace(" median", ", median time").replace(" difference", ", difference from the first cell")
    words += f", {averaged_over(name)}" if averaged_over(name) else ""
    return f"share {words}" if is_share(name) else words


def ordinary(scenario: Population) -> str:
    """Return the words that follow the name of a map that leaves the scenario's weather out."""
    return " in an ordinary year" * has_weather(scenario)


def following_limit_name(scenario: Population) -> str:
    """Return a legend's words for the mean of the limits that follow each replicate's weather and draws."""
    same = ["draws"] * life_table_of(scenario).replicates_differ + ["weather"] * has_weather(scenario)
    return f"deterministic limit, same {' and '.join(same) or 'weather'}"


def limit_name(scenario: Population) -> str:
    """Return a legend's words for the limit."""
    at_medians = ", at the medians" * bool(scenario.life and life_table_of(scenario).replicates_differ)
    return "deterministic limit" + at_medians + ", ordinary years" * has_weather(scenario)


def _legend_columns(names: list[str], room: float) -> int:
    """Return how many columns give a legend its fewest rows, within the `room` of so many letters."""
    widths = np.array([len(name) + 6 for name in names])
    for rows in range(1, len(names)):
        columns = -(-len(names) // rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room:
            return columns
    return 1


def _keep_title_above_legend(ax: Any) -> None:
    """Add a hidden inset that follows the legend. Matplotlib lifts a title above insets, even one that is set later."""

    def place(_: Any, renderer: Any) -> Bbox:
        legend, to_figure = ax.get_legend(), ax.figure.transSubfigure.inverted()
        box = legend.get_window_extent(renderer) if legend and legend.get_visible() else ax.bbox
        return (box if box.y0 < ax.bbox.y1 + box.height else ax.bbox).transformed(to_figure)

    if not any(child.get_label() == _LEGEND_ROOM for child in ax.child_axes):
        inset = ax.inset_axes((0, 0, 1, 1), label=_LEGEND_ROOM, visible=False, in_layout=False)
        inset.set_axes_locator(place)


def _make_room_for_legend(ax: Any, points: float) -> None:
    """Lower the top of a subplot by so many `points`, unless a layout engine or the user has charge of its place."""
    if ax.figure.figure.get_layout_engine() is None and ax.get_subplotspec() and ax.get_in_layout():
        left, bottom, width, height = ax.get_subplotspec().get_position(ax.figure).bounds
        room = points / 72 * ax.figure.dpi / ax.figure.bbox.height
        ax.set_position((left, bottom, width, max(height - room, height / 2)))
        ax.set_in_layout(True)


def set_heading(ax: Any, title: str = "", handles: Iterable[Any] | None = None, rows: float = 0) -> None:
    """Put the legend above the axes, where it covers no data, and the title above the legend.

    Without a legend, the title leaves room for a key as high as so many `rows` of one.
    """
    found = ax.get_legend_handles_labels()[0] if handles is None else handles
    entries = {handle.get_label(): handle for handle in found}
    is_ours = isinstance(ax.figure, NotebookFigure)
    points = 72 * ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi
    size = 8 if is_ours else FontProperties(size="small").get_size_in_points()
    if entries:
        columns = _legend_columns(list(entries), 1.9 * points / size)
        look = {"fontsize": size, "borderaxespad": 0.1, "columnspacing": 1, "handlelength": 1.8, "frameon": False}
        ax.legend(entries.values(), entries.keys(), loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **look)
        rows = -(-len(entries) // columns)
    if is_ours:
        ax.set_title(textwrap.fill(title, max(44, int(points / 5))), x=0, ha="left", pad=8 + 12 * rows)
    else:
        ax.set_title(title, fontsize="medium")
        _keep_title_above_legend(ax)
        _make_room_for_legend(ax, 1.5 * size * rows)


def add_key(ax: Any, words: str, line: str = "") -> None:
    """Add a legend entry for marks that come in several colours: a `line` of that style, or else a band."""
    if line:
        ax.plot([], [], line, color=INK, linewidth=1.2, label=words)
    else:
        ax.fill_between([], [], color=GREY, alpha=0.3, linewidth=0, label=words)


def nothing(ax: Any, words: str) -> None:
    """Write the `words` in place of a panel that has nothing to draw."""
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", color=GREY)
    ax.set_axis_off()


def with_band(ax: Any, x: Any, table: Any, column: str, **line: Any) -> None:
    """Draw a column as a line, in a band from its `_low` column to its `_high` one."""
    (drawn,) = ax.plot(x, table[column], **line)
    ax.fill_between(x, table[f"{column}_low"], table[f"{column}_high"], color=drawn.get_color(), alpha=0.2, linewidth=0)
