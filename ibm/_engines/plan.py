"""Describes what to simulate and record, and cuts it into jobs of some replicates each."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deterministic._life_table.columns import Count, Frequency
from deterministic._life_table.founders import founding_number
from deterministic._life_table.table import LifeTable
from deterministic._life_table.weather import draw_weather
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array, aligned
from deterministic._schema.experiments import MOST_KIN
from ibm._engines.extinction import needs_both_sexes
from ibm._engines.founders import founding_numbers
from ibm._engines.life_cycle import life_cycle_of, uses_optional_steps
from ibm._engines.runners import Runner, runner_of
from ibm._engines.values import note_count, values_of, values_of_replicates
from ibm._kernels.replicate_loop import Setting
from ibm._kernels.replicates import FIRST_SUMS, NEVER, Schedule, Start, Sums, Values
from ibm._scenario.scenario import Scenario

_MOST_ROWS = 131_072  # One piece records no more rows than this.
_LEAST_WORK, _MOST_WORK = 4e7, 2e8  # A job is given about so many animal-years.
_MOST_DRAWS, _MOST_NUMBERS = 1000, 2**22  # These bound a job in which each replicate has its own set of values.
State = dict[str, Array]


class Job(NamedTuple):
    """So many `replicates` of a plan from the `first` on, with the `state` in which their last piece left them."""

    first: int
    replicates: int
    piece: int = 0
    state: State | None = None


class Piece(NamedTuple):
    """The tables and the checkpoint that a second or two of work on a job gave."""

    job: Job
    tables: dict[str, pd.DataFrame]
    years: int  # the replicate-years of the job that are done so far
    state: State | None  # None when the job is done
    failure: str | None = None  # why the job cannot go on
    failed_cell: int = 0  # the plan's cell in which that happened

    @property
    def rest(self) -> Job | None:
        return None if self.state is None else self.job._replace(piece=self.job.piece + 1, state=self.state)


class PopulationTooLarge(Exception):
    """A population outgrew the memory, or the numbers, that can hold it."""


class SimulationError(Exception):
    """A rate is not a number for an animal that exists, or kinship has passed its limit."""


@dataclass(frozen=True)
class Plan:
    """A scenario, with what to record of it and when its replicates may stop.

    With several `cells`, each has `run.replicates` replicates, which use the same streams in every cell. The jobs and
    the tables then number the replicates straight through the cells.
    """

    scenario: Scenario
    stop: int = NEVER
    record_from: int = 0
    marker: bool = False  # whether to record a neutral marker, of which all have one copy in the year `record_from`
    classes: bool = False  # whether to record the whole census by class
    weather_seed: int | None = None  # a seed that replaces the scenario's for the weather
    cells: Values | None = field(default=None, compare=False)  # sets of values that replace the scenario's

    @property
    def runner(self) -> Runner:
        return runner_of(self.scenario.model)

    @cached_property
    def values(self) -> Values:
        return self.cells or values_of(self.scenario, marker=self.marker)

    def values_for(self, job: Job) -> tuple[Values, Array, Array]:
        """Return the sets of values that a job needs, and each of its replicates' set and stream number."""
        cells, streams = np.divmod(job.first + np.arange(job.replicates), self.scenario.run.replicates)
        if self.life.replicates_differ:  # Such a plan has one cell.
            return values_of_replicates(self.scenario, streams, self.marker), np.arange(job.replicates), streams
        return self.values, cells, streams

    @property
    def replicates(self) -> int:
        """The number of replicates in all the cells together."""
        return self.scenario.run.replicates * (len(self.cells.numbers) if self.cells else 1)

    @property
    def largest_cell(self) -> int:
        """The index of the cell that has most founders."""
        if not self.cells:
            return 0
        return int(self.cells.numbers[:, 0, [group.amount.index for group in self.life.founders]].sum(axis=1).argmax())

    @cached_property
    def founders(self) -> tuple[int, int]:
        """The number of founders in the largest cell, and the number of founding prey."""
        animals, prey = founding_numbers(self.scenario)
        if self.cells:
            animals = founding_number(replace(self.life, numbers=self.cells.numbers[self.largest_cell]))
        return animals, prey

    @property
    def life(self) -> LifeTable:
        return life_table_of(self.scenario)

    @cached_property
    def key(self) -> Array:
        return np.random.SeedSequence(self.scenario.run.seed).generate_state(4, np.uint64)

    @cached_property
    def sums(self) -> tuple[Sums, dict[str, list[int]]]:
        """The sums over classes that a row records, and for each column the indices of its sum or its two sums."""
        classes, named = self.life.classes, {}
        for column in self.life.columns:
            if isinstance(column, Count | Frequency):
                named[column.name] = np.atleast_2d(column.weights(classes))
        named |= {"marker": np.ones((1, classes.number))} if self.marker else {}
        known: dict[bytes, int] = {}
        columns = {name: [known.setdefault(row.tobytes(), len(known)) for row in rows] for name, rows in named.items()}
        dense = np.array([np.frombuffer(row) for row in known]).T
        first, later = np.hsplit(np.pad(dense, ((0, 0), (0, max(0, FIRST_SUMS - len(known))))), [FIRST_SUMS])
        places = np.argsort(later == 0, kind="stable")[:, : np.count_nonzero(later, axis=1).max()]
        sums = Sums(len(known), aligned(first), FIRST_SUMS + places, np.take_along_axis(later, places, 1).copy())
        if self.classes:  # Each class adds to one more sum, which is its count.
            counts = len(known) + np.arange(classes.number)
            columns |= {f"class_{k}": [int(place)] for k, place in enumerate(counts)}
            weights = np.column_stack([sums.weights, np.ones(classes.number)])
            sums = Sums(
                len(known) + classes.number, sums.first_weights, np.column_stack([sums.places, counts]), weights
            )
        return sums, columns

    @cached_property
    def setting(self) -> Setting:
        start = Start(self.key, self.values.class_counts[0])
        return Setting(life_cycle_of(self.life, self.marker), start, self.schedule, self.sums[0])

    @property
    def year(self) -> str:
        """The name of the compiled year that runs this plan."""
        structure = self.life.structure
        if self.scenario.run.engine == "counts":
            return "counts"
        if structure.classes.demes > 1 or uses_optional_steps(self.life) or self.has_kinship_columns:
            return "general"
        return "closed-deme" if structure.classes.sexes == 2 else "sexless"

    @property
    def seed_of_weather(self) -> int:
        return self.scenario.run.seed if self.weather_seed is None else self.weather_seed

    def weather(self, replicates: range, years: range) -> Array:
        """Return the scenario's weather as [replicate, year, variable], for `years` that begin at 0."""
        return draw_weather(self.life.weather, self.seed_of_weather, replicates, years)

    @property
    def width(self) -> int:
        """The number of values in a row, as the engine records it."""
        if self.runner.row_width:
            return self.runner.row_width
        return 3 + self.sums[0].number + len(self.life.states) + len(self.life.weather) + note_count(self.scenario)

    @property
    def most_rows(self) -> int:
        return max(1, _MOST_ROWS // -(-self.width // 32))

    @cached_property
    def schedule(self) -> Schedule:
        run, stop = self.scenario.run, NEVER if self.scenario.release else self.stop  # Releases revive a replicate.
        fewest, both_sexes = float(run.quasi_extinction or 0), needs_both_sexes(self.scenario)
        return Schedule(run.years, run.record_every, self.record_from, stop, fewest, both_sexes)

    @property
    def rows_each(self) -> int:
        """The most rows that one replicate can record."""
        return (self.scenario.run.years - self.record_from) // self.scenario.run.record_every + 2

    @property
    def keeps_journal(self) -> bool:
        """Whether each year's animals are logged, for a pedigree or for markers."""
        return bool(self.scenario.run.pedigree or self.scenario.markers)

    @property
    def has_kinship_columns(self) -> bool:
        """Whether the table of animals has the columns for kinship. A trait's journal shares that compiled year."""
        traits, related = self.life.traits, self.scenario.inbreeding or self.life.structure.has_families
        return bool(related or (traits and (traits.erodes or self.keeps_journal)))

    def replicates_in_a_job(self, replicates: int) -> int:
        """Return how many replicates make a job, when there are so many to run in all."""
        if not self.runner.has_life_table:
            return 1
        run, traits, animals = (
            self.scenario.run,
            self.life.traits,
            max(self.scenario.individuals.size, self.founders[0]),
        )
        each = run.years * (200 + (animals if run.engine == "agents" else 1000))
        related = self.scenario.inbreeding or (traits and traits.erodes and animals <= MOST_KIN)
        each *= (1 + animals // 64 if related else 1) + 50 * run.pedigree
        each += 12 * run.years * sum(self.founders) if self.life.structure.by_animal else 0
        each += run.years * animals * 4 * bool(self.scenario.markers)
        work = min(max(_LEAST_WORK, each * replicates / 128), _MOST_WORK)
        most = self.most_rows // self.rows_each
        if self.life.replicates_differ:
            most = min(most, _MOST_DRAWS, _MOST_NUMBERS // (self.life.numbers.size + self.life.classes.number))
        return max(1, min(math.ceil(work / each), most))

    def jobs(self) -> list[Job]:
        """Return the jobs, which depend on the plan alone so that any machine can resume it. Cells share one job."""
        total = self.replicates
        count = total if total > self.scenario.run.replicates else self.replicates_in_a_job(total)
        return [Job(first, min(count, total - first)) for first in range(0, total, count)]


def is_recorded(schedule: Schedule, year: Any) -> Any:
    """Return whether a year has a row, or whether each of an array of years has."""
    on_time = (year % schedule.record_every == 0) | (year == schedule.years)
    return on_time & (year >= schedule.record_from)
