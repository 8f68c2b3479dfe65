"""Turns the engine's raw rows and outcomes into the columns of the result tables."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from deterministic._life_table.columns import (
    TALLIES,
    TRAIT_STATISTICS,
    TRAIT_STATISTICS_BY_DEME,
    Count,
    Frequency,
    Tally,
    TraitColumn,
)
from deterministic._life_table.priors import draw_values
from deterministic._life_table.rate_checks import labels
from deterministic._models.families import marker_columns
from deterministic._runtime.jit import Array
from deterministic._schema.experiments import MOST_KIN
from deterministic._schema.population import column_name, kinds_of
from ibm._engines.diversity import between_demes, frequency, heterozygosity
from ibm._engines.extinction import KIN_COLUMNS, TRAIT_OUTCOMES, among_survivors, is_extant
from ibm._engines.memory import recycled
from ibm._engines.plan import Piece, Plan
from ibm._engines.runners import runner_of
from ibm._engines.values import follows_limit
from ibm._kernels.replicates import KIN_NOTES, LIMIT_ANIMALS, LIMIT_P, NEVER
from ibm._kernels.traits.records import TRAIT_NOTES

# In a column's name, each of these is followed by a rate's label.
# Columns of `replicates` that begin with _ are not saved.
FIRST_CUT, CUT_YEARS = "_first_cut ", "_cut_years "
# These tables have their years in other columns than `year`.
_YEARS = {
    "replicates": ["fixation_year", "extinction_year", "quasi_extinction_year"],
    "lifetimes": ["birth_year", "last_year"],
}


def _as_integers(values: Array) -> Array:
    """Return the `values` as 64-bit integers, in memory that earlier pieces of the run have freed."""
    integers = recycled(values.shape, np.int64)
    integers[...] = values
    return integers


def _trait_column(column: TraitColumn, notes: Array) -> Array:
    """Return a column from the `notes` [note, row] on traits."""
    if column.deme is None:
        values = notes[TRAIT_STATISTICS.index(column.statistic)]
    else:
        values = notes[TRAIT_NOTES + 2 * column.deme + TRAIT_STATISTICS_BY_DEME.index(column.statistic)]
    return values.astype(np.int64) if column.statistic.endswith(("prey", "species")) else values


def trajectory_table(plan: Plan, rows: Array) -> pd.DataFrame:
    """Return the trajectories, from the `rows` [column, row] that an ensemble recorded."""
    life, (layout, places) = plan.life, plan.sums
    _, sums, states, weather, notes = np.split(
        rows[:-1], np.cumsum([2, layout.number, len(life.states), len(life.weather)])
    )
    drawn, years = dict(zip(life.weather, weather)), _as_integers(rows[1])
    columns: dict[str, Any] = {"replicate": _as_integers(rows[0]), "year": years}
    with np.errstate(invalid="ignore"):
        for column in life.columns:
            if isinstance(column, Count):
                columns[column.name] = _as_integers(sums[places[column.name][0]])
            elif isinstance(column, Frequency):
                columns[column.name] = np.divide(*sums[places[column.name]])
            elif isinstance(column, Tally):
                columns[column.name] = _as_integers(notes[TALLIES.index(column.event)])
            elif isinstance(column, TraitColumn):
                columns[column.name] = _trait_column(column, notes[-TRAIT_NOTES - 2 * life.classes.demes :])
            elif column.in_runs:
                value = drawn[column.name] if column.name in drawn else life.variable(column.name, states.T, years)
                columns[column.name] = (value * column.counted).round().astype(np.int64) if column.counted else value
        if plan.scenario.inbreeding:
            groups = itertools.product([None, *plan.scenario.demes], KIN_COLUMNS)
            columns |= zip((column_name(plan.scenario, name, deme) for deme, name in groups), notes[KIN_NOTES:])
        if follows_limit(life):
            columns |= {"limit_animals": notes[LIMIT_ANIMALS] * life.individuals.size, "limit_p": notes[LIMIT_P]}
        if plan.marker:
            columns["marker"] = rows[-1] / (2 * sums[places["marker"][0]])
    if plan.classes:
        columns |= {f"class_{k}": sums[places[f"class_{k}"][0]].astype(np.int64) for k in range(life.classes.number)}
        columns |= {f"class_state_{k}": values for k, values in enumerate(states)}
    return pd.DataFrame(columns, copy=False)


def states_in(plan: Plan, trajectories: pd.DataFrame) -> Array:
    """Return the life table's states [row, entry] at size 1, from a plan that records its `classes`."""
    states = trajectories.filter(regex="^class_").to_numpy(float, copy=True)
    states[:, : plan.life.classes.number] /= plan.scenario.individuals.size
    return states


def weather_in(plan: Plan, trajectories: pd.DataFrame) -> Array:
    """Return the weather of the `trajectories`, as [row, variable]."""
    return trajectories[list(plan.life.weather)].to_numpy(float)


def _years_or_empty(years: Array) -> Any:
    """Return a column of whole years, which is empty where they are negative."""
    return pd.arrays.IntegerArray(years.astype(np.int64), years < 0)


def _last_year_columns(plan: Plan, rows: pd.DataFrame) -> dict[str, Array]:
    """Return what the outcomes need of the last year's `rows`, by replicate."""
    scenario, demes, ended = plan.scenario, plan.scenario.demes, rows["year"].to_numpy() == plan.schedule.years
    if plan.schedule.stop != NEVER or "p" not in rows:
        return {}
    last = {name: rows[name].to_numpy()[ended] for name in rows if not name.startswith(("age_", "copies_"))}
    last = among_survivors(scenario, last)
    found = {"heterozygosity": heterozygosity(last), "p": frequency(last)}
    found |= {"between": between_demes(last, demes)} if demes else {}
    found |= {f"survivors_in_{deme}": last[f"animals_{deme}"] * is_extant(scenario, last, deme) for deme in demes}
    for deme, name in itertools.product([None, *demes], KIN_COLUMNS if scenario.inbreeding else ()):
        found[f"{name}_in_{deme}" if deme else name] = last[column_name(scenario, name, deme)]
    for name in [*TRAIT_OUTCOMES * bool(scenario.trait), *marker_columns(scenario)]:
        found[name] = last[column_name(scenario, name)]
    return found | {name: last[name] for name in ("limit_animals", "limit_p") if name in last}


def _cut_columns(plan: Plan, cuts: Array) -> dict[str, Array]:
    """Return when and how often each rate was cut. Rates that share a label get the years of the one cut most."""
    columns, names = {}, np.array(labels(plan.life))
    for label in labels(plan.life):
        firsts, years = cuts[:, names == label].T
        columns[FIRST_CUT + label] = firsts.astype(np.uint64).min(axis=0).astype(np.int64)  # Unsigned, -1 is largest.
        columns[CUT_YEARS + label] = years.max(axis=0)
    return columns


def replicate_table(
    plan: Plan, first: int, outcomes: Array, cuts: Array, founders: Array, rows: pd.DataFrame
) -> pd.DataFrame:
    """Return a row for each replicate, numbered from `first`, that finished within these `rows` of trajectories.

    `founders` [replicate, genotype] are the animals with which each began.
    """
    unsaved = {
        name: outcomes[name]
        for name in ("years", "animals", "survivors", "growth", "growth_before_ceiling", "growth_years", "harvest")
    } | _last_year_columns(plan, rows)
    if "heterozygosity" in unsaved:
        p = (founders[:, 1] / 2 + founders[:, 2]) / np.maximum(1, founders.sum(axis=1))
        unsaved["first_heterozygosity"] = 2 * p * (1 - p)
    if plan.life.traits and plan.life.traits.erodes and not plan.scenario.inbreeding:
        unsaved["past_kinship_limit"] = outcomes["most_parents"] > MOST_KIN
    numbers = first + np.arange(len(outcomes))
    quasi = ["quasi_extinction_year"] * bool(plan.schedule.fewest)
    clonal, survivor = plan.scenario.model == "clonal", outcomes["survivor"]
    fates = np.select(
        [outcomes["survivors"] == 0, survivor < 0, (survivor == 0) | clonal],
        ["extinct", "polymorphic", "fixed"],
        "lost",
    )
    return pd.DataFrame(
        {
            "replicate": numbers,
            "fate": fates,
            "fixation_year": _years_or_empty(outcomes["fixation_year"]),
            "extinction_year": _years_or_empty(outcomes["extinction_year"]),
            **{name: _years_or_empty(outcomes[name]) for name in quasi},
            "survivor": pd.Categorical.from_codes(survivor, list(kinds_of(plan.scenario)) if clonal else ["A", "a"]),
            "cut_years": outcomes["cut_years"],
            **draw_values(plan.life.priors, plan.scenario.run.seed, numbers % plan.scenario.run.replicates),
            **{f"_{name}": values for name, values in unsaved.items()},
            **_cut_columns(plan, cuts),
        }
    )


def counted_on(piece: Piece, first_year: int) -> Piece:
    """Return a piece with the years in its tables counted on from a forecast's `first_year`, and not from 0."""

    def shifted(name: str, table: pd.DataFrame) -> pd.DataFrame:
        years = {column: table[column] + first_year for column in _YEARS.get(name, ["year"]) if column in table}
        cuts = table.filter(like=FIRST_CUT)
        return table.assign(**years, **cuts.where(cuts < 0, cuts + first_year))

    return (
        piece._replace(tables={name: shifted(name, table) for name, table in piece.tables.items()})
        if first_year
        else piece
    )


def saved_columns(replicates: pd.DataFrame) -> pd.DataFrame:
    return replicates.filter(regex="^[^_]")


def fates_of(model: str) -> tuple[str, ...]:
    return runner_of(model).fates
