"""These contexts give one plain warning for the letters that a figure's font lacks, in place of one for each."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

_MISSING = r"Glyph (\d+) .*missing from|Matplotlib currently does not support \w+ natively"
_MOST_LISTED = 20


@contextlib.contextmanager
def gathering_missing_letters() -> Iterator[dict[str, None]]:
    """Give the letters that matplotlib misses meanwhile, in their order. Other warnings pass as usual."""
    letters: dict[str, None] = {}
    show = warnings.showwarning

    def gather(message: Any, *place: Any, **options: Any) -> None:
        if not (missing := re.match(_MISSING, str(message))):
            show(message, *place, **options)
        elif missing[1]:
            letters[chr(int(missing[1]))] = None

    with warnings.catch_warnings():
        warnings.filterwarnings("always", _MISSING)
        warnings.showwarning = gather
        yield letters


@contextlib.contextmanager
def warning_of_missing_letters() -> Iterator[None]:
    """Warn once, at the end, of all the letters that matplotlib missed."""
    with gathering_missing_letters() as letters:
        yield
    if letters:
        listed = "".join(list(letters)[:_MOST_LISTED]) + " and more" * (len(letters) > _MOST_LISTED)
        warnings.warn(
            f"The figure's font lacks the characters {listed}, so it shows boxes in their place. The tables have them. "
            "Use other names, or in Python draw a panel on your own axes, in a font that has them.",
            stacklevel=3,
        )
