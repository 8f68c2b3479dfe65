"""The command `run` simulates replicates of a finite population, beside the limit."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from deterministic._runtime.errors import InputError
from deterministic._schema.population import first_year
from deterministic._trait_limits.grid_limit import GridLimit
from ibm._engines.cluster import connected
from ibm._engines.columns import counted_on, saved_columns
from ibm._engines.plan import Piece, Plan
from ibm._engines.scheduling import check_and_announce, run_jobs
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Source
from ibm._scenario.scenario import scenario as checked
from ibm._storage.by_year import RowsByYear, is_summarised
from ibm._storage.checkpoints import Checkpoints
from ibm._storage.provenance import PROGRESS
from ibm._storage.summary import summarise
from ibm._studies.forecasts import Start, with_start
from ibm._studies.range_warnings import cuts_in_limit, warn_of_cuts
from ibm._studies.recorded_orbit import RecordedOrbit
from ibm._studies.run.answer import run_in_words, unknown_inbreeding_in_words
from ibm._studies.run.beside_limit import means_beside_limit
from ibm._studies.run.report import report_of
from ibm._studies.statistics.fates import count_fates
from ibm._studies.statistics.outcomes import by_year, outcome_columns, outcomes_of
from ibm._studies.wording import departure_in_words

_PANELS_OF_ALLELES = ("fates", "p", "heterozygosity", "p_by_deme", "fst")


class _LastRow:
    """This object keeps the last row of the summary as its blocks pass."""

    def __init__(self) -> None:
        self.row: pd.Series = pd.Series()

    def watch(self, blocks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        for block in blocks:
            self.row = block.iloc[-1]
            yield block


def _simulate(folder: Folder, checkpoints: Checkpoints, rows: RowsByYear, client: Any) -> bool:
    """Run the unfinished jobs, and return whether any pedigree has an animal whose F is unknown.

    If a job fails, save the finished replicates before raising `InputError`.
    """
    folder.begin()
    checkpoints.drop_damaged()
    tasks = ((0, job) for job in checkpoints.unfinished())
    unknown: set[bool] = set()

    def note_inbreeding(lifetimes: Any) -> None:
        unknown.add(bool(np.isnan(lifetimes.get("inbreeding", 0.0)).any()))

    def keep(_: int, piece: Piece) -> None:
        note_inbreeding(piece.tables.get("lifetimes", {}))
        checkpoints.keep(piece := counted_on(piece, first_year(folder.scenario)))
        if not piece.failure and len(table := piece.tables.get("trajectories", ())):
            rows.add({name: column.to_numpy() for name, column in table.items() if is_summarised(name)})

    try:
        run_jobs([checkpoints.plan], tasks, keep, client, checkpoints.years_done())
    except InputError as failure:
        if next(checkpoints.blocks("replicates"), None) is not None:
            folder.write(replicates=map(saved_columns, checkpoints.blocks("replicates")))
        raise InputError(f"{failure} What had finished is in {folder.path}.") from None
    for lifetimes in checkpoints.earlier_columns("lifetimes", lambda name: name == "inbreeding"):
        note_inbreeding(lifetimes)
    return any(unknown)


def _with_events(summary: pd.DataFrame, replicates: pd.DataFrame) -> pd.DataFrame:
    """Return rows of the summary with the shares that have died out, or fallen below the threshold, by then."""
    if "extinct" not in summary:
        return summary
    return pd.concat([summary, pd.DataFrame(by_year(replicates, summary["year"].to_numpy()))], axis=1)


def run(
    source: Source,
    *,
    set: Changes = None,
    start: Start = None,
    out: Out = None,
    overwrite: bool = False,
    resume: bool = False,
    scheduler: Any = None,
    plot: bool = True,
) -> Result:
    """Simulate the replicates. The tables are `trajectories`, `summary`, `replicates` and `limit`.

    `source` is a preset's name, a path or a scenario, and `set` changes its keys. `start` is a fit or its folder,
    from whose last year the run then goes on. Without `out` the files are temporary. `resume` finishes a run that was
    stopped. `scheduler` is a Dask client or a scheduler's address.
    """
    folder = Folder("run", checked(source, set=with_start(set, start)), {}, out, overwrite, plot, resume)
    if folder.complete:
        return folder.result()
    scenario = folder.scenario
    checkpoints, report = Checkpoints(Plan(scenario), folder.path, folder.path / PROGRESS), report_of(scenario)
    limit = RecordedOrbit(scenario, True, report.forecast.watch)
    with connected(scheduler) as client:
        check_and_announce([checkpoints.plan], client, folder.home)
        with folder, closing(RowsByYear(checkpoints.plan, checkpoints.progress)) as rows:
            has_unknown_inbreeding = _simulate(folder, checkpoints, rows, client)
            folder.checksums = checkpoints.checksums
            replicates = pd.concat(checkpoints.blocks("replicates"), ignore_index=True)
            last, blocks = _LastRow(), rows.blocks(checkpoints.earlier_columns("trajectories", is_summarised))
            summary = (
                _with_events(block, replicates) for block in last.watch(summarise(block, scenario) for block in blocks)
            )
            folder.write(replicates=saved_columns(replicates), summary=summary, limit=limit)
            folder.write(limit_density=limit.density() if isinstance(limit.map, GridLimit) else None)
            facts = count_fates(scenario, [replicates])
            facts |= outcome_columns(scenario, replicates, outcomes_of(scenario, replicates))
            differs = departure_in_words(scenario, scenario.run.years, "It is in orbit.csv.")
            folder.write(orbit=RecordedOrbit(scenario, limit=False) if differs else None)
            facts |= means_beside_limit(scenario, replicates, limit.end) | report.summary_facts(last.row)
            answer = run_in_words(report, facts, replicates, last.row, limit) + differs
            if has_unknown_inbreeding and scenario.model != "clonal":
                answer.append(unknown_inbreeding_in_words())
            warn_of_cuts([replicates], cuts_in_limit(scenario, scenario.run.years))
            return folder.finish(answer, facts, hidden_panels=() if report.tells_of_alleles else _PANELS_OF_ALLELES)
