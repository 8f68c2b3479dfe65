"""A map at every point of a grid over its parameters or initial values."""

import re
from typing import Any

import numpy as np
from pydantic import ValidationError

from deterministic._errors import InputError, suggest
from deterministic._inputs.axes import Vary, axes_of
from deterministic._jit import Array
from deterministic._maps.system import System

LONGEST_PERIOD = 1000


def refuse_long_period(system: System) -> None:
    if system.period > LONGEST_PERIOD:
        raise InputError(f"The parameters repeat after {system.period:,} years; the limit here is {LONGEST_PERIOD:,}.")


def _known_keys(system: System) -> list[str]:
    rates = [f"parameters.{name}" for name in system.form.rates if name != "prey"]
    unused = "prey" if "prey" in system.form.rates else None
    return rates + [f"initial.{name}" for name in system.given if name != unused]


def _full_key(system: System, key: str) -> str:
    """`key` with its section, which may be left out."""
    head, dot, rest = key.strip().partition(".")
    if head.lower() in ("parameters", "initial"):
        name, dot, rest = rest.partition(".")
        return f"{head.lower()}.{name.lower()}{dot}{rest}"
    section = "initial" if hasattr(system.population.initial, head.lower()) else "parameters"
    return f"{section}.{head.lower()}{dot}{rest}"


def _cells(system: System, key: str) -> Array:
    """Which entries [year, column] of the table of rates a key such as parameters.fitness.Aa[3] names."""
    form, match = system.form, re.fullmatch(r"(parameters\.(\w+))(?:\.([^\[]+))?(?:\[(\d+)\])?", key)
    if not match or match[1] not in _known_keys(system):
        raise InputError(
            f"{key} is not a number of this map. {suggest(match[1] if match else key, _known_keys(system))}"
        )
    if match[3] and (match[3] not in form.kinds or match[2] in ("prey_growth", "predation")):
        raise InputError(
            f"{key}: {match[2]} has no value for {match[3]!r}. Use {match[1]}, or a genotype or clone that it has."
        )
    cells = np.zeros((system.period, len(form.rates), len(form.kinds)), bool)
    for k, cycle in enumerate(system.population._cycles[match[2]]):
        if match[3] in (None, form.kinds[k]):
            if match[4] and not int(match[4]) < len(cycle) > 1:
                raise InputError(
                    f"{key}: the value for {form.kinds[k]} is not a list with that entry. Entries count from 0."
                )
            cells[
                slice(int(match[4]), None, len(cycle)) if match[4] else slice(None), form.rates.index(match[2]), k
            ] = True
    return cells.reshape(system.period, -1)


def _check_value(system: System, key: str, value: Any) -> None:
    section, name, *clone = re.split(r"[.\[]", key)
    own = getattr(system.population, section)
    given = {k: v for k, v in own if v is not None} | {
        name: {clone[0]: value} if clone and section == "initial" else value
    }
    try:
        type(own).model_validate(given)
    except ValidationError as error:
        raise InputError(f"{key} = {value!r}: {error.errors()[0]['ctx']['error']}") from None


class Grid:
    """Keys joined by + move together. `p_juveniles` follows `p` if it equals it and is not itself varied."""

    def __init__(self, system: System, vary: Vary, points: int, most: int) -> None:
        refuse_long_period(system)
        self.system = system
        self.axes: dict[str, Array] = {}
        self._rates: list[tuple[str, Array]] = []
        self._initial: dict[str, str] = {}
        named: list[str] = []
        for keys, values in axes_of(vary, points, most).items():
            full = [_full_key(system, key) for key in keys.split("+")]
            axis = "+".join(full)
            if set(full) & set(named):
                raise InputError(f"{keys} is varied twice. Give each key one range.")
            if not all(isinstance(value, int | float) for value in values):
                raise InputError(f"{keys} = {values!r}: use numbers.")
            self.axes[axis], named = np.array(values, float), named + full
            for key in full:
                if key.startswith("initial.") and key in _known_keys(system):
                    self._initial[key.removeprefix("initial.")] = axis
                else:
                    self._rates.append((axis, _cells(system, key)))
                for value in (self.axes[axis].min(), self.axes[axis].max()):
                    _check_value(system, key, float(value))
        if "p" in self._initial and system.given.get("p_juveniles") == system.given["p"]:
            self._initial.setdefault("p_juveniles", self._initial["p"])
        mesh = np.meshgrid(*self.axes.values(), indexing="ij")
        self.values = {axis: values.ravel() for axis, values in zip(self.axes, mesh)}
        self.size = mesh[0].size

    @property
    def varies_parameters(self) -> bool:
        return bool(self._rates)

    def changes(self, point: dict[str, float]) -> dict[str, float]:
        """The scenario's keys at a point given by axis."""
        return {axis: point[axis] for axis, _ in self._rates} | {
            f"initial.{k}": point[axis] for k, axis in self._initial.items()
        }

    def tables(self, points: slice | Array) -> Array:
        """[point, year of the period, column]"""
        tables = np.tile(self.system.table, (len(next(iter(self.values.values()))[points]), 1, 1))
        for axis, cells in self._rates:
            tables[:, cells] = self.values[axis][points, None]
        return tables

    def starts(self) -> Array:
        """[point, coordinate]"""
        states = self.system.state({name: self.values[axis] for name, axis in self._initial.items()})
        return np.broadcast_to(states.T, (self.size, self.system.dimension)).copy()
