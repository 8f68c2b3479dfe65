"""This module reads a scenario's studbook and Genepop file, and gives the copies that a result keeps of them."""

import hashlib
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from deterministic._models.studbook import ancestry_of
from deterministic._schema.changes import Tables
from deterministic._schema.population import Population
from ibm._tables.genepop import read_genepop
from ibm._tables.studbook import read_studbook, studbook_as_csv
from ibm._tables.text import read_bytes, readable

_STUDBOOK_COPY, _GENEPOP_COPY = "studbook.csv", "markers.gen"


class _TableInMemory(str):
    """This string stands in the place of a file's name, and carries a pandas DataFrame as the bytes of a CSV file."""

    raw: bytes


def _in_memory(frame: Any) -> _TableInMemory:
    has_named_index = frame.index.name is not None and frame.index.name not in frame
    raw = frame.convert_dtypes().to_csv(index=has_named_index).encode()
    held = _TableInMemory(f"pandas DataFrame {hashlib.sha256(raw).hexdigest()[:12]}")
    held.raw = raw
    return held


def with_tables_in_memory(value: Any) -> Any:
    """Return a scenario's tables or changes, with a name in the place of each pandas DataFrame."""
    if isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ())):
        return _in_memory(value)
    return {key: with_tables_in_memory(entry) for key, entry in value.items()} if isinstance(value, Mapping) else value


def _sources(given: Tables) -> tuple[Any, Any, Any]:
    """Return the name of the studbook, its renamed columns, and the name of the Genepop file."""
    initial, markers = given.get("initial", {}), given.get("markers", {})
    return initial.get("studbook"), initial.get("columns") or {}, markers.get("file")


def read_family_files(given: Tables, path_of: Callable[[str, str], Path], earlier: Any = None) -> dict[str, Any]:
    """Return the fields of a scenario that hold the files which its checked tables name.

    `path_of` takes a file's name and its key. What an `earlier` scenario read from the same source is used again.
    """
    (studbook, columns, genepop), before = _sources(given), _sources(earlier._given if earlier else {})
    fields = {}

    def raw(name: str, key: str) -> bytes:
        return name.raw if isinstance(name, _TableInMemory) else read_bytes(path_of(name, key), key)

    if studbook is not None and (studbook, columns) == before[:2]:
        fields["_studbook"] = earlier._studbook
    elif studbook is not None:
        renamed = {name.lower(): heading for name, heading in columns.items()}
        fields["_studbook"] = read_studbook(raw(studbook, "initial.studbook"), readable(str(studbook)), renamed)
    if genepop is not None and genepop == before[2]:
        fields["_genepop"] = earlier._genepop
    elif genepop is not None:
        fields["_genepop"] = read_genepop(raw(genepop, "markers.file"), readable(genepop))
    return fields


def copy_family_files(scenario: Population, tables: Tables) -> dict[str, str]:
    """Return the text of each copy by its name, and make the scenario's `tables` name the copies."""
    files = {}
    if scenario._studbook:
        tables["initial"].pop("columns", None)
        tables["initial"]["studbook"], files[_STUDBOOK_COPY] = _STUDBOOK_COPY, studbook_as_csv(scenario._studbook)
    if scenario._genepop:
        tables["markers"]["file"], files[_GENEPOP_COPY] = _GENEPOP_COPY, scenario._genepop.text
    return files


def family_files_in_words(scenario: Population) -> list[str]:
    """Return sentences on what was read from the studbook and the Genepop file."""
    ancestry = ancestry_of(scenario)
    lines = [ancestry.account] if ancestry else []
    if read := scenario._genepop:
        populations = len(read.copies)
        use = "each for one deme, in order" if populations == len(scenario.demes) else "which are pooled"
        lines.append(
            f"Read the markers {read.source}: {len(read.loci):,} loci of {read.animals:,} animals, with "
            f"{read.missing:,} genotypes missing{f', in {populations:,} populations, {use}' * (populations > 1)}."
        )
    return lines
