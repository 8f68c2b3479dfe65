"""The folder of a command that names none."""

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
    """The last that is unfinished, or else the last."""
    matches = (re.fullmatch(rf"{re.escape(stem)}(?:-(\d+))?", path.name) for path in OUTPUT.glob("*"))
    found = [(_is_unfinished(OUTPUT / own[0]), int(own[1] or 1), OUTPUT / own[0]) for own in matches if own]
    return max(found)[2] if found else None


def _claimed(stem: str) -> Path:
    """The first free of NAME-run, NAME-run-2 and so on. Making it is the claim, which only one command can win."""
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
    """One that is left empty is removed."""
    stem = f"{readable(Path(source).stem)[:80]}-{command}"
    made = [place for place in (OUTPUT, OUTPUT.parent) if not place.exists()]
    folder = (resume and _to_resume(stem)) or _claimed(stem)
    try:
        yield folder
    finally:
        with contextlib.suppress(OSError):
            for place in (folder, *made):
                place.rmdir()
