"""A saved result, opened."""

import html
import json
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from deterministic._errors import InputError, suggest
from ibm._results.files import parts, read_csv
from ibm._scenario.scenario import Scenario, resolve
from ibm._version import FORMAT

PROVENANCE = "provenance.json"
_MAIN_TABLES = ("convergence", "drift", "sweep", "equilibria", "replicates", "orbit", "exponents", "regimes", "basins")


def read_provenance(folder: Path) -> dict[str, Any]:
    try:
        provenance = json.loads((folder / PROVENANCE).read_text(encoding="utf-8"))
        newer, _ = provenance["format"] > FORMAT, provenance["complete"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} has no readable {PROVENANCE} from Lagopus. Name the folder that a command wrote."
        ) from None
    if newer:
        raise InputError(
            f"{folder} has format {provenance['format']}, and this Lagopus reads up to {FORMAT}. Upgrade it."
        )
    return provenance


class Result:
    """What a command wrote. Each table is an attribute, read from disk when asked for: `result.summary`.

    `answer` is the answer in words and `facts` its numbers. `tables` lists the tables.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self._provenance = read_provenance(self.folder)
        self._keeps_alive: object = None
        if not self._provenance["complete"]:
            raise InputError(
                f"{folder} holds an unfinished run. Repeat its command, with --resume for a run or a sweep."
            )
        self.answer: str = self._provenance["answer"]
        self.facts: dict[str, Any] = self._provenance["facts"]

    @cached_property
    def scenario(self) -> Scenario:
        return resolve(self.folder / "scenario.toml")

    @property
    def tables(self) -> list[str]:
        files = [path.stem for path in self.folder.glob("*.csv") if path.name != "prey.csv"]
        return sorted(files + [path.name for path in self.folder.iterdir() if path.is_dir() and parts(path)])

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name == "folder":
            raise AttributeError(name)
        if name not in self.tables:
            raise AttributeError(f"This result has no table {name!r}. {suggest(name, self.tables)}")
        return (
            pd.read_parquet(self.folder / name)
            if (self.folder / name).is_dir()
            else read_csv(self.folder / f"{name}.csv")
        )

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Draw the result and return the matplotlib figure. A `path` ending in .png, .svg or .pdf also saves it."""
        from ibm._plots.draw import draw

        return draw(self, None if path is None else Path(path))

    def __repr__(self) -> str:
        return f"{self.answer}\nTables: {', '.join(self.tables)}"

    def _repr_html_(self) -> str:
        main = [name for name in _MAIN_TABLES if name in self.tables][:1]
        heads = [read_csv(self.folder / f"{name}.csv", nrows=10).to_html(index=False, na_rep="") for name in main]
        return f"<pre>{html.escape(repr(self))}</pre>" + "".join(
            f"<p>{n}, first rows:</p>{t}" for n, t in zip(main, heads)
        )


def load(folder: str | PathLike[str]) -> Result:
    """Open a folder that a command wrote."""
    return Result(folder)
