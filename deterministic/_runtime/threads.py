"""This module runs compiled code in threads, with a progress bar and a prompt answer to Ctrl-C."""

import contextlib
import math
import os
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from deterministic._runtime.cgroups import core_quota
from deterministic._runtime.errors import in_notebook

_T = TypeVar("_T")
_GRACE_SECONDS = 0.3
_shown: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()  # These bars are on the screen.


def all_cores() -> int:
    """Return the number of cores that this process may use, within any container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, core_quota()))


def one_blas_thread() -> Any:
    """Return a context that limits BLAS to one thread.

    With many small matrices, more threads gain little, and they cost tenfold on a busy machine.
    """
    return threadpool_limits(1, "blas")


class _Bar(tqdm):
    """This bar notes whether it is on the screen, which it is not during its delay or after it is closed."""

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        drawn = super().display(msg, pos)
        _shown.pop(id(self), None)
        if drawn and msg != "":
            _shown[id(self)] = self
        return drawn


@contextlib.contextmanager
def bars_held() -> Iterator[list[Any]]:
    """Yield the bars that are on the screen, and keep every bar from being drawn by another thread meanwhile."""
    with _Bar.get_lock():
        yield list(_shown.values())


def progress_bar(total: int, unit: str, done: int = 0) -> Any:
    """Return a progress bar, which shows only in a terminal or a notebook, and only after a short delay."""
    output: dict[str, Any] = {"file": sys.stdout, "disable": False} if in_notebook() else {"disable": None}
    return _Bar(total=total, initial=done, unit=f" {unit}s", unit_scale=True, leave=False, delay=0.3, **output)


def say_meanwhile(lines: Iterable[str]) -> None:
    """Show these lines to someone who is waiting at a terminal or in a notebook, and to nobody else."""
    if in_notebook() or (sys.stderr and sys.stderr.isatty()):
        tqdm.write("\n".join(lines), file=sys.stdout if in_notebook() else sys.stderr)


def in_parallel(function: Callable[[_T], None], items: Iterable[_T], threads: int, stop: Any = None) -> None:
    """Call `function` on each item. The first error, or Ctrl-C, sets `stop[0]` and is raised here.

    The threads are daemons, unlike a pool's, so that one deep in compiled code cannot delay the exit.
    """
    stop = [0] if stop is None else stop
    queue, lock, end = iter(items), threading.Lock(), object()
    errors: list[BaseException] = []

    def serve(finished: threading.Event) -> None:
        try:
            while not stop[0]:
                with lock:
                    item: Any = next(queue, end)
                if item is end:
                    break
                function(item)
        except BaseException as error:
            errors.append(error)
            stop[0] = 1
        finally:
            finished.set()

    events: list[threading.Event] = []
    try:
        with contextlib.suppress(RuntimeError):  # A limit on memory or on processes may allow no more threads.
            for _ in range(threads):
                threading.Thread(target=serve, args=(event := threading.Event(),), daemon=True).start()
                events.append(event)
        if not events:
            serve(threading.Event())
        for event in events:
            while not event.wait(0.1):
                pass
    except BaseException:
        stop[0] = 1
        deadline = time.monotonic() + _GRACE_SECONDS
        for event in events:
            event.wait(max(0.0, deadline - time.monotonic()))
        raise
    if errors:
        raise errors[0]


def over_grid(function: Callable[[slice], None], points: int, block: int, workers: int | None) -> None:
    """Call `function` on consecutive slices of `points`, on all cores, showing progress."""
    with progress_bar(points, "point") as bar:

        def on_block(start: int) -> None:
            function(slice(start, min(start + block, points)))
            bar.update(min(block, points - start))

        in_parallel(on_block, range(0, points, block), workers or all_cores())
