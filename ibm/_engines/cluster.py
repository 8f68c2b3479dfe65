"""Runs the pieces of jobs on dask.distributed. Checkpoints travel with the jobs, so workers need no shared disk."""

import contextlib
import logging
import pickle
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import psutil

from deterministic._runtime.errors import InputError
from ibm._engines.memory import usable_memory
from ibm._version import build

Call = Callable[[float], Any]  # A call is given the bytes that it may use. It must survive pickling.
_Key = TypeVar("_Key")
_WAIT_SECONDS, _PATIENCE_SECONDS = 15, 5
_SECONDS_BETWEEN_COUNTS = 2
_FEWEST_WAITING = 64  # So many pieces are always submitted, since an adaptive cluster grows by the work that it sees.
_HOW_TO_GO_ON = "Then repeat the command; run, sweep, sensitivity and fit go on with --resume."


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Filter out the traceback that Dask logs for a lost scheduler, since our error reports that already."""
    return not record.exc_info


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Yield a Dask client for a scheduler's address, a cluster or a client. Without a `scheduler`, yield None."""
    if scheduler is None or hasattr(scheduler, "submit"):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it: pip install "dask[distributed]"') from None
    client = Client.__new__(Client)  # It is made in two steps, so that it can be closed if it fails to start.
    try:
        Client.__init__(client, scheduler, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        with contextlib.suppress(Exception):  # Left to the garbage collector, it can deadlock the next client.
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
def _explaining_errors() -> Iterator[None]:
    """Turn any error that a worker or Dask itself raises into an `InputError` that says what to check."""
    from asyncio import CancelledError

    try:
        yield
    except InputError:
        raise
    except (Exception, CancelledError) as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        raise InputError(
            f"The cluster failed ({cause}). Check that its scheduler runs, and that each machine has the same Lagopus "
            f"and enough memory. {_HOW_TO_GO_ON}"
        ) from None


@contextlib.contextmanager
def _watching_workers(client: Any) -> Iterator[None]:
    """Warn whenever the last worker has gone. This needs a thread, since Dask then blocks even a finished result."""
    ended = threading.Event()

    def watch() -> None:
        had_workers = True
        with contextlib.suppress(Exception):  # The work itself reports a scheduler that is lost.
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
    """Return the bytes for each thread of this worker, which is refused unless it has the `wanted` build."""
    from distributed import get_worker

    for name in (name for name, version in build().items() if version != wanted.get(name)):
        raise InputError(
            f"A worker has {name} {build()[name]}, and this machine has {wanted.get(name)}. "
            f"Install the same on every machine. {_HOW_TO_GO_ON}"
        )
    worker = get_worker()
    limit = worker.memory_manager.memory_limit
    return usable_memory(limit - psutil.Process().memory_info().rss if limit else None) / worker.state.nthreads


def worker_memory(client: Any) -> float:
    """Return the bytes for each thread of the smallest worker. Asking by a task makes an adaptive cluster grow."""
    with _explaining_errors():
        first = client.submit(_memory_here, build(), pure=False)
        try:
            first.exception(timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            logging.getLogger("lagopus").warning("Waiting for a free worker of the cluster.")
        asked = [
            client.submit(_memory_here, build(), pure=False, workers=[address], allow_other_workers=True)
            for address in client.nthreads()
        ]
        with _watching_workers(client):
            return min(future.result() for future in [first, *asked])


def _call_remotely(call: bytes, wanted: dict[str, str]) -> Any:
    """Make one call on a worker. It comes as bytes, so that the build is checked before it is unpickled."""
    memory = _memory_here(wanted)
    return pickle.loads(call)(memory)


def on_cluster(client: Any, calls: Iterator[tuple[_Key, Call]], take: Callable[[_Key, Any], Call | None]) -> None:
    """Make the `calls` on the cluster, and `take` each one's key and result. That may return a call to make next.

    Dask gives a lost worker's calls to the others.
    """
    from distributed import as_completed

    running, finished = {}, as_completed(loop=client.loop)

    def submit(key: _Key, call: Call) -> None:
        with _explaining_errors():
            future = client.submit(_call_remotely, pickle.dumps(call), build(), pure=False)
            running[future] = key
            finished.add(future)

    def top_up() -> None:
        with _explaining_errors():
            wanted = max(_FEWEST_WAITING, 2 * sum(client.nthreads().values()))
        while len(running) < wanted and (keyed := next(calls, None)):
            submit(*keyed)

    try:
        with _watching_workers(client):
            top_up()
            while running:
                with _explaining_errors():
                    future = next(finished)
                    key, result = running.pop(future), future.result()
                if following := take(key, result):
                    submit(key, following)
                top_up()
    finally:
        for future in running:
            future.release()
