"""These tools let a Python session go on safely after Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def interrupt_deferred() -> Iterator[None]:
    """Raise `KeyboardInterrupt` only when the block ends, unless Ctrl-C is pressed twice.

    Numba and Matplotlib cannot be used again once their import, or the compiler, has been interrupted.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    noted = []

    def note(*_: object) -> None:
        noted.append(signal.signal(signal.SIGINT, signal.default_int_handler))

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if noted:
            raise KeyboardInterrupt


class Gate:
    """Threads save their results through a gate, which is closed when their command ends.

    After Ctrl-C, a thread that is still compiling outlives its command. It must not write into a folder that a resumed
    command may be using by then.
    """

    def __init__(self) -> None:
        self._changed, self._saving, self._is_open = threading.Condition(), 0, True

    def call(self, save: Callable[..., None], *arguments: Any) -> None:
        """Call `save`, unless the gate is closed."""
        with self._changed:
            if not self._is_open:
                return
            self._saving += 1
        try:
            save(*arguments)
        finally:
            with self._changed:
                self._saving -= 1
                self._changed.notify_all()

    def close(self) -> None:
        """Let no more calls through, and wait for those that have begun."""
        self._is_open = False
        with interrupt_deferred(), self._changed:
            self._changed.wait_for(lambda: not self._saving)
