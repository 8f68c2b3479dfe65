"""A life table: what a model states, and all that the engines, the limit and the studies know of that model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deterministic._formulas.arithmetic import ratio
from deterministic._life_table import programs
from deterministic._life_table.columns import Column, Count, Frequency
from deterministic._life_table.rates import Rates, shapes
from deterministic._life_table.structure import Classes, Range, ReleaseGroup, Structure
from deterministic._life_table.weather import Weather

HARVESTED = "harvested"
SEXLESS = {"breeding": "1", "siring": "0", "male_share": "0", "survival": "0"}  # the rates that only sexes use


class Founders(NamedTuple):
    """One amount of animals at size 1, to share over its demes, ages, sexes and, unless it has a kind, genotypes."""

    key: str
    amount: Any  # a number in a statement, and in a table its `Slot`
    ages: Sequence[int]
    sexes: Sequence[int] = (0, 1)
    kind: int | None = None
    p: Any = 0.0
    p_key: str = "initial.p"
    demes: Sequence[int] = (0,)


class State(NamedTuple):
    """A variable of the environment that has a life of its own."""

    key: str
    start: Any  # a number in a statement, and in a table its `Slot`
    next: Any
    units: float | None = None  # makes it a Poisson count, of so many for each 1 of its value
    local: bool = False  # whether each deme has its own


class LifeTableDefinition(NamedTuple):
    """A life table as a model's file states it, with values as a scenario has them."""

    classes: Classes
    rates: Mapping[str, Any]
    ranges: Mapping[str, Range]  # where the values of formulas are cut
    founders: Sequence[Founders]
    columns: Sequence[Column]
    heads: Sequence[str]  # the columns that add up to all animals, with the one that figures show last
    mating: str
    parameters: Mapping[str, Any] = {}
    states: Mapping[str, State] = {}
    weather: Mapping[str, tuple[Weather, bool]] = {}  # each variable, and whether each deme has its own
    releases: Sequence[ReleaseGroup] = ()
    routes: Mapping[int, Mapping[int, float]] = {}
    built_in: bool = True  # its amounts are densities, and its pedigree counts age from 0


@dataclass(frozen=True, eq=False)
class LifeTable:
    """A state is a census by class, at size 1, followed by the `states`."""

    structure: Structure
    numbers: NDArray[np.float64]  # [year of the period, slot]
    keys: Sequence[str]  # of each slot in the scenario
    founders: Sequence[Founders]
    states: Mapping[str, State]  # by column: the environment's, then any harvest
    weather: Mapping[str, Weather]  # by column; the `numbers` are those of an ordinary year
    variables: Mapping[str, int]  # by column, the slots of the weather and then of the series that cycle
    columns: Sequence[Column]
    heads: Sequence[str]
    individuals: Any

    @property
    def classes(self) -> Classes:
        return self.structure.classes

    @property
    def weather_slots(self) -> list[int]:
        return [self.variables[name] for name in self.weather]

    def idle_slots(self) -> Any:
        """Whether each is the value of a rate, a parameter or a p that applies to no animal."""
        used = {step[2] for step in programs.engine_rates(self.structure).program.steps if step[:2] == ("input", 1)}
        used |= {founders.p.index for founders in self.founders if founders.kind is None}
        open_to_doubt = ("life.", "parameters.", *["initial.p"] * (not self.structure.releases))
        idle = [key.startswith(open_to_doubt) and k not in used for k, key in enumerate(self.keys)]
        return np.array(idle) & (not self.structure.built_in)

    @property
    def routes(self) -> Any:
        """[from, to]: where those that leave a deme go."""
        weights = 1 - np.eye(self.classes.demes)
        for home, routes in self.structure.routes:
            weights[home] = 0.0
            for deme, weight in routes:
                weights[home, deme] = self.numbers[0, weight.index]
        return ratio(weights, weights.sum(axis=1, keepdims=True))

    def without_releases(self) -> "LifeTable":
        keys = {own.key for own in self.structure.releases}
        ranges = tuple(own for own in self.structure.ranges if own[0] not in keys)
        return replace(self, structure=replace(self.structure, releases=(), ranges=ranges))

    def numbers_in(self, years: Any, weather: Any = None) -> Any:
        """[..., slot], under the `weather` [..., variable] or else in an ordinary year."""
        numbers = self.numbers[np.asarray(years) % len(self.numbers)]
        if weather is not None and self.weather:
            numbers = np.broadcast_to(numbers, (*weather.shape[:-1], self.structure.slots)).copy()
            numbers[..., self.weather_slots] = weather
        return numbers

    def inputs(self, states: Any, years: Any, weather: Any = None, size: float = 1.0) -> tuple[Any, Any, Any]:
        """For the structure's programs, from states [..., entry]."""
        return states, self.numbers_in(years, weather), np.stack(np.broadcast_arrays(years, size), axis=-1)

    def shaped(self, groups: list[Any]) -> Rates:
        """A program's results for each rate, with the axes of `Rates` after those of the states."""
        return Rates(
            *(group.reshape(*group.shape[:-1], *shape) for group, shape in zip(groups, shapes(self.structure)))
        )

    def rates(self, states: Any, years: Any, weather: Any = None) -> Rates:
        return self.shaped(programs.plain_rates(self.structure)(*self.inputs(states, years, weather)))

    def census(self, states: Any) -> Any:
        """[..., deme, age, sex, kind]"""
        return states[..., : self.classes.number].reshape(*states.shape[:-1], *self.classes.shape)

    def variable(self, name: str, states: Any, years: Any) -> Any:
        """One of the `states` [..., state], or else its value in an ordinary year."""
        if name in self.states:
            return states[..., list(self.states).index(name)]
        return np.broadcast_to(self.numbers[years % len(self.numbers), self.variables[name]], states.shape[:-1])

    def observe(self, states: Any, years: Any) -> dict[str, Any]:
        """The limit's columns."""
        census, environment = np.split(states, [self.classes.number], axis=-1)

        def summed(weights: Any) -> Any:
            return (census[..., weights > 0] * weights[weights > 0]).sum(axis=-1)

        found = {}
        for column in self.columns:
            if isinstance(column, Frequency):
                top, bottom = map(summed, column.weights(self.classes))
                found[column.name] = ratio(top, bottom, np.nan)
            elif not isinstance(column, Count):
                found[column.name] = self.variable(column.name, environment, years)
            elif column.in_limit:
                found[column.name] = summed(column.weights(self.classes))
        return found
