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
from matplotlib import ticker
from matplotlib.figure import Figure

from deterministic._schema.changes import joined_keys
from deterministic._schema.population import Population, has_weather
from ibm._plots.glyphs import warning_of_missing_letters
from ibm._storage.saved import is_share

BLUE, ORANGE, VERMILION, SKY = sns.color_palette(["#0173b2", "#de8f05", "#d55e00", "#5ac4e7"])
PALETTE = [BLUE, ORANGE, SKY, *sns.color_palette(["#774057", "#151593", "#bb1b1b", "#67ad8a", "#ebd775"])]
GREEN, INK, GREY = (0.01, 0.62, 0.45), (0.1, 0.1, 0.1), (0.55, 0.55, 0.55)
# The fates' colours differ in lightness too, for grey print.
FATE_COLOURS = {"polymorphic": (0.62, 0.85, 0.78), "fixed": BLUE, "lost": ORANGE, "extinct": (0.22, 0.22, 0.22)}
FATE_NAMES = {"polymorphic": "both alleles", "fixed": "A fixed", "lost": "A lost", "extinct": "extinct"}
_LABELS = {
    "p": "frequency of A",
    "p_juveniles": "frequency of A in juveniles",
    "fst": "F_ST",
    "marker_he": "expected heterozygosity",
    "marker_ho": "observed heterozygosity",
    "marker_alleles": "alleles at a locus",
    "marker_fst": "F_ST of the markers",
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
    return literal(textwrap.fill(_LABELS.get(name, key.replace("_", " ")), 52))


def outcome_label(name: str) -> str:
    """Return an axis label for an outcome of a sweep or a sensitivity."""
    words = _SHARES.get(name, label(name))
    words = words.replace(" median", ", median time").replace(" difference", ", less the first cell's")
    return f"share {words}" if is_share(name) else words


def ordinary(scenario: Population) -> str:
    """Return the words that follow the name of a map that leaves the scenario's weather out."""
    return " in an ordinary year" * has_weather(scenario)


def set_heading(ax: Any, title: str = "", handles: Iterable[Any] | None = None) -> None:
    """Put a title above the axes, and the legend under it. On a user's axes, both take their usual places."""
    found = ax.get_legend_handles_labels()[0] if handles is None else handles
    entries, rows = {handle.get_label(): handle for handle in found}, 0
    if not isinstance(ax.figure, NotebookFigure):
        ax.set_title(title, fontsize="medium")
        if entries:
            ax.legend(entries.values(), entries.keys(), fontsize="small")
        return
    if entries:
        # The room is counted in letters.
        room = 15 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi * 1.15
        widths = sorted((len(name) + 6 for name in entries), reverse=True)
        rows = -(-len(entries) // max(1, int(np.searchsorted(np.cumsum(widths), room))))
        look = {"fontsize": 8, "borderaxespad": 0.1, "columnspacing": 1, "handlelength": 1.6, "frameon": False}
        columns = -(-len(entries) // rows)
        ax.legend(entries.values(), entries.keys(), loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **look)
    ax.set_title(title, x=0, ha="left", pad=8 + 12 * rows)


def from_zero(ax: Any) -> None:
    """Start the y axis at 0 without fixing its top, which would clip what is drawn later on axes that share it."""
    ax.update_datalim([(0, 0)], updatex=False)
    for line in ax.lines:
        line.sticky_edges.y.append(0)
    ax.autoscale_view()


def nothing(ax: Any, words: str) -> None:
    """Write the `words` in place of a panel that has nothing to draw."""
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", color=GREY)
    ax.set_axis_off()


def _power(value: float, _: Any = None) -> str:
    digits = f"{value:.4g}" if abs(value) < 1e4 else np.format_float_scientific(value, 9, trim="-")
    return re.sub(r"\.?e\+?(-?)0*", r"e\1", digits)


def _plain(value: float, _: Any = None) -> str:
    return f"{value:,.10g}" if value == 0 or 1e-3 <= abs(value) < 1e8 else _power(value)


def count_in_words(animals: float) -> str:
    return _plain(round(animals))


def in_thousands(axis: Any) -> None:
    """Label an axis with commas between thousands, or all in powers of ten where any label would be long."""
    axis.set_major_formatter(lambda value, _: (_power if max(axis.get_view_interval()) >= 1e8 else _plain)(value))


def as_percent(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")


def log_axis(axis: Any) -> None:
    """Make an axis logarithmic once its data are drawn. A short one is labelled at 1, 2 and 5 too."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    if decades < 0.7:
        axis.set_major_locator(ticker.MaxNLocator(4))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.1 else (1,), numticks=7))
    axis.set_minor_formatter(ticker.NullFormatter())
    axis.set_major_formatter(_plain if decades < 4.5 and low >= 1e-3 and high < 1e7 else _power)


def with_band(ax: Any, x: Any, table: Any, column: str, **line: Any) -> None:
    """Draw a column as a line, in a band from its `_low` column to its `_high` one."""
    (drawn,) = ax.plot(x, table[column], **line)
    ax.fill_between(x, table[f"{column}_low"], table[f"{column}_high"], color=drawn.get_color(), alpha=0.2, linewidth=0)
