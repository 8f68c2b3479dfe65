"""This module reads the lists and ranges of values over which a sweep or a diagram varies its keys."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from deterministic._runtime.errors import InputError

Vary = Mapping[str, str | Iterable[Any]]


def _range(key: str, text: str, default_points: int, max_points: int) -> list[float]:
    parts = re.sub(r"\s*%", "e-2", text).split(":")
    logarithmic = parts[-1].strip().lower() == "log"
    try:
        low, high, *count = map(float, parts[: -1 if logarithmic else None])
        (number,) = count or [default_points]
    except ValueError:
        raise InputError(
            f"{key} = {text!r}: write a range as LOW:HIGH, LOW:HIGH:POINTS or LOW:HIGH:POINTS:log."
        ) from None
    if 0 < number < 1 and low < high < math.inf and math.isfinite(steps := (high - low) / number):
        raise InputError(f"{key} = {text!r}: end with the number of points, such as {round(steps) + 1}, not the step.")
    if not (math.isfinite(low) and low < high < math.inf and number >= 2) or (logarithmic and low <= 0):
        raise InputError(
            f"{key} = {text!r}: the range is empty. Use LOW below HIGH (above 0 for log), and 2 or more points."
        )
    if number > max_points or number % 1:
        raise InputError(f"{key} = {text!r}: use a whole number of points, within the limit of {max_points:,}.")
    return [float(f"{value:.12g}") for value in (np.geomspace if logarithmic else np.linspace)(low, high, int(number))]


def refuse_non_mapping(vary: Any) -> None:
    if not isinstance(vary, Mapping):
        raise InputError(f"vary = {vary!r}: use a dictionary, as in {{'initial.p': '0.1:0.9:5'}}.")


def axes_of(vary: Vary, default_points: int, max_points: int) -> dict[str, list[Any]]:
    """Return each key's values, from a list or a range. The whole grid may have at most `max_points` points."""
    refuse_non_mapping(vary)
    axes: dict[str, list[Any]] = {}
    for key, values in vary.items():
        if isinstance(values, str):
            axes[key] = _range(key, values, default_points, max_points)
        elif isinstance(values, Iterable):
            axes[key] = [value.item() if isinstance(value, np.generic) else value for value in values]
        if not axes.get(key):
            raise InputError(f"{key} = {values!r}: the range is empty. Give a list of values, or LOW:HIGH:POINTS.")
    cells = math.prod(map(len, axes.values()))
    if cells > max_points:
        raise InputError(
            f"The grid over {' and '.join(axes)} has {cells:,} points, past the limit of {max_points:,}. Use fewer."
        )
    return axes
