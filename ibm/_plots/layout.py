"""A result's figure is a sheet of named panels, each of which can draw itself on any axes."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ibm._plots.style import NotebookFigure, literal

Panel = Callable[[Any], None]
WIDTH, HEIGHT = 4.7, 3.4  # of a panel, in inches


class FigureLayout(NamedTuple):
    title: str
    panels: dict[str, Panel]
    hidden: Sequence[str] = ()  # those that are drawn only if asked for
    columns: int | None = None
    heights: Sequence[float] = ()  # of each, in inches, if they stand in one column and share its axis
    height: float = HEIGHT


def build_figure(sheet: FigureLayout) -> Any:
    shown = [draw for name, draw in sheet.panels.items() if name not in sheet.hidden] or [*sheet.panels.values()][:1]
    columns = 1 if sheet.heights else sheet.columns or (min(len(shown), 2) if len(shown) in (1, 2, 4) else 3)
    rows, width = -(-len(shown) // max(1, columns)), 11 if sheet.heights else max(7, WIDTH * columns)
    title = textwrap.wrap(sheet.title, int(10 * width))
    height = (sum(sheet.heights) or sheet.height * rows * (1.25 if columns == 1 else 1)) + 0.25 * len(title)
    figure = NotebookFigure(figsize=(width, height + 0.3), layout="constrained")
    figure.get_layout_engine().set(hspace=0.06, wspace=0.05)  # type: ignore[call-arg, union-attr]
    figure.suptitle(literal("\n".join(title)), fontsize=12, fontweight="bold")
    if sheet.heights:
        axes = list(figure.subplots(len(shown), sharex=True, height_ratios=sheet.heights))
    else:
        axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(shown))]
    for draw, ax in zip(shown, axes):
        draw(ax)
        if sheet.heights:
            ax.label_outer()
    return figure
