"""A lock lets only one command at a time write to a result folder."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from deterministic._runtime.errors import InputError

_LOCK = ".lock"


def in_use(folder: Path) -> InputError:
    return InputError(f"--out {folder} is in use by another command. Name another folder.")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder and lock it. A folder that was made here is removed again if it is left empty.

    Only the system's locks are used, because they end with their process. A mere marker file would outlast a killed
    command, and keep other machines from resuming it.
    """
    made = [place for place in (folder, *folder.parents) if not os.path.exists(place)]
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, timeout=0, fallback_to_soft=False)
    try:
        lock.acquire()
    except Timeout:
        raise in_use(folder) from None
    except (OSError, NotImplementedError):
        pass  # Some network file systems have no locks.
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # It is removed while locked, so nobody locks a file that is about to go.
            (folder / _LOCK).unlink()
        lock.release()
        with contextlib.suppress(OSError):
            for place in made:
                place.rmdir()
