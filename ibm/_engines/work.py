"""Runs one piece of one job. That is a pure function of the plan and the job, wherever it runs."""

import time
from typing import Any

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits
from ibm._engines.coevolution import CoevolutionReplicate
from ibm._engines.columns import replicate_table, trajectory_table
from ibm._engines.ensemble import Ensemble
from ibm._engines.fox_traits import FoxTraits
from ibm._engines.pedigree import Pedigree
from ibm._engines.plan import Job, Piece, Plan, PopulationTooLarge, SimulationError, State
from ibm._engines.trait_recorder import DESCRIBED, TraitRecorder
from ibm._kernels.animals import journal

_ANIMAL_YEARS_A_PIECE = 3 * 10**8
_SECONDS_A_PIECE = 1.5
_YEARS_A_PIECE = 2000


class _ReplicateWithTraits:
    """One replicate of a life table whose animals have traits, with any pedigree."""

    def __init__(self, plan: Plan, job: Job, memory: float) -> None:
        self.plan, self.ensemble, self.recorder = plan, Ensemble(plan, job, memory), TraitRecorder(plan, job.first)
        if not job.state:
            self.ensemble.advance(1)  # This places the founders.
        self.year, self.done = max(0, int(self.ensemble.cursor["year"])), bool(self.ensemble.cursor["done"])
        self.traits = FoxTraits(self.ensemble, job.state)
        self.pedigree = Pedigree(self.ensemble, job.state) if plan.scenario.run.pedigree else None
        self.in_journal = [np.empty(0)]  # the traits of the animals in the pedigree's journal
        if not job.state:
            self._note()

    @property
    def is_full(self) -> bool:
        return self.recorder.is_full or journal.is_full(self.ensemble.trace)

    def _note(self) -> None:
        mating_range, adults = self.plan.scenario.traits.mating_range, np.sort(self.traits.adults())
        self.recorder.note(self.year, mating_range, self.traits.prey_traits, adults)
        if self.pedigree:
            self.in_journal.append(self.traits.fox_traits)

    def live_a_year(self) -> None:
        self.done = self.traits.live_a_year(self.year)
        self.year += 1
        self._note()

    def state(self) -> State:
        """Return the checkpoint, which is complete only once the tables have been taken."""
        return self.ensemble.state() | self.traits.state() | (self.pedigree.state() if self.pedigree else {})

    def tables(self) -> dict[str, pd.DataFrame]:
        pedigree = self.pedigree.tables(np.concatenate(self.in_journal)) if self.pedigree else {}
        tables = _ensemble_tables(self.ensemble, 0) | self.recorder.pictures() | pedigree
        return tables | {"trajectories": tables["trajectories"].join(self.recorder.rows()[DESCRIBED])}


_REPLICATES_WITH_TRAITS: dict[str, Any] = {"coevolution": CoevolutionReplicate}


def _ensemble_tables(ensemble: Ensemble, done_before: int) -> dict[str, pd.DataFrame]:
    finished, log = slice(done_before, ensemble.cursor["done"]), ensemble.log
    first, rows = ensemble.cursor["first"] + done_before, trajectory_table(ensemble.plan, ensemble.take_rows())
    replicates = replicate_table(ensemble.plan, first, log.outcomes[finished], log.cuts[finished], rows)
    return {"trajectories": rows, "replicates": replicates}


def _failure_in_words(plan: Plan, replicate: int, year: int, cause: Exception) -> str:
    if isinstance(cause, SimulationError):
        return f"In replicate {replicate}, {cause}"
    reached = cause if isinstance(cause, PopulationTooLarge) else "more animals than memory can hold"
    return (
        f"The population exploded: after year {year}, replicate {replicate} would have {reached}. Lower its growth "
        f"in {'[life]' if plan.scenario.life else '[parameters]'}, "
        f"individuals.size = {plan.scenario.individuals.size:,} or run.years = {plan.schedule.years:,}."
    )


def _compiled_piece(plan: Plan, job: Job, memory: float, stop: Array) -> Piece:
    ensemble = Ensemble(plan, job, memory)
    pedigree = Pedigree(ensemble, job.state) if plan.scenario.run.pedigree else None
    before, done, failure, cell = int(ensemble.cursor["done"]), False, None, 0
    try:
        done = ensemble.advance(max(_ANIMAL_YEARS_A_PIECE, 10 * ensemble.number), stop)
    except (SimulationError, PopulationTooLarge, MemoryError) as cause:
        cell, replicate = divmod(job.first + int(ensemble.cursor["done"]), plan.scenario.run.replicates)
        failure = _failure_in_words(plan, replicate, ensemble.cursor["year"], cause)
    years = int(ensemble.cursor["done"] * plan.schedule.years + max(0, ensemble.cursor["year"]))
    tables = _ensemble_tables(ensemble, before) | (pedigree.tables() if pedigree else {})
    state = None if done else ensemble.state() | (pedigree.state() if pedigree else {})
    return Piece(job, tables, years, state, failure, cell)


def _piece_with_traits(plan: Plan, job: Job, memory: float, stop: Array) -> Piece:
    replicate = _REPLICATES_WITH_TRAITS.get(plan.scenario.model, _ReplicateWithTraits)(plan, job, memory)
    deadline, failure = time.monotonic() + _SECONDS_A_PIECE, None
    try:
        for _ in range(0 if replicate.done else _YEARS_A_PIECE):
            replicate.live_a_year()
            if replicate.done or stop[0] or time.monotonic() > deadline or replicate.is_full:
                break
    except (SimulationError, PopulationTooLarge, MemoryError) as cause:
        failure = _failure_in_words(plan, job.first, replicate.year, cause)
    tables = replicate.tables()
    years = plan.schedule.years if replicate.done else replicate.year
    return Piece(job, tables, years, None if replicate.done else replicate.state(), failure)


def work(plan: Plan, job: Job, memory: float, stop: Array | None = None) -> Piece:
    """Run `job` on for a second or two, or until `stop[0]` is set, within `memory` bytes."""
    stop = np.zeros(1, np.int64) if stop is None else stop
    return (_piece_with_traits if has_traits(plan.scenario) else _compiled_piece)(plan, job, memory, stop)
