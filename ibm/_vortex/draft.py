"""A draft is a life table that is being put together, with its comments. These helpers also do sums on its values."""

import itertools
import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from deterministic._formulas.syntax import parse

Value = float | str  # a number or a formula
_WIDTH = 116
_ORDER = ("", "parameters", "life", "individuals", "routes", "environment", "quota", "release", "ceiling")
_ORDER += ("inbreeding", "pairing", "initial", "run")  # type: ignore[assignment]


def plain(value: Value) -> str:
    """Return a value as the text of a formula."""
    return value if isinstance(value, str) else f"{value:.12g}"


def factor(value: Value) -> str:
    """Return a value as the text of a formula, in brackets if it could not be multiplied as it is."""
    text = plain(value)
    return text if parse(text)[-1].kind in ("number", "name", "*", "/", "**", "min", "max", "exp") else f"({text})"


def product(*values: Value) -> Value:
    factors = [value for value in values if value != 1]
    if 0 in factors or len(factors) < 2:
        return 0.0 if 0 in factors else next(iter(factors), 1.0)
    if len(numbers := [value for value in factors if not isinstance(value, str)]) > 1:
        rest = [value for value in factors if isinstance(value, str)]
        return product(numbers[0] * numbers[1], *numbers[2:], *rest)
    return " * ".join(map(factor, factors))


def as_share(percent: Value) -> Value:
    return f"{factor(percent)} / 100" if isinstance(percent, str) else percent / 100


def complement(share: Value) -> Value:
    return f"1 - {factor(share)}" if isinstance(share, str) else 1 - share


def as_chance(share: Value) -> Value:
    """Return a share that is kept between 0 and 1."""
    return f"min(1, max(0, {share}))" if isinstance(share, str) else share


def with_names(value: Value, **replacements: str) -> Value:
    """Return a value with other text in the place of some names."""
    return re.sub(r"\w+", lambda word: replacements.get(word[0], word[0]), value) if isinstance(value, str) else value


def table(entries: Mapping[str, Any]) -> Any:
    """Return a table of these `entries`, or their one value if they are all the same."""
    first = next(iter(entries.values()))
    return first if all(entry == first for entry in entries.values()) else dict(entries)


def by_age(values: Sequence[Any], youngest: int) -> Any:
    """Return a table of `values` for the ages from the `youngest` on, with equal neighbours joined in a range."""
    entries, age = {}, youngest
    for value, run in itertools.groupby(values):
        last = age + len(list(run)) - 1
        entries[f"{age}+" if last == youngest + len(values) - 1 else f"{age}" if last == age else f"{age}-{last}"] = (
            value
        )
        age = last + 1
    return table(entries)


def one_line(text: str, longest: int | None = 200) -> str:
    """Return a user's text so that it can stand in a comment or a message."""
    return " ".join("".join(sign if sign.isprintable() else " " for sign in text[:longest]).split())


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_]\w*|\d+", name, re.ASCII) else json.dumps(name, ensure_ascii=False)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(str(key))} = {_inline(entry)}' for key, entry in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else plain(value)


def _assignments(key: str, value: Any) -> list[str]:
    """Return the lines that set a key. A table that is too long for one line gets a line for each entry."""
    line = f"{key} = {_inline(value)}"
    if len(line) <= _WIDTH or not isinstance(value, Mapping):
        return [line]
    return [line for name, entry in value.items() for line in _assignments(f"{key}.{_key(str(name))}", entry)]


def _comment(text: str, bullet: str = "") -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent=f"# {bullet}", subsequent_indent="# " + " " * len(bullet))


class Draft:
    def __init__(self) -> None:
        self.demes: list[str] = []  # the name of each population
        self.differences: dict[str, None] = {}  # sentences on where the life table is close to Vortex, but not the same
        self.capacity = "K"  # the parameter that Vortex's functions mean by K
        self.avoids_inbreeding = False
        self.notes: list[str] = []  # the author's notes in the project
        self.cycles: dict[str, list[int]] = {}
        self._tables: dict[tuple[str, ...], list[str]] = {}  # the lines under each heading

    def set(self, section: str, key: str, value: Any, comment: str = "") -> None:
        """Add a key to a `section`, such as `life` or `quota.hunt`, with a `comment` beside or above it."""
        lines = _assignments(_key(key), value)
        if comment and len(lines) == 1 and len(beside := f"{lines[0]:<34}  # {comment}") <= _WIDTH:
            lines, comment = [beside], ""
        self._tables.setdefault(tuple(section.split(".")), []).extend([*_comment(comment), *lines])

    def add_table(self, section: str, comment: str, **keys: Any) -> None:
        self._tables[tuple(section.split("."))] = _comment(comment)
        for key, value in keys.items():
            self.set(section, key, value)

    def has(self, section: str) -> bool:
        return tuple(section.split(".")) in self._tables

    def names(self, name: str) -> bool:
        """Return whether some formula has this `name`."""
        lines = (line.partition("#")[0] for lines in self._tables.values() for line in lines)
        return any(re.search(rf'"[^"]*\b{name}\b', line) for line in lines)

    def differs(self, sentence: str) -> None:
        self.differences[sentence] = None

    def by_deme(self, values: Sequence[Any]) -> Any:
        """Return one value for all populations if their `values` are the same, and otherwise a table by deme."""
        return table(dict(zip(self.demes, values)))

    def name_in(self, deme: int, name: str) -> str:
        """Return a name for one population's version of something."""
        return f"{name}_{self.demes[deme]}" if len(self.demes) > 1 else name

    def cycle(self, values: list[int]) -> str:
        """Return the name of a parameter that takes these `values` year by year."""
        name = next((name for name, known in self.cycles.items() if known == values), f"cycle_{len(self.cycles) + 1}")
        if name not in self.cycles:
            self.cycles[name] = values
            self.set("parameters", name, values, "a value for each year in turn")
        return name

    def text(self, heading: str) -> str:
        lines = _comment(heading)
        if self.differences:
            lines += ["#", "# These parts are close to Vortex's, but not the same:"]
            lines += [line for sentence in self.differences for line in _comment(sentence, "- ")]
        for path in sorted(self._tables, key=lambda path: _ORDER.index(path[0])):
            lines += ["", *[f"[{'.'.join(map(_key, path))}]"] * bool(path[0]), *self._tables[path]]
        lines += ["", "# These are the project's own notes."] * bool(self.notes)
        lines += [line for note in self.notes for line in _comment(one_line(note, None), "- ")]
        return "\n".join(lines) + "\n"
