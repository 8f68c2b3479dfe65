"""The kinds of value that a scenario holds, each with the check that says what would do."""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any

from pydantic import PlainValidator

from deterministic._runtime.errors import BadValue, InputError, suggest

GENOTYPES = ("aa", "Aa", "AA")  # indexed by copies of A, here and in every array
LARGEST = 1e15  # no input is larger, so that products of a few stay finite


def unboxed(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def unquoted_percent(value: Any) -> Any:
    """0.5 for "50%", and anything else as it is."""
    typed = isinstance(value, str) and re.fullmatch(r"\s*(-?\d+(?:\.\d+)?)\s*%\s*", value)
    return float(f"{typed[1]}e-2") if typed else value


def checked(value: Any, low: float, high: float, *, above: bool = False, below: str = "") -> float:
    """`value` as a float from `low` (or above it) to `high`."""
    value = unquoted_percent(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        number: Any = value
        if low <= number <= high and not (above and number == low):
            return float(number)
        if high == 1 and 2 <= number <= 100:
            raise BadValue(value, f"use a number from 0 to 1 ({number / 100:g} if this is a percentage).", below)
    wanted = f"above {low:g}, up to {high:g}" if above else f"from {low:g} to {high:g}"
    unquoted = ", without quotes" if isinstance(value, str) else ""
    raise BadValue(value, f"use a number {wanted}{unquoted}.", below)


def number(low: float, high: float = LARGEST, *, above: bool = False) -> PlainValidator:
    return PlainValidator(lambda value: checked(value, low, high, above=above))


def counted(value: Any, below: str = "", *, whole: bool = False) -> Any:
    """Refuses a count that was typed as 10.000. One that need not be `whole` may be 1.125, but not 1.200."""
    if getattr(value, "dotted", False) and (typed := f"{value:.3f}") and (whole or typed.endswith("0")):
        meant = f"Write {typed.replace('.', '')}" + f" or {value:g}" * (not whole or value % 1 == 0)
        raise BadValue(value, f"{typed} is ambiguous, since a point may mark thousands. {meant}.", below)
    return value


def _whole_number(value: Any, low: int, high: int) -> int:
    value = counted(unboxed(value), whole=True)
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high or value % 1:
        raise BadValue(value, f"use a whole number from {low:,} to {high:,}.")
    return int(value)


def whole(low: int, high: int) -> PlainValidator:
    return PlainValidator(lambda value: _whole_number(value, low, high))


def within(option: str, value: Any, low: int, high: int) -> int:
    """A function's or a command's whole-number option, checked."""
    try:
        return _whole_number(value, low, high)
    except BadValue as error:
        raise InputError(f"{option} = {value!r}: {error.advice}") from None


def choice(*choices: str) -> PlainValidator:
    return PlainValidator(lambda value: chosen(value, choices))


def chosen(value: Any, choices: Sequence[str]) -> str:
    """The one of `choices` that `value` spells, in any letter case."""
    word = str(value).strip().lower()
    if word not in choices:
        raise BadValue(value, f"not a choice. {suggest(word, choices)}")
    return word


def _cycle(value: Any, low: float, high: float, above: bool, below: str = "") -> float | list[float]:
    value = unboxed(value)
    if not isinstance(value, list | tuple):
        return checked(value, low, high, above=above, below=below)
    if not value:
        raise BadValue(value, "use a number, or a list of at least one.", below)
    return [checked(entry, low, high, above=above, below=f"{below}[{n}]") for n, entry in enumerate(value)]


def cyclic(low: float, high: float = LARGEST, *, above: bool = False) -> PlainValidator:
    """A number, or a list of them that cycles over the years."""
    return PlainValidator(lambda value: _cycle(value, low, high, above))


def per_kind(low: float, high: float = LARGEST, *, above: bool = False, genotypes: bool = True) -> PlainValidator:
    """A cyclic value for all, or a table with one for each genotype or clone."""

    def check(value: Any) -> Any:
        if isinstance(value, list) and value and all(isinstance(year, Mapping) for year in value):
            names = dict.fromkeys(name for year in value for name in year)
            value = {name: [year.get(name) for year in value] for name in names}
        if not isinstance(value, Mapping):
            return _cycle(value, low, high, above)
        if genotypes and set(value) != set(GENOTYPES):
            raise BadValue(value, "give one value for all, or exactly AA, Aa and aa, in that letter case.")
        return {name: _cycle(entry, low, high, above, f".{name}") for name, entry in value.items()}

    return PlainValidator(check)


Threshold = Annotated[Any, PlainValidator(lambda value: checked(counted(value), 0, LARGEST, above=True))]
Amount = Annotated[float, number(0)]
Chance = Annotated[float, number(0, 1)]
Width = Annotated[float, number(1e-6, 1e6)]
Trait = Annotated[float, number(-1e6, 1e6)]
Rate = Annotated[Any, cyclic(0)]
CyclicChance = Annotated[Any, cyclic(0, 1)]
CyclicWidth = Annotated[Any, cyclic(1e-6, 1e6)]
Rates = Annotated[Any, per_kind(0)]
PositiveRates = Annotated[Any, per_kind(0, above=True)]
Chances = Annotated[Any, per_kind(0, 1)]
