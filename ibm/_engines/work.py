"""One piece of one job: a pure function of the plan and the job, wherever it runs."""

import time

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

_FOX_YEARS_A_PIECE = 3 * 10**8
_SECONDS_A_PIECE = 1.5
_YEARS_A_PIECE = 2000


class _ReplicateWithTraits:
    """One replicate, with any pedigree."""

    def __init__(self, plan: Plan, job: Job, memory: float) -> None:
        self.plan, self.herd, self.notebook = plan, Ensemble(plan, job, memory), TraitRecorder(plan, job.first)
        if not job.state:
            self.herd.advance(1)  # places the founders
        self.year, self.done = max(0, int(self.herd.cursor["year"])), bool(self.herd.cursor["done"])
        self.traits = FoxTraits(self.herd, job.state)
        self.pedigree = Pedigree(self.herd, job.state) if plan.scenario.run.pedigree else None
        self.in_journal = [np.empty(0)]  # the traits of its foxes
        if not job.state:
            self._note()

    @property
    def is_full(self) -> bool:
        return self.notebook.is_full or journal.is_full(self.herd.trace)

    def _note(self) -> None:
        reach, foxes = self.plan.scenario.traits.mating_range, np.sort(self.traits.adults())
        self.notebook.note(self.year, reach, self.traits.prey_traits, foxes)
        if self.pedigree:
            self.in_journal.append(self.traits.fox_traits)

    def live_a_year(self) -> None:
        self.done = self.traits.live_a_year(self.year)
        self.year += 1
        self._note()

    def state(self) -> State:
        """Once the tables have been taken."""
        return self.herd.state() | self.traits.state() | (self.pedigree.state() if self.pedigree else {})

    def tables(self) -> dict[str, pd.DataFrame]:
        family = self.pedigree.tables(np.concatenate(self.in_journal)) if self.pedigree else {}
        tables = _herd_tables(self.herd, 0) | self.notebook.pictures() | family
        return tables | {"trajectories": tables["trajectories"].join(self.notebook.rows()[DESCRIBED])}


def _herd_tables(herd: Ensemble, done_before: int) -> dict[str, pd.DataFrame]:
    finished, log = slice(done_before, herd.cursor["done"]), herd.log
    first, rows = herd.cursor["first"] + done_before, trajectory_table(herd.plan, herd.take_rows())
    replicates = replicate_table(herd.plan, first, log.outcomes[finished], log.cuts[finished], rows)
    return {"trajectories": rows, "replicates": replicates}


def _failed(plan: Plan, replicate: int, year: int, cause: Exception) -> str:
    if isinstance(cause, SimulationError):
        return f"In replicate {replicate}, {cause}"
    reached = cause if isinstance(cause, PopulationTooLarge) else "more animals than memory can hold"
    return (
        f"The population exploded: after year {year}, replicate {replicate} would have {reached}. Lower its growth "
        f"in {'[life]' if plan.scenario.life else '[parameters]'}, "
        f"individuals.size = {plan.scenario.individuals.size:,} or run.years = {plan.schedule.years:,}."
    )


def _compiled_piece(plan: Plan, job: Job, memory: float, stop: Array) -> Piece:
    herd = Ensemble(plan, job, memory)
    pedigree = Pedigree(herd, job.state) if plan.scenario.run.pedigree else None
    before, done, failure = int(herd.cursor["done"]), False, None
    try:
        done = herd.advance(max(_FOX_YEARS_A_PIECE, 10 * herd.number), stop)
    except (SimulationError, PopulationTooLarge, MemoryError) as cause:
        failure = _failed(plan, job.first + herd.cursor["done"], herd.cursor["year"], cause)
    years = int(herd.cursor["done"] * plan.schedule.years + max(0, herd.cursor["year"]))
    tables = _herd_tables(herd, before) | (pedigree.tables() if pedigree else {})
    state = None if done else herd.state() | (pedigree.state() if pedigree else {})
    return Piece(job, tables, years, state, failure)


def _piece_with_traits(plan: Plan, job: Job, memory: float, stop: Array) -> Piece:
    replicate = (CoevolutionReplicate if plan.scenario.model == "coevolution" else _ReplicateWithTraits)(
        plan, job, memory
    )
    deadline, failure = time.monotonic() + _SECONDS_A_PIECE, None
    try:
        for _ in range(0 if replicate.done else _YEARS_A_PIECE):
            replicate.live_a_year()
            if replicate.done or stop[0] or time.monotonic() > deadline or replicate.is_full:
                break
    except (SimulationError, PopulationTooLarge, MemoryError) as cause:
        failure = _failed(plan, job.first, replicate.year, cause)
    tables = replicate.tables()
    years = plan.schedule.years if replicate.done else replicate.year
    return Piece(job, tables, years, None if replicate.done else replicate.state(), failure)


def work(plan: Plan, job: Job, memory: float, stop: Array | None = None) -> Piece:
    """Carry `job` on for a second or two, or until `stop[0]` is set, within `memory` bytes."""
    stop = np.zeros(1, np.int64) if stop is None else stop
    return (_piece_with_traits if has_traits(plan.scenario) else _compiled_piece)(plan, job, memory, stop)
