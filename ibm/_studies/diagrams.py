"""`bifurcation` and `basins`, with the finite population laid over them."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

import deterministic
from deterministic._analysis.attractors import describe
from deterministic._analysis.basins import MOST_POINTS, basin_grid
from deterministic._analysis.bifurcation import diagram_grid
from deterministic._analysis.grid import Grid
from deterministic._errors import InputError, suggest
from deterministic._inputs.axes import Vary
from deterministic._maps.system import System
from ibm._engines.plan import Plan
from ibm._engines.spread import collect, refuse_oversized
from ibm._kernels import layout as L
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Scenario, Source
from ibm._scenario.scenario import scenario as checked
from ibm._studies.analysis import closing_note
from ibm._studies.fates import tally, warn_of_cuts
from ibm._studies.intervals import percent
from ibm._studies.ladder import as_densities
from ibm._studies.orbit import map_name

_DIAGRAM_VALUES, _DIAGRAM_REPLICATES, _DIAGRAM_YEARS = 200, 10, 60
_FATE_VALUES = 21


def _populations(scenario: Scenario, grid: Grid, diagram: bool) -> tuple[list[dict[str, float]], list[Plan]]:
    """An even selection of the grid's points, and a plan for each."""
    most, years = _DIAGRAM_VALUES if diagram else _FATE_VALUES, scenario.run.years
    axes = [
        values[np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))].tolist()
        for values in grid.axes.values()
    ]
    points = [dict(zip(grid.axes, values)) for values in itertools.product(*axes)]
    run = {"run.record_every": 1, "run.pedigree": False}
    if diagram:
        run["run.replicates"] = min(scenario.run.replicates, _DIAGRAM_REPLICATES)
    first = years - (min(_DIAGRAM_YEARS, years // 2) if diagram else 0)
    stop = L.NEVER if diagram else L.WHEN_EXTINCT
    plans = [Plan(scenario._with(grid.changes(point) | run), stop=stop, record_from=first) for point in points]
    refuse_oversized(plans)
    return points, plans


def _individuals(points: list[dict[str, float]], plans: list[Plan], diagram: bool) -> pd.DataFrame | None:
    """For a diagram, the last years' states as densities; otherwise each fate's share."""
    tables, cuts = [], 0
    for point, plan, (rows, replicates) in zip(points, plans, collect(plans) if plans else ()):
        own = (
            as_densities(plan.scenario, rows.filter(regex="^(?!copies_)"))
            if diagram
            else pd.DataFrame([tally(plan.scenario, [replicates])])
        )
        tables.append(own.assign(**point)[[*point, *own]])
        cuts += replicates["cut_years"].sum()
    warn_of_cuts(cuts)
    return pd.concat(tables, ignore_index=True) if tables else None


def _shares_in_words(names: pd.Series) -> list[str]:
    shares = names.value_counts(normalize=True)
    return [f"  {percent(share):>6}  {name}" for name, share in shares.head(10).items()] + ["  and rarer ones"] * (
        len(shares) > 10
    )


def _stretches_in_words(table: pd.DataFrame, axis: str) -> list[str]:
    """Runs of one regime along the axis, leaving out those under a fortieth of it."""
    names = pd.Series([describe(*row) for row in table[["regime", "period", "genetics"]].itertuples(index=False)])
    runs = [run for _, run in table[axis].groupby((names != names.shift()).cumsum()) if len(run) >= len(table) / 40]
    return [f"  {run.iloc[0]:.4g} to {run.iloc[-1]:.4g}: {names[run.index[0]]}" for run in runs]


def _individuals_in_words(plans: list[Plan]) -> list[str]:
    runs = [(plan.scenario.run, plan.scenario.individuals.size) for plan in plans[:1]]
    return [
        f"Individuals: size {size:,}, {run.replicates:,} replicates of {run.years:,} years "
        f"at each of {len(plans)} points."
        for run, size in runs
    ]


def bifurcation(
    source: Source,
    vary: Vary,
    *,
    set: Changes = None,
    variable: str | None = None,
    individuals: bool = False,
    burn_in: int = 3000,
    limit: bool = False,
    out: Out = None,
    overwrite: bool = False,
    plot: bool = True,
) -> Result:
    """A diagram along one key (tables `bifurcation`, `exponents`, `regimes`), or a chart of `regimes` over two.

    `variable` is the one to draw; by default, adults and p. `individuals` adds that table: the finite population's
    last years over a diagram, or each fate's probability over a chart.
    """
    scenario, diagram = checked(source, set=set), len(vary) != 2
    system = System(scenario, limit)
    grid = diagram_grid(system, vary) if diagram else Grid(system, vary, 150, MOST_POINTS)
    variables = list(system.observe(system.start, np.array(0)))
    if variable not in (None, *variables):
        raise InputError(f"--variable {variable}: not a variable of this map. {suggest(str(variable), variables)}")
    points, plans = _populations(scenario, grid, diagram) if individuals else ([], [])
    options = {
        "vary": {axis: values.tolist() for axis, values in grid.axes.items()},
        "limit": limit,
        "burn_in": burn_in,
    }
    folder = Folder("bifurcation", scenario, options | {"individuals": individuals}, out, overwrite)

    how: dict[str, Any] = {"limit": limit, "workers": scenario.run.workers}
    tables = {}
    if diagram:
        tables["bifurcation"], tables["exponents"] = deterministic.bifurcation(
            scenario, grid.axes, burn_in=burn_in, **how
        )
    chart = deterministic.regimes(scenario, grid.axes, **how)
    answer = [f"{scenario.name}, {map_name(system.limit)}, over {' and '.join(grid.axes)}:"]
    if diagram:
        answer += _stretches_in_words(chart, *grid.axes)
    else:
        answer += _shares_in_words(chart[["regime", "period", "genetics"]].apply(lambda row: describe(*row), axis=1))
    overlay = _individuals(points, plans, diagram)
    shown = [variable] if variable else [name for name in ("adults", "p") if name in variables]
    with folder:
        folder.write(**tables, regimes=chart, individuals=overlay)
        facts = {"keys": list(grid.axes), "variables": shown, "limit": system.limit}
        return folder.finish(answer + _individuals_in_words(plans) + closing_note(system), facts, plot)


def _default_plane(system: System) -> Vary:
    """The frequency against the adults, or the first two clones."""
    names = ["p", "adults"] if {"p", "adults"} <= system.given.keys() else list(system.given)[:2]
    return {f"initial.{name}": f"0:{1 if name == 'p' else max(1.0, 1.2 * system.given[name]):g}" for name in names}


def basins(
    source: Source,
    vary: Vary | None = None,
    *,
    set: Changes = None,
    individuals: bool = False,
    limit: bool = False,
    out: Out = None,
    overwrite: bool = False,
    plot: bool = True,
) -> Result:
    """`deterministic.basins` as a result, by default over p and the adults. The tables are `basins` and `attractors`.

    `individuals` adds that table: each fate's probability for the finite population, on a coarser grid.
    """
    scenario = checked(source, set=set)
    system = System(scenario, limit)
    grid = basin_grid(system, vary or _default_plane(system))
    points, plans = _populations(scenario, grid, diagram=False) if individuals else ([], [])
    options = {
        "vary": {axis: values.tolist() for axis, values in grid.axes.items()},
        "limit": limit,
        "individuals": individuals,
    }
    folder = Folder("basins", scenario, options, out, overwrite)
    found = deterministic.basins(scenario, grid.axes, limit=limit, workers=scenario.run.workers)
    overlay = _individuals(points, plans, diagram=False)
    answer = [
        f"{scenario.name}, {map_name(system.limit)}: where {grid.size:,} starts over {' and '.join(grid.axes)} lead"
    ]
    answer += _shares_in_words(found.starts["attractor"]) + _individuals_in_words(plans) + closing_note(system)
    with folder:
        folder.write(basins=found.starts, attractors=found.attractors, individuals=overlay)
        return folder.finish(answer, {"keys": list(grid.axes), "limit": system.limit}, plot)
