"""A result's provenance says how it was made, and records the checksum of each file that its command wrote."""

import contextlib
import hashlib
import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from deterministic._runtime.errors import InputError
from ibm._storage.files import json_ready, parts
from ibm._version import FORMAT

PROVENANCE, FIGURE = "provenance.json", "figure.png"
PROGRESS = ".progress"  # This folder holds the checkpoints.
REPLACEMENT = ".replacement"  # This folder holds a new result until it is complete.
PEDIGREE_TABLES = ("census", "litters", "lifetimes")
PARQUET_TABLES = ("trajectories", "trait_density", "markers", *PEDIGREE_TABLES)  # These are saved in Parquet parts.
RESUMABLE = ("run", "sweep", "sensitivity", "fit")  # These commands keep checkpoints.
Provenance = dict[str, Any]
Checksums = dict[str, str | None]  # This maps each file's path within the folder to its SHA-256, if that is known.

_TABLES = {
    "run": ("summary", "replicates", "limit", "orbit", "limit_density"),
    "map": ("orbit", "trait_density"),
    "converge": ("convergence", "by_year"),
    "drift": ("drift", "survival", "size_search"),
    "sweep": ("sweep",),
    "sensitivity": ("sensitivity", "importance"),
    "fit": ("posterior", "estimates", "states", "checks", "start"),
    "rare": ("rare", "route", "sizes"),
    "equilibria": ("equilibria", "invasion", "growth", "stable_ages", "elasticities"),
    "lyapunov": ("orbit",),
    "bifurcation": ("bifurcation", "exponents", "regimes", "individuals"),
    "basins": ("basins", "attractors", "individuals"),
}
_FACTS = {"converge": ["convergence.json"], "lyapunov": ["lyapunov.json"]}
_NAME = re.compile(rf"(?:(?:{'|'.join(PARQUET_TABLES)})/)?\w[\w.-]*")
# In format 1, a file counts as edited if it is so many seconds newer than the provenance; 2 unless listed.
_SECONDS_AFTER = {FIGURE: 300}


def outputs(command: str) -> list[str]:
    """Return the names of the tables and facts that a command may write, apart from Parquet parts."""
    return [f"{table}.csv" for table in _TABLES[command]] + _FACTS.get(command, [])


def identity(command: str, inputs: dict[str, str], options: dict[str, Any]) -> str:
    """Return a digest of all that decides a result's tables."""
    return hashlib.sha256(repr((command, inputs, json_ready(options))).encode()).hexdigest()[:24]


def checksum(path: Path) -> str | None:
    """Return the SHA-256 of a file, or None if there is no such file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return None


def _is_sound(provenance: Provenance) -> bool:
    """Return whether the provenance has its keys, and names only files inside its folder.

    A file named elsewhere could be deleted when the result is replaced.
    """
    needed = {"name", "options", "seed", "versions", "identity", "code", *["answer", "facts"] * provenance["complete"]}
    names = [*(provenance["files"].keys() if provenance["format"] > 1 else ()), *provenance.get("inputs", ())]
    names += provenance.get("figures", ())
    return provenance["command"] in _TABLES and needed <= provenance.keys() and all(map(_NAME.fullmatch, names))


def read_provenance(folder: Path) -> Provenance:
    try:
        provenance = json.loads((folder / PROVENANCE).read_text(encoding="utf-8"))
        usable = provenance["format"] > FORMAT or _is_sound(provenance)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        usable = False
    if not usable:
        raise InputError(
            f"{folder} has no readable {PROVENANCE} from Lagopus. To open a result, name the folder that its command "
            "wrote; to write one, name another."
        )
    if provenance["format"] > FORMAT:
        raise InputError(
            f"{folder} has format {provenance['format']}, and this Lagopus reads up to {FORMAT}. Upgrade it."
        )
    return provenance


def provenance_in(folder: Path) -> Provenance | None:
    return read_provenance(folder) if os.path.exists(folder / PROVENANCE) else None


def input_files(folder: Path, provenance: Provenance) -> list[str]:
    """Return the names of the files in a folder that make up its scenario."""
    if "inputs" in provenance:
        return provenance["inputs"]
    with contextlib.suppress(OSError, ValueError):
        if "prey" in tomllib.loads((folder / "scenario.toml").read_text("utf-8")):
            return ["scenario.toml", "prey.csv"]
    return ["scenario.toml"]


def parts_in(folder: Path) -> list[str]:
    return [f"{table}/{part.name}" for table in PARQUET_TABLES for part in parts(folder / table)]


def _outputs_of_format_one(folder: Path, provenance: Provenance) -> list[str]:
    """Return the tables of a result of format 1. It has no record of them, but its options and its answer show them."""
    command, options, facts = provenance["command"], provenance["options"], provenance.get("facts", {})
    traits = False
    with contextlib.suppress(OSError):
        traits = bool(re.search(rb'\[traits\]|"coevolution"', (folder / "scenario.toml").read_bytes()))
    wrote = {
        "orbit.csv": command != "run" or "orbit.csv" in provenance.get("answer", ""),
        "trait_density.csv": traits,
        "size_search.csv": "smallest_size" in facts,
        "individuals.csv": options.get("individuals"),
        **dict.fromkeys(("bifurcation.csv", "exponents.csv"), len(options.get("vary", ())) != 2),
        **dict.fromkeys(("growth.csv", "stable_ages.csv", "elasticities.csv"), "growth_rate" in facts),
    }
    return [name for name in outputs(command) if wrote.get(name, True)]


def record_of(folder: Path, provenance: Provenance) -> Checksums:
    """Return the files that the command of this provenance wrote in the folder, with any known checksums."""
    record = dict(provenance.get("files", {}))
    if provenance["format"] == 1:
        record = dict.fromkeys([*input_files(folder, provenance), *_outputs_of_format_one(folder, provenance), FIGURE])
    if provenance["command"] == "run" and (provenance["format"] == 1 or not provenance["complete"]):
        record |= dict.fromkeys(parts_in(folder))
    return record


def _inputs_are_as_run(folder: Path, provenance: Provenance) -> bool:
    """Return whether the scenario's files match the digest of format 1, which leaves out the number of workers."""
    try:
        texts = {name: (folder / name).read_text("utf-8") for name in input_files(folder, provenance)}
        texts["scenario.toml"] = re.sub(r"(?m)^workers = .*\n", "", texts.pop("scenario.toml"))
    except (OSError, ValueError):
        return False
    return identity(provenance["command"], texts, provenance["options"]) == provenance["identity"]


def is_as_written(folder: Path, name: str, provenance: Provenance, digest: str | None) -> bool:
    """Return whether a file is as its command wrote it. Without a `digest`, its time of modification decides."""
    if digest is not None:
        return checksum(folder / name) == digest
    if name in input_files(folder, provenance):
        return _inputs_are_as_run(folder, provenance)
    later = (folder / name).stat().st_mtime - (folder / PROVENANCE).stat().st_mtime
    if name == FIGURE and not (folder / name).read_bytes().startswith(b"\x89PNG"):
        return False
    return (folder / name).is_file() and ("/" in name or later <= _SECONDS_AFTER.get(name, 2))


def damaged_in(folder: Path, provenance: Provenance) -> list[str]:
    """Return the recorded files that are missing or changed. The figure is left out, as it can be drawn again."""
    files = provenance.get("files", {})
    return [name for name, digest in files.items() if name != FIGURE and checksum(folder / name) != digest]
