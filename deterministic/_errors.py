"""The one error and the warnings that Lagopus raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the key, the value and what would do."""


class ScenarioWarning(UserWarning):
    """The scenario runs, but may not mean what its author intends."""


class CutWarning(UserWarning):
    """A formula made a fitness or a chance negative, and the individuals used 0."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Say which of `choices` was probably meant by `word`, and list them."""
    known = list(choices)
    lowered = {choice.lower(): choice for choice in known}
    close = get_close_matches(word.lower(), lowered, n=1)
    guess = f"Did you mean {lowered[close[0]]}? " if close else ""
    return f"{guess}The choices are: {', '.join(known)}."
