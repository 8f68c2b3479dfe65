"""The commands `bifurcation` and `basins` map long-run behaviour, and can lay finite populations over it."""

import itertools
import unicodedata

import numpy as np
import pandas as pd

from deterministic._analysis.dynamics.basins import basin_grid, basins_over
from deterministic._analysis.dynamics.bifurcation import chart_grid, diagram_grid, diagram_over, regimes_over
from deterministic._analysis.dynamics.parameter_grid import ParameterGrid
from deterministic._maps.lookup import map_of
from deterministic._models.registry import life_table_of
from deterministic._runtime.errors import InputError, suggest
from deterministic._schema.axes import Vary
from ibm._engines.plan import Plan
from ibm._engines.scheduling import check_and_announce, collect
from ibm._kernels.replicates import NEVER, WHEN_EXTINCT
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Scenario, Source
from ibm._scenario.scenario import scenario as checked
from ibm._scenario.units import at_size_one, in_head_counts
from ibm._studies.diagrams.answer import basins_in_words, chart_in_words, diagram_in_words, individuals_in_words
from ibm._studies.range_warnings import WATCHED_YEARS, cuts_in_limits, warn_of_cuts
from ibm._studies.statistics.fates import count_fates
from ibm._studies.wording import closing_note

_DIAGRAM_VALUES, _DIAGRAM_REPLICATES, _DIAGRAM_YEARS = 200, 10, 60
_FATE_VALUES = 21


def _populations(scenario: Scenario, grid: ParameterGrid, diagram: bool) -> tuple[list[dict[str, float]], list[Plan]]:
    """Return an even selection of the grid's points, and a plan for the individuals at each."""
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
    stop = NEVER if diagram else WHEN_EXTINCT
    plans = [
        Plan(scenario._at_medians()._with(grid.changes(point) | run), stop=stop, record_from=first) for point in points
    ]
    if plans:
        check_and_announce(plans, None)
    return points, plans


def _individuals(
    grid: ParameterGrid, points: list[dict[str, float]], plans: list[Plan], diagram: bool
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """Return each fate's share at each point, and for a diagram the last years' states at size 1."""
    found, fates, states = collect(plans) if plans else [], [], []
    for point, plan, (rows, replicates) in zip(points, plans, found):
        fates.append(point | count_fates(plan.scenario, [replicates]))
        if diagram:
            scaled = at_size_one(plan.scenario, rows.filter(regex="^(?!copies_)"))
            states.append(scaled.assign(**point)[[*point, *scaled]])
    warn_of_cuts((replicates for _, replicates in found), cuts_in_limits(grid.corners, WATCHED_YEARS))
    return pd.DataFrame(fates) if fates else None, pd.concat(states, ignore_index=True) if states else None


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
    """Make a diagram along one key (`bifurcation`, `exponents`, `regimes`), or a chart of `regimes` over two.

    `variable` is the one to draw; by default, the head count and p. `individuals` adds that table: the finite
    population's last years over a diagram, or each fate's probability over a chart.
    """
    scenario, diagram = checked(source, set=set), len(vary) != 2
    grid = (diagram_grid if diagram else chart_grid)(scenario, limit, vary)
    system = grid.system
    variables = list(system.observe(np.zeros(system.dimension), np.array(0)))
    variable = variable and unicodedata.normalize("NFC", variable)
    if variable not in (None, *variables):
        raise InputError(f"--variable {variable}: not a variable of this map. {suggest(str(variable), variables)}")
    points, plans = _populations(scenario, grid, diagram) if individuals else ([], [])
    options = {
        "vary": {axis: values.tolist() for axis, values in grid.axes.items()},
        "limit": limit,
        "burn_in": burn_in,
    }
    folder = Folder("bifurcation", scenario, options | {"individuals": individuals}, out, overwrite, plot)

    tables = {}
    if diagram:
        tables["bifurcation"], tables["exponents"] = diagram_over(grid, scenario.run.workers, burn_in)
    chart = regimes_over(grid, scenario.run.workers)
    if diagram:
        answer = diagram_in_words(scenario, grid, chart, tables["bifurcation"], burn_in)
    else:
        answer = chart_in_words(scenario, grid, chart)
    fates, states = _individuals(grid, points, plans, diagram)
    answer += individuals_in_words(plans, fates, chart, states)
    shown = [variable] if variable else [name for name in (life_table_of(scenario).heads[-1], "p") if name in variables]
    with folder:
        folder.write(**tables, regimes=chart, individuals=states if diagram else fates)
        facts = {"keys": list(grid.axes), "variables": shown, "limit": system.limit}
        return folder.finish(answer + closing_note(map_of(scenario, limit)), facts)


def _default_plane(scenario: Scenario, limit: bool) -> Vary:
    """Return the default axes of `basins`: the frequency of A and the head count, or the first two clones."""
    system, life = map_of(scenario, limit), life_table_of(scenario)
    start = system.observe(system.start, np.array(0))
    if system.clonal:
        return {
            f"initial.adults.{name}": f"0:{max(1.0, 1.2 * start[f'clone_{name}']):g}" for name in system.alleles[:2]
        }
    head = life.heads[-1]
    heads = f"0:{max(1.0, 1.2 * start[head]):.6g}"
    if in_head_counts(scenario):
        most = max(1.0, system.observe(system.early_states(), np.array(0))[head][:30].max())
        heads = f"{most / 25:.3g}:{2 * most:.3g}"
    return {"initial.p": "0:1"} | ({f"initial.{head}": heads} if life.classes.sexes == 2 else {})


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
    """Find where each start leads, as `deterministic.basins` does, by default over p and the head count.

    The tables are `basins` and `attractors`. `individuals` adds that table: each fate's probability for the finite
    population, on a coarser grid.
    """
    scenario = checked(source, set=set)
    grid = basin_grid(scenario, limit, vary or _default_plane(scenario, limit))
    system = grid.system
    points, plans = _populations(scenario, grid, diagram=False) if individuals else ([], [])
    options = {
        "vary": {axis: values.tolist() for axis, values in grid.axes.items()},
        "limit": limit,
        "individuals": individuals,
    }
    folder = Folder("basins", scenario, options, out, overwrite, plot)
    found = basins_over(grid, scenario.run.workers)
    fates, _ = _individuals(grid, points, plans, diagram=False)
    answer = basins_in_words(scenario, grid, *found) + individuals_in_words(plans, fates, found.starts)
    answer += closing_note(map_of(scenario, limit))
    with folder:
        folder.write(basins=found.starts, attractors=found.attractors, individuals=fates)
        return folder.finish(answer, {"keys": list(grid.axes), "limit": system.limit})
