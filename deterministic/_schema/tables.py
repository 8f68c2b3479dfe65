"""A life table's values are numbers, lists, formulas, and tables of them by age, sex, genotype or deme."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, ValidationInfo

from deterministic._formulas.syntax import parse
from deterministic._runtime.errors import BadValue
from deterministic._schema.values import GENOTYPES, LARGEST, checked, counted, has_names, unboxed, unquoted_percent

SEXES = ("female", "male")
_MAX_DEPTH = 10


class Key(NamedTuple):
    """A key picks the animals that a table's entry is for: ages, or indices into `levels`, from `first` to `last`."""

    axis: str
    first: int
    last: float
    levels: tuple[str, ...] = ()  # These are the names of the sexes, the genotypes or clones, or the demes.

    def __str__(self) -> str:
        if self.levels:
            return self.levels[self.first]
        return str(self.first) + ("" if self.last == self.first else "+" if self.last == math.inf else f"-{self.last}")


def key_of(text: Any, demes: tuple[str, ...] = (), kinds: tuple[str, ...] = GENOTYPES) -> Key | None:
    word = str(text).strip()
    for axis, levels, spelling in (("kind", kinds, word), ("sex", SEXES, word.lower()), ("deme", demes, word)):
        if spelling in levels:
            return Key(axis, levels.index(spelling), levels.index(spelling), levels)
    ages = re.fullmatch(r"([0-9]{1,6})\s*(?:(\+)|[-\u2013]\s*([0-9]{1,6}))?", word)
    if not ages or int(ages[3] or ages[1]) < int(ages[1]):
        return None
    return Key("age", int(ages[1]), math.inf if ages[2] else int(ages[3] or ages[1]))


def possible_keys(demes: tuple[str, ...]) -> str:
    named = f"demes ({', '.join(demes[:12])}{', ...' * (len(demes) > 12)})" if demes else "the names in `demes`"
    return f'ages (0, "1-3", "4+"), sexes (female, male), genotypes (AA, Aa, aa) or {named}'


def _keys(table: Mapping[Any, Any], demes: tuple[str, ...], below: str) -> list[Key]:
    keys = []
    for text in table:
        key = key_of(text, demes)
        if key is None:
            raise BadValue(table, f"{text!r} is not a key of a table. Use {possible_keys(demes)}.", below)
        keys.append(key)
    if not keys:
        raise BadValue(table, "give the table at least one entry.", below)
    for a, b in itertools.pairwise(sorted(keys)):
        if a.axis != b.axis:
            advice = "Nest one kind of key in the other, as in { female = { 1 = 0.5 } }."
            raise BadValue(table, f"the keys {a} and {b} overlap. {advice}", below)
        if b.first <= a.last:
            raise BadValue(table, f"the keys {a} and {b} overlap. Give each animal one entry.", below)
    return keys


def life_value(
    value: Any, demes: tuple[str, ...], below: str = "", depth: int = 0, *, head_counts: bool = False
) -> Any:
    """Return a checked copy of a life table's value, with floats for numbers and keys in their usual spelling."""
    value = unquoted_percent(unboxed(value))
    if depth > _MAX_DEPTH:
        raise BadValue("...", f"tables and lists nest at most {_MAX_DEPTH} deep.", below)
    if isinstance(value, Mapping):
        return {
            str(key): life_value(entry, demes, f"{below}.{key}", depth + 1, head_counts=head_counts)
            for key, entry in zip(_keys(value, demes, below), value.values())
        }
    if head_counts:
        return value if has_names(value, below) else checked(counted(value, below), 0, LARGEST, below=below)
    if isinstance(value, list | tuple):
        if not value:
            raise BadValue(value, "use a number, or a list of at least one.", below)
        return [life_value(entry, demes, f"{below}[{n}]", depth + 1) for n, entry in enumerate(value)]
    if not isinstance(value, str):
        return checked(value, -LARGEST, LARGEST, below=below)
    try:
        parse(value)
    except BadValue as error:
        raise BadValue(value, error.advice, below) from None
    return value


LifeValue = Annotated[Any, PlainValidator(lambda value, info: life_value(value, info.context or ()))]


def _number_of_animals(value: Any, info: ValidationInfo) -> Any:
    checked_value = life_value(value, demes := info.context or ())
    for below, count, _ in leaves("", value, demes):
        counted(count, below)
    return checked_value


NumberOfAnimals = Annotated[Any, PlainValidator(_number_of_animals)]


def leaves(
    key: str, value: Any, demes: tuple[str, ...], picks: tuple[Key, ...] = (), *, lists: bool = True
) -> Iterator[tuple[str, Any, tuple[Key, ...]]]:
    """Yield each innermost entry of `value`: its dotted key, the entry, and the keys of the tables above it.

    A list is taken apart only if `lists` is true.
    """
    if isinstance(value, Mapping):
        for name, entry in value.items():
            yield from leaves(f"{key}.{name}", entry, demes, (*picks, key_of(name, demes)), lists=lists)  # type: ignore[arg-type]
    elif isinstance(value, list) and lists:
        for n, entry in enumerate(value):
            yield from leaves(f"{key}[{n}]", entry, demes, picks)
    else:
        yield key, value, picks


def key_difference(whole: Key, part: Key) -> list[Key]:
    """Return the keys for the animals that are in `whole` but not in `part`."""
    if whole.axis != "age":
        return [whole._replace(first=k, last=k) for k in range(whole.first, int(whole.last) + 1) if k != part.first]
    before = [whole._replace(last=min(whole.last, part.first - 1))] if whole.first < part.first else []
    return before + ([whole._replace(first=max(whole.first, int(part.last) + 1))] if whole.last > part.last else [])


def whole_axis(key: Key) -> Key:
    """Return the key that picks every animal along the axis of `key`."""
    return key._replace(first=0, last=len(key.levels) - 1 if key.levels else math.inf)
