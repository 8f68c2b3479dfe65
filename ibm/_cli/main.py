"""The entry point turns errors, warnings and Ctrl-C into one line each, and an exit status."""

import contextlib
import gc
import io
import logging
import os
import signal
import sys
import warnings
from typing import Any, NoReturn

from deterministic._runtime.errors import InputError
from ibm._cli.status import status_line

_RESUME = "To finish a run, a sweep, a sensitivity or a fit, repeat its command with --resume."
_LESS_MEMORY = "Use fewer run.workers, a smaller scenario or a machine with more memory."


def _interrupted(*_: object) -> NoReturn:
    """Exit at once on Ctrl-C, without waiting for threads or the compiler.

    Files appear whole or not at all, so there is nothing to tidy.
    """
    os.write(2, f"\nStopped. {_RESUME}\n".encode())
    os._exit(130)


def _fail(message: str, status: int) -> NoReturn:
    status_line.say(f"Error: {message}")
    sys.exit(status)


class _StatusLineHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):  # A closed terminal is no reason to stop the work.
            status_line.say(record.getMessage())


def main() -> None:
    signal.signal(signal.SIGINT, _interrupted)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A console may lack a letter of the user's names.
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # Imports and the compiler make many objects and little garbage.
    from ibm._cli.commands import lagopus

    said: set[str] = set()

    def warn(message: object, *_: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            status_line.say(f"Warning: {message}")

    warnings.showwarning = warn  # type: ignore[assignment]
    logging.getLogger("lagopus").addHandler(_StatusLineHandler())
    logging.getLogger("lagopus").setLevel(logging.INFO)
    try:
        lagopus(prog_name="lagopus")
    except InputError as error:
        _fail(str(error), 2)
    except MemoryError as error:
        cause = f" ({' '.join(str(error).split()).rstrip('.')})" if str(error) else ""
        _fail(f"The memory ran out{cause}. {_LESS_MEMORY} What had been written is whole. {_RESUME}", 1)
    except OSError as error:
        _fail(f"{error}. What had been written is whole. {_RESUME}", 1)
    finally:
        gc.freeze()  # Otherwise the exit spends half a second collecting the libraries' objects.
