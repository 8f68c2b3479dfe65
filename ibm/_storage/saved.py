"""This module reads a finished result folder, and checks each file against the checksum in its provenance."""

import hashlib
import re
from collections.abc import Iterator
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from deterministic._runtime.errors import InputError, suggest
from ibm._scenario.scenario import Scenario, saved_scenario
from ibm._storage.files import read_csv, read_parquet
from ibm._storage.provenance import (
    REPLACEMENT,
    RESUMABLE,
    checksum,
    input_files,
    outputs,
    parts_in,
    provenance_in,
    read_provenance,
    record_of,
)
from ibm._storage.spreadsheets import Varied, unguarded, unguarded_answer
from ibm._tables.text import user_path

ONE_ALLELE_LABEL = "one allele from the start"
_MEND = "Restore it from a copy, or repeat the command with --overwrite."


def is_share(column: str) -> bool:
    """Return whether a column of a sweep is a share of replicates."""
    fates = "polymorphic|fixed|lost|coexisting|(predators-|ever_|quasi_)?extinct|extinct_first|past_kinship_limit"
    return bool(re.fullmatch(rf"({fates}|(prey|predator)_split|occupancy_.*)(?<!_difference)", column))


def deme_of_mean(column: str) -> str | None:
    """Return the deme, if a column of a sweep is a mean over the replicates in which that deme is occupied."""
    found = re.match("final_(?:animals|inbreeding|gene_diversity)_in_(.+)", column.removesuffix("_difference"))
    return found[1] if found else None


def averaged_over(column: str) -> str:
    """Return words for the replicates over which a column of a sweep is a mean, or nothing if none is left out."""
    if deme_of_mean(column):
        return "where occupied"
    return "among survivors" * bool(re.match("final_(?!limit_)|heterozygosity_kept", column))


def lacks_an_allele(starts: pd.DataFrame) -> pd.Series:
    """Return a mask of the starts of `basins` at p = 0 or 1 whose attractor no start with both alleles reaches.

    Such starts form no basin.
    """
    edge = starts.get("initial.p", pd.Series(0.5, starts.index)).isin([0, 1])
    apart = edge & starts["genetics"].isin(["fixed", "lost"]) & ~starts["attractor"].isin(starts["attractor"][~edge])
    return apart & ~edge.all()


class Saved:
    """A saved result gives the answer, the facts, the scenario and the tables of a finished folder."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = user_path(folder, "folder").absolute()
        staged = provenance_in(self.folder / REPLACEMENT)
        self._moving = bool(staged and staged["complete"])
        self._provenance = staged if staged and self._moving else read_provenance(self.folder)
        if not self._provenance["complete"]:
            flag = "--resume" if self._provenance["command"] in RESUMABLE else "--overwrite"
            raise InputError(f"{folder} holds an unfinished run. Repeat its command with {flag}.")
        self.answer: str = unguarded_answer(self._provenance["answer"], self._swept)
        self.facts: dict[str, Any] = self._provenance["facts"]

    @property
    def _swept(self) -> Varied:
        """These are the keys and values that a sweep varied. Other commands have none."""
        return self._provenance["options"].get("vary", {}) if self._provenance["command"] == "sweep" else {}

    @property
    def _record(self) -> dict[str, str | None]:
        """The record maps each file to its checksum.

        Format 1 has no checksums, so its files are found in the folder.
        """
        if self._provenance["format"] > 1:
            return self._provenance["files"]
        names = [name for name in outputs(self._provenance["command"]) if (self.folder / name).exists()]
        return dict.fromkeys([*names, *parts_in(self.folder)])

    def _place(self, name: str) -> Path:
        """Return the path of a file, which may still lie in a replacement that was not wholly moved in."""
        staged = self.folder / REPLACEMENT / name
        path = staged if self._moving and staged.exists() else self.folder / name
        if not path.is_file():
            raise InputError(f"{path} is missing from the result. {_MEND}")
        return path

    def _changed(self, name: str) -> InputError:
        if not self._moving and read_provenance(self.folder).get("files") != self._provenance.get("files"):
            return InputError(f"{self.folder / name} has changed, since the result was replaced. Load it again.")
        return InputError(f"{self.folder / name} has been cut or changed since it was written. {_MEND}")

    def _file(self, name: str) -> Path:
        """Return the path of a text file, after checking that it is as it was written."""
        path, digest = self._place(name), self._provenance.get("files", {}).get(name)
        if digest and checksum(path) != digest:
            raise self._changed(name)
        if not digest and name.endswith(".csv") and not path.read_bytes().endswith(b"\n"):
            raise self._changed(name)
        return path

    def _csv(self, table: str, **options: Any) -> pd.DataFrame:
        return unguarded(read_csv(self._file(f"{table}.csv"), **options), self._swept)

    def _parts(self, table: str, **options: Any) -> Iterator[pa.Table]:
        """Yield the checked Parquet parts of a table, in the order of their rows."""
        for name, digest in sorted(entry for entry in self._record.items() if entry[0].startswith(f"{table}/")):
            raw = self._place(name).read_bytes()
            if digest and hashlib.sha256(raw).hexdigest() != digest:
                raise self._changed(name)
            try:
                yield read_parquet(raw, **options)
            except (pa.ArrowException, OSError):
                raise self._changed(name) from None

    def _joined(self, table: str, **options: Any) -> pd.DataFrame:
        rows = pa.concat_tables(self._parts(table, **options), promote_options="permissive").to_pandas()
        if self._provenance["format"] == 1 and table in ("trajectories", "lifetimes") and not options:
            self._refuse_lost_rows(table, rows)
        return rows

    def _refuse_lost_rows(self, table: str, rows: pd.DataFrame) -> None:
        """Refuse a table of format 1 in which a replicate lacks rows.

        That format has no record to show that a part is gone.
        """
        run = self.scenario.run
        counts = rows["replicate"].value_counts().reindex(range(run.replicates), fill_value=0)
        short = counts.index[counts < (-(-run.years // run.record_every) + 1 if table == "trajectories" else 1)]
        if len(short):
            raise InputError(
                f"A part is missing from {self.folder / table}, at or after {short[0]:09d}-0000000.parquet: "
                f"{len(short):,} replicates lack rows. {_MEND}"
            )

    @cached_property
    def scenario(self) -> Scenario:
        files = {name: self._file(name) for name in input_files(self.folder, self._provenance)}
        return saved_scenario(self.folder, files, self._provenance["versions"].get("lagopus"))

    @property
    def tables(self) -> list[str]:
        names = self._record.keys() - input_files(self.folder, self._provenance)
        return sorted({re.split(r"/|\.csv$", name)[0] for name in names if name.endswith((".csv", ".parquet"))})

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name == "folder":
            raise AttributeError(name)
        if name not in self.tables:
            if f"{name}.csv" in record_of(self.folder, self._provenance):
                self._place(f"{name}.csv")
            raise AttributeError(f"This result has no table {name!r}. {suggest(name, self.tables)}")
        parted = any(file.startswith(f"{name}/") for file in self._record)
        return self._joined(name) if parted else self._csv(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]
