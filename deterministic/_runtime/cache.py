"""This disk cache of compiled code is never stale, and Lagopus also runs without it.

Numba keys its cache on one file's date, so it misses edits to the functions that a kernel calls. Here the cache folder
is named after the text of the whole `_kernels` folder, subfolders included. Numba also numbers its files through an
index, in which two machines with one home folder can take the same number. Here each file is named after its whole key,
processor included.
The key holds no path, so the same source in another folder finds the same files.

Numba has no public way to replace its cache. Its private parts are used only inside `Cache`, where any failure means
that the kernel is compiled as if there were no cache. Its locators, which the environment can replace, are not used.
"""

import contextlib
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba


@cache
def fingerprint(folder: Path) -> str:
    """Return a digest of the Python files under `folder` and of how they are compiled, whatever their line ends."""
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__}".encode())
    compiling = [Path(__file__).with_name(name) for name in ("jit.py", "link_only.py")]
    for path in [*compiling, *sorted(folder.rglob("*.py"), key=Path.as_posix)]:
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def cache_folder(source: Path) -> str | None:
    """Return the folder in which the kernels under `source` are cached, or None if it cannot be written."""
    try:
        base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(base).absolute() / "lagopus" / fingerprint(source)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


def _identity(value: Any) -> Any:
    """Return a key that identifies a kernel or a value in its closure. Unlike a pickled function, it holds no path."""
    value = getattr(value, "py_func", value)
    if isinstance(value, tuple):
        return [_identity(entry) for entry in value]
    if not inspect.isfunction(value):
        return pickle.dumps(value)
    enclosed = tuple(cell.cell_contents for cell in value.__closure__ or ())
    return value.__module__, value.__qualname__, value.__code__.co_firstlineno, _identity(enclosed)


class Cache:
    """This cache keeps a file for each signature and processor. Each file begins with the checksum of the rest.

    A kernel that cannot be loaded is compiled again, and a failure to save one is ignored.
    """

    def __init__(self, function: Any, folder: str, replaced: Any) -> None:
        self._function, self._folder, self._replaced = function, Path(folder), replaced

    def __getattr__(self, name: str) -> Any:
        """Pass numba's other requests on to the cache that this one replaced, which stores nothing."""
        return getattr(self._replaced, name)

    def _key(self, signature: Any, codegen: Any) -> Any:
        return _identity(self._function), sys.implementation.cache_tag, signature, codegen.magic_tuple()

    def _path(self, key: Any) -> Path:
        name = self._function.__qualname__.rpartition(".")[2]
        return self._folder / f"{name[:100]}.{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc"

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        key = self._key(signature, context.codegen())
        raw = self._path(key).read_bytes()
        if hashlib.sha256(raw[32:]).digest() != raw[:32]:
            return None
        stored, parts = pickle.loads(raw[32:])
        return CompileResult._rebuild(context, *parts) if stored == key else None

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if compiled.library.has_dynamic_globals:  # Such code holds addresses that are valid in this process alone.
            return
        key = self._key(signature, compiled.codegen)
        raw, draft = dumps((key, compiled._reduce())), self._folder / f"{os.urandom(8).hex()}.draft"
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(hashlib.sha256(raw).digest() + raw)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        with contextlib.suppress(Exception):
            return self._load(*arguments, **keywords)
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with contextlib.suppress(Exception):
            self._save(*arguments, **keywords)


def attach_cache(dispatcher: Any, function: Any) -> None:
    """Make numba's `dispatcher` keep the compiled `function` on disk, if there is a place for it."""
    source = Path(function.__code__.co_filename)
    folder = cache_folder(next((parent for parent in source.parents if parent.name == "_kernels"), source.parent))
    with contextlib.suppress(AttributeError):
        if folder:
            dispatcher._cache = Cache(function, folder, dispatcher._cache)
