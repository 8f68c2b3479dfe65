"""The limit is the deterministic model that a life table approaches as `size` grows: its mean year, iterated.

The coordinates are the classes of each deme, oldest first, and then the life table's states. Where the sexes are sure
to stay equal they are joined, which halves the map.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from deterministic._formulas.arithmetic import objects, ratio, total
from deterministic._formulas.program import Program, trace
from deterministic._kernels.orbits import iterate
from deterministic._life_table import programs
from deterministic._life_table.columns import TALLIES, Tally
from deterministic._life_table.mean_year import Year
from deterministic._life_table.names import YearInputs
from deterministic._life_table.rate_checks import Cut, cuts, not_a_number
from deterministic._life_table.start import hardy_weinberg, start_of, starts_of
from deterministic._life_table.structure import Slot, Structure
from deterministic._life_table.table import LifeTable
from deterministic._life_table.weather import draw_weather
from deterministic._maps.system import System
from deterministic._runtime.jit import Array
from deterministic._schema.population import Population

_FORESEEN_YEARS = 5000


def _makeup(structure: Structure, classes: Sequence[Any]) -> tuple[Any, list[Any]]:
    """Return the total of these `classes`, and the share of each allele (A, a) or clone among them."""
    kinds = [total(classes[k :: len(structure.classes.kinds)]) for k in range(len(structure.classes.kinds))]
    if structure.mating == "clonal":
        return total(kinds), [ratio(amount, total(kinds)) for amount in kinds]
    return total(kinds), [ratio(kinds[pure] + kinds[1] * 0.5, total(kinds), np.nan) for pure in (2, 0)]


@programs.cached
def _mean_year(structure: Structure, joined: bool) -> Program:
    """Return the program that gives the next state, and then its total and allele shares.

    If `joined` is true, the state has one coordinate for both sexes of each class.
    """
    demes, ages, _, kinds = structure.classes.shape
    animals, clocks = structure.classes.number // (1 + joined), int(programs.uses_year(structure))

    def step(state: Any, numbers: Any) -> list[Any]:
        census = state[:animals].reshape(demes, ages, -1, kinds)[:, ::-1] * (0.5 if joined else 1.0)
        census = np.broadcast_to(census, structure.classes.shape)
        year = Year(structure, YearInputs(census, state[animals:], numbers, state[-1] * clocks))
        after = year.next_census()[:, ::-1]
        after = objects(after[:, :, 0] * 2.0 if joined else after).ravel()
        animals_after, shares = _makeup(structure, after)
        return [[*after, *year.next_states(), *[state[-1] + 1] * clocks], [animals_after, *shares]]

    return trace(step, animals + structure.entries - structure.classes.number + clocks, structure.slots)


def _sexes_stay_equal(life: LifeTable) -> bool:
    share = dict(life.structure.values)["male_share"]
    return (
        all(len(founders.sexes) == 2 for founders in life.founders)
        and all(len(release.sexes) == 2 for release in life.structure.releases)
        and programs.sexes_die_alike(life.structure)
        and (not isinstance(share, Slot) or bool((life.numbers[:, share.index] == 0.5).all()))
    )


class Limit(System):
    limit = True

    def __init__(self, population: Population, life: LifeTable) -> None:
        super().__init__(population)
        self.life, self.table, self.keys = life, life.numbers, life.keys
        self.joined = life.classes.sexes == 2 and _sexes_stay_equal(life)
        self.program, self.animals = _mean_year(life.structure, self.joined), life.classes.number // (1 + self.joined)
        self.has_planes = not (life.structure.mutation or life.structure.releases)
        self.depends_on_year = programs.uses_year(life.structure)
        kind = np.arange(self.dimension) % len(life.classes.kinds)
        carriers = [kind == k for k in range(len(self.alleles))] if self.clonal else [kind != 0, kind != 2]
        self.across = np.array(carriers) & (np.arange(self.dimension) < self.animals)
        self.planes, self.ceiling = np.zeros(self.across.shape), np.full(self.dimension, 1e300)
        self.idle = life.unused_slots()
        self._cuts: dict[int, dict[str, Cut]] = {}

    def _classes(self, states: Array) -> Array:
        """Return the animals [..., deme, age, sex or both sexes, kind] in these `states`, youngest first."""
        demes, ages, sexes, kinds = self.life.classes.shape
        classes = states[..., : self.animals].reshape(*states.shape[:-1], demes, ages, sexes - self.joined, kinds)
        return classes[..., ::-1, :, :]

    def _coordinates(self, census: Array, environment: Array) -> Array:
        animals = census[:, :, ::-1].sum(axis=3) if self.joined else census[:, :, ::-1]
        clock = np.zeros((len(census), int(self.depends_on_year)))
        return np.concatenate([animals.reshape(len(census), -1), environment, clock], axis=1)

    def from_life(self, states: Array) -> Array:
        """Return the limit's coordinates for the life table's `states` [case, entry]."""
        return self._coordinates(self.life.census(states), states[:, self.life.classes.number :])

    def to_life(self, states: Array) -> Array:
        """Return the life table's states for the limit's `states` [..., coordinate]."""
        census = np.repeat(self._classes(states) / (1 + self.joined), 1 + self.joined, axis=-2)
        environment = states[..., self.animals : self.dimension - self.depends_on_year]
        return np.concatenate([census.reshape(*states.shape[:-1], self.life.classes.number), environment], axis=-1)

    @cached_property
    def start(self) -> Array:
        return self.from_life(start_of(self.life)[None])[0]

    def starts(self, tables: Array) -> Array:
        return self.from_life(starts_of(self.life, tables))

    def observe(self, states: Array, years: Array) -> dict[str, Array]:
        with np.errstate(all="ignore"):
            return self.life.observe(self.to_life(states), years)

    def _path_in_run(self, state: Array, years: int, first: int) -> Array:
        """Return the states under each year's measured values, where a series follows the calendar."""
        when, block = np.arange(first, first + years), np.empty((years, self.dimension))
        if not (dated := self.life.dated_columns(when)):
            return self.path(state, years, first)
        table = self.table[when % self.period]
        for name, values in dated.items():
            table[:, self.life.variables[name]] = values
        iterate(self.code("step"), table, state, 0, block)
        return block

    def orbit(self, years: int, keep: Callable[[Array], Array] | None = None) -> Iterator[pd.DataFrame]:
        """Yield the orbit's table in blocks. A row's tallies come from the state of the year before."""
        tallies, last = [column for column in self.life.columns if isinstance(column, Tally)], self.start
        for when, states in self.states(years):
            kept = keep(when) if keep else slice(None)
            columns = {"year": when[kept], **self.observe(states[kept], when[kept])}
            columns |= self.life.dated_columns(when[kept])
            if tallies and len(states):
                earlier, last = self.to_life(np.vstack([last, states[:-1]])[kept]), states[-1]
                inputs = self.life.inputs(earlier, when[kept] - 1, self.life.measured_weather(when[kept] - 1))
                (counted,) = programs.tallies(self.life.structure)(*inputs)
                counted[when[kept] == 0] = 0.0
                columns |= {tally.name: counted[:, TALLIES.index(tally.event)] for tally in tallies}
            yield pd.DataFrame(columns)

    def under(self, weather: Array) -> Array:
        """Return orbits [replicate, year, coordinate] from the start, under `weather` [replicate, year, variable]."""
        orbits, years = np.empty((*weather.shape[:2], self.dimension)), np.arange(weather.shape[1])
        for orbit, yearly_weather in zip(orbits, weather):
            iterate(self.code("step"), self.life.numbers_in(years, yearly_weather), self.start.copy(), 0, orbit)
        return orbits

    def peaks(self, seed: int, replicates: int, years: int) -> Array:
        """Return the most animals within so many `years`, or the first 5,000, under each replicate's weather."""
        replicates, foreseen = replicates if self.life.weather else 1, range(min(years, _FORESEEN_YEARS) + 1)
        weather = (draw_weather(self.life.weather, seed, range(k, k + 1), foreseen) for k in range(replicates))
        return np.array([np.nanmax(self.under(drawn)[0, :, : self.animals].sum(axis=1)) for drawn in weather])

    def total_and_shares(self, state: Sequence[Any]) -> tuple[Any, Sequence[Any]]:
        return _makeup(self.life.structure, state[: self.animals])

    def scattered(self, rng: np.random.Generator, count: int, resident: int | None) -> Array:
        """Return random states [count, coordinate] over the likely range, with only the allele `resident` if given.

        In half of the states all ages are scaled alike and share one p, since many independent ages would average out.
        """
        early, start = self.to_life(self.early_states()), self.to_life(self.start)
        independent = np.arange(count)[:, None] % 2 == 1

        def spread(usual: Array) -> Array:
            factors = rng.random((count, usual.size)) * rng.choice([0.03, 0.2, 1, 1, 1, 3, 3, 20], (count, usual.size))
            scale = np.maximum(usual, 1.0 if self.life.structure.built_in else 0.01 * usual.max(initial=0.0) or 1.0)
            return (np.where(independent, factors, factors[:, :1]) * scale.ravel()).reshape(count, *usual.shape)

        census = self.life.census(early)
        if self.clonal:
            animals = spread(np.quantile(census, 0.99, axis=0))
            animals[0] = self.life.census(start)
            animals *= resident is None or np.arange(len(self.alleles)) == resident
        else:
            amounts = spread(np.quantile(census.sum(axis=-1), 0.99, axis=0))
            p = rng.random((count, math.prod(census.shape[1:3])))
            amounts[0] = self.life.census(start).sum(axis=-1)
            p = np.where(independent, p, p[:, :1]) if resident is None else np.full(p.shape, 1.0 - resident)
            animals = amounts[..., None] * np.stack(hardy_weinberg(p), axis=-1).reshape(*amounts.shape[:3], 1, 3)
            animals[0] = self.life.census(start) if resident is None else animals[0]
        number = self.life.classes.number
        environment = np.quantile(early[:, number:], 0.99, axis=0) * 1.2 * rng.random((count, len(self.life.states)))
        environment[0] = start[number:]
        return self._coordinates(animals, environment)

    def mirrored(self, state: Array, invader: int) -> Array:
        return np.concatenate([state[: self.animals].reshape(-1, 3)[:, ::-1].ravel(), state[self.animals :]])

    def cuts(self, years: int) -> dict[str, Cut]:
        """Return, by label, the rates that are cut to their range for some animal in the first `years` years."""
        if years not in self._cuts:
            all_cuts: dict[str, Cut] = {}
            years_seen = 0
            for when, states in self.states(years - 1) if self.life.structure.ranges else ():
                block_cuts = cuts(self.life, self.to_life(states), when, self.life.measured_weather(when))
                years_seen += len(when)
                all_cuts |= {label: cut.joined(all_cuts.get(label)) for label, cut in block_cuts.items()}
            self._cuts[years] = {label: cut._replace(among=years_seen) for label, cut in all_cuts.items()}
        return self._cuts[years]

    def reason_for_early_end(self, years: int) -> str | None:
        """Return a message on the rate that becomes NaN within `years`. It is None if none does, or on overflow."""
        year, state = 0, self.start
        for when, states in self.states(years):
            year, state = (int(when[-1]), states[-1]) if len(when) else (year, state)
        ended = year < years and np.abs(state).max() < 1e150
        return not_a_number(self.life, self.to_life(state), year, self.life.measured_weather(year)) if ended else None
