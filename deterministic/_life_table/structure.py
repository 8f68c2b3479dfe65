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
PREY_GROWTH, HUNTING = "prey.growth", "prey.hunting"  # These keys also name their values, which no formula can spell.
# Under weighted monogamy, females choose among the single males by `siring`.
PAIRINGS = ("monogamy", "weighted-monogamy")


class Classes(NamedTuple):
    """A class is a deme, an age from 1, a sex and a kind, and is numbered in that order."""

    ages: int
    open_ended: bool = False  # whether the last age holds all older animals too
    sexes: int = 2  # hermaphrodites and clones count as female
    kinds: tuple[str, ...] = GENOTYPES  # the names of the genotypes, or of the clones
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
    """A slot is one column of the life table's numbers, and holds a number or a yearly cycle of numbers."""

    index: int


@dataclass(frozen=True)
class Formula:
    text: str
    key: str  # the formula's key in the scenario


@dataclass(frozen=True)
class Table:
    entries: tuple[tuple[Key, "Value"], ...]
    key: str


@dataclass(frozen=True)
class Cycle:
    """A cycle is a list of values, one for each year in turn, of which some are not plain numbers."""

    place: Slot  # the slot that holds the index of this year's entry
    entries: tuple["Value", ...]


Value = Slot | Formula | Table | Cycle


def leaves(value: Value) -> Iterator[Slot | Formula]:
    """Yield every slot and formula within `value`."""
    if isinstance(value, Slot | Formula):
        yield value
    else:
        for entry in value.entries:
            yield from leaves(entry[1] if isinstance(entry, tuple) else entry)


def hidden_name(rate: str) -> str:
    """Return a name for a value of [life] that no formula can spell."""
    return f"life {rate}"


class Range(NamedTuple):
    """A range has the limits that a rate is cut to, and the label by which a warning names the rate."""

    label: str
    low: float | Slot = 0.0
    high: float | Slot = 1.0


class StateUpdate(NamedTuple):
    """A state update gives the next year's value of one state of the environment."""

    name: str
    next: Value
    local: bool  # whether the state has a separate value in each deme


class ReleaseGroup(NamedTuple):
    """A release group is a release, or the part of one that has a single sex or a single deme."""

    key: str  # the release's key in the scenario, which also names its range
    animals: Any  # the number released: as the scenario gives it in a definition, and a `Value` in a structure
    deme: int
    age: int
    sexes: tuple[int, ...]
    p: Any  # the frequency of A: a number in a definition, and a `Slot` in a structure
    trait: float = 0.0  # the mean breeding value


class Removal(NamedTuple):
    """A removal is a quota or a ceiling. Its values are the scenario's, or in a structure each a `Value`."""

    key: str  # its key in the scenario, which also names its range
    is_ceiling: bool
    animals: Any
    among: Any
    first: Any
    to: int | None = None  # the deme to which a quota moves its animals
    exact: bool = True


@dataclass(frozen=True)
class Structure:
    classes: Classes
    mating: str  # polygyny, promiscuous, one of `PAIRINGS`, or the life cycle wright-fisher or clonal
    values: tuple[tuple[str, Value], ...]  # parameters, measured series, weather and rates
    states: tuple[StateUpdate, ...]
    releases: tuple[ReleaseGroup, ...]
    removals: tuple[Removal, ...]  # the quotas and then the ceilings
    # for each deme that has routes, the weight of each destination
    routes: tuple[tuple[int, tuple[tuple[int, Slot], ...]], ...]
    optional_rates: tuple[str, ...]  # the names of the rates that a year can do without, but that this one has
    hidden_rates: tuple[str, ...]  # the values of [life] whose names the user has given to something else
    ranges: tuple[tuple[str, Range], ...]  # the range of each rate, release and state, by name
    mutation: Slot | None
    slots: int
    built_in: bool  # whether this is a built-in model, whose formulas may say AA.NAME for a value in another genotype
    own_names: tuple[str, ...] = ()  # the names by which formulas can read an animal's own values
    typical: tuple[Slot, ...] = ()  # with a trait, the slots of `TraitRules.typical_values`
    # whether it has lasting pairs, rules of pairing, a studbook, or formulas that name an animal's kinship
    has_families: bool = False
    first_year: int = 0  # the value of `year` in the run's first year, from which the engines and the limit count

    @property
    def by_animal(self) -> bool:
        """Whether the engine can work out formulas for each animal."""
        return bool(self.typical) or self.has_families

    @property
    def harvests(self) -> bool:
        kills = any(not removal.is_ceiling and removal.to is None for removal in self.removals)
        return kills or "harvest" in self.optional_rates

    def name_of(self, rate: str) -> str:
        """Return the name under which a value of [life] stands in `values` and `ranges`."""
        return hidden_name(rate) if rate in self.hidden_rates else rate

    def width(self, state: StateUpdate) -> int:
        """Return how many entries one state of the environment takes up."""
        return self.classes.demes if state.local else 1

    @property
    def entries(self) -> int:
        """Return the length of a state: the census by class, the environment's states, and any harvest of last year."""
        return self.classes.number + sum(map(self.width, self.states)) + self.harvests


class Slots:
    """This class collects the numbers in a scenario's values, and puts a `Slot` in the place of each."""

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
