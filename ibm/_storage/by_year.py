"""A run makes its rows replicate by replicate, and its summary needs them year by year. This module sorts them."""

import pickle
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from deterministic._runtime.jit import Array
from deterministic._schema.population import first_year
from ibm._engines.plan import Plan

_VALUES_IN_MEMORY = 2**23  # A run that has more is sorted into a scratch file for each block of years.
_VALUES_IN_A_BLOCK = 2**21
_SMALL = np.iinfo(np.int16)
Columns = Mapping[str, Array]


def is_summarised(column: str) -> bool:
    return not column.startswith("copies_")


def _compact(values: Array) -> Array:
    """Return the `values` in 16 bits if they are whole numbers that fit, and otherwise as floats."""
    fits = values.dtype.kind == "i" and _SMALL.min <= values.min() and values.max() <= _SMALL.max
    return values.astype(np.int16 if fits else float, copy=False)


def _put(table: dict[str, Array], length: int, places: Array, columns: Columns) -> None:
    """Write the `columns` at these `places` of a `table` of that `length`, and make or widen its arrays as needed."""
    for name, values in columns.items():
        if name not in table:
            table[name] = np.empty(length, values.dtype)
        if values.itemsize > table[name].itemsize:
            table[name] = table[name].astype(values.dtype)
        table[name][places] = values


def _parts_in(path: Path) -> Iterator[tuple[Array, Columns]]:
    with path.open("rb") as file:
        while file.peek(1):
            yield pickle.load(file)


class RowsByYear:
    """This takes the parts of a run's trajectories, in any order and from any thread, in bounded memory.

    Any scratch files are in a temporary folder within `scratch`, which `close` deletes.
    """

    def __init__(self, plan: Plan, scratch: Path) -> None:
        self._run, self._first_year, self._parent = plan.scenario.run, first_year(plan.scenario), scratch
        years, a_year = -(-self._run.years // self._run.record_every) + 1, self._run.replicates * plan.width
        self._rows, self._is_held = years * self._run.replicates, years * a_year <= _VALUES_IN_MEMORY
        self._rows_a_block = max(1, _VALUES_IN_A_BLOCK // a_year) * self._run.replicates
        self._held: dict[str, Array] = {}
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._lock = threading.Lock()

    def close(self) -> None:
        self._held.clear()
        if self._scratch:
            self._scratch.cleanup()

    def _path(self, block: int) -> Path:
        self._parent.mkdir(exist_ok=True)
        self._scratch = self._scratch or tempfile.TemporaryDirectory(dir=self._parent)
        return Path(self._scratch.name, str(block))

    def add(self, part: Columns) -> None:
        """Take some rows of the trajectories."""
        recorded = -((self._first_year - part["year"]) // self._run.record_every)  # The last year may come early.
        places = recorded * self._run.replicates + part["replicate"]
        columns = {name: _compact(values) for name, values in part.items() if name != "replicate"}
        if self._is_held:
            with self._lock:
                return _put(self._held, self._rows, places, columns)
        blocks, places = np.divmod(places, self._rows_a_block)
        first, lengths = blocks.min(), np.bincount(blocks - blocks.min())
        order = np.argsort((blocks - first).astype(np.min_scalar_type(len(lengths))), kind="stable")
        for block, chosen in enumerate(np.split(order, lengths.cumsum()[:-1]), first):
            if len(chosen):
                rows = places.take(chosen).astype(np.int32), {name: each.take(chosen) for name, each in columns.items()}
                with self._lock, self._path(block).open("ab") as file:
                    pickle.dump(rows, file, pickle.HIGHEST_PROTOCOL)

    def _read(self, block: int, length: int) -> dict[str, Array]:
        table: dict[str, Array] = {}
        for places, columns in _parts_in(self._path(block)):
            _put(table, length, places.astype(np.intp), columns)
        self._path(block).unlink()
        return table

    def blocks(self, others: Iterable[Columns]) -> Iterator[dict[str, Array]]:
        """Take the `others`, which complete the trajectories. Then yield each column [year, replicate], in blocks."""
        for part in others:
            self.add(part)
        step = self._rows if self._is_held else self._rows_a_block
        for block, start in enumerate(range(0, self._rows, step)):
            table = self._held or self._read(block, min(step, self._rows - start))
            yield {name: values.reshape(-1, self._run.replicates) for name, values in table.items()}
