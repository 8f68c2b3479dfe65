"""A new result replaces an old one in such a way that a stop at any moment leaves one of them whole.

The new one is built in a folder within the old. From the moment its provenance says that it is complete, it is the
result: a reader takes each file from there if it has not been moved up yet, and the next command ends the move.
"""

import contextlib
import itertools
import os
import shutil
import warnings
from pathlib import Path

from ibm._storage.files import UNFINISHED
from ibm._storage.provenance import (
    PARQUET_TABLES,
    PROGRESS,
    PROVENANCE,
    REPLACEMENT,
    is_as_written,
    outputs,
    provenance_in,
    read_provenance,
    record_of,
)

KEPT = "kept"


def set_aside(folder: Path, name: str, within: str = "", why: str = "is not as Lagopus wrote it") -> None:
    """Move a file that is in the way into a folder called kept, and warn the user with the reason `why`."""
    homes = (folder / (KEPT if n == 1 else f"{KEPT}-{n}") for n in itertools.count(1))
    places = (home / name.removeprefix(f"{KEPT}/") for home in homes if not home.is_file())
    kept = next(place for place in places if not os.path.lexists(place))
    kept.parent.mkdir(parents=True, exist_ok=True)
    (folder / within / name).rename(kept)
    warnings.warn(f"{folder / within / name} {why}, so it is kept as {kept}.", stacklevel=2)


def _rescue_from_replacement(folder: Path) -> None:
    """Set aside any of the user's files that lie in the folder where a replacement was built."""
    staged = folder / REPLACEMENT
    earlier = provenance_in(staged)
    ours = {PROVENANCE, *([*record_of(staged, earlier), *outputs(earlier["command"])] if earlier else ())}
    for path in [path for path in staged.rglob("*") if not path.is_dir() or path.is_symlink()]:
        name = path.relative_to(staged).as_posix()
        if name not in ours and not name.startswith(f"{PROGRESS}/") and not path.match(UNFINISHED):
            set_aside(folder, name, REPLACEMENT)


def discard_replacement(folder: Path) -> None:
    _rescue_from_replacement(folder)
    shutil.rmtree(folder / REPLACEMENT, ignore_errors=True)


def move_in(folder: Path) -> None:
    """Move a complete replacement up into the folder, in place of the old result. This may be stopped and repeated."""
    staged = folder / REPLACEMENT
    new, old = read_provenance(staged)["files"], provenance_in(folder)
    waiting = {name for name in new if (staged / name).exists()}
    record = record_of(folder, old) if old else {}
    going = [name for name in record if (name in waiting or name not in new) and (folder / name).exists()]
    ours = {name for name in going if old and is_as_written(folder, name, old, record[name])}
    # The scenario goes last, because the record of a result of format 1 is read from it.
    for name in sorted(going, key=lambda name: name == "scenario.toml"):
        (folder / name).unlink() if name in ours else set_aside(folder, name)
    for name in old.get("figures", ()) if old else ():
        if (folder / name).exists():
            set_aside(folder, name, why="shows the result that was replaced")
    for name in sorted(waiting):
        if os.path.lexists(folder / name):
            set_aside(folder, name)
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.move(staged / name, folder / name)
    for table in PARQUET_TABLES:
        with contextlib.suppress(OSError):
            (folder / table).rmdir()
    for place in (folder, staged):
        shutil.rmtree(place / PROGRESS, ignore_errors=True)
    _rescue_from_replacement(folder)
    (staged / PROVENANCE).replace(folder / PROVENANCE)
    shutil.rmtree(staged)
