"""A result's figure is a layout of named panels, each of which can draw itself on any axes."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ibm._plots.style import NotebookFigure, literal

Panel = Callable[[Any], None]
WIDTH, HEIGHT = 4.7, 3.4  # These are a panel's sides, in inches.


class FigureLayout(NamedTuple):
    title: str
    panels: dict[str, Panel]
    hidden: Sequence[str] = ()  # These panels are drawn only if asked for.
    columns: int | None = None
    heights: Sequence[float] = ()  # Panels with these heights, in inches, stand in one column and share its axis.
    height: float = HEIGHT


def build_figure(layout: FigureLayout) -> Any:
    """Return a new figure with the panels that the layout does not hide."""
    shown = [draw for name, draw in layout.panels.items() if name not in layout.hidden] or [*layout.panels.values()][:1]
    columns = 1 if layout.heights else layout.columns or (min(len(shown), 2) if len(shown) in (1, 2, 4) else 3)
    rows, width = -(-len(shown) // max(1, columns)), 11 if layout.heights else max(7, WIDTH * columns)
    title = textwrap.wrap(layout.title, int(10 * width))
    height = (sum(layout.heights) or layout.height * rows * (1.25 if columns == 1 else 1)) + 0.25 * len(title)
    figure = NotebookFigure(figsize=(width, height + 0.3), layout="constrained")
    figure.get_layout_engine().set(hspace=0.06, wspace=0.05)  # type: ignore[call-arg, union-attr]
    figure.suptitle(literal("\n".join(title)), fontsize=12, fontweight="bold")
    if layout.heights:
        axes = list(figure.subplots(len(shown), sharex=True, height_ratios=layout.heights))
    else:
        axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(shown))]
    for draw, ax in zip(shown, axes):
        draw(ax)
        if layout.heights:
            ax.label_outer()
    return figure
