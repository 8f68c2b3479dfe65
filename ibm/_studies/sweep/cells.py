"""Many versions of one scenario, each run and summed up in a row: the cells of a sweep, or samples."""

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from deterministic._maps.lookup import limit_of
from deterministic._runtime.errors import InputError, ScenarioWarning, suggest
from deterministic._runtime.threads import with_progress
from deterministic._schema.changes import joined_keys
from deterministic._schema.population import has_traits
from ibm._engines.cluster import connected
from ibm._engines.columns import fates_of
from ibm._engines.plan import Piece, Plan
from ibm._engines.scheduling import check_and_announce, run_jobs
from ibm._kernels.replicates import NEVER, WHEN_SEALED
from ibm._results.folder import Folder
from ibm._results.result import Result
from ibm._scenario.consistency import warn_of_settings
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import counts_of, in_head_counts
from ibm._storage.checkpoints import Checkpoints
from ibm._storage.provenance import PROGRESS
from ibm._storage.spreadsheets import guarded
from ibm._studies.range_warnings import warn_of_cuts
from ibm._studies.run.beside_limit import means_beside_limit
from ibm._studies.sizes import main_columns
from ibm._studies.statistics.fates import count_fates
from ibm._studies.statistics.outcomes import outcome_columns, outcome_names, outcomes_of

MOST_CELLS = 10_000
_WHOLE = re.compile(
    r"run\.(years|replicates|seed|record_every)|life\.(max_age|oldest_class)|.*\.(first|last)_year|release\..*\.age"
)
_WHOLE_SIZES = ("individuals.size", "individuals.prey_size")


def is_whole(scenario: Scenario, key: str) -> bool:
    """Whether the key takes only whole numbers."""
    last = joined_keys(key)[-1].lower()
    return bool(_WHOLE.fullmatch(last)) or (last in _WHOLE_SIZES and not in_head_counts(scenario))


def refuse_dotted_range(scenario: Scenario, key: str, text: Any) -> None:
    """1.000:10.000, for a key that counts."""
    if isinstance(text, str) and (is_whole(scenario, key) or key.lower().endswith("individuals.size")):
        for end in (end.strip() for end in text.split(":") if re.fullmatch(r"\s*[1-9]\d{0,2}\.\d\d0\s*", end)):
            raise InputError(
                f"{key} = {text!r}: {end} is ambiguous, since a point may mark thousands. "
                f"Write {end.replace('.', '')} or {float(end):g}."
            )


def check_shown(scenarios: list[Scenario], show: str | None, until_sealed: bool) -> None:
    """Raises `InputError` unless some cell will have it."""
    choices: dict[str, None] = {}
    for own in scenarios:
        splits = [f"{who}_split{end}" for who in ("prey", "predator") for end in ("_median", "")]
        means = [f"{name}_mean" for name in main_columns(own) if not (name == "prey" and own.prey)]
        choices |= dict.fromkeys([*splits * (own.model == "coevolution"), *fates_of(own.model)])
        choices |= dict.fromkeys(["extinct_first"] * (own.model != "coevolution"))
        choices |= dict.fromkeys([] if until_sealed else means + outcome_names(own))
    if show is not None and show.removesuffix("_difference") not in choices:
        raise InputError(f"--show {show}: not a column to draw. {suggest(show, choices, most=40)}")


@contextlib.contextmanager
def naming(place: str, values: dict[str, Any]) -> Iterator[None]:
    """Begin any refusal with the `place` that it is about, such as a cell, and with its `values`."""
    try:
        yield
    except InputError as error:
        listed = ", ".join(f"{key} = {value!r}" for key, value in values.items())
        raise InputError(f"At {place} ({listed}): {error}") from None


def _plan(scenario: Scenario, cell: dict[str, Any], until_sealed: bool) -> Plan:
    own = scenario._with({**cell, "run.pedigree": False})
    mutation = getattr(own.individuals, "allele_mutation", 0)
    if until_sealed and (mutation or own.release):
        cause = "[release]" if own.release else f"individuals.allele_mutation = {mutation:g}"
        raise InputError(f"--until-sealed: with {cause} no fate is sealed. Drop one.")
    warn_of_settings(own)
    return Plan(own, stop=WHEN_SEALED if until_sealed else NEVER, record_from=own.run.years)


def _last_year(ledger: Checkpoints, replicates: pd.DataFrame) -> dict[str, Any]:
    scenario, endings = ledger.plan.scenario, main_columns(ledger.plan.scenario)
    years, limit = scenario.run.years, None
    row: dict[str, Any] = {}
    if ledger.plan.stop == NEVER:
        for name, values in pd.concat(block.filter(endings) for block in ledger.blocks("trajectories")).items():
            row |= {f"{name}_mean": values.mean(), f"{name}_se": values.sem()}
    if not has_traits(scenario):
        *_, limit = limit_of(scenario).orbit(years, lambda when: when == years)
        last = {name: values.iloc[0] for name, values in limit.filter(endings).items() if len(limit)}
        row |= {f"limit_{name}": value for name, value in last.items()}
        row |= {
            f"limit_{name}_count": last[name] * units for name, units in counts_of(scenario).items() if name in last
        }
    return row | (means_beside_limit(scenario, replicates, limit) if ledger.plan.stop == NEVER else {})


class Cells:
    """They share the scenario's seed, and so their weather. `noun` is what messages call one: a cell or a sample."""

    def __init__(self, folder: Folder, noun: str, cells: list[dict[str, Any]], until_sealed: bool = False) -> None:
        self.folder, self.noun, self.cells = folder, noun, cells
        self.plans: list[Plan] = []
        for index in with_progress(range(len(cells)), noun, "Checking"):
            with self._naming(index):
                self.plans.append(_plan(folder.scenario, cells[index], until_sealed))
        folder.sources = self.scenarios
        self.ledgers = [Checkpoints(plan, *[folder.path / PROGRESS / str(k)] * 2) for k, plan in enumerate(self.plans)]

    def _naming(self, index: int) -> contextlib.AbstractContextManager[None]:
        return naming(f"{self.noun} {index + 1:,} of {len(self.cells):,}", self.cells[index])

    @property
    def scenarios(self) -> list[Scenario]:
        return [plan.scenario for plan in self.plans]

    def warn_of_idle_keys(self) -> None:
        """Those that reach only entries which apply to no animal."""
        for key in self.cells[0] if in_head_counts(self.folder.scenario) else ():
            others = [(name, value) for name, value in self.cells[0].items() if name != key]
            pairs = zip(self.cells, self.plans)
            first, *rest = (plan.life for cell, plan in pairs if all(cell[name] == own for name, own in others))
            if rest and all(
                own.structure == first.structure and own.numbers.shape == first.numbers.shape for own in rest
            ):
                differ = np.any([own.numbers != first.numbers for own in rest], axis=(0, 1))
                if differ.any() and first.idle_slots()[differ].all():
                    warnings.warn(f"{key} changes nothing: it applies to no animal.", ScenarioWarning, stacklevel=3)

    def _table(self, paired: bool) -> pd.DataFrame:
        """Of the finished cells."""
        rows, first = [], {}  # type: ignore[var-annotated]
        for number in with_progress(range(len(self.cells)), self.noun, "Summarising"):
            cell, ledger = self.cells[number], self.ledgers[number]
            if not ledger.is_done():
                continue
            scenario, replicates = ledger.plan.scenario, pd.concat(ledger.blocks("replicates"))
            found = outcomes_of(scenario, replicates, ledger.plan.stop == NEVER)
            row = {key: value if isinstance(value, int | float) else str(value) for key, value in cell.items()}
            row |= count_fates(scenario, [replicates]) | _last_year(ledger, replicates)
            row |= outcome_columns(scenario, replicates, found)
            first = found if number == 0 and paired else first
            for name in (own for own in found if own in first and len(first[own].top) == len(replicates)):
                own = found[name].minus(first[name], f"{name}_difference")
                row |= own if number else dict.fromkeys(own, 0.0)
            rows.append(row)
        return pd.DataFrame(rows)

    def _write_table(self, name: str, paired: bool) -> pd.DataFrame:
        table = self._table(paired)
        self.folder.write(**{name: guarded(table, list(self.cells[0]))})
        return table

    def run(self, name: str, scheduler: Any, paired: bool, finish: Callable[[pd.DataFrame], Result]) -> Result:
        """Write the table of that `name`, and return what `finish` makes of it. `paired` adds differences."""
        ledgers = self.ledgers

        def keep(index: int, piece: Piece) -> None:
            ledgers[index].keep(piece)
            if piece.failure:
                kept = self.folder.path / f"{name}.csv"
                with self._naming(index):
                    raise InputError(f"{piece.failure} Finished {self.noun}s are in {kept}.")

        with connected(scheduler) as client:
            check_and_announce(self.plans, client, self.folder.home, naming=self._naming)
            with self.folder:
                self.folder.begin()
                for ledger in ledgers:
                    ledger.drop_damaged()
                tasks = ((index, job) for index, ledger in enumerate(ledgers) for job in ledger.unfinished())
                try:
                    run_jobs(self.plans, tasks, keep, client, sum(map(Checkpoints.years_done, ledgers)), self._naming)
                except InputError:
                    self._write_table(name, paired)
                    raise
                table = self._write_table(name, paired)
                warn_of_cuts(block for ledger in ledgers for block in ledger.blocks("replicates"))
                return finish(table)
