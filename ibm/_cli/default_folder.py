"""This module chooses the output folder of a command that is given no --out."""

import contextlib
import itertools
import json
import re
from collections.abc import Iterator
from pathlib import Path

from deterministic._runtime.errors import InputError
from ibm._tables.text import readable

OUTPUT = Path("runs", "output")


def _is_unfinished(folder: Path) -> bool:
    try:
        return not json.loads((folder / "provenance.json").read_bytes())["complete"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _to_resume(stem: str) -> Path | None:
    """Return the last unfinished folder of this stem, or else its last folder, or None if it has none."""
    matches = (re.fullmatch(rf"{re.escape(stem)}(?:-(\d+))?", path.name) for path in OUTPUT.glob("*"))
    found = [(_is_unfinished(OUTPUT / match[0]), int(match[1] or 1), OUTPUT / match[0]) for match in matches if match]
    return max(found)[2] if found else None


def _make_next_folder(stem: str) -> Path:
    """Make and return the first free folder of NAME-run, NAME-run-2 and so on.

    Only one command can succeed in making a folder, so two commands never share one.
    """
    for number in itertools.count(1):
        folder = OUTPUT / (stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True)
            break
        except (OSError, ValueError) as error:
            if not isinstance(error, FileExistsError) or not OUTPUT.is_dir():
                raise InputError(f"Cannot make {folder} ({error}). Name a folder with --out.") from None
    return folder


@contextlib.contextmanager
def default_folder(command: str, source: str, resume: bool) -> Iterator[Path]:
    """Yield the folder for a command under runs/output, and remove it afterwards if it is left empty."""
    stem = f"{readable(Path(source).stem)[:80]}-{command}"
    made = [place for place in (OUTPUT, OUTPUT.parent) if not place.exists()]
    folder = (resume and _to_resume(stem)) or _make_next_folder(stem)
    try:
        yield folder
    finally:
        with contextlib.suppress(OSError):
            for place in (folder, *made):
                place.rmdir()
