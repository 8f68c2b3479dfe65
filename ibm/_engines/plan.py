"""What to simulate and record, cut into chunks of replicates."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deterministic._life_table.columns import Count, Frequency
from deterministic._life_table.table import LifeTable
from deterministic._life_table.weather import draw_weather
from deterministic._maps.lookup import limit_of
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits
from ibm._engines.founders import founding_numbers, founding_states, founding_stock
from ibm._engines.life_cycle import life_cycle_of, uses_optional_steps
from ibm._kernels.replicate_loop import Setting
from ibm._kernels.replicates import LIMIT_ANIMALS, NEVER, NOTES, Schedule, Start, Sums
from ibm._scenario.scenario import Scenario

_MOST_ROWS = 131_072  # in one piece
State = dict[str, Array]


class Job(NamedTuple):
    """Replicates `first` to `first + count - 1`, from the `state` that their last piece left."""

    first: int
    replicates: int
    piece: int = 0
    state: State | None = None


class Piece(NamedTuple):
    """A second or two of a job's work."""

    job: Job
    tables: dict[str, pd.DataFrame]
    years: int  # replicate-years of the job that are behind it
    state: State | None  # None when the job is done
    failure: str | None = None  # why the job cannot go on

    @property
    def rest(self) -> Job | None:
        return None if self.state is None else self.job._replace(piece=self.job.piece + 1, state=self.state)


class PopulationTooLarge(Exception):
    """A population outgrew the memory, or the numbers, that can hold it."""


class SimulationError(Exception):
    """A rate is not a number for an animal that exists, or kinship has passed its limit."""


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    stop: int = NEVER
    record_from: int = 0
    marker: bool = False  # add the frequency of a neutral marker, of which all have one copy in `record_from`
    classes: bool = False  # add the whole census, by class
    weather_seed: int | None = None  # in place of the scenario's

    @property
    def life(self) -> LifeTable:
        return life_table_of(self.scenario)

    @cached_property
    def key(self) -> Array:
        return np.random.SeedSequence(self.scenario.run.seed).generate_state(4, np.uint64)

    @cached_property
    def sums(self) -> tuple[Sums, dict[str, list[int]]]:
        """The sums over classes that a row records; and for each column its sum, or its top and bottom."""
        classes, named = self.life.classes, {}
        for column in self.life.columns:
            if isinstance(column, Count | Frequency):
                named[column.name] = np.atleast_2d(column.weights(classes))
        named |= {"marker": np.ones((1, classes.number))} if self.marker else {}
        known: dict[bytes, int] = {}
        columns = {name: [known.setdefault(row.tobytes(), len(known)) for row in rows] for name, rows in named.items()}
        dense = np.array([np.frombuffer(row) for row in known]).T
        places = np.argsort(dense == 0, kind="stable")[:, : np.count_nonzero(dense, axis=1).max()].copy()
        sums = Sums(len(known), places, np.take_along_axis(dense, places, 1).copy())
        if self.classes:  # Each class adds to one more sum, which is its own count.
            counts = len(known) + np.arange(classes.number)
            columns |= {f"class_{k}": [int(place)] for k, place in enumerate(counts)}
            weights = np.column_stack([sums.weights, np.ones(classes.number)])
            sums = Sums(len(known) + classes.number, np.column_stack([places, counts]), weights)
        return sums, columns

    @cached_property
    def setting(self) -> Setting:
        life, sums = self.life, self.sums[0]
        limit, notes = np.empty(0), np.full(self.notes, np.nan)
        if life.weather:
            limit = limit_of(self.scenario).start
            animals, shares = limit_of(self.scenario).makeup(list(limit))
            notes[LIMIT_ANIMALS:] = animals, *shares
        start = Start(self.key, founding_stock(life, self.marker), founding_states(life), limit, notes)
        return Setting(life_cycle_of(life, self.marker), start, self.schedule, sums)

    @property
    def year(self) -> str:
        """Which compiled year it lives."""
        law = self.life.structure
        if self.scenario.run.engine == "counts":
            return "counts"
        if law.classes.demes > 1 or uses_optional_steps(self.life) or self.scenario.inbreeding:
            return "roaming"
        return "foxes" if law.classes.sexes == 2 else law.mating

    @property
    def notes(self) -> int:
        return NOTES if self.life.weather or self.scenario.inbreeding else 0

    def weather(self, replicates: range, years: range) -> Array:
        """[replicate, year, variable]"""
        seed = self.scenario.run.seed if self.weather_seed is None else self.weather_seed
        return draw_weather(self.life.weather, seed, replicates, years)

    @property
    def width(self) -> int:
        """Of a row as the engines record it."""
        if self.scenario.model == "coevolution":
            return 16
        return 3 + self.sums[0].number + len(self.life.states) + len(self.life.weather) + self.notes

    @property
    def most_rows(self) -> int:
        return max(1, _MOST_ROWS // -(-self.width // 32))

    @cached_property
    def schedule(self) -> Schedule:
        run, stop = self.scenario.run, NEVER if self.scenario.release else self.stop  # releases revive a replicate
        return Schedule(run.years, run.record_every, self.record_from, stop, float(run.quasi_extinction or 0))

    @property
    def rows_each(self) -> int:
        """The most rows that one replicate records."""
        return (self.scenario.run.years - self.record_from) // self.scenario.run.record_every + 2

    @property
    def traced(self) -> bool:
        """Whether traits or a pedigree follow each individual from year to year."""
        return has_traits(self.scenario) or self.scenario.run.pedigree

    def jobs(self) -> list[Job]:
        """Chunks that depend on the scenario alone, so that any machine can take up a run."""
        run = self.scenario.run
        animals = max(self.scenario.individuals.size, founding_numbers(self.scenario)[0])
        each = run.years * (200 + (animals if run.engine == "agents" else 1000))
        each *= (1 + animals // 64 if self.scenario.inbreeding else 1) + 50 * run.pedigree
        work = min(max(4e7, each * run.replicates / 128), 2e8)
        count = max(1, min(math.ceil(work / each), self.most_rows // self.rows_each))
        count = 1 if has_traits(self.scenario) else count
        return [Job(first, min(count, run.replicates - first)) for first in range(0, run.replicates, count)]


def is_recorded(schedule: Schedule, year: Any) -> Any:
    """Of a year, or an array of them."""
    on_time = (year % schedule.record_every == 0) | (year == schedule.years)
    return on_time & (year >= schedule.record_from)
