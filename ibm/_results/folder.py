"""A command's output folder is checked before any work, and is written only once the input has passed its checks."""

import contextlib
import hashlib
import os
import platform
import shutil
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from deterministic._models.families import why_limit_differs
from deterministic._models.registry import life_table_of
from deterministic._runtime.errors import InputError, ScenarioWarning
from deterministic._schema.changes import joined_keys
from deterministic._schema.population import has_traits
from ibm._results.founders_ages import founders_ages_in_words, lone_mutant_in_words
from ibm._results.locking import in_use, locked
from ibm._results.replacement import discard_replacement, move_in, set_aside
from ibm._results.result import Result
from ibm._results.temporary import TemporaryFolder
from ibm._results.uncertain_values import uncertainty_in_words
from ibm._scenario.family_files import family_files_in_words
from ibm._scenario.scenario import SAVED_BY, Scenario
from ibm._storage.files import UNFINISHED, write_csv, write_json, write_text
from ibm._storage.provenance import (
    FIGURE,
    PARQUET_TABLES,
    PEDIGREE_TABLES,
    PROGRESS,
    PROVENANCE,
    REPLACEMENT,
    RESUMABLE,
    Provenance,
    checksum,
    damaged_in,
    identity,
    outputs,
    parts_in,
    provenance_in,
    record_of,
)
from ibm._tables.text import user_path
from ibm._version import FORMAT, code_fingerprint, version

Out = str | PathLike[str] | None
_STOCHASTIC_COMMANDS = ("run", "converge", "drift", "sweep", "sensitivity", "fit", "rare")
_PACKAGES = ("lagopus", "numpy", "numba", "pandas", "scipy", "pyarrow")


def _identity(command: str, scenario: Scenario, options: Mapping[str, Any]) -> str:
    without_workers = replace(scenario, run=scenario.run.model_copy(update={"workers": None}))
    return identity(command, without_workers._files(), dict(options))


def _limit_differs_in_words(scenarios: Iterable[Scenario]) -> list[str]:
    """Return a sentence if the limit of any of the `scenarios` may differ from the mean of a large population."""
    of_life_tables = (why_limit_differs(each, life_table_of(each)) for each in scenarios if each.life)
    reasons = "; ".join(dict.fromkeys(reason for reasons in of_life_tables for reason in reasons))
    return [f"The deterministic model may differ even from a large population: {reasons}."] * bool(reasons)


def _refuse_unwritable(folder: Path) -> None:
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    too_long = any(len(os.fsencode(part)) > 255 for part in folder.parts)
    if too_long or not os.path.isdir(nearest) or not os.access(nearest, os.W_OK):
        raise InputError(
            f"--out {folder}: {folder if too_long else nearest} is not a folder that can be written. Name another."
        )


class Folder:
    """A command writes its result through this context manager, which locks the folder.

    The result is built in `path` and ends in `home`. The two differ while an earlier result is being replaced. If `out`
    is None, the folder is temporary.
    """

    def __init__(
        self,
        command: str,
        scenario: Scenario,
        options: Mapping[str, Any],
        out: Out,
        overwrite: bool,
        plot: bool,
        resume: bool = False,
    ) -> None:
        if resume and out is None:
            raise InputError("resume needs the folder of the unfinished run. Give it as out.")
        self.scenario, self._command, self._options = scenario, command, dict(options)
        self._temporary, self._plot = TemporaryFolder() if out is None else None, plot and out is not None
        self.home = self._temporary.path if self._temporary else user_path(out or ".", "--out")
        self._lock, self._begun = contextlib.ExitStack(), False
        self.sources = [scenario]  # The answer says what was read for these scenarios' measured series.
        self.checksums: dict[Path, str] = {}  # These parts of tables need not be read again for the provenance.
        _refuse_unwritable(self.home)
        if (staged := provenance_in(self.home / REPLACEMENT)) and staged["complete"]:
            with locked(self.home):
                move_in(self.home)
        self._found = self._existing_results()
        self.path, self._resumed = self._choose(overwrite, resume)
        self._provenance: Provenance = {
            "format": FORMAT,
            "command": command,
            "name": scenario.name,
            "options": self._options,
            "seed": self.scenario.run.seed,
            "identity": _identity(command, self.scenario, options),
            "code": code_fingerprint(),
            "versions": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
            "inputs": list(self.scenario._files()),
            "complete": False,
            "files": self._resumed.get("files", {}) if self._resumed else {},
        }
        if not self._resumed:
            self._refuse_clashes()
        if scenario._saved_by not in (None, version()) and (
            command in _STOCHASTIC_COMMANDS or options.get("individuals")
        ):
            warnings.warn(
                f"Lagopus {scenario._saved_by} saved this scenario, and this is {version()}. With the same seed, the "
                "draws may differ, though they follow the same distribution.",
                ScenarioWarning,
                stacklevel=3,
            )

    def _existing_results(self) -> dict[Path, Provenance]:
        """Return the provenance of each result in the folder, by its path, with the newest first."""
        return {
            place: provenance for place in (self.home / REPLACEMENT, self.home) if (provenance := provenance_in(place))
        }

    def _choose(self, overwrite: bool, resume: bool) -> tuple[Path, Provenance | None]:
        """Return the path at which to build the result, and the provenance of the result to resume there, or None."""
        for place, earlier in self._found.items() if resume else ():
            seeded = "seed" in self.scenario._given.get("run", {})
            scenario = self.scenario if seeded else self.scenario._with({"run.seed": earlier["seed"]})
            if earlier["identity"] != _identity(self._command, scenario, self._options):
                continue
            if earlier["complete"] and (damaged := damaged_in(place, earlier)):
                if overwrite:
                    break
                raise InputError(
                    f"--resume: {self.home} is finished, but its {damaged[0]} is missing or changed. "
                    "Add --overwrite to make the result again."
                )
            if earlier["complete"] or earlier["code"] == code_fingerprint():
                self.scenario = scenario
                return place, earlier
            if not overwrite:
                raise InputError(
                    f"--resume: {self.home} was begun by another build ({earlier['versions']}). "
                    "Use that, or start again with --overwrite."
                )
        if self._found and resume and not overwrite:
            raise InputError(
                f"--resume: {self.home} was begun with another scenario, other input files or other options (see "
                f"scenario.toml and {PROVENANCE} in {next(iter(self._found))}). "
                "Repeat them exactly, or name another folder."
            )
        if self._found and not overwrite:
            newest = next(iter(self._found.values()))
            resumable = not newest["complete"] and newest["command"] == self._command in RESUMABLE
            finish = ", add --resume to finish them" * resumable
            raise InputError(
                f"--out {self.home} already holds results. Name another folder{finish}, or use --overwrite."
            )
        return self.home / REPLACEMENT if self._found else self.home, None

    def _refuse_clashes(self) -> None:
        """Refuse the folder if the command would overwrite a file that Lagopus did not write."""
        earlier, scenario = self._found.get(self.home), self.scenario
        record = record_of(self.home, earlier) if earlier else {}
        ours = {*record, *(name.partition("/")[0] for name in record)}
        if earlier and earlier["command"] == "run":  # Its folders of Parquet parts may hold the user's files too.
            ours |= {table for table in PARQUET_TABLES if (self.home / table).is_dir()}
        if earlier and not earlier["complete"]:  # It may have stopped after a table but before recording it.
            ours |= set(outputs(earlier["command"]))
        parted = [
            "trajectories",
            *["trait_density"] * has_traits(scenario),
            *["markers"] * bool(scenario.markers),
            *PEDIGREE_TABLES * scenario.run.pedigree,
        ]
        wanted = [*outputs(self._command), *self._provenance["inputs"], *[FIGURE] * self._plot]
        for name in wanted + parted * (self._command == "run") + [PROGRESS] * (not earlier):
            if name not in ours and os.path.lexists(self.home / name):
                raise InputError(
                    f"--out {self.home} holds {name}, which is not from a Lagopus run. Move it, or name another folder."
                )

    @property
    def complete(self) -> bool:
        return bool(self._resumed and self._resumed["complete"])

    def __enter__(self) -> "Folder":
        with contextlib.ExitStack() as stack:
            stack.enter_context(locked(self.home))
            if self._existing_results() != self._found:
                raise in_use(self.home)
            self._lock = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._lock.close()

    def begin(self) -> None:
        """Write the provenance and the scenario, unless that is done."""
        if self._begun:
            return
        self._begun = True
        if self.path != self.home and not self._resumed:
            discard_replacement(self.home)
        for draft in [*self.path.glob(UNFINISHED), *self.path.glob(f"*/{UNFINISHED}")]:
            draft.unlink()
        texts = self.scenario._files()
        texts["scenario.toml"] = f"{SAVED_BY}{version()}\n{texts['scenario.toml']}"
        for name in texts:
            self._make_room(name)
        self._provenance["files"] |= {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}
        write_json(self.path / PROVENANCE, self._provenance)
        for name, text in texts.items():
            write_text(self.path / name, text)

    def _make_room(self, name: str, coming: str | None = None) -> None:
        """Set aside any file of this name that Lagopus did not write.

        A file with the `coming` checksum is ours: a command wrote it, and was stopped just before recording it.
        """
        ours = {self._provenance["files"].get(name), coming} - {None}
        if os.path.lexists(self.path / name) and checksum(self.path / name) not in ours:
            set_aside(self.path, name)

    def _write(self, name: str, write: Any, content: Any) -> None:
        assert name in outputs(self._command)
        self.begin()
        draft = self.path / UNFINISHED.replace("*", name)
        write(draft, content)
        self._make_room(name, digest := checksum(draft))
        draft.replace(self.path / name)
        self._provenance["files"][name] = digest
        write_json(self.path / PROVENANCE, self._provenance)

    def write(self, **tables: pd.DataFrame | Iterable[pd.DataFrame] | None) -> None:
        for name, table in tables.items():
            if table is not None:
                self._write(f"{name}.csv", write_csv, table)

    def write_facts(self, name: str, facts: dict[str, Any]) -> None:
        self._write(f"{name}.json", write_json, facts)

    def finish(self, answer: list[str], facts: dict[str, Any], hidden_panels: Sequence[str] = ()) -> Result:
        """Complete the folder. Its default figure leaves out the `hidden_panels`."""
        read = dict.fromkeys(
            series.account
            for source in self.sources
            for key, series in source._measured.items()
            if series.account and (self._command == "fit" or not key.startswith("observed."))
        )
        read |= dict.fromkeys(line for source in self.sources for line in family_files_in_words(source))
        answer = answer + _limit_differs_in_words(self.sources)
        varied = [key for keys in self._options.get("vary") or () for key in joined_keys(keys)]
        answer = answer + uncertainty_in_words(self.scenario, self._command, varied)
        if self._command not in ("equilibria", "lyapunov", "fit"):  # They have no one set of founders, or forget it.
            answer = answer + founders_ages_in_words(self.scenario, varied=self._command not in ("run", "map"))
        if self._command in ("run", "drift", "rare"):
            answer = answer + lone_mutant_in_words(self.scenario)
        differences = [f"Not quite as in Vortex: {sentence}" for sentence in self.scenario._differences]
        answer = [*answer[:1], *differences, *answer[1:]]
        if self._command == "run":
            paths = {name: self.path / name for name in parts_in(self.path)}
            self._provenance["files"] |= {
                name: self.checksums.get(path) or checksum(path) for name, path in paths.items()
            }
        self._provenance |= {"complete": True, "answer": "\n".join([*answer, *read]), "facts": facts}
        self._provenance |= {"hidden_panels": list(hidden_panels)} if hidden_panels else {}
        self._provenance["files"] = self._provenance.pop("files")  # The long list of files goes last.
        write_json(self.path / PROVENANCE, self._provenance)
        if self.path != self.home:
            move_in(self.home)
        return self.result()

    def result(self) -> Result:
        """Return the finished result, after drawing its figure if that is wanted. A temporary result is not drawn."""
        shutil.rmtree(self.home / PROGRESS, ignore_errors=True)
        result = Result(self.home)
        result._temporary = self._temporary
        if self._plot:
            result._redraw(FIGURE)
        return result
