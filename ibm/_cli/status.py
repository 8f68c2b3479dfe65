"""The terminal's last line says what a command is doing while it prints nothing and shows no bar.

A thread infers the activity from the modules that the other threads are in, so no work has to announce itself. It runs
beside compiled code and the compiler, because both release the GIL.
"""

import contextlib
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterator

import click

from deterministic._runtime.threads import bars_held

_QUIET_SECONDS, _TICK_SECONDS = 2.0, 0.5
# Each key is the start of a module's name. The status line shows the first entry that any thread is in.
ACTIVITIES = {
    "numba.core.compiler_machinery": "Compiling",
    "llvmlite.binding": "Compiling",
    "importlib._bootstrap": "Loading libraries",
    "ibm._plots": "Drawing the figure",
    "ibm._tables": "Reading the input",
    "ibm._scenario": "Checking the scenario",
    "ibm._engines.work": "Simulating",
    "ibm._engines.cluster": "Waiting for the cluster",
    "ibm._storage.summary": "Summarising the replicates",
    "deterministic._analysis": "Analysing the deterministic model",
    "deterministic._trait_limits": "Computing the deterministic model",
    "deterministic._maps": "Computing the deterministic model",
    "deterministic._life_table": "Preparing the life table",
    "ibm._storage": "Reading and writing the results",
}


def _activity(otherwise: str) -> str:
    stacks = (traceback.walk_stack(frame) for frame in sys._current_frames().values())
    modules = {str(frame.f_globals.get("__name__")) for stack in stacks for frame, _ in stack}
    found = (words for start, words in ACTIVITIES.items() if any(module.startswith(start) for module in modules))
    return next(found, otherwise)


class _StatusLine:
    """The status line goes to standard error.

    It is written only while the progress bars are locked, so they never mix.
    """

    def __init__(self) -> None:
        self._width, self._quiet_since = 0, time.monotonic()

    def _write(self, text: str) -> None:
        """Replace the line. It is cut short of the terminal's edge, because a line that wraps cannot be erased."""
        if text or self._width:
            with contextlib.suppress(OSError, ValueError):
                text = text[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
            sys.stderr.write(f"\r{text:<{self._width}}\r")
            sys.stderr.flush()
            self._width = len(text)

    def say(self, message: str) -> None:
        """Print a message on a line of its own, in place of the status or a bar."""
        with bars_held() as bars:
            for bar in bars:
                bar.clear()
            self._write("")
            click.echo(message, err=True)
            self._quiet_since = time.monotonic()

    def _update(self, command: str, began: float) -> None:
        with bars_held() as bars:
            for bar in bars:  # A refresh keeps the bar's clock running, however long a step takes.
                self._width, self._quiet_since = 0, time.monotonic()
                bar.refresh()
            if not bars and time.monotonic() - self._quiet_since >= _QUIET_SECONDS:
                self._write(f"{_activity(f'Working on {command}')}... [{time.monotonic() - began:,.0f} s]")

    @contextlib.contextmanager
    def during(self, command: str) -> Iterator[None]:
        """Keep the line up to date, if standard error is a terminal, and erase it at the end."""
        ended, began = threading.Event(), time.monotonic()

        def watch() -> None:
            while not ended.wait(_TICK_SECONDS):
                with contextlib.suppress(OSError, MemoryError):  # The command itself reports what stops it.
                    self._update(command, began)

        self._quiet_since, watcher = began, threading.Thread(target=watch, daemon=True)
        if sys.stderr and sys.stderr.isatty():
            with contextlib.suppress(RuntimeError):  # The system may allow no more threads.
                watcher.start()
        try:
            yield
        finally:
            ended.set()
            if watcher.is_alive():
                watcher.join()
            self._write("")


status_line = _StatusLine()
