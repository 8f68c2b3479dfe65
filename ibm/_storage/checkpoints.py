"""Keeps each piece of a run on disk as it comes, so that any stop can be resumed.

A piece's tables are written first and its checkpoint last. A stop between the two repeats the piece, which overwrites
the same parts, and since pieces join in the order of their names it does not matter where each one ends. A
checkpoint lists its job's parts, and a job that has lost one begins again.
"""

import contextlib
import hashlib
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array
from ibm._engines.plan import Job, Piece, Plan
from ibm._storage.files import as_parquet, column_names, parts, read_parquet, whole_file
from ibm._storage.provenance import PARQUET_TABLES, checksum


def _read_part(path: Path) -> pd.DataFrame:
    return read_parquet(path.read_bytes()).to_pandas(use_threads=False)


class Checkpoints:
    """The saved pieces of one plan. Tables go under `folder`, but checkpoints and replicates go under `progress`."""

    def __init__(self, plan: Plan, folder: Path, progress: Path) -> None:
        self.plan, self.folder, self.progress = plan, folder, progress
        self._written: dict[int, list[str]] = {}  # Each job's parts are listed as "table piece checksum".
        self.checksums: dict[Path, str] = {}  # These are of the parts that this object has written.

    def _checkpoint(self, job: Job, done: bool) -> Path:
        return self.progress / f"{job.first:09d}.{'done' if done else 'npz'}"

    def _table(self, name: str) -> Path:
        return (self.progress if name == "replicates" else self.folder) / name

    def _is_whole(self, job: Job, done: bool) -> bool:
        with contextlib.suppress(ValueError, KeyError, EOFError, zipfile.BadZipFile):
            if done:
                *written, end = self._checkpoint(job, done).read_text().split("\n")
            else:
                with np.load(self._checkpoint(job, done)) as saved:
                    written, end = dict(saved)["written"].tolist(), "end"
            listed = (
                (self._part(name, job._replace(piece=int(n))), digest) for name, n, digest in map(str.split, written)
            )
            return end == "end" and all(checksum(path) == digest for path, digest in listed)
        return False

    def drop_damaged(self) -> None:
        """Remove each checkpoint that is damaged or lists a damaged part, so that its job begins again."""
        for job in self.plan.jobs() if self.progress.exists() else ():
            kinds = [done for done in (True, False) if self._checkpoint(job, done).exists()]
            if kinds and not self._is_whole(job, kinds[0]):
                for done in kinds:
                    self._checkpoint(job, done).unlink()

    def years_done(self) -> int:
        return self.plan.schedule.years * sum(
            job.replicates for job in self.plan.jobs() if self._checkpoint(job, True).exists()
        )

    def is_done(self) -> bool:
        return self.years_done() == self.plan.schedule.years * self.plan.replicates

    def unfinished(self) -> Iterator[Job]:
        """Yield each unfinished job as its checkpoint left it, and delete any parts that it wrote after that."""
        stale: dict[int, list[Path]] = {}
        for path in (path for name in (*PARQUET_TABLES, "replicates") for path in parts(self._table(name))):
            stale.setdefault(int(path.name[:9]), []).append(path)
        for job in self.plan.jobs():
            if self._checkpoint(job, done=True).exists():
                continue
            if self._checkpoint(job, done=False).exists():
                with np.load(self._checkpoint(job, done=False)) as saved:
                    state = dict(saved)
                self._written[job.first] = state.pop("written").tolist()
                job = job._replace(piece=int(state.pop("next_piece")), state=state)
            for path in stale.get(job.first, ()):
                if int(path.stem.partition("-")[2]) >= job.piece:
                    path.unlink()
            yield job

    def _part(self, name: str, job: Job) -> Path:
        return self._table(name) / f"{job.first:09d}-{job.piece:07d}.parquet"

    def keep(self, piece: Piece) -> None:
        job = piece.job
        written = self._written.setdefault(job.first, [])
        for name, table in piece.tables.items():
            if len(table):
                with whole_file(self._part(name, job)) as file:
                    file.write(raw := as_parquet(table))
                digest = self.checksums[self._part(name, job)] = hashlib.sha256(raw).hexdigest()
                written.append(f"{name} {job.piece} {digest}")
        if piece.failure:
            return
        if piece.state is None:
            self.progress.mkdir(parents=True, exist_ok=True)
            self._checkpoint(job, done=True).write_text("\n".join([*self._written.pop(job.first), "end"]))
            self._checkpoint(job, done=False).unlink(missing_ok=True)
        else:
            with whole_file(self._checkpoint(job, done=False)) as file:
                np.savez(file, next_piece=job.piece + 1, written=np.array(written, str), **piece.state)  # type: ignore[arg-type]

    def blocks(self, name: str) -> Iterator[pd.DataFrame]:
        """Yield the parts of the table of that `name`, in the order of its rows."""
        return map(_read_part, parts(self._table(name)))

    def earlier_columns(self, name: str, wanted: Callable[[str], bool]) -> Iterator[dict[str, Array]]:
        """Yield the `wanted` columns of those parts of a table that were saved before this run was resumed."""
        for path in (path for path in parts(self._table(name)) if path not in self.checksums):
            raw = path.read_bytes()
            names = list(filter(wanted, column_names(raw)))
            yield {key: column.to_numpy() for key, column in zip(names, read_parquet(raw, names).columns)}
