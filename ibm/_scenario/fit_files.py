"""A forecast's scenario names the folder of a fit in `initial.fit`. This module reads and copies that fit's tables."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from deterministic._runtime.errors import refusal
from deterministic._schema.changes import Tables
from deterministic._schema.fitted import PAST, START, Fitted, read_fitted
from deterministic._schema.population import Population


def read_fit_files(given: Tables, path_of: Callable[[str, str], Path], earlier: Any = None) -> Fitted | None:
    """Return the fit that the tables name, if any. `path_of` takes the folder as it is given, and a file's name."""
    if (folder := given.get("initial", {}).get("fit")) is None:
        return None
    if earlier and earlier._given["initial"].get("fit") == folder:
        return earlier._fitted
    try:
        return read_fitted({name: path_of(folder, name).read_text("utf-8") for name in (START, PAST)})
    except (OSError, ValueError):
        advice = f"it has no readable {START} and {PAST}. Name a folder in which `lagopus fit` has succeeded."
        raise refusal("initial.fit", folder, advice) from None


def copy_fit_files(scenario: Population, tables: Tables) -> dict[str, str]:
    """Return the text of each of the fit's tables by its name, and make the scenario's `tables` name the copies."""
    if not scenario._fitted:
        return {}
    tables["initial"]["fit"] = "."
    return dict(scenario._fitted.files)
