"""A result's figure is a layout of named panels, each of which can draw itself on any axes."""

import itertools
import math
import string
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ibm._plots.style import NotebookFigure, capitalised, label, literal

Panel = Callable[[Any], None]
WIDTH, HEIGHT = 4.7, 3.4  # These are a panel's sides, in inches.


class FigureLayout(NamedTuple):
    title: str
    panels: dict[str, Panel]
    hidden: Sequence[str] = ()  # These panels are drawn only if asked for.
    columns: int | None = None
    heights: Sequence[float] = ()  # Panels with these heights, in inches, stand in one column and share its axis.
    height: float = HEIGHT
    first: Sequence[str] = ()  # These panels lead the figure, in this order.
    overlays: Sequence[str] = ()  # These panels can be read in one colour, so results can be laid over each other.

    def shown(self) -> list[str]:
        """Return the names of the panels in the whole figure, in their order. There is always at least one."""
        ordered = [name for name in dict.fromkeys([*self.first, *self.panels]) if name in self.panels]
        return [name for name in ordered if name not in self.hidden] or ordered[:1]


def _row_lengths(panels: int, columns: int) -> list[int]:
    """Return the number of panels in each row. The last rows have one fewer where the panels do not fill a grid."""
    rows = math.ceil(panels / columns)
    return [panels // rows + (row < panels % rows) for row in range(rows)]


def _grid(figure: Any, lengths: list[int]) -> list[list[Any]]:
    """Return rows of new axes with these `lengths`. Each row fills the figure's width."""
    blocks = Counter(lengths)
    whole = figure.add_gridspec(len(blocks), height_ratios=list(blocks.values()))
    grids = (place.subgridspec(rows, length) for place, (length, rows) in zip(whole, blocks.items()))
    return [row for grid in grids for row in grid.subplots(squeeze=False).tolist()]


def _distinct_titles(names: list[str], titles: list[str]) -> list[str]:
    """Return the `titles`, with the panel's name in place of an empty one and after one that is repeated."""
    titles = [title or capitalised(label(name)) for name, title in zip(names, titles)]
    uses = Counter(titles)
    return [title + f" ({literal(name)})" * (uses[title] > 1) for name, title in zip(names, titles)]


def _head_panels(rows: list[list[Any]], names: list[str]) -> None:
    """Give each panel a distinct title, level with the others in its row, and a letter unless it stands alone."""
    titles = iter(_distinct_titles(names, [ax.get_title() for row in rows for ax in row]))
    letters = ("".join(word) for size in (1, 2) for word in itertools.product(string.ascii_lowercase, repeat=size))
    for row in rows:
        pad = max(72 * ax.titleOffsetTrans.get_matrix()[1, 2] / ax.figure.dpi for ax in row)
        for ax in row:
            ax.set_title(next(titles), x=0, ha="left", pad=pad)
            if len(names) > 1:
                look = {"ha": "right", "va": "top", "fontsize": 12, "fontweight": "bold"}
                ax.annotate(next(letters), (0, 1), (-9, 1), xycoords=ax.title, textcoords="offset points", **look)


def build_figure(layout: FigureLayout) -> Any:
    """Return a new figure with the panels that the layout does not hide."""
    names = layout.shown()
    columns = 1 if layout.heights else layout.columns or (2 if len(names) == 4 else 3)
    lengths = _row_lengths(len(names), columns)
    width = 11 if layout.heights else max(7, WIDTH * lengths[0])
    title = textwrap.wrap(layout.title, int(10 * width))
    height = sum(layout.heights) or layout.height * len(lengths) * (1.25 if lengths[0] == 1 else 1)
    figure = NotebookFigure(figsize=(width, height + 0.25 * len(title) + 0.3), layout="constrained")
    figure.get_layout_engine().set(hspace=0, wspace=0, h_pad=0.09, w_pad=0.12)  # type: ignore[call-arg, union-attr]
    figure.suptitle(literal("\n".join(title)), fontsize=12, fontweight="bold")
    if layout.heights:
        rows = figure.subplots(len(names), sharex=True, squeeze=False, height_ratios=layout.heights).tolist()
    else:
        rows = _grid(figure, lengths)
    for name, ax in zip(names, itertools.chain(*rows)):
        layout.panels[name](ax)
        if layout.heights:
            ax.label_outer()
    _head_panels(rows, names)
    return figure
