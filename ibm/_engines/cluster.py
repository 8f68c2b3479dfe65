"""The same pieces on dask.distributed. Checkpoints travel with the jobs, so workers need no shared disk."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from deterministic._errors import InputError
from ibm._engines.memory import usable_memory
from ibm._engines.plan import Job, Piece, Plan
from ibm._engines.work import work
from ibm._version import code_fingerprint

_WAIT_SECONDS = 15


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client, from a scheduler's address or a client; None from None."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install Lagopus with its extra: pip install '.[cluster]'.") from None
    try:
        client = Client(scheduler, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {scheduler}: cannot connect ({error}). Give the address that it printed."
        ) from None
    with client:
        yield client


def worker_memory(client: Any) -> float:
    """Bytes for each thread of the smallest worker. Waits for a first worker, which a batch queue may hold back."""
    client.wait_for_workers(1)
    free, threads = client.run(usable_memory, on_error="ignore"), client.nthreads()
    return min(memory / threads.get(worker, 1) for worker, memory in free.items()) if free else usable_memory()


def _work_remotely(plan: Plan, job: Job, memory: float, fingerprint: str) -> Piece:
    if fingerprint != code_fingerprint():
        raise InputError("A worker has another version of Lagopus or numba. Install the same on every machine.")
    return work(plan, job, memory)


def on_cluster(
    client: Any, plans: Sequence[Plan], tasks: Iterator[tuple[int, Job]], take: Callable[[int, Piece], None]
) -> None:
    """Keep every worker thread supplied. Dask gives a lost worker's pieces to the others."""
    from distributed import as_completed

    memory, running, finished = worker_memory(client), {}, as_completed(loop=client.loop)

    def submit(index: int, job: Job) -> None:
        future = client.submit(_work_remotely, plans[index], job, memory, code_fingerprint(), pure=False)
        running[future] = index
        finished.add(future)

    def top_up() -> None:
        wanted = 2 * max(1, sum(client.nthreads().values()))
        while len(running) < wanted and (task := next(tasks, None)):
            submit(*task)

    try:
        top_up()
        for future in finished:
            index, piece = running.pop(future), future.result()
            take(index, piece)
            if piece.rest:
                submit(index, piece.rest)
            top_up()
    finally:
        client.cancel(list(running))
