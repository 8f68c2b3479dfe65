"""The same pieces on dask.distributed. Checkpoints travel with the jobs, so workers need no shared disk."""

import contextlib
import logging
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import psutil

from deterministic._runtime.errors import InputError
from ibm._engines.memory import usable_memory
from ibm._engines.plan import Job, Piece, Plan
from ibm._engines.work import work
from ibm._version import build

_WAIT_SECONDS, _PATIENCE_SECONDS = 15, 5
_SECONDS_BETWEEN_COUNTS = 2
_FEWEST_WAITING = 64  # an adaptive cluster grows by the work that it sees
_AGAIN = "Then repeat the command; run, sweep and sensitivity go on with --resume."


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs one for a lost scheduler, of which the error tells."""
    return not record.exc_info


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client, from a scheduler's address, a cluster or a client; None from None."""
    if scheduler is None or hasattr(scheduler, "submit"):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it: pip install "dask[distributed]"') from None
    client = Client.__new__(Client)  # so that it can be closed if it fails to start
    try:
        Client.__init__(client, scheduler, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        with contextlib.suppress(Exception):  # left to the garbage collector, it can deadlock the next client's start
            client.close(timeout=_PATIENCE_SECONDS)
        raise InputError(
            f"--scheduler {scheduler}: cannot connect ({error}). Give the address that it printed."
        ) from None
    loggers = [logging.getLogger(f"distributed.{part}") for part in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(_has_no_traceback)
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=_PATIENCE_SECONDS)
        for logger in loggers:
            logger.removeFilter(_has_no_traceback)


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    """Dask raises whatever the far side did, and several kinds of its own."""
    from asyncio import CancelledError

    try:
        yield
    except InputError:
        raise
    except (Exception, CancelledError) as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        raise InputError(
            f"The cluster failed ({cause}). Check that its scheduler runs, and that each machine has the same Lagopus "
            f"and enough memory. {_AGAIN}"
        ) from None


@contextlib.contextmanager
def _watching_workers(client: Any) -> Iterator[None]:
    """Say so whenever the last worker has gone. It takes a thread, since Dask then blocks even a finished result."""
    ended = threading.Event()

    def watch() -> None:
        had_workers = True
        with contextlib.suppress(Exception):  # the work itself reports a scheduler that is lost
            while not ended.wait(_SECONDS_BETWEEN_COUNTS):
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers and not ended.is_set():
                    logging.getLogger("lagopus").warning("The cluster has no workers left. Waiting for one to join.")
                had_workers = has_workers

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _memory_here(wanted: dict[str, str]) -> float:
    """On a worker: the bytes for each of its threads. One of another build is refused."""
    from distributed import get_worker

    for name in (name for name, own in build().items() if own != wanted.get(name)):
        raise InputError(
            f"A worker has {name} {build()[name]}, and this machine has {wanted.get(name)}. "
            f"Install the same on every machine. {_AGAIN}"
        )
    worker = get_worker()
    limit = worker.memory_manager.memory_limit
    return usable_memory(limit - psutil.Process().memory_info().rss if limit else None) / worker.state.nthreads


def worker_memory(client: Any) -> float:
    """Bytes for each thread of the smallest worker. It asks through a task, which makes an adaptive cluster grow."""
    with _explained():
        first = client.submit(_memory_here, build(), pure=False)
        try:
            first.exception(timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            logging.getLogger("lagopus").warning("Waiting for a free worker of the cluster.")
        asked = [
            client.submit(_memory_here, build(), pure=False, workers=[own], allow_other_workers=True)
            for own in client.nthreads()
        ]
        with _watching_workers(client):
            return min(future.result() for future in [first, *asked])


def _work_remotely(plan_and_job: bytes, wanted: dict[str, str]) -> Piece:
    """They come as bytes, so that the build is checked before they are opened."""
    memory = _memory_here(wanted)
    plan, job = pickle.loads(plan_and_job)
    return work(plan, job, memory)


def on_cluster(
    client: Any, plans: Sequence[Plan], tasks: Iterator[tuple[int, Job]], take: Callable[[int, Piece], None]
) -> None:
    """Keep every worker thread supplied. Dask gives a lost worker's pieces to the others."""
    from distributed import as_completed

    running, finished = {}, as_completed(loop=client.loop)

    def submit(index: int, job: Job) -> None:
        with _explained():
            future = client.submit(_work_remotely, pickle.dumps((plans[index], job)), build(), pure=False)
            running[future] = index
            finished.add(future)

    def top_up() -> None:
        with _explained():
            wanted = max(_FEWEST_WAITING, 2 * sum(client.nthreads().values()))
        while len(running) < wanted and (task := next(tasks, None)):
            submit(*task)

    try:
        with _watching_workers(client):
            top_up()
            while running:
                with _explained():
                    future = next(finished)
                    index, piece = running.pop(future), future.result()
                take(index, piece)
                if piece.rest:
                    submit(index, piece.rest)
                top_up()
    finally:
        for future in running:
            future.release()
