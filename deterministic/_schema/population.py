"""A population is a whole model with its values, as a map or an engine is given it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from deterministic._runtime.errors import InputError
from deterministic._schema.environment import columns_of, is_random
from deterministic._schema.fitted import Fitted
from deterministic._schema.sections import entries
from deterministic._schema.studbook import Genepop, Studbook
from deterministic._schema.values import GENOTYPES

LONGEST_PERIOD = 100_000
_MOST_CELLS = 30_000_000
_T = TypeVar("_T")


@dataclass(frozen=True, kw_only=True)
class Population:
    """These are a scenario's checked sections, with every default filled in. Their classes depend on the model."""

    model: str
    parameters: Any
    initial: Any
    individuals: Any
    traits: Any = None
    life: Any = None
    environment: Any = None
    demes: tuple[str, ...] = ()
    routes: Any = None
    quota: Any = None
    release: Any = None
    ceiling: Any = None
    inbreeding: Any = None
    trait: Any = None
    prey: Any = None  # A life table's prey are individuals, and this section of `fox` names a measured series.
    pairing: Any = None
    markers: Any = None
    uncertain: Any = None
    observed: Any = None
    _fitted: Fitted | None = field(default=None, hash=False)
    _studbook: Studbook | None = field(default=None, hash=False)
    _genepop: Genepop | None = field(default=None, hash=False)
    # These are the measured series, by name.
    _series: Mapping[str, tuple[float, ...]] = field(default_factory=dict, hash=False)
    # For each series that takes the same random year as others, this is the name of the first of them.
    _together: Mapping[str, str] = field(default_factory=dict, hash=False)
    # For each series that follows the calendar, these are its values by calendar year.
    _dated: Mapping[str, Mapping[int, float]] = field(default_factory=dict, hash=False)
    # For each uncertain name that reads a table of draws, these are the table's name and the values in its column.
    _draws: Mapping[str, tuple[str, tuple[float, ...]]] = field(default_factory=dict, hash=False)
    _derived: dict[Any, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_derived": {}}


def once(derive: Callable[..., _T]) -> Callable[..., _T]:
    """Decorate a function of a population, so that each result is worked out once and kept with that population."""

    @wraps(derive)
    def kept(population: Population, *given: Any) -> _T:
        if not isinstance(population, Population):
            raise InputError(f"{population!r} is not a scenario object. Pass ibm.scenario({population!r}).")
        if (derive, given) not in population._derived:
            population._derived[derive, given] = derive(population, *given)
        return population._derived[derive, given]

    return kept


def kinds_of(population: Population) -> tuple[str, ...]:
    """Return the names of the genotypes or the clones."""
    clones = getattr(population.initial, "adults", None)
    return tuple(clones) if isinstance(clones, Mapping) else GENOTYPES


def has_traits(population: Population) -> bool:
    """Return whether the animals have a quantitative trait. A paper's model then gives its start in [initial]."""
    return population.trait is not None or "prey_trait" in type(population.initial).model_fields


def has_measured_prey(population: Population) -> bool:
    """Return whether the section [prey] names a measured series."""
    return population.prey is not None and population.life is None


def has_weather(population: Population) -> bool:
    """Return whether any variable of the environment is random."""
    return any(map(is_random, entries(population.environment).values()))


def first_year(population: Population) -> int:
    """Return the `year` in which a run begins. That is 0, unless it is a forecast from a fit's last year."""
    return population._fitted.year if population._fitted else 0


def last_year(population: Population) -> int:
    """Return the `year` in which a run ends."""
    return first_year(population) + getattr(getattr(population, "run", None), "years", 0)


def calendar_origin(population: Population) -> int | None:
    """Return the calendar year of year 0, if the scenario has a calendar."""
    return getattr(population.initial, "year", None)


@once
def _users_columns(population: Population) -> set[str]:
    variables = entries(population.environment).items()
    return {column.lower() for name, keys in variables for column in columns_of(name, keys, population.demes)}


def column_name(population: Population, name: str, deme: str | None = None) -> str:
    """Return the heading of a built-in column, for any `deme`. It takes a suffix if a user's variable has that name."""
    heading = f"{name}_{deme}" if deme else name
    while heading.lower() in _users_columns(population):
        heading += "_built_in"
    return heading


def _lengths(value: Any) -> list[int]:
    inner = value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ()
    return ([len(value)] if isinstance(value, list) else []) + [length for entry in inner for length in _lengths(entry)]


def period_of(population: Population) -> int:
    """Return the years after which all lists and measured series repeat together."""
    variables = entries(population.environment)
    sections = population.parameters, population.life, population.quota, population.release, population.ceiling
    values = [variables, *map(entries, (*sections, population.pairing))]
    for series in entries(population.observed).values():
        values += [series["expect"], series.get("shape"), series.get("sd")]
    values += [{} if has_measured_prey(population) else entries(population.prey)]
    cycles = [series for name, series in population._series.items() if not is_random(variables.get(name, {}))]
    return math.lcm(*_lengths(dict(enumerate(values))), *map(len, cycles))


def keys_to_try(population: Population) -> list[str]:
    """Return starting values that may be anything from 0.1 to 0.9, as keys for the examples in messages."""
    start = entries(population.initial)
    if population.model == "clonal":
        return [f"initial.adults.{clone}" for clone in start["adults"]]
    return [f"initial.{name}" for name in ("p", "adults", "animals") if name in start]


def side_by_side(cycles: Sequence[Sequence[float]], period: int) -> NDArray[np.float64]:
    """Return the `cycles` as [year of the period, cycle], each repeated to fill the `period`."""
    longest = min(LONGEST_PERIOD, _MOST_CELLS // max(1, len(cycles)))
    if period > longest:
        raise InputError(
            f"The scenario's lists and series repeat together only after {period:,} years. "
            f"Use lengths that do so within {longest:,}."
        )
    table = np.empty((period, len(cycles)))
    for column, cycle in zip(table.T, cycles):
        column[:] = cycle[0] if len(cycle) == 1 else np.tile(cycle, period // len(cycle))
    return table


@once
def by_year(population: Population) -> dict[str, NDArray[np.float64]]:
    """Return each numeric parameter of one of the papers' models, as [year of the period, kind]."""
    period, tables = period_of(population), {}
    for name, value in entries(population.parameters).items():
        if not isinstance(value, str):
            values = [value[kind] if isinstance(value, Mapping) else value for kind in kinds_of(population)]
            tables[name] = side_by_side([cycle if isinstance(cycle, list) else [cycle] for cycle in values], period)
    return tables
