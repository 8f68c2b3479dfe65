"""This module draws a result's figure or one of its panels, and saves it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from deterministic._runtime.errors import InputError, suggest
from ibm._plots.figures import (
    converge,
    diagrams,
    drift,
    equilibria,
    fit,
    lyapunov,
    orbit,
    rare,
    run,
    sensitivity,
    sweep,
)
from ibm._plots.glyphs import gathering_missing_letters, warning_of_missing_letters
from ibm._plots.layout import HEIGHT, WIDTH, FigureLayout, build_figure
from ibm._plots.overlay import Plan, draw_plan
from ibm._plots.style import NotebookFigure, theme
from ibm._storage.files import whole_file
from ibm._storage.saved import Saved

_FORMATS = ("png", "svg", "pdf")
_LAYOUTS = {
    "run": run.layout,
    "map": orbit.layout,
    "converge": converge.layout,
    "drift": drift.layout,
    "sweep": sweep.layout,
    "sensitivity": sensitivity.layout,
    "fit": fit.layout,
    "rare": rare.layout,
    "equilibria": equilibria.layout,
    "lyapunov": lyapunov.layout,
    "bifurcation": diagrams.bifurcation_layout,
    "basins": diagrams.basins_layout,
}


def layout_of(result: Saved) -> FigureLayout:
    """Return the layout of the result's figure."""
    return _LAYOUTS[result._provenance["command"]](result, result._provenance["name"])


def _one_panel(layout: FigureLayout, panel: str | None, ax: Any, plan: Plan | None) -> Any:
    if panel is None and len(layout.panels) == 1:
        (panel,) = layout.panels
    if panel not in layout.panels:
        needs = "ax takes" if ax is not None else "color and label take"
        cause = f"{needs} one panel, so name it." if panel is None else f"This result has no panel {panel!r}."
        raise InputError(f"{cause} {suggest(str(panel), layout.panels, most=40)}")
    if plan and panel not in layout.overlays:
        others = f"These panels take them: {', '.join(layout.overlays)}." if layout.overlays else "Leave them out."
        raise InputError(f"The panel {panel!r} needs its own colours, so it takes no color or label. {others}")
    draw_panel = partial(draw_plan, layout.panels[panel], plan) if plan else layout.panels[panel]
    if ax is None:
        with theme():
            draw_panel(ax := NotebookFigure((WIDTH + 0.6, HEIGHT + 0.3), layout="constrained").subplots())
    elif hasattr(ax, "fill_between"):
        draw_panel(ax)  # The panel keeps the user's style.
    else:
        raise InputError(f"ax is a {type(ax).__name__}. Give one matplotlib Axes.")
    figure = ax.figure
    while figure.figure is not figure:
        figure = figure.figure
    return figure


def draw(
    result: Saved,
    path: Path | None,
    panel: str | None = None,
    ax: Any = None,
    make_room: Callable[[], None] = lambda: None,
    plan: Plan | None = None,
) -> Any:
    """Return the figure, saved at any `path`. `make_room` is called just before the saved file takes its place."""
    if path and path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    layout = layout_of(result)
    with gathering_missing_letters():  # The warning comes when the figure is saved or shown.
        figure = None if panel is None and ax is None and plan is None else _one_panel(layout, panel, ax, plan)
        with theme():
            figure = figure or build_figure(layout)
    if path:
        with theme(), whole_file(path) as file:
            with warning_of_missing_letters():
                figure.savefig(file, format=path.suffix[1:].lower())
            make_room()
    return figure
