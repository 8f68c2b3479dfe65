"""What to simulate and record, cut into chunks of replicates."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from deterministic._inputs.litters import listed_chances
from deterministic._jit import Array
from ibm._engines.founders import founding_census, founding_numbers
from ibm._kernels import layout as L
from ibm._scenario.scenario import Scenario

MOST_ROWS = 32_768  # in one piece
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
    explosion: str | None = None

    @property
    def rest(self) -> Job | None:
        return None if self.state is None else self.job._replace(piece=self.job.piece + 1, state=self.state)


class Explosion(Exception):
    """A population outgrew the memory, or the numbers, that can hold it."""


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    stop: int = L.NEVER
    record_from: int = 0
    marker: bool = False  # add the frequency of the neutral marker
    classes: bool = False  # add the whole census, by age, sex and genotype

    @cached_property
    def rules(self) -> L.Rules:
        scenario, form, individuals = self.scenario, self.scenario._form, self.scenario.individuals
        law = getattr(individuals, "litter", "poisson")
        if "litter_size" not in form.rates:
            litter = L.UNSIZED
        else:
            litter = L.POISSON if law == "poisson" else L.NEGATIVE_BINOMIAL if law == "negative-binomial" else L.LISTED
        living = L.INDIVIDUAL_PREY if scenario.traits else L.COUNTED_PREY
        return L.Rules(
            model=L.MODELS.index(form.model),
            law=L.RICKER if form.model == "clonal" else L.LAWS.index(form.law),
            limitation=L.LAWS.index(form.limitation),
            selection=L.SELECTIONS.index(form.selection),
            litter=litter,
            litter_variance=individuals.litter_sd**2 if litter == L.NEGATIVE_BINOMIAL else 0.0,
            monogamy=form.mating == "monogamy",
            mutation=form.mutation,
            prey=L.MEASURED_PREY if scenario.prey else living if form.living_prey else L.NO_PREY,
            size=float(individuals.size),
            prey_size=float(getattr(individuals, "prey_size", None) or 1),
        )

    @cached_property
    def key(self) -> Array:
        return np.random.SeedSequence(self.scenario.run.seed).generate_state(4, np.uint64)

    @cached_property
    def tables(self) -> L.Tables:
        scenario = self.scenario
        parameters = np.zeros((scenario._period, L.LITTER_ROW + 1, max(3, len(scenario._kinds))))
        for name, values in scenario._schedule.items():
            parameters[:, L.PARAMETERS.index(name), : values.shape[1]] = values
        litters = np.zeros((1, 1))
        if self.rules.litter == L.LISTED:
            means, rows = np.unique(scenario._schedule["litter_size"], return_inverse=True)
            parameters[:, L.LITTER_ROW] = rows.reshape(-1, 3)
            litters = np.array([listed_chances(scenario.individuals, mean) for mean in means])
        census = founding_census(scenario, self.marker)
        return L.Tables(parameters, litters, census, founding_numbers(scenario)[1], self.key)

    @property
    def schedule(self) -> L.Schedule:
        return L.Schedule(self.scenario.run.years, self.scenario.run.record_every, self.record_from, self.stop)

    @property
    def rows_each(self) -> int:
        """The most rows that one replicate records."""
        return (self.scenario.run.years - self.record_from) // self.scenario.run.record_every + 2

    @property
    def traced(self) -> bool:
        """Whether Python follows each individual from year to year."""
        return self.scenario._has_traits or self.scenario.run.pedigree

    def jobs(self) -> list[Job]:
        """Chunks that depend on the scenario alone, so that any machine can take up a run."""
        run = self.scenario.run
        each = run.years * (200 + (self.scenario.individuals.size if run.engine == "agents" else 1000))
        work = min(max(1e7, each * run.replicates / 128), 2e8)
        count = 1 if self.traced else max(1, min(math.ceil(work / each), MOST_ROWS // self.rows_each))
        return [Job(first, min(count, run.replicates - first)) for first in range(0, run.replicates, count)]


def is_recorded(schedule: L.Schedule, year: int | Array) -> Array:
    on_time = (year % schedule.record_every == 0) | (year == schedule.years)
    return np.asarray(on_time & (year >= schedule.record_from))
