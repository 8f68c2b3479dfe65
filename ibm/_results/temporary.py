"""A result that is given no folder lives in a temporary one."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # A forked process must not remove its parent's folder.
        shutil.rmtree(path, ignore_errors=True)


class TemporaryFolder:
    """This folder is removed when the object is collected."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="lagopus-"))
        weakref.finalize(self, _remove, self.path, os.getpid())
