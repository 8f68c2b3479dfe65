"""Where a result goes: a folder that one command holds at a time, or a temporary one."""

import contextlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from deterministic._runtime.errors import InputError

_LOCK = ".lock"


def in_use(folder: Path) -> InputError:
    return InputError(f"--out {folder} is in use by another command. Name another folder.")


@contextlib.contextmanager
def held(folder: Path) -> Iterator[None]:
    """Makes the folder and locks it. One that it made is removed again if nothing is put there.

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
        pass  # some network file systems have no locks
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # while it is held, so that nobody locks a file that is about to go
            (folder / _LOCK).unlink()
        lock.release()
        with contextlib.suppress(OSError):
            for place in made:
                place.rmdir()


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        shutil.rmtree(path, ignore_errors=True)


class Temporary:
    """A folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="lagopus-"))
        weakref.finalize(self, _remove, self.path, os.getpid())
