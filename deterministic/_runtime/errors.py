"""Lagopus raises these errors and warnings on purpose."""

import sys
from collections.abc import Iterable
from decimal import Context
from difflib import get_close_matches


class InputError(ValueError):
    """The input is invalid. The message names the key, its value and what would be accepted."""


class ScenarioWarning(UserWarning):
    """The scenario runs, but may not mean what its author intends."""


class CutWarning(UserWarning):
    """A formula gave a rate outside its range, and the nearest value within it was used."""


class BadValue(ValueError):
    """A value is invalid. `below` is its key within the value or section that is being checked."""

    def __init__(self, value: object, advice: str, below: str = "") -> None:
        super().__init__(advice)
        self.value, self.advice, self.below = value, advice, below


def refusal(key: str, value: object, advice: str) -> InputError:
    shown = repr(value) if len(repr(value)) < 100 else f"{repr(value)[:97]}..."
    return InputError(f"{key} is missing: {advice}" if value is None else f"{key} = {shown}: {advice}")


def miscompiled() -> InputError:
    return InputError(
        "Compiled code gives other numbers than a plain loop on this processor, so it cannot be trusted. "
        "Set the environment variable NUMBA_CPU_NAME to generic, and run again."
    )


def just_within(bound: float, *, above: bool) -> str:
    """Return, as text, the nearest number of four digits that is strictly above the bound, or strictly below it."""
    digits, exact = Context(prec=4), Context(prec=8).create_decimal(bound)
    return f"{float(digits.next_plus(exact) if above else digits.next_minus(exact)):g}"


def suggest(word: str, choices: Iterable[str], most: int = 100) -> str:
    """Say which of `choices` was probably meant by `word`, and list them."""
    known = list(choices)
    lowered = {choice.lower(): choice for choice in known}
    close = get_close_matches(word.lower(), lowered, n=1)
    guess = f"Did you mean {lowered[close[0]]}? " if close else ""
    return f"{guess}The choices are: {', '.join(known[:most])}{' and more' * (len(known) > most)}."


def in_notebook() -> bool:
    """Return whether this process runs in Jupyter, which shows output as it comes although it is no terminal."""
    return "ipykernel" in sys.modules
