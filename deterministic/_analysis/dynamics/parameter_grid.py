"""A parameter grid gives a map's numbers at every point of a grid over its parameters or initial values."""

import dataclasses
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
MAX_POINTS = 1_000_000
_MAX_NUMBERS = 100_000_000  # The states of all points together hold at most this many numbers.
_SECTIONS = ("initial", "release", "routes", "life", "environment", "uncertain", "parameters")
_NESTED = ("environment.", "release.", "routes.")  # In these sections a name that the user chose comes before the key.
_CHUNK = 2**21


def refuse_year_formula(system: System) -> None:
    if system.depends_on_year:
        raise InputError(
            "A formula names `year`, so the map never repeats and has no long run to analyse. "
            "Put a parameter in its place, or use `run`, `map` or `converge`."
        )


def refuse_long_period(system: System) -> None:
    refuse_year_formula(system)
    if system.period > LONGEST_PERIOD:
        raise InputError(
            f"The parameters repeat after {system.period:,} years; the limit here is {LONGEST_PERIOD:,}. "
            "Use lists and series that repeat sooner."
        )


def _full_key(population: Population, key: str) -> str:
    """Return `key` with its section in front, which the user may have left out."""
    section, dot, rest = key.partition(".")
    named = section.lower() in _SECTIONS and dot
    head = (rest if named else key).partition(".")[0].partition("[")[0]
    sections = [section.lower()] if named else [name for name in reversed(_SECTIONS) if getattr(population, name)]
    for spelling in (head, head.lower()):
        for candidate in sections:
            if spelling in dict(iter(getattr(population, candidate) or ())):
                return f"{candidate}.{spelling}{(rest if named else key)[len(head) :]}"
    inner = [
        f"{candidate}.{name}.{key}"
        for candidate in ("environment", "release")
        for name, keys in entries(getattr(population, candidate)).items()
        if key in keys
    ]
    if len(inner) > 1:
        raise InputError(f"{key} is ambiguous. Write {' or '.join(inner)}.")
    return inner[0] if inner else f"{sections[0]}.{rest if named else key}"


def _changed_population(population: Population, changes: dict[str, Any]) -> Population:
    """Return the population with the changes made, and each of its sections checked.

    Checks that only individuals need, such as whether a litter is large enough, are not made for a map.
    """
    model, demes = MODELS[population.model], population.demes
    classes = dict(model.sections) | {
        name: model.extras[name][name] for name in ("release", "routes", "uncertain") if getattr(population, name)
    }
    given = {name: entries(getattr(population, name)) for name in classes}
    tables = changed(given | {"model": population.model, "demes": demes}, changes)
    fields = {field.name: getattr(population, field.name) for field in dataclasses.fields(Population) if field.init}
    return Population(**fields | {name: build_section(name, tables[name], classes, demes) for name in classes})


class ParameterGrid:
    """This grid holds a map at every combination of the varied values. Keys joined by + move together.

    `p_juveniles` follows `p` if it equals it and is not itself varied. The map is built at both ends of each axis, and
    the entries of its table that differ between the ends are those that the axis sets.
    """

    def __init__(self, population: Population, limit: bool, vary: Vary, points: int, max_points: int) -> None:
        base_map = map_of(population, limit)
        refuse_year_formula(base_map)
        self.axes: dict[str, Array] = {}
        for keys, values in axes_of(vary, points, min(max_points, _MAX_NUMBERS // base_map.dimension)).items():
            full = [_full_key(population, key) for key in joined_keys(keys)]
            if set(full) & set(self.keys):
                raise InputError(f"{keys} is varied twice. Give each key one range.")
            if not all(isinstance(value, int | float) for value in values):
                raise InputError(f"{keys} = {values!r}: use numbers.")
            self.axes["+".join(full)] = np.array(values, float)
            for key in full:
                self._refuse_unknown(base_map, key)
        start = entries(population.initial)
        self._follows = start.get("p_juveniles", -1) == start.get("p") and "initial.p_juveniles" not in self.keys

        highs = {axis: float(values.max()) for axis, values in self.axes.items()}
        lows = {axis: float(values.min()) for axis, values in self.axes.items()}
        corners = [highs, *(highs | {axis: low} for axis, low in lows.items())]
        top, *others = (map_of(_changed_population(population, self.changes(corner)), limit) for corner in corners)
        self._cells = {axis: self._differing(axis, top, other) for axis, other in zip(self.axes, others)}
        self.corners = [top, *others]
        self.system = max(self.corners, key=lambda system: system.dimension)  # The sexes may be equal at one end.
        refuse_long_period(self.system)
        mesh = np.meshgrid(*self.axes.values(), indexing="ij")
        self.values = {axis: values.ravel() for axis, values in zip(self.axes, mesh)}
        self.size = mesh[0].size

    @property
    def keys(self) -> list[str]:
        return [key for axis in self.axes for key in joined_keys(axis)]

    @staticmethod
    def _refuse_unknown(system: System, key: str) -> None:
        def stem(key: str) -> str:
            return ".".join(key.partition("[")[0].split(".")[: 2 + key.startswith(_NESTED)])

        population = system.population
        parameters = entries(population.parameters)
        known = [stem(name.replace("life.", "parameters.", population.life is None)) for name in system.keys if name]
        known += [f"parameters.{name}" for name in parameters if population.life or system.limit]
        known = [name for name in known if name != "parameters.litter_size" or "litter_size" in parameters]
        known += [f"life.{name}" for name in entries(population.life) if name not in ("max_age", "oldest_class")]
        known = [name for name in dict.fromkeys(known) if name.count(".") > name.startswith(_NESTED)]
        if key.startswith("initial.") and getattr(population.initial, "mutants", None) is not None:
            raise InputError(f"{key} cannot be varied beside initial.mutants, which counts animals. Use initial.p.")
        if key == "individuals.size" or (key == "parameters.size" and key not in known):
            raise InputError("individuals.size is not a number of this map, which knows no size. Vary it with `sweep`.")
        if stem(key) not in known and key.startswith("environment.") and key.endswith((".chance", ".sd")):
            raise InputError(f"{key} is not a number of this map, which has only ordinary years. Vary it with `sweep`.")
        if stem(key) not in known or key.startswith("individuals."):
            raise InputError(f"{key} is not a number of this map. {suggest(stem(key), known)}")

    def _differing(self, axis: str, high: System, low: System) -> Array:
        cells = high.table != low.table
        if np.ptp(self.axes[axis]) and not (cells & np.logical_not(high.idle & low.idle)).any():
            raise InputError(f"{axis} is not a number of this map: it changes nothing. Vary another key.")
        if "uncertain." in axis and (high.table[cells] != self.axes[axis].max()).any():
            raise InputError(f"{axis} also sets the founders or the weather, through a formula. Vary it with `sweep`.")
        return cells

    @property
    def varies_parameters(self) -> bool:
        return not all(key.startswith("initial.") or key.endswith(".start") for key in self.keys)

    def changes(self, point: dict[str, float]) -> dict[str, float]:
        """Return the changes to the scenario at `point`, which holds a value for each axis."""
        following = [axis for axis in point if self._follows and "initial.p" in joined_keys(axis)]
        return point | ({"initial.p_juveniles": point[following[0]]} if following else {})

    def tables(self, points: slice | Array) -> Array:
        """Return the map's table at each of the `points`, as [point, year of the period, column]."""
        tables = np.tile(self.system.table, (len(next(iter(self.values.values()))[points]), 1, 1))
        for axis, cells in self._cells.items():
            tables[:, cells] = self.values[axis][points, None]
        return tables

    def starts(self) -> Array:
        """Return the initial state at every point, as [point, coordinate]."""
        chunk = max(1, _CHUNK // (20 * self.system.dimension * self.system.period + self.system.table.size))
        blocks = [self.system.starts(self.tables(slice(first, first + chunk))) for first in range(0, self.size, chunk)]
        return np.ascontiguousarray(np.concatenate(blocks))


def default_axis_points(population: Population, limit: bool) -> int:
    """Return the default number of values along each axis of a grid over two keys."""
    return 150 if map_of(population, limit).dimension <= 16 else 50
