"""Compilation with a disk cache that is never stale and never required.

Numba keys its cache on one file's date, so it misses edits to the functions that a kernel calls. Here the cache folder
is named after the text of the kernel's whole folder.
"""

import hashlib
import logging
import os
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_configuring = threading.Lock()
_kernels: set[Callable[..., Any]] = set()


@cache
def fingerprint(folder: Path) -> str:
    """A digest of the Python files under `folder` and of how they are compiled."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in [Path(__file__), *sorted(folder.rglob("*.py"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_folder(source: Path) -> str | None:
    """Where the kernels of `source` are cached, or None if nowhere can be written."""
    try:
        base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(base) / "lagopus" / fingerprint(source)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


def kernel(function: _F, *, variant: str = "", allocates: bool = True) -> _F:
    """Compile `function` for calls from Python, without the GIL. Each closure needs its own `variant`."""
    function.__qualname__ += variant
    _kernels.add(function)
    with _configuring:  # numba reads where to cache from a global, which is lent only for this moment
        folder = _cache_folder(Path(function.__code__.co_filename).parent)
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = folder or users_folder
        try:
            return numba.njit(nogil=True, cache=folder is not None, _nrt=allocates, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_folder


def compiled(function: _F) -> _F:
    """Make `function` callable from kernels. It may not allocate, and so pays for no reference counts."""
    return register_jitable(_nrt=False, **_OPTIONS)(function)


def inlined(function: _F) -> _F:
    """Like `compiled`, for the small functions of inner loops."""
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)


def allocating(function: _F) -> _F:
    """Like `compiled`, for functions that make arrays."""
    return register_jitable(_nrt=True, **_OPTIONS)(function)


class _Announcer(event.Listener):
    """Says, once, that the wait is for the compiler."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and getattr(started.data["dispatcher"], "py_func", None) in _kernels:
            self.said = True
            logging.getLogger("lagopus").info("First use: compiling. Later runs start at once.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
