"""From the engine's raw rows to the columns of the result tables."""

from typing import Any

import numpy as np
import pandas as pd

from deterministic._life_table.columns import Count, Frequency
from deterministic._life_table.rate_checks import labels
from deterministic._runtime.jit import Array
from deterministic._schema.population import kinds_of
from ibm._engines.diversity import between_demes, frequency, heterozygosity
from ibm._engines.plan import Plan
from ibm._engines.runners import runner_of
from ibm._kernels.replicates import LIMIT_ANIMALS, LIMIT_P, MEAN_F, NEVER

# Each is followed by a rate's label. Columns of `replicates` that begin with _ are not saved.
FIRST_CUT, CUT_YEARS = "_first_cut ", "_cut_years "


def trajectory_table(plan: Plan, rows: Array) -> pd.DataFrame:
    life, (layout, places) = plan.life, plan.sums
    _, sums, states, weather, notes = np.split(rows, np.cumsum([2, layout.number, len(life.states), len(life.weather)]))
    drawn, years = dict(zip(life.weather, weather)), rows[1].astype(np.int64)
    columns: dict[str, Any] = {"replicate": rows[0].astype(np.int64), "year": years}
    with np.errstate(invalid="ignore"):
        for column in life.columns:
            if isinstance(column, Count):
                columns[column.name] = sums[places[column.name][0]].astype(np.int64)
            elif isinstance(column, Frequency):
                columns[column.name] = np.divide(*sums[places[column.name]])
            elif column.in_runs:
                value = drawn[column.name] if column.name in drawn else life.variable(column.name, states.T, years)
                columns[column.name] = (value * column.counted).round().astype(np.int64) if column.counted else value
        if plan.scenario.inbreeding:
            columns["inbreeding"] = notes[MEAN_F]
        if life.weather:
            columns |= {"limit_animals": notes[LIMIT_ANIMALS] * life.individuals.size, "limit_p": notes[LIMIT_P]}
        if plan.marker:
            columns["marker"] = rows[-1] / (2 * sums[places["marker"][0]])
    if plan.classes:
        columns |= {f"class_{k}": sums[places[f"class_{k}"][0]].astype(np.int64) for k in range(life.classes.number)}
        columns |= {f"class_state_{k}": values for k, values in enumerate(states)}
    return pd.DataFrame(columns, copy=False)


def states_in(plan: Plan, trajectories: pd.DataFrame) -> Array:
    """The life table's states [row, entry] at size 1, from a plan that records its `classes`."""
    states = trajectories.filter(regex="^class_").to_numpy(float, copy=True)
    states[:, : plan.life.classes.number] /= plan.scenario.individuals.size
    return states


def weather_in(plan: Plan, trajectories: pd.DataFrame) -> Array:
    """[row, variable]"""
    return trajectories[list(plan.life.weather)].to_numpy(float)


def years_or_empty(years: Array) -> Any:
    return pd.arrays.IntegerArray(years.astype(np.int64), years < 0)


def _endings(plan: Plan, rows: pd.DataFrame) -> dict[str, Array]:
    """What the outcomes need of the last year's `rows`."""
    demes, ended = plan.scenario.demes, rows["year"].to_numpy() == plan.schedule.years
    if plan.schedule.stop != NEVER or "p" not in rows:
        return {}
    last = {name: rows[name].to_numpy()[ended] for name in rows if not name.startswith(("age_", "copies_"))}
    found = {"heterozygosity": heterozygosity(last), "p": frequency(last)}
    found |= {"between": between_demes(last, demes)} if demes else {}
    wanted = ["inbreeding", "limit_animals", "limit_p", *(f"animals_{deme}" for deme in demes)]
    return found | {name: last[name] for name in wanted if name in last}


def _cut_columns(plan: Plan, cuts: Array) -> dict[str, Array]:
    """Where rates share a label, it has the years of the one that is cut most."""
    columns, names = {}, np.array(labels(plan.life))
    for label in labels(plan.life):
        firsts, years = cuts[:, names == label].T
        columns[FIRST_CUT + label] = firsts.astype(np.uint64).min(axis=0).astype(np.int64)  # -1 is then the largest
        columns[CUT_YEARS + label] = years.max(axis=0)
    return columns


def replicate_table(plan: Plan, first: int, outcomes: Array, cuts: Array, rows: pd.DataFrame) -> pd.DataFrame:
    """Of those that finished within these `rows` of trajectories."""
    unsaved = {name: outcomes[name] for name in ("years", "animals", "growth", "growth_years", "harvest")} | _endings(
        plan, rows
    )
    quasi = ["quasi_extinction_year"] * bool(plan.schedule.fewest)
    clonal, survivor = plan.scenario.model == "clonal", outcomes["survivor"]
    fates = np.select(
        [outcomes["animals"] == 0, survivor < 0, (survivor == 0) | clonal],
        ["extinct", "polymorphic", "fixed"],
        "lost",
    )
    return pd.DataFrame(
        {
            "replicate": first + np.arange(len(outcomes)),
            "fate": fates,
            "fixation_year": years_or_empty(outcomes["fixation_year"]),
            "extinction_year": years_or_empty(outcomes["extinction_year"]),
            **{name: years_or_empty(outcomes[name]) for name in quasi},
            "survivor": pd.Categorical.from_codes(survivor, list(kinds_of(plan.scenario)) if clonal else ["A", "a"]),
            "cut_years": outcomes["cut_years"],
            **{f"_{name}": values for name, values in unsaved.items()},
            **_cut_columns(plan, cuts),
        }
    )


def saved_columns(replicates: pd.DataFrame) -> pd.DataFrame:
    return replicates.filter(regex="^[^_]")


def fates_of(model: str) -> tuple[str, ...]:
    return runner_of(model).fates
