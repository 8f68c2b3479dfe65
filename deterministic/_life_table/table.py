"""A life table is all that the engines, the deterministic model and the studies know of a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deterministic._formulas.arithmetic import ratio
from deterministic._life_table import programs
from deterministic._life_table.columns import Column, Count, Frequency, Variable
from deterministic._life_table.priors import Prior
from deterministic._life_table.rates import Rates, shapes
from deterministic._life_table.structure import Classes, Range, ReleaseGroup, Removal, Structure
from deterministic._life_table.traits import TraitRules
from deterministic._life_table.weather import Weather, with_known_years

HARVESTED = "harvested"
# A model without sexes takes these placeholders for the rates that it does not use.
SEXLESS = {"breeding": "1", "siring": "0", "male_share": "0", "survival": "0"}


class Founders(NamedTuple):
    """This amount of animals at size 1 is shared over its demes, ages, sexes and (if it has no kind) genotypes."""

    key: str
    amount: Any  # a number in a definition, and a `Slot` in a life table
    ages: Sequence[int]
    sexes: Sequence[int] = (0, 1)
    kind: int | None = None
    p: Any = 0.0
    p_key: str = "initial.p"
    demes: Sequence[int] = (0,)


class State(NamedTuple):
    """A state is a variable of the environment whose next value is given by a formula."""

    key: str
    start: Any  # a number in a definition, and a `Slot` in a life table
    next: Any
    units: float | None = None  # if given, the state is a Poisson count, with this many for each 1 of its value
    local: bool = False  # whether the state has a separate value in each deme


class LifeTableDefinition(NamedTuple):
    """A model's file defines its life table in this form, with the values as the scenario gives them."""

    classes: Classes
    rates: Mapping[str, Any]
    ranges: Mapping[str, Range]  # the limits that each formula's value is cut to
    founders: Sequence[Founders]
    columns: Sequence[Column]
    heads: Sequence[str]  # the columns that add up to all animals, with the one that figures show last
    mating: str
    parameters: Mapping[str, Any] = {}
    states: Mapping[str, State] = {}
    weather: Mapping[str, tuple[Weather, bool]] = {}  # each variable, and whether each deme has a separate value
    releases: Sequence[ReleaseGroup] = ()
    removals: Sequence[Removal] = ()
    hidden_rates: Sequence[str] = ()  # In `ranges`, these stand under their `hidden_name`.
    routes: Mapping[int, Mapping[int, float]] = {}
    # whether this is a built-in model, whose amounts are densities and whose pedigree counts age from 0
    built_in: bool = True
    traits: TraitRules | None = None
    keyed_values: Mapping[
        str, Any
    ] = {}  # the values of [prey], [pairing] and [observed], by their keys in the scenario
    has_families: bool = False  # whether there are lasting pairs, rules of pairing or a studbook
    priors: Mapping[str, Prior] = {}
    founders_formulas: Mapping[str, str] = {}
    starts: Mapping[str, float] = {}  # by column, first values that replace those of the `states`


@dataclass(frozen=True, eq=False)
class LifeTable:
    """A life table is a structure with its numbers. Its state is a census by class at size 1, then the `states`."""

    structure: Structure
    numbers: NDArray[np.float64]  # [year of the period, slot]
    keys: Sequence[str]  # the scenario's key for each slot
    founders: Sequence[Founders]
    states: Mapping[str, State]  # by column, the environment's states and then any harvest
    weather: Mapping[str, Weather]  # by column, the random weather; `numbers` holds its values in an ordinary year
    variables: Mapping[str, int]  # by column, the slots of the weather and then of the series that cycle
    columns: Sequence[Column]
    heads: Sequence[str]
    individuals: Any
    traits: TraitRules | None = None
    stable_ages: Any = None  # [deme, age, sex]; it is given if many life tables' stable ages were found at once
    priors: Mapping[str, Prior] = field(default_factory=dict)  # by uncertain name; `numbers` holds the medians
    # by key, the formulas of uncertain values that give the founders' head counts and p
    founders_formulas: Mapping[str, str] = field(default_factory=dict)
    mutants: int | None = None  # if given, so many founders are Aa and the rest aa, whatever their p
    replicates_differ: bool = False  # whether each replicate draws its own values, or its first census from a fit

    @property
    def classes(self) -> Classes:
        return self.structure.classes

    @property
    def weather_slots(self) -> list[int]:
        return [self.variables[name] for name in self.weather]

    @property
    def formulas_of_draws(self) -> list[str]:
        """The formulas of uncertain values that give the founders, and the laws of the weather."""
        return [
            *self.founders_formulas.values(),
            *(text for law in self.weather.values() for text in law.formulas if text),
        ]

    def weather_numbers(self) -> Any:
        """Return the mean, the sd and the autocorrelation of each variable of the weather, as [variable, 3]."""
        return np.array([(law.mean, law.sd, law.autocorrelation) for law in self.weather.values()], float).reshape(
            -1, 3
        )

    def weather_with(self, numbers: Any) -> dict[str, Weather]:
        """Return the weather with other `weather_numbers` [..., variable, 3], which share one autocorrelation."""
        laws = {}
        for k, (name, law) in enumerate(self.weather.items()):
            mean, sd = (each.flat[0] if np.ptp(each) == 0 else each for each in np.moveaxis(numbers[..., k, :2], -1, 0))
            laws[name] = law._replace(mean=mean, sd=sd, autocorrelation=float(numbers[..., k, 2].flat[0]))
        return laws

    def dated_columns(self, years: Any) -> dict[str, Any]:
        """Return each series that follows the calendar, with its ordinary value in any of the `years` that it lacks."""
        return {name: with_known_years(law, law.ordinary, years) for name, law in self.weather.items() if law.known}

    def measured_weather(self, years: Any) -> Any:
        """Return the weather [..., variable] with the `dated_columns` in it, or None if there are none."""
        if not (dated := self.dated_columns(years)):
            return None
        columns = (dated.get(name, np.full(np.shape(years), law.ordinary)) for name, law in self.weather.items())
        return np.stack(list(columns), axis=-1)

    def slots_in_rates(self) -> set[int]:
        """Return the slots on which some rate of the year depends."""
        return {step[2] for step in programs.engine_rates(self.structure).program.steps if step[:2] == ("input", 1)}

    def unused_slots(self) -> Any:
        """Return, for each slot, whether it holds a rate, a parameter or a p that applies to no animal."""
        used = self.slots_in_rates() | {founders.p.index for founders in self.founders if founders.kind is None}
        prefixes = ("life.", "parameters.", *["initial.p"] * (not self.structure.releases))
        idle = [key.startswith(prefixes) and k not in used for k, key in enumerate(self.keys)]
        return np.array(idle) & (not self.structure.built_in)

    @property
    def routes(self) -> Any:
        """Return the chances [from, to] with which an animal that leaves one deme goes to each other deme."""
        weights = 1 - np.eye(self.classes.demes)
        for home, routes in self.structure.routes:
            weights[home] = 0.0
            for deme, weight in routes:
                weights[home, deme] = self.numbers[0, weight.index]
        return ratio(weights, weights.sum(axis=1, keepdims=True))

    def without_fixed_numbers(self) -> "LifeTable":
        """Return the life table without its releases, quotas and ceilings."""
        keys = {group.key for group in self.structure.releases} | {removal.key for removal in self.structure.removals}
        ranges = tuple((name, limits) for name, limits in self.structure.ranges if name not in keys)
        structure = replace(self.structure, releases=(), removals=(), ranges=ranges)
        states = {name: state for name, state in self.states.items() if name != HARVESTED or structure.harvests}
        columns = [column for column in self.columns if column.name != HARVESTED or structure.harvests]
        return replace(self, structure=structure, states=states, columns=columns)

    def numbers_in(self, years: Any, weather: Any = None) -> Any:
        """Return the numbers [..., slot] of these `years`, under the `weather` [..., variable] if it is given."""
        numbers = self.numbers[np.asarray(years) % len(self.numbers)]
        if weather is not None and self.weather:
            numbers = np.broadcast_to(numbers, (*weather.shape[:-1], self.structure.slots)).copy()
            numbers[..., self.weather_slots] = weather
        return numbers

    def inputs(self, states: Any, years: Any, weather: Any = None, size: float = 1.0) -> tuple[Any, Any, Any]:
        """Return the three inputs of the structure's programs, for `states` [..., entry]."""
        return states, self.numbers_in(years, weather), np.stack(np.broadcast_arrays(years, size), axis=-1)

    def shaped(self, groups: list[Any]) -> Rates:
        """Return a program's flat outputs as `Rates`, keeping the leading axes of the states."""
        return Rates(
            *(group.reshape(*group.shape[:-1], *shape) for group, shape in zip(groups, shapes(self.structure)))
        )

    def rates_from(self, states: Any, numbers: Any, clock: Any = (0.0, 1.0)) -> Rates:
        """Return the rates for `states` [..., entry] and `numbers` [..., slot]. The `clock` is the year and size."""
        return self.shaped(programs.plain_rates(self.structure)(states, numbers, clock))

    def rates(self, states: Any, years: Any, weather: Any = None) -> Rates:
        return self.rates_from(*self.inputs(states, years, weather))

    def census(self, states: Any) -> Any:
        """Return the animals [..., deme, age, sex, kind] in `states` [..., entry]."""
        return states[..., : self.classes.number].reshape(*states.shape[:-1], *self.classes.shape)

    def variable(self, name: str, states: Any, years: Any) -> Any:
        """Return a variable's values from the environment's `states` [..., state], or else those of ordinary years."""
        if name in self.states:
            return states[..., list(self.states).index(name)]
        return np.broadcast_to(self.numbers[years % len(self.numbers), self.variables[name]], states.shape[:-1])

    def observe(self, states: Any, years: Any) -> dict[str, Any]:
        """Return the columns of the limit's table but those of tallies and traits, from `states` [..., entry]."""
        census, environment = np.split(states, [self.classes.number], axis=-1)

        def summed(weights: Any) -> Any:
            return (census[..., weights > 0] * weights[weights > 0]).sum(axis=-1)

        columns = {}
        for column in self.columns:
            if isinstance(column, Frequency):
                numerator, denominator = map(summed, column.weights(self.classes))
                columns[column.name] = ratio(numerator, denominator, np.nan)
            elif isinstance(column, Variable):
                columns[column.name] = self.variable(column.name, environment, years)
            elif isinstance(column, Count) and column.in_limit:
                columns[column.name] = summed(column.weights(self.classes))
        return columns
