"""Every command returns a `Result`, and `load` opens one that was saved."""

import html
from os import PathLike
from typing import Any

from deterministic._runtime.interrupts import interrupt_deferred
from ibm._results.replacement import set_aside
from ibm._results.temporary import TemporaryFolder
from ibm._storage.files import write_json
from ibm._storage.provenance import FIGURE, PROVENANCE, REPLACEMENT, checksum, is_as_written, provenance_in, record_of
from ibm._storage.saved import Saved
from ibm._tables.text import user_path

_MAIN_TABLES = (
    "estimates",
    "sizes",
    "convergence",
    "drift",
    "sweep",
    "equilibria",
    "replicates",
    "orbit",
    "exponents",
    "regimes",
    "basins",
)


class Result(Saved):
    """A result opens what a command wrote. Each table is an attribute, read when asked for: `result.summary`.

    `answer` is the answer in words and `facts` its numbers. `tables` lists the tables.
    """

    _temporary: TemporaryFolder | None = None

    @property
    def panels(self) -> list[str]:
        """These are the names that `plot` takes. The whole figure leaves out the panels in which nothing happens."""
        with interrupt_deferred():
            from ibm._plots.draw import layout_of

        return list(layout_of(self).panels)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        panel: str | None = None,
        ax: Any = None,
        color: Any = None,
        label: str | None = None,
    ) -> Any:
        """Draw the result, or one of its `panels`, and return the matplotlib figure.

        With `ax`, the panel goes on those axes, which are returned. A `path` ending in .png, .svg or .pdf also saves
        the figure. `color` draws the panel in one matplotlib colour and `label` names it in the legend, so that
        several results can be laid over each other on the same axes.
        """
        with interrupt_deferred():
            from ibm._plots.draw import draw
            from ibm._plots.overlay import checked_plan

        target = None if path is None else user_path(path, "figure")
        figure = draw(self, target, panel, ax, plan=checked_plan(color, label))
        if target and target.resolve() == self.folder.resolve() / FIGURE:
            self._record_figure(FIGURE)
        return figure if ax is None else ax

    def _redraw(self, name: str, panel: str | None = None) -> None:
        """Draw the figure under a name that the user did not choose, and set aside any file of theirs that has it."""
        with interrupt_deferred():
            from ibm._plots.draw import draw

        draw(self, self.folder / name, panel, make_room=lambda: self._make_room(name))
        self._record_figure(name)

    def _make_room(self, name: str) -> None:
        provenance = provenance_in(self.folder) or self._provenance
        record = record_of(self.folder, provenance) | provenance.get("figures", {})
        if (self.folder / name).exists() and not (
            name in record and is_as_written(self.folder, name, provenance, record[name])
        ):
            set_aside(self.folder, name)

    def _record_figure(self, name: str) -> None:
        """Record a figure's checksum in the provenance.

        A later result replaces `FIGURE`, and sets other figures aside.
        """
        home = self.folder / REPLACEMENT if self._moving else self.folder
        if self._provenance["format"] > 1 and provenance_in(home) == self._provenance:
            record = self._provenance.setdefault("files" if name == FIGURE else "figures", {})
            record[name] = checksum(self.folder / name)
            write_json(home / PROVENANCE, self._provenance)

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle, which includes the files of a temporary result."""
        state = {name: value for name, value in vars(self).items() if name not in ("scenario", "_temporary")}
        names = [PROVENANCE, *self._record] if self._temporary else []
        return state | {"_carried": {name: self._place(name).read_bytes() for name in names}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        carried = state.pop("_carried", None)
        vars(self).update({"_moving": False} | state)
        if carried:
            self._temporary = TemporaryFolder()
            self.folder = self._temporary.path
            for name, raw in carried.items():
                (self.folder / name).parent.mkdir(exist_ok=True)
                (self.folder / name).write_bytes(raw)

    def __repr__(self) -> str:
        return f"{self.answer}\nTables: {', '.join(self.tables)}"

    def _repr_html_(self) -> str:
        main = [name for name in _MAIN_TABLES if name in self.tables][:1]
        heads = [self._csv(name, nrows=10).to_html(index=False, na_rep="") for name in main]
        return f"<pre>{html.escape(repr(self))}</pre>" + "".join(
            f"<p>{n}, first rows:</p>{t}" for n, t in zip(main, heads)
        )


def load(folder: str | PathLike[str]) -> Result:
    """Open a folder that a command wrote."""
    return Result(folder)
