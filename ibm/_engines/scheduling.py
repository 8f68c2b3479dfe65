"""Spreads jobs over threads or a Dask cluster, and passes each finished piece to a callback."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from deterministic._runtime.errors import InputError
from deterministic._runtime.interrupts import Gate
from deterministic._runtime.threads import all_cores, in_parallel, progress_bar
from ibm._engines.cluster import Call, on_cluster, worker_memory
from ibm._engines.estimate import announce, suggest_counts
from ibm._engines.kinship import refuse_too_many_kin
from ibm._engines.memory import bytes_needed, refuse_oversize, threads_that_fit, usable_memory
from ibm._engines.plan import Job, Piece, Plan
from ibm._engines.work import work

Task = tuple[int, Job]  # A task is the index of a plan and one of its jobs.
Naming = Callable[[int], contextlib.AbstractContextManager[Any]]  # Given a plan's index, it names that plan in errors.


def _refuse_oversized(plans: Sequence[Plan], client: Any, naming: Naming) -> None:
    memory = worker_memory(client) if client else usable_memory()
    for index, plan in enumerate(plans):
        with naming(index):
            refuse_too_many_kin(plan.scenario)
            refuse_oversize(plan, memory)


def check_and_announce(
    plans: Sequence[Plan],
    client: Any,
    folder: Path | None = None,
    any_engine: bool = True,
    naming: Naming = contextlib.nullcontext,
) -> None:
    """Refuse plans that memory cannot hold, and announce work that will be long or large. Call this before the work."""
    _refuse_oversized(plans, client, naming)
    announce(plans, None if client else plans[0].scenario.run.workers or all_cores(), folder)
    if any_engine:
        suggest_counts(plans)


def run_jobs(
    plans: Sequence[Plan],
    tasks: Iterator[Task],
    keep: Callable[[int, Piece], None],
    client: Any = None,
    done: int = 0,
    naming: Naming = contextlib.nullcontext,
) -> None:
    """Finish the `tasks`, and call `keep` with each plan's index and piece, in order within a job.

    The progress bar starts from so many replicate-years that are already `done`.
    """
    _refuse_oversized(plans, client, naming)
    counted: dict[tuple[int, int], int] = {}
    lock = threading.Lock()
    bar = progress_bar(sum(plan.scenario.run.years * plan.replicates for plan in plans), "year", done)

    def take(index: int, piece: Piece) -> None:
        keep(index, piece)
        if piece.failure:
            raise InputError(piece.failure)
        with lock:
            bar.update(piece.years - counted.pop((index, piece.job.first), 0))
            if piece.state:
                counted[index, piece.job.first] = piece.years

    def go_on(index: int, piece: Piece) -> Call | None:
        take(index, piece)
        return partial(work, plans[index], piece.rest) if piece.rest else None

    with contextlib.closing(bar):
        if client:
            return on_cluster(client, ((index, partial(work, plans[index], job)) for index, job in tasks), go_on)
        memory, stop = usable_memory(), np.zeros(1, np.int64)
        wanted = min(plans[0].scenario.run.workers or all_cores(), sum(len(plan.jobs()) for plan in plans))
        threads = threads_that_fit(max(plans, key=bytes_needed), wanted, memory)

        def finish(task: Task) -> None:
            index, job = task
            rest: Job | None = job
            while rest and not stop[0]:
                with naming(index):
                    piece = work(plans[index], rest, memory / threads, stop)
                gate.call(take, index, piece)
                rest = piece.rest

        with contextlib.closing(Gate()) as gate:
            in_parallel(finish, tasks, threads, stop)


def run_calls(calls: Mapping[int, Call], take: Callable[[int, Any], None], client: Any, workers: int | None) -> None:
    """Make the `calls` in threads or on a cluster, and `take` each one's key and result, in any order."""
    if client:
        return on_cluster(client, iter(calls.items()), take)
    threads = min(workers or all_cores(), len(calls))
    memory = usable_memory() / max(1, threads)
    with contextlib.closing(Gate()) as gate:
        in_parallel(lambda key: gate.call(take, key, calls[key](memory)), calls, threads)


def collect(
    plans: Sequence[Plan], digest: Callable[[pd.DataFrame], pd.DataFrame] | None = None, client: Any = None
) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """Run the plans, and return each one's trajectories and replicates. `digest` shrinks each piece of trajectories."""
    kept: list[dict[tuple[int, int], dict[str, pd.DataFrame]]] = [{} for _ in plans]

    def keep(index: int, piece: Piece) -> None:
        tables = {name: table for name, table in piece.tables.items() if name in ("trajectories", "replicates")}
        if digest and "trajectories" in tables:
            tables["trajectories"] = digest(tables["trajectories"])
        kept[index][piece.job.first, piece.job.piece] = tables

    def joined(pieces: dict[tuple[int, int], dict[str, pd.DataFrame]], name: str) -> pd.DataFrame:
        parts = [pieces[key][name] for key in sorted(pieces) if name in pieces[key]]
        return pd.concat([part for part in parts if len(part)] or parts[:1] or [pd.DataFrame()], ignore_index=True)

    run_jobs(plans, ((index, job) for index, plan in enumerate(plans) for job in plan.jobs()), keep, client)
    return [(joined(pieces, "trajectories"), joined(pieces, "replicates")) for pieces in kept]
