"""The scripts for the papers share these helpers, which state a claim and save figures under one folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import deterministic
import ibm
from deterministic._analysis.dynamics.attractors import describe
from ibm._plots.style import NotebookFigure, set_heading, theme


class Claim(NamedTuple):
    where: str
    claim: str
    paper: str
    ours: str
    holds: Any
    # A claim that does not reproduce is reported, and a change either way fails the script.
    known_to_fail: bool = False


class Figures(NamedTuple):
    folder: Path

    def save(self, name: str, result: Any) -> Any:
        result.plot(self.folder / f"{name}.png")
        return result

    def curves(
        self, name: str, x: str, y: str, panels: Mapping[str, Mapping[str, tuple[Any, Any]]], style: str = "-"
    ) -> None:
        """Save a figure of `panels`, which maps each title to its curves, and each curve's label to its x and y."""
        with theme():
            size = 2 + 4.5 * min(3, len(panels)), 1 + 3.4 * -(-len(panels) // 3)
            figure = NotebookFigure(size, layout="constrained")
            figure.suptitle(name.replace("-fig", ", Fig. "), fontweight="bold")
            for place, (title, curves) in enumerate(panels.items(), 1):
                ax = figure.add_subplot(-(-len(panels) // 3), min(3, len(panels)), place, xlabel=x, ylabel=y)
                for label, points in curves.items():
                    ax.plot(*points, style, label=label or None, markersize=1.5, linewidth=1.2)
                set_heading(ax, title)
            figure.savefig(self.folder / f"{name}.png")


def orbit(preset: str, years: int, changes: Mapping[str, Any] | None = None) -> pd.DataFrame:
    return deterministic.orbit(ibm.scenario(preset, set=changes), years=years)


def spectrum(preset: str, changes: Mapping[str, Any] | None = None, years: int = 100_000) -> Any:
    return deterministic.lyapunov(ibm.scenario(preset, set=changes), years=years)


def regimes(preset: str, key: str, values: Any, changes: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Return a preset's regime at each of the `values` of `key`, indexed by the value."""
    table = deterministic.regimes(ibm.scenario(preset, set=changes), {key: values})
    return table.set_index(table.columns[0])


def in_words(table: pd.DataFrame) -> str:
    return "; ".join(f"{value:g}: {describe(row.regime, row.period, row.genetics)}" for value, row in table.iterrows())


def first_year(table: pd.DataFrame, reached: Any) -> float:
    return float(table["year"][reached].min()) if np.any(reached) else np.nan
