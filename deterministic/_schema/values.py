"""A scenario holds these kinds of value. Each has a check whose message says what would be accepted."""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any

from pydantic import PlainValidator

from deterministic._formulas.syntax import parse
from deterministic._runtime.errors import BadValue, InputError, suggest

GENOTYPES = ("aa", "Aa", "AA")  # A genotype's index is its number of copies of A, here and in every array.
LARGEST = 1e15  # No input is larger than this, so that products of a few inputs stay finite.


def unboxed(value: Any) -> Any:
    """Return a NumPy number or array as a Python number or list, and anything else unchanged."""
    return value.tolist() if hasattr(value, "tolist") else value


def unquoted_percent(value: Any) -> Any:
    """Return a percentage such as "50%" as the number 0.5, and anything else unchanged."""
    typed = isinstance(value, str) and re.fullmatch(r"\s*(-?\d+(?:\.\d+)?)\s*%\s*", value)
    return float(f"{typed[1]}e-2") if typed else value


def checked(value: Any, low: float, high: float, *, above: bool = False, below: str = "") -> float:
    """Return `value` as a float, or raise `BadValue` unless it lies from `low` (or `above` it) to `high`."""
    value = unquoted_percent(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        number: Any = value
        if low <= number <= high and not (above and number == low):
            return float(number)
        if high == 1 and 2 <= number <= 100:
            raise BadValue(value, f"use a number from {low:g} to 1 ({number / 100:g} if this is a percentage).", below)
    wanted = f"above {low:g}, up to {high:g}" if above else f"from {low:g} to {high:g}"
    unquoted = ", without quotes" if isinstance(value, str) else ""
    raise BadValue(value, f"use a number {wanted}{unquoted}.", below)


def number(low: float, high: float = LARGEST, *, above: bool = False) -> PlainValidator:
    return PlainValidator(lambda value: checked(value, low, high, above=above))


def has_names(value: Any, below: str = "") -> bool:
    """Return whether `value` is a formula with names in it. Raise `BadValue` if it is such a formula, but malformed."""
    if not isinstance(value, str) or not re.search(r"(?<![\w.])[^\W\d]", value):
        return False
    try:
        return any(term.kind == "name" for term in parse(value))
    except BadValue as error:
        raise BadValue(value, error.advice, below) from None


def number_or_formula(low: float, high: float = LARGEST) -> PlainValidator:
    """Return a validator for a number, or for a formula of uncertain values."""
    return PlainValidator(lambda value: value if has_names(value) else checked(value, low, high))


def counted(value: Any, below: str = "", *, whole: bool = False) -> Any:
    """Return `value`, unless it is an ambiguous count such as 10.000.

    A count that need not be `whole` may be typed as 1.125, but not as 1.200.
    """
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
    """Return an option's value as an integer, or raise `InputError` unless it is a whole number in the range."""
    try:
        return _whole_number(value, low, high)
    except BadValue as error:
        raise InputError(f"{option} = {value!r}: {error.advice}") from None


def choice(*choices: str) -> PlainValidator:
    return PlainValidator(lambda value: chosen(value, choices))


def chosen(value: Any, choices: Sequence[str]) -> str:
    """Return the one of `choices` that `value` spells, in any letter case."""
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
    """Return a validator for a number, or for a list of numbers that cycles over the years."""
    return PlainValidator(lambda value: _cycle(value, low, high, above))


def per_kind(low: float, high: float = LARGEST, *, above: bool = False, genotypes: bool = True) -> PlainValidator:
    """Return a validator for one cyclic value, or for a table with one for each genotype or clone."""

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
RatesByKind = Annotated[Any, per_kind(0)]
PositiveRatesByKind = Annotated[Any, per_kind(0, above=True)]
ChancesByKind = Annotated[Any, per_kind(0, 1)]
