"""Picks a result's figure or one of its panels, and saves it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from deterministic._runtime.errors import InputError, suggest
from ibm._plots import analysis, converge, diagrams, drift, orbit, run, sensitivity, sweep
from ibm._plots.glyphs import gathering_missing_letters, warning_of_missing_letters
from ibm._plots.layout import HEIGHT, WIDTH, FigureLayout, build_figure
from ibm._plots.style import NotebookFigure, theme
from ibm._storage.files import whole_file
from ibm._storage.saved import Saved

_FORMATS = ("png", "svg", "pdf")
_SHEETS = {
    "run": run.sheet,
    "map": orbit.sheet,
    "converge": converge.sheet,
    "drift": drift.sheet,
    "sweep": sweep.sheet,
    "sensitivity": sensitivity.sheet,
    "equilibria": analysis.equilibria_sheet,
    "lyapunov": analysis.lyapunov_sheet,
    "bifurcation": diagrams.bifurcation_sheet,
    "basins": diagrams.basins_sheet,
}


def sheet_of(result: Saved) -> FigureLayout:
    return _SHEETS[result._provenance["command"]](result, result._provenance["name"])


def _one_panel(sheet: FigureLayout, panel: str | None, ax: Any) -> Any:
    if panel is None and len(sheet.panels) == 1:
        (panel,) = sheet.panels
    if panel not in sheet.panels:
        cause = "ax takes one panel, so name it." if panel is None else f"This result has no panel {panel!r}."
        raise InputError(f"{cause} {suggest(str(panel), sheet.panels, most=40)}")
    if ax is None:
        with theme():
            sheet.panels[panel](ax := NotebookFigure((WIDTH + 0.6, HEIGHT + 0.3), layout="constrained").subplots())
    elif hasattr(ax, "fill_between"):
        sheet.panels[panel](ax)  # in the user's own style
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
) -> Any:
    """Returns the figure. `make_room` is called once it is drawn, just before it takes its place."""
    if path and path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    sheet = sheet_of(result)
    with gathering_missing_letters():  # the warning comes when the figure is saved or shown
        figure = None if panel is None and ax is None else _one_panel(sheet, panel, ax)
        with theme():
            figure = figure or build_figure(sheet)
    if path:
        with theme(), whole_file(path) as file:
            with warning_of_missing_letters():
                figure.savefig(file, format=path.suffix[1:].lower())
            make_room()
    return figure
