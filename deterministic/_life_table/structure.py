"""The structure of a life table is all of it but its numbers.

Scenarios that differ only in numbers have one structure, and share its machine code.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from deterministic._schema.tables import Key, key_of
from deterministic._schema.values import GENOTYPES

FEMALE, MALE = 0, 1
PUP_SURVIVAL = "survival.0"
PAIRINGS = ("monogamy", "weighted-monogamy")  # under the second, females choose among single males by `siring`


class Classes(NamedTuple):
    """A class is a deme, an age from 1, a sex and a kind, and is numbered in that order."""

    ages: int
    open_ended: bool = False  # whether the last age holds all older animals too
    sexes: int = 2  # hermaphrodites and clones count as female
    kinds: tuple[str, ...] = GENOTYPES  # or clones
    deme_names: tuple[str, ...] = ()

    @property
    def demes(self) -> int:
        return max(1, len(self.deme_names))

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return self.demes, self.ages, self.sexes, len(self.kinds)

    @property
    def number(self) -> int:
        return self.demes * self.ages * self.sexes * len(self.kinds)


@dataclass(frozen=True)
class Slot:
    """A number or a list of them: a column of the life table's numbers."""

    index: int


@dataclass(frozen=True)
class Formula:
    text: str
    key: str  # where the scenario has it


@dataclass(frozen=True)
class Table:
    entries: tuple[tuple[Key, "Value"], ...]
    key: str


@dataclass(frozen=True)
class Cycle:
    """A list of more than plain numbers."""

    place: Slot  # of this year's entry
    entries: tuple["Value", ...]


Value = Slot | Formula | Table | Cycle


def leaves(value: Value) -> Iterator[Slot | Formula]:
    if isinstance(value, Slot | Formula):
        yield value
    else:
        for entry in value.entries:
            yield from leaves(entry[1] if isinstance(entry, tuple) else entry)


class Range(NamedTuple):
    """Where a rate is cut, and what a warning calls it."""

    label: str
    low: float | Slot = 0.0
    high: float | Slot = 1.0


class StateUpdate(NamedTuple):
    """How a state of the environment moves on."""

    name: str
    next: Value
    local: bool  # whether each deme has its own


class ReleaseGroup(NamedTuple):
    """A release, or that part of it which has one sex or one deme."""

    key: str  # of its range
    animals: Any  # a value as a scenario has it in a statement, and in a structure a `Value`
    deme: int
    age: int
    sexes: tuple[int, ...]
    p: Any  # a number in a statement, and in a structure its `Slot`


@dataclass(frozen=True)
class Structure:
    classes: Classes
    mating: str  # polygyny, promiscuous, one of `PAIRINGS`, or the life cycle wright-fisher or clonal
    values: tuple[tuple[str, Value], ...]  # parameters, measured series, weather and rates
    states: tuple[StateUpdate, ...]
    releases: tuple[ReleaseGroup, ...]
    routes: tuple[tuple[int, tuple[tuple[int, Slot], ...]], ...]  # from some demes, the weights of others
    survivor_rates: tuple[str, ...]  # the chances of the steps after survival that are not simply 0
    ranges: tuple[tuple[str, Range], ...]  # by the names of the rates, of the releases and of the states
    mutation: Slot | None
    slots: int
    built_in: bool  # its formulas may say AA.NAME, for that name's value in another genotype

    @property
    def harvests(self) -> bool:
        return "harvest" in self.survivor_rates

    def width(self, state: StateUpdate) -> int:
        return self.classes.demes if state.local else 1

    @property
    def entries(self) -> int:
        """Of a state: the census by class, then the environment's states, then any harvest of the year just ended."""
        return self.classes.number + sum(map(self.width, self.states)) + self.harvests


class Slots:
    """Takes the numbers out of values."""

    def __init__(self, classes: Classes) -> None:
        self.classes = classes
        self.cycles: list[list[float]] = []
        self.keys: list[str] = []

    def slot(self, key: str, value: Any) -> Slot:
        self.cycles.append(list(value) if isinstance(value, list | tuple) else [value])
        self.keys.append(key)
        return Slot(len(self.cycles) - 1)

    def _key(self, name: Any) -> Key:
        key = key_of(name, self.classes.deme_names, self.classes.kinds)
        assert key is not None
        return key

    def value(self, key: str, value: Any) -> Value:
        if isinstance(value, str):
            return Formula(value, key)
        if isinstance(value, Mapping):
            return Table(tuple((self._key(k), self.value(f"{key}.{k}", entry)) for k, entry in value.items()), key)
        if isinstance(value, list) and not all(isinstance(entry, float) for entry in value):
            place = self.slot("", list(range(len(value))))
            return Cycle(place, tuple(self.value(f"{key}[{n}]", entry) for n, entry in enumerate(value)))
        return self.slot(key, value)
