"""`sweep`: one scenario over every combination of some keys' values."""

import itertools
from typing import Any

import pandas as pd

from deterministic._errors import InputError, suggest
from deterministic._inputs.axes import Vary, axes_of
from deterministic._maps.system import System
from ibm._engines.cluster import connected
from ibm._engines.columns import fates_of
from ibm._engines.plan import Piece, Plan
from ibm._engines.spread import refuse_oversized, spread
from ibm._kernels import layout as L
from ibm._results.folder import PROGRESS, Folder, Out
from ibm._results.ledger import Ledger
from ibm._results.result import Result
from ibm._scenario.consistency import warn_of_doubts
from ibm._scenario.scenario import Changes, Scenario, Source, resolve
from ibm._studies.fates import tally, warn_of_cuts
from ibm._studies.intervals import percent

MOST_CELLS = 10_000
_WHOLE = ("size", "years", "replicates", "seed", "_year")
_ENDINGS = ("juveniles", "adults", "predators", "prey", "p", "prey_trait", "predator_trait")


def _axes(vary: Vary) -> dict[str, list[Any]]:
    if not vary:
        raise InputError("sweep needs a key to vary, as in --vary individuals.size=100,300,1000.")
    axes = axes_of(vary, 11, MOST_CELLS)
    for key, values in axes.items():
        if isinstance(vary[key], str) and key.endswith(_WHOLE) and not key.endswith("litter_size"):
            axes[key] = list(dict.fromkeys(round(value) for value in values))
    return axes


def _plan(scenario: Scenario, cell: dict[str, Any], until_sealed: bool) -> Plan:
    own = scenario._with({**cell, "run.pedigree": False})
    if until_sealed and own._form.mutation:
        raise InputError(
            f"--until-sealed: with individuals.allele_mutation = {own._form.mutation:g} no fate is sealed. Drop one."
        )
    warn_of_doubts(own)
    return Plan(own, stop=L.WHEN_SEALED if until_sealed else L.NEVER, record_from=own.run.years)


def _as_text(value: Any) -> Any:
    """A cell's value for the table: a spreadsheet must not take it for a formula."""
    if isinstance(value, int | float):
        return value
    return f"'{value}" if str(value).startswith(("=", "+", "-", "@")) else str(value)


def _row(ledger: Ledger) -> dict[str, Any]:
    scenario = ledger.plan.scenario
    row = tally(scenario, ledger.blocks("replicates"))
    if ledger.plan.stop == L.NEVER:
        for name, values in pd.concat(block.filter(_ENDINGS) for block in ledger.blocks("trajectories")).items():
            row |= {f"{name}_mean": values.mean(), f"{name}_se": values.sem()}
    if not scenario._has_traits:
        for end in System(scenario, limit=True).orbit(scenario.run.years, lambda years: years == scenario.run.years):
            row |= {f"limit_{name}": values.iloc[0] for name, values in end.filter(_ENDINGS).items() if len(end)}
    return row


def _simulate(folder: Folder, cells: list[dict[str, Any]], ledgers: list[Ledger], client: Any) -> pd.DataFrame:
    """Write the table of the finished cells, which is all of them unless one explodes."""

    def keep(index: int, piece: Piece) -> None:
        ledgers[index].keep(piece)
        if piece.explosion:
            raise InputError(f"At {cells[index]}: {piece.explosion} Finished cells are in {folder.path / 'sweep.csv'}.")

    def write() -> pd.DataFrame:
        finished = [(cell, ledger) for cell, ledger in zip(cells, ledgers) if ledger.is_done()]
        table = pd.DataFrame({key: _as_text(v) for key, v in cell.items()} | _row(ledger) for cell, ledger in finished)
        folder.write(sweep=table)
        return table

    tasks = ((index, job) for index, ledger in enumerate(ledgers) for job in ledger.unfinished())
    try:
        spread([ledger.plan for ledger in ledgers], tasks, keep, client, sum(map(Ledger.years_done, ledgers)))
    except InputError:
        write()
        raise
    return write()


def _shown(scenario: Scenario, show: str | None, until_sealed: bool) -> str:
    shares = list(fates_of(scenario.model))
    if scenario.model == "coevolution":
        shares = ["prey_split_median", "prey_split", "predator_split_median", "predator_split", *shares]
    present = {"adults": True, "p": scenario.model != "clonal", "prey": scenario._form.living_prey}
    means = ["prey", "predators"] if scenario.model == "coevolution" else [name for name, has in present.items() if has]
    choices = shares + [f"{name}_mean" for name in means if not until_sealed]
    if show not in (None, *choices):
        raise InputError(f"--show {show}: not a column to draw. {suggest(str(show), choices)}")
    return show or choices[0]


def _in_words(table: pd.DataFrame, keys: list[str], show: str) -> list[str]:
    values, lines = table[show].dropna(), [f"{len(table):,} cells over {' and '.join(keys)}."]
    for word, index in (("Lowest", values.idxmin()), ("Highest", values.idxmax())) if len(values) else ():
        value = f"{values[index]:.4g}" if show.endswith(("_mean", "_median")) else percent(values[index])
        lines.append(f"  {word} {show}: {value}, at {', '.join(f'{key} = {table[key][index]}' for key in keys)}")
    return lines + [f"  {len(table) - len(values)} cells have no {show} within the run."] * (len(values) < len(table))


def sweep(
    source: Source,
    vary: Vary,
    *,
    set: Changes = None,
    show: str | None = None,
    until_sealed: bool = False,
    out: Out = None,
    overwrite: bool = False,
    resume: bool = False,
    scheduler: Any = None,
    plot: bool = True,
) -> Result:
    """Run every combination of the values in `vary`. The table is `sweep`, with a row for each cell.

    `vary` gives each key a list, or a range such as "0.1:1:10". Every cell has the scenario's seed, so it equals `run`
    with those values. `show` is the column to draw. `until_sealed` stops a replicate once an allele is gone, or in
    `coevolution` once the prey have split.
    """
    axes, scenario = _axes(vary), resolve(source, set)
    show = _shown(scenario, show, until_sealed)
    folder = Folder("sweep", scenario, {"vary": axes, "until_sealed": until_sealed}, out, overwrite, resume)
    if folder.complete:
        return folder.result(plot)
    cells = [dict(zip(axes, values)) for values in itertools.product(*axes.values())]
    plans = [_plan(folder.scenario, cell, until_sealed) for cell in cells]
    ledgers = [Ledger(plan, *[folder.path / PROGRESS / str(k)] * 2) for k, plan in enumerate(plans)]
    with connected(scheduler) as client:
        refuse_oversized(plans, client)
        with folder:
            table = _simulate(folder, cells, ledgers, client)
            warn_of_cuts(table["cut_years"].sum() if "cut_years" in table else 0)
            return folder.finish(_in_words(table, list(axes), show), {"keys": list(axes), "show": show}, plot)
