"""These functions give a life table's numbers for draws of its uncertain values.

The founders' head counts, their p and the laws of the weather may be formulas of those values. Each result is cut to
its range, as a rate is.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from deterministic._formulas.program import Program, trace
from deterministic._formulas.syntax import evaluate
from deterministic._life_table.table import LifeTable
from deterministic._runtime.errors import refusal
from deterministic._schema.values import LARGEST

Draws = Mapping[str, Any]  # For each uncertain name, this has an array with one value for each draw.
_SMALLEST = 1e-9  # A lognormal's mean stays this far above 0, and a beta's this far within 0 and 1.


@lru_cache(maxsize=256)
def _program(text: str, names: tuple[str, ...]) -> Program:
    def formula(values: Any) -> list[list[Any]]:
        return [[evaluate(text, lambda term: values[names.index(term.text)], lambda _, summed: summed)]]

    return trace(formula, len(names))


def formula_values(key: str, text: str, draws: Draws) -> Any:
    """Return a formula's value for each of the `draws`. Raise `InputError` if one of them is not a number."""
    values = _program(text, tuple(draws))(np.stack(list(draws.values()), axis=-1))[0][..., 0]
    for draw in np.flatnonzero(np.isnan(values))[:1]:
        at = ", ".join(f"{name} = {np.ravel(drawn)[draw]:g}" for name, drawn in draws.items() if name in text)
        raise refusal(key, text, f"it is not a number at {at}. Guard it with `a if test else b`, or narrow the prior.")
    return values


def whole_head_counts(amounts: Any, size: float) -> Any:
    """Return the nearest amounts at size 1 that are whole numbers of animals at this `size`."""
    return np.rint(amounts * size) / size


def _range_of_mean(law: str) -> tuple[float, float]:
    if law in ("beta", "binomial"):
        return _SMALLEST, 1 - _SMALLEST
    return {"chance": (0.0, 1.0), "lognormal": (_SMALLEST, LARGEST)}.get(law, (-LARGEST, LARGEST))


def drawn_numbers(
    life: LifeTable, draws: Draws, count: int, note_cut: Callable[[str, float], object] | None = None
) -> tuple[Any, Any]:
    """Return the numbers [draw, year, slot], and `weather_numbers` [draw, variable, 3], for so many `draws`.

    `note_cut` is given the key of each formula that was cut to its range, with the share of draws in which it was.
    """
    numbers, weather = np.tile(life.numbers, (count, 1, 1)), np.tile(life.weather_numbers(), (count, 1, 1))

    def within(key: str, text: str, low: Any, high: Any, values: Any = None) -> Any:
        values = formula_values(key, text, draws) if text else values
        if note_cut and (share := np.mean((values < low) | (values > high))):
            note_cut(key, float(share))
        return np.clip(values, low, high)

    for slot, key in enumerate(life.keys):
        if key.startswith("uncertain."):
            numbers[:, :, slot] = draws[key.removeprefix("uncertain.")][:, None]
        elif key == "initial.p" and key in life.founders_formulas:
            numbers[:, :, slot] = within(key, life.founders_formulas[key], 0.0, 1.0)[:, None]
        elif key in life.founders_formulas:
            amounts = within(key, life.founders_formulas[key], 0.0, LARGEST)
            numbers[:, :, slot] = whole_head_counts(amounts, life.individuals.size)[:, None]
    for k, (column, law) in enumerate(life.weather.items()):
        if any(law.formulas):
            key = f"environment.{column}.{'chance' if law.law == 'chance' else 'mean'}"
            mean = weather[:, k, 0] = within(key, law.formulas[0], *_range_of_mean(law.law), weather[:, k, 0])
            widest = np.sqrt(mean * (1 - mean)) * (1 - 1e-6) if law.law in ("beta", "binomial") else LARGEST
            weather[:, k, 1] = within(f"environment.{column}.sd", law.formulas[1], 0.0, widest, weather[:, k, 1])
    return numbers, weather
