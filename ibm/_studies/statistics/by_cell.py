"""Sums up all the cells of a plan at once, over arrays whose axes are [cell, replicate]."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from deterministic._maps.lookup import limit_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import column_name, has_traits
from ibm._engines.diversity import frequency
from ibm._engines.extinction import needs_both_sexes
from ibm._engines.plan import Plan
from ibm._kernels.replicates import NEVER
from ibm._scenario.units import counts_of
from ibm._statistics.intervals import bounded_interval, number_or_array
from ibm._studies.limit_by_deme import deterministic_by_deme, marker_fst_by_year
from ibm._studies.sizes import main_columns
from ibm._studies.statistics.fates import by_cell, count_fates
from ibm._studies.statistics.outcomes import Outcome, follow_grid_limit, follow_limit, outcome_columns, outcomes_of


def _mean_and_error(values: Array) -> tuple[Any, Any, Any]:
    """Return the mean along the last axis, its standard error and the number of values, leaving out missing ones."""
    missing = np.isnan(values)
    count = (~missing).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(missing, 0.0, values).sum(axis=-1) / count
        squares = np.where(missing, 0.0, (mean[..., None] - values) ** 2).sum(axis=-1)
        return mean, np.sqrt(squares / np.maximum(count - 1, 0)) / np.sqrt(count), count


def final_means(replicates: pd.DataFrame, cells: int | None = None) -> dict[str, Any]:
    """Return the last year's mean animals and mean p with their intervals, and the mean p of the replicates' limits."""
    means: dict[str, Any] = {}
    if "_animals" in replicates:
        animals = by_cell(replicates["_animals"], cells)
        means |= Outcome(animals, np.ones(animals.shape)).columns("mean_animals")
    if "_p" in replicates:
        mean, error, count = _mean_and_error(by_cell(replicates["_p"], cells))
        means |= zip(("mean_p", "mean_p_low", "mean_p_high"), (mean, *bounded_interval(mean, error**2, count, 1.0)))
    if "_limit_p" in replicates:
        means["final_limit_p"] = _mean_and_error(by_cell(replicates["_limit_p"], cells))[0]
    return {name: number_or_array(value) for name, value in means.items()}


def _last_marker_fst(plan: Plan, limit: Any) -> dict[str, Array]:
    """Return the markers' F_ST in the last year of the `limit`, if it is known and the replicates run to that year."""
    by_year = marker_fst_by_year(plan.scenario, limit) if plan.stop == NEVER else {}
    return {name: values[-1:] for name, values in by_year.items()}


def _follow_limits(plan: Plan, cells: int) -> tuple[list[float], dict[str, Array]]:
    """Return the growth of each cell's limit, and the limits' columns by cell in the last year."""
    limit, growth, ends, markers = copy.copy(limit_of(plan.scenario)), [], [], []
    for limit.table, limit.start in zip(plan.values.numbers[:cells], plan.values.limit):
        rate, end = follow_limit(plan.scenario, limit)
        growth.append(rate)
        ends.append(end)
        markers.append(_last_marker_fst(plan, limit))
    # NumPy adds up a lone row in another order, so a spare row keeps a lone cell equal to its run to the last bit.
    columns = limit.observe(np.array([*ends, ends[0]]), np.full(cells + 1, plan.schedule.years))
    columns |= {name: np.concatenate([cell[name] for cell in markers]) for name in markers[0]}
    reached = ~np.isnan(ends).any(axis=1)
    return growth, {name: np.where(reached, values[:cells], np.nan) for name, values in columns.items()}


def cell_columns(
    plan: Plan, cells: int, replicates: pd.DataFrame, trajectories: Iterable[pd.DataFrame]
) -> tuple[dict[str, Any], dict[str, Outcome]]:
    """Return the columns of the plan's first `cells`, and their outcomes. `trajectories` have only the last year."""
    scenario, shown, whole = plan.scenario, main_columns(plan.scenario), plan.stop == NEVER
    columns = count_fates(scenario, [replicates], cells)
    if whole:
        last_year = pd.concat(block.filter(shown) for block in trajectories)[: len(replicates)]
        if needs_both_sexes(scenario):
            for name in ["p", *["trait", "breeding_value"] * bool(scenario.trait)]:  # They are empty for the extinct.
                last_year[column_name(scenario, name)] = replicates[f"_{name}"].to_numpy()
        for name, values in last_year.items():
            columns[f"{name}_mean"], columns[f"{name}_se"], _ = _mean_and_error(by_cell(values, cells))
    if has_traits(scenario):  # Such a plan has one cell.
        growth, limit = (
            None,
            follow_grid_limit(scenario)[1] | _last_marker_fst(plan, None) if plan.runner.has_life_table else {},
        )
    else:
        growth, limit = _follow_limits(plan, cells)
    last = {name: limit[name] for name in shown if name in limit}
    columns |= {f"limit_{name}": values for name, values in last.items()}
    columns |= {f"limit_{name}_count": last[name] * unit for name, unit in counts_of(scenario).items() if name in last}
    columns |= final_means(replicates, cells) if whole else {}
    if whole and limit:
        columns["deterministic_animals"] = sum(limit[name] * scenario.individuals.size for name in plan.life.heads)
        columns |= {"deterministic_p": frequency(limit)} if "p" in limit else {}
        columns |= deterministic_by_deme(scenario, limit)
    found = outcomes_of(scenario, replicates, whole, cells)
    return columns | outcome_columns(scenario, replicates, found, growth), found


def differences(found: Mapping[str, Outcome], first_cell: Mapping[str, Outcome]) -> dict[str, Any]:
    """Return each outcome's paired difference from the first cell's, where that has it and as many replicates."""
    columns: dict[str, Any] = {}
    for name, outcome in found.items():
        if name in first_cell and len(first_cell[name].top) == outcome.top.shape[-1]:
            columns |= outcome.minus(first_cell[name], f"{name}_difference")
    return columns
