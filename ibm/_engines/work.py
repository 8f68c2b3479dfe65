"""Runs one piece of one job. That is a pure function of the plan and the job, wherever it runs."""

import time
from typing import Any

import numpy as np
import pandas as pd

from deterministic._life_table.priors import draw_values
from deterministic._models.uncertain import drawn_names, priors_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import first_year
from ibm._engines.coevolution import CoevolutionReplicate
from ibm._engines.columns import replicate_table, trajectory_table
from ibm._engines.ensemble import Ensemble
from ibm._engines.markers import Markers
from ibm._engines.pedigree import Pedigree
from ibm._engines.plan import Job, Piece, Plan, PopulationTooLarge, SimulationError
from ibm._engines.traits import take_histograms

_ANIMAL_YEARS_A_PIECE = 3 * 10**8
_SECONDS_A_PIECE = 1.5
_YEARS_A_PIECE = 2000
_OWN_REPLICATES: dict[str, Any] = {"coevolution": CoevolutionReplicate}  # for the models without a life table


def _ensemble_tables(ensemble: Ensemble, done_before: int, markers: Markers | None) -> dict[str, pd.DataFrame]:
    finished, log = slice(done_before, ensemble.cursor["done"]), ensemble.log
    first, rows = ensemble.cursor["first"] + done_before, trajectory_table(ensemble.plan, ensemble.take_rows())
    rows = rows.assign(**markers.columns()) if markers else rows
    class_counts, kinds = ensemble.replicates.values.class_counts, len(ensemble.plan.life.classes.kinds)
    founders = (
        class_counts[..., 0].reshape(len(class_counts), -1, kinds).sum(axis=1)[ensemble.replicates.value_set[finished]]
    )
    replicates = replicate_table(ensemble.plan, first, log.outcomes[finished], log.cuts[finished], founders, rows)
    tables = {"trajectories": rows, "replicates": replicates} | ({"markers": markers.table()} if markers else {})
    if ensemble.plan.life.traits:
        tables["trait_density"] = take_histograms(ensemble.plan, ensemble.animals.traits.histograms)
    return tables


def _failure_in_words(plan: Plan, replicate: int, year: int, cause: Exception) -> str:
    draws = draw_values(priors_of(plan.scenario), plan.scenario.run.seed, [replicate])
    drew = ", ".join(f"{name} = {draws[name][0]:.4g}" for name in drawn_names(plan.scenario))
    which = f"replicate {replicate}" + f" ({drew})" * bool(drew)
    if isinstance(cause, SimulationError):
        return f"In {which}, {cause}"
    reached = cause if isinstance(cause, PopulationTooLarge) else "more animals than memory can hold"
    return (
        f"The population exploded: after year {first_year(plan.scenario) + year}, {which} would have {reached}. "
        f"Lower its growth in {'[life]' if plan.scenario.life else '[parameters]'}, "
        f"individuals.size = {plan.scenario.individuals.size:,} or run.years = {plan.schedule.years:,}."
    )


def _advance(ensemble: Ensemble, markers: Markers | None, stop: Array) -> bool:
    """Do a piece's work, and return whether the job is done. Markers alone go through several journals in a piece."""
    budget, deadline = max(_ANIMAL_YEARS_A_PIECE, 10 * ensemble.number), time.monotonic() + _SECONDS_A_PIECE
    while True:
        try:
            done = ensemble.advance(budget, stop)
        finally:
            if markers:
                markers.read()
        if done or stop[0] or not markers or ensemble.plan.scenario.run.pedigree:
            return done
        if not ensemble.empty_journal() or time.monotonic() > deadline:
            return False


def _compiled_piece(plan: Plan, job: Job, memory: float, stop: Array) -> Piece:
    ensemble = Ensemble(plan, job, memory)
    pedigree = Pedigree(ensemble, job.state) if plan.scenario.run.pedigree else None
    markers = Markers(ensemble, job.state) if plan.scenario.markers else None
    before, done, failure, cell = int(ensemble.cursor["done"]), False, None, 0
    try:
        done = _advance(ensemble, markers, stop)
    except (SimulationError, PopulationTooLarge, MemoryError) as cause:
        cell, replicate = divmod(job.first + int(ensemble.cursor["done"]), plan.scenario.run.replicates)
        failure = _failure_in_words(plan, replicate, ensemble.cursor["year"], cause)
    years = int(ensemble.cursor["done"] * plan.schedule.years + max(0, ensemble.cursor["year"]))
    tables = _ensemble_tables(ensemble, before, markers) | (pedigree.tables() if pedigree else {})
    parts = (part.state() for part in (ensemble, pedigree, markers) if part)
    state = None if done else {name: array for part in parts for name, array in part.items()}
    return Piece(job, tables, years, state, failure, cell)


def _piece_without_life_table(plan: Plan, job: Job, memory: float, stop: Array) -> Piece:
    replicate = _OWN_REPLICATES[plan.scenario.model](plan, job, memory)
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
    return (_compiled_piece if plan.runner.has_life_table else _piece_without_life_table)(plan, job, memory, stop)
