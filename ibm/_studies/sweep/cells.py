"""Many versions of one scenario, each run and summed up in a row: the cells of a sweep, or samples."""

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from deterministic._runtime.errors import InputError, ScenarioWarning, suggest
from deterministic._runtime.threads import progress_bar
from deterministic._schema.changes import joined_keys
from deterministic._schema.population import first_year, has_measured_prey
from ibm._engines.cluster import connected
from ibm._engines.columns import counted_on
from ibm._engines.plan import Piece
from ibm._engines.runners import runner_of
from ibm._engines.scheduling import check_and_announce, run_jobs
from ibm._results.folder import Folder
from ibm._results.result import Result
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import in_head_counts
from ibm._storage.checkpoints import Checkpoints
from ibm._storage.provenance import PROGRESS
from ibm._storage.spreadsheets import guarded
from ibm._studies.range_warnings import warn_of_cuts
from ibm._studies.sizes import main_columns
from ibm._studies.statistics.by_cell import cell_columns, differences
from ibm._studies.statistics.outcomes import outcome_names
from ibm._studies.sweep.batches import Batcher

MOST_CELLS = 10_000
_WHOLE = re.compile(
    r"run\.(years|replicates|seed|record_every)|life\.(max_age|oldest_class)|.*\.(first|last)_year|release\..*\.age"
)
_WHOLE_SIZES = ("individuals.size", "individuals.prey_size")


def is_whole(scenario: Scenario, key: str) -> bool:
    """Return whether the key takes only whole numbers."""
    last = joined_keys(key)[-1].lower()
    return bool(_WHOLE.fullmatch(last)) or (last in _WHOLE_SIZES and not in_head_counts(scenario))


def refuse_dotted_range(scenario: Scenario, key: str, text: Any) -> None:
    """Refuse a range such as 1.000:10.000 for a key that counts, since its points may mark thousands."""
    if isinstance(text, str) and (is_whole(scenario, key) or key.lower().endswith("individuals.size")):
        for end in (end.strip() for end in text.split(":") if re.fullmatch(r"\s*[1-9]\d{0,2}\.\d\d0\s*", end)):
            raise InputError(
                f"{key} = {text!r}: {end} is ambiguous, since a point may mark thousands. "
                f"Write {end.replace('.', '')} or {float(end):g}."
            )


def check_shown(scenarios: list[Scenario], show: str | None, until_sealed: bool) -> None:
    """Raise `InputError` unless the table of some of these scenarios will have the column to `show`."""
    choices: dict[str, None] = {}
    for scenario in scenarios:
        runner = runner_of(scenario.model)
        splits = [f"{species}_split{end}" for species in runner.splitting_species for end in ("_median", "")]
        means = [
            f"{name}_mean" for name in main_columns(scenario) if not (name == "prey" and has_measured_prey(scenario))
        ]
        means += ["mean_animals"] * runner.has_life_table
        choices |= dict.fromkeys([*splits, *runner.fates, *["extinct_first"] * runner.has_life_table])
        choices |= dict.fromkeys([] if until_sealed else means + outcome_names(scenario))
    differences = [f"{name}_difference" for name in choices if name != "mean_animals"]
    if show is not None and show not in (*choices, *differences):
        raise InputError(f"--show {show}: not a column to draw. {suggest(show, choices, most=40)}")


@contextlib.contextmanager
def naming(place: str, values: dict[str, Any]) -> Iterator[None]:
    """Begin any refusal with the `place` that it is about, such as a cell, and with its `values`."""
    try:
        yield
    except InputError as error:
        listed = ", ".join(f"{key} = {value!r}" for key, value in values.items())
        raise InputError(f"At {place} ({listed}): {error}") from None


class Cells:
    """The cells of one sweep, which share the scenario's seed and so their weather.

    `noun` is what messages call one of them: a cell or a sample.
    """

    def __init__(self, folder: Folder, noun: str, cells: list[dict[str, Any]], until_sealed: bool = False) -> None:
        self.folder, self.noun, self.cells = folder, noun, cells
        with progress_bar(len(cells), noun) as bar:
            bar.set_description("Checking", refresh=False)
            batcher = Batcher(folder.scenario, cells, until_sealed, self._naming, bar.update)
            self.batches = sorted(batcher.batches(), key=lambda batch: batch.cells[0])
        self.plans = [batch.plan for batch in self.batches]
        folder.sources = self.scenarios
        self.checkpoints = [
            Checkpoints(plan, *[folder.path / PROGRESS / str(k)] * 2) for k, plan in enumerate(self.plans)
        ]

    def _naming(self, cell: int) -> contextlib.AbstractContextManager[None]:
        return naming(f"{self.noun} {cell + 1:,} of {len(self.cells):,}", self.cells[cell])

    def _naming_batch(self, index: int) -> contextlib.AbstractContextManager[None]:
        """Name the cell with most founders, for which a batch is refused if it is too large."""
        plan, cells = self.batches[index]
        return self._naming(cells[plan.largest_cell])

    @property
    def scenarios(self) -> list[Scenario]:
        """One scenario for each group of cells that differ only in numbers."""
        return list({id(plan.scenario): plan.scenario for plan in self.plans}.values())

    def warn_of_idle_keys(self) -> None:
        """Warn of each varied key that changes only entries which apply to no animal."""
        if not in_head_counts(self.folder.scenario) or not all(plan.cells for plan in self.plans):
            return
        tables = {
            cell: (plan.life, row) for plan, cells in self.batches for cell, row in zip(cells, plan.values.numbers)
        }
        for key in self.cells[0]:
            others = [(name, value) for name, value in self.cells[0].items() if name != key]
            along_key = (k for k, cell in enumerate(self.cells) if all(cell[name] == value for name, value in others))
            (first, numbers), *rest = (tables[k] for k in along_key)
            if rest and all(
                (life is first or life.structure == first.structure) and row.shape == numbers.shape
                for life, row in rest
            ):
                differ = np.any([row != numbers for _, row in rest], axis=(0, 1))
                if differ.any() and first.unused_slots()[differ].all():
                    warnings.warn(f"{key} changes nothing: it applies to no animal.", ScenarioWarning, stacklevel=3)

    def _table(self, paired: bool, failed: dict[int, int]) -> pd.DataFrame:
        """Return a row for each finished cell. `failed` says, by batch, how many cells finished before a failure."""
        parts, first_cell = [], {}  # type: ignore[var-annotated]
        with progress_bar(len(self.cells), self.noun) as bar:
            bar.set_description("Summarising", refresh=False)
            for index, ((plan, cells), saved) in enumerate(zip(self.batches, self.checkpoints)):
                if finished := cells if saved.is_done() else cells[: failed.get(index, 0)]:
                    rows = len(finished) * plan.scenario.run.replicates
                    replicates = pd.concat(saved.blocks("replicates"), ignore_index=True)[:rows]
                    columns, found = cell_columns(plan, len(finished), replicates, saved.blocks("trajectories"))
                    if paired and index == 0:
                        first_cell = {name: outcome.of_cell(0) for name, outcome in found.items()}
                    for name, values in differences(found, first_cell).items():
                        columns[name] = np.where(np.array(finished) == 0, 0.0, values)
                    parts.append(pd.DataFrame(columns, finished))
                bar.update(len(cells))
        outcomes = pd.concat(parts).sort_index() if parts else pd.DataFrame()
        keys = [
            {key: value if isinstance(value, int | float) else str(value) for key, value in self.cells[k].items()}
            for k in outcomes.index
        ]
        return pd.concat([pd.DataFrame(keys), outcomes.reset_index(drop=True)], axis=1)

    def _write_table(self, name: str, paired: bool, failed: dict[int, int]) -> pd.DataFrame:
        table = self._table(paired, failed)
        self.folder.write(**{name: guarded(table, list(self.cells[0]))})
        return table

    def run(self, name: str, scheduler: Any, paired: bool, finish: Callable[[pd.DataFrame], Result]) -> Result:
        """Write the table of that `name`, and return what `finish` makes of it. `paired` adds differences."""
        checkpoints, failed = self.checkpoints, {}

        def keep(index: int, piece: Piece) -> None:
            checkpoints[index].keep(counted_on(piece, first_year(self.plans[index].scenario)))
            if piece.failure:
                failed[index], kept = piece.failed_cell, self.folder.path / f"{name}.csv"
                with self._naming(self.batches[index].cells[piece.failed_cell]):
                    raise InputError(f"{piece.failure} Finished {self.noun}s are in {kept}.")

        with connected(scheduler) as client:
            check_and_announce(self.plans, client, self.folder.home, naming=self._naming_batch)
            with self.folder:
                self.folder.begin()
                for saved in checkpoints:
                    saved.drop_damaged()
                tasks = ((index, job) for index, saved in enumerate(checkpoints) for job in saved.unfinished())
                done = sum(map(Checkpoints.years_done, checkpoints))
                try:
                    run_jobs(self.plans, tasks, keep, client, done, self._naming_batch)
                except InputError:
                    self._write_table(name, paired, failed)
                    raise
                table = self._write_table(name, paired, failed)
                warn_of_cuts(block for saved in checkpoints for block in saved.blocks("replicates"))
                return finish(table)
