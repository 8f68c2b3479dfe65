"""A map at every point of a grid over its parameters or initial values."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from deterministic._maps.lookup import map_of
from deterministic._maps.system import System
from deterministic._models.registry import MODELS
from deterministic._runtime.errors import InputError, suggest
from deterministic._runtime.jit import Array
from deterministic._schema.axes import Vary, axes_of
from deterministic._schema.changes import changed, joined_keys
from deterministic._schema.population import Population
from deterministic._schema.sections import build_section, entries

LONGEST_PERIOD = 1000
MOST_POINTS = 1_000_000
_MOST_NUMBERS = 100_000_000  # in the states of all points
_SECTIONS = ("initial", "release", "routes", "life", "environment", "parameters")
_NESTED = ("environment.", "release.", "routes.")  # a name of the user's comes before the key
_CHUNK = 2**21


def refuse_clock(system: System) -> None:
    if system.has_clock:
        raise InputError(
            "A formula names `year`, so the map never repeats and has no long run to analyse. "
            "Put a parameter in its place, or use `run`, `map` or `converge`."
        )


def refuse_long_period(system: System) -> None:
    refuse_clock(system)
    if system.period > LONGEST_PERIOD:
        raise InputError(
            f"The parameters repeat after {system.period:,} years; the limit here is {LONGEST_PERIOD:,}. "
            "Use lists and series that repeat sooner."
        )


def _full_key(population: Population, key: str) -> str:
    """`key` with its section, which may be left out."""
    section, dot, rest = key.partition(".")
    named = section.lower() in _SECTIONS and dot
    head = (rest if named else key).partition(".")[0].partition("[")[0]
    sections = [section.lower()] if named else [own for own in reversed(_SECTIONS) if getattr(population, own)]
    for spelling in (head, head.lower()):
        for own in sections:
            if spelling in dict(iter(getattr(population, own) or ())):
                return f"{own}.{spelling}{(rest if named else key)[len(head) :]}"
    inner = [
        f"{own}.{name}.{key}"
        for own in ("environment", "release")
        for name, keys in entries(getattr(population, own)).items()
        if key in keys
    ]
    if len(inner) > 1:
        raise InputError(f"{key} is ambiguous. Write {' or '.join(inner)}.")
    return inner[0] if inner else f"{sections[0]}.{rest if named else key}"


def _with(population: Population, changes: dict[str, Any]) -> Population:
    """Checked section by section. What only individuals need, such as room in a litter, is not asked of a map."""
    model, demes = MODELS[population.model], population.demes
    classes = dict(model.sections) | {
        name: model.extras[name][name] for name in ("release", "routes") if getattr(population, name)
    }
    given = {name: entries(getattr(population, name)) for name in classes}
    tables = changed(given | {"model": population.model, "demes": demes}, changes)
    own = {field.name: getattr(population, field.name) for field in dataclasses.fields(Population) if field.init}
    return Population(**own | {name: build_section(name, tables[name], classes, demes) for name in classes})


class ParameterGrid:
    """Keys joined by + move together. `p_juveniles` follows `p` if it equals it and is not itself varied.

    The map is built at the ends of each axis, and the entries of its table that differ between them are the axis's.
    """

    def __init__(self, population: Population, limit: bool, vary: Vary, points: int, most: int) -> None:
        own = map_of(population, limit)
        refuse_clock(own)
        self.axes: dict[str, Array] = {}
        for keys, values in axes_of(vary, points, min(most, _MOST_NUMBERS // own.dimension)).items():
            full = [_full_key(population, key) for key in joined_keys(keys)]
            if set(full) & set(self.keys):
                raise InputError(f"{keys} is varied twice. Give each key one range.")
            if not all(isinstance(value, int | float) for value in values):
                raise InputError(f"{keys} = {values!r}: use numbers.")
            self.axes["+".join(full)] = np.array(values, float)
            for key in full:
                self._refuse_unknown(own, key)
        start = entries(population.initial)
        self._follows = start.get("p_juveniles", -1) == start.get("p") and "initial.p_juveniles" not in self.keys

        highs = {axis: float(values.max()) for axis, values in self.axes.items()}
        lows = {axis: float(values.min()) for axis, values in self.axes.items()}
        corners = [highs, *(highs | {axis: low} for axis, low in lows.items())]
        top, *others = (map_of(_with(population, self.changes(corner)), limit) for corner in corners)
        self._cells = {axis: self._differing(axis, top, other) for axis, other in zip(self.axes, others)}
        self.corners = [top, *others]
        self.system = max(self.corners, key=lambda system: system.dimension)  # the sexes may be equal at one end
        refuse_long_period(self.system)
        mesh = np.meshgrid(*self.axes.values(), indexing="ij")
        self.values = {axis: values.ravel() for axis, values in zip(self.axes, mesh)}
        self.size = mesh[0].size

    @property
    def keys(self) -> list[str]:
        return [key for axis in self.axes for key in joined_keys(axis)]

    @staticmethod
    def _refuse_unknown(system: System, key: str) -> None:
        def name(key: str) -> str:
            return ".".join(key.partition("[")[0].split(".")[: 2 + key.startswith(_NESTED)])

        population = system.population
        known = [name(own.replace("life.", "parameters.", population.life is None)) for own in system.keys if own]
        known += [f"parameters.{own}" for own in entries(population.parameters) if population.life or system.limit]
        known = [
            own for own in known if own != "parameters.litter_size" or "litter_size" in entries(population.parameters)
        ]
        known += [f"life.{own}" for own in entries(population.life) if own not in ("max_age", "oldest_class")]
        known = [own for own in dict.fromkeys(known) if own.count(".") > own.startswith(_NESTED)]
        if key == "individuals.size" or (key == "parameters.size" and key not in known):
            raise InputError("individuals.size is not a number of this map, which knows no size. Vary it with `sweep`.")
        if name(key) not in known and key.startswith("environment.") and key.endswith((".chance", ".sd")):
            raise InputError(f"{key} is not a number of this map, which has only ordinary years. Vary it with `sweep`.")
        if name(key) not in known or key.startswith("individuals."):
            raise InputError(f"{key} is not a number of this map. {suggest(name(key), known)}")

    def _differing(self, axis: str, high: System, low: System) -> Array:
        cells = high.table != low.table
        if np.ptp(self.axes[axis]) and not (cells & np.logical_not(high.idle & low.idle)).any():
            raise InputError(f"{axis} is not a number of this map: it changes nothing. Vary another key.")
        return cells

    @property
    def varies_parameters(self) -> bool:
        return not all(key.startswith("initial.") or key.endswith(".start") for key in self.keys)

    def changes(self, point: dict[str, float]) -> dict[str, float]:
        """The scenario's keys at a point given by axis."""
        following = [axis for axis in point if self._follows and "initial.p" in joined_keys(axis)]
        return point | ({"initial.p_juveniles": point[following[0]]} if following else {})

    def tables(self, points: slice | Array) -> Array:
        """[point, year of the period, column]"""
        tables = np.tile(self.system.table, (len(next(iter(self.values.values()))[points]), 1, 1))
        for axis, cells in self._cells.items():
            tables[:, cells] = self.values[axis][points, None]
        return tables

    def _starts(self) -> Iterator[Array]:
        chunk = max(1, _CHUNK // (20 * self.system.dimension * self.system.period + self.system.table.size))
        for first in range(0, self.size, chunk):
            yield self.system.starts(self.tables(slice(first, first + chunk)))

    def starts(self) -> Array:
        """[point, coordinate]"""
        return np.ascontiguousarray(np.concatenate(list(self._starts())))


def plane_points(population: Population, limit: bool) -> int:
    """The default number of values along each of two axes."""
    return 150 if map_of(population, limit).dimension <= 16 else 50
