"""What a biologist asks of a run: extinction, growth, final numbers, diversity, harvest and occupancy.

Each outcome is a ratio of two sums over replicates. So one formula gives its interval, and its paired difference
between two runs whose replicates met the same weather.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deterministic._maps.limit import Limit
from deterministic._maps.lookup import grid_limit_of, limit_of
from deterministic._models.families import marker_columns
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits
from ibm._engines.columns import fates_of
from ibm._engines.extinction import KIN_COLUMNS, TRAIT_OUTCOMES
from ibm._engines.runners import runner_of
from ibm._engines.values import follows_limit
from ibm._scenario.scenario import Scenario
from ibm._statistics.intervals import (
    Z95,
    bounded_interval,
    mean_columns,
    median_columns,
    number_or_array,
    ratio_and_influences,
    share_columns,
    skewed_mean_columns,
)
from ibm._studies.statistics.fates import by_cell, extinct_first

_EVENTS = {"ever_extinct": "extinction", "quasi_extinct": "quasi_extinction"}
_RANGES = {
    "growth_stochastic": (-math.inf, math.inf),
    "growth_before_ceiling": (-math.inf, math.inf),
    "final_gene_diversity": (0, 1),
    "final_animals": (1, math.inf),
    "fst": (0, 1),
    "final_inbreeding": (0, 1),
    **dict.fromkeys(("final_marker_he", "final_marker_ho", "final_marker_fst"), (0, 1)),
    "final_marker_alleles": (1, math.inf),
    "final_trait": (-math.inf, math.inf),
    "final_breeding_value": (-math.inf, math.inf),
}


class Outcome(NamedTuple):
    """The terms of the two sums, as [..., replicate]. Without a bottom, the outcome is the share of true tops."""

    top: Array
    bottom: Array | None = None

    def of_cell(self, cell: int) -> "Outcome":
        return Outcome(self.top[cell], None if self.bottom is None else self.bottom[cell])

    def influences(self) -> tuple[Any, Array]:
        """Return the ratio, and how far each replicate moves it."""
        bottom = np.ones(self.top.shape) if self.bottom is None else self.bottom
        return ratio_and_influences(self.top, bottom)

    @property
    def sample(self) -> Any:
        """The number of replicates that count towards the ratio."""
        return self.top.shape[-1] if self.bottom is None else np.count_nonzero(self.bottom, axis=-1)

    def columns(self, name: str) -> dict[str, Any]:
        """Return the ratio and its 95% interval, under that `name`."""
        if self.bottom is None:
            return share_columns(name, self.top.sum(axis=-1), self.sample)
        columns = skewed_mean_columns(name, *self.influences(), self.sample)
        low, high = _RANGES.get(name.partition("_in_")[0], (0.0, math.inf))
        if name == "heterozygosity_kept":
            with np.errstate(divide="ignore", invalid="ignore"):
                high = np.fmax(0.5 * self.sample / self.bottom.sum(axis=-1), columns[name])
                # If every survivor has lost an allele, the sample has no spread, but a few others might keep both.
                if_all_lost = bounded_interval(0.0, 0.0, self.sample, high)[1]
            columns[f"{name}_high"] = np.where(columns[name] == 0, if_all_lost, columns[f"{name}_high"])
        return {key: number_or_array(np.clip(value, low, high)) for key, value in columns.items()}

    def minus(self, other: "Outcome", name: str) -> dict[str, Any]:
        """Return the paired difference from the `other` outcome, with its 95% interval.

        For shares that is Bonett and Price's (2012) interval, which has a width even where no pair differs.
        """
        (ours, moves), (theirs, others), n = self.influences(), other.influences(), self.top.shape[-1]
        if self.bottom is not None:
            return mean_columns(name, ours - theirs, moves - others, np.minimum(self.sample, other.sample))
        pairs = (self.top, other.top), (other.top, self.top)
        more, fewer = ((1 + (a & ~b).sum(axis=-1)) / (n + 2) for a, b in pairs)
        half = Z95 * np.sqrt((more + fewer - (more - fewer) ** 2) / (n + 2))
        return {
            name: ours - theirs,
            f"{name}_low": np.maximum(-1, more - fewer - half),
            f"{name}_high": np.minimum(1, more - fewer + half),
        }


def outcome_names(scenario: Scenario) -> list[str]:
    """Return the names of the outcomes that `outcome_columns` will give."""
    if not runner_of(scenario.model).has_life_table:
        return []
    applies = {
        "ever_extinct extinction_median growth_stochastic growth_deterministic final_animals": True,
        "quasi_extinct quasi_extinction_median": scenario.run.quasi_extinction,
        " ".join(f"final_{name}" for name in TRAIT_OUTCOMES): scenario.trait,
        "heterozygosity_kept": scenario.model != "clonal",
        "final_inbreeding final_gene_diversity": scenario.inbreeding,
        " ".join(f"final_{name}" for name in marker_columns(scenario)): True,
        "yearly_harvest growth_before_ceiling": scenario.life,
        "final_limit_animals": follows_limit(life_table_of(scenario)),
        "fst": len(scenario.demes) > 1,
    }
    names = [name for group, holds in applies.items() if holds for name in group.split()]
    by_deme = ["occupancy", "final_animals_in", *(f"final_{name}_in" for name in KIN_COLUMNS if scenario.inbreeding)]
    return names + [f"{name}_{deme}" for name in by_deme for deme in scenario.demes]


def _outcomes_of_demes(scenario: Scenario, ends: dict[str, Array]) -> dict[str, Outcome]:
    """Return the share of replicates in which each deme is not extinct, and its means among those."""
    extant = {deme: ends[f"survivors_in_{deme}"] > 0 for deme in scenario.demes}
    found = {f"occupancy_{deme}": Outcome(alive) for deme, alive in extant.items()}
    for deme, alive in extant.items():
        found[f"final_animals_in_{deme}"] = Outcome(ends[f"survivors_in_{deme}"], alive * 1.0)
        for name in KIN_COLUMNS if scenario.inbreeding else ():
            found[f"final_{name}_in_{deme}"] = Outcome(ends[f"{name}_in_{deme}"] * alive, alive * 1.0)
    return found


def outcomes_of(
    scenario: Scenario,
    replicates: pd.DataFrame,
    whole: bool = True,
    cells: int | None = None,
) -> dict[str, Outcome]:
    """Return the outcomes of `replicates` that still have their unsaved columns.

    Unless they ran for the `whole` time, the only outcomes are their fates. The replicates may be those of so many
    `cells`.
    """

    def share(happened: pd.Series) -> Outcome:
        return Outcome(by_cell(happened, cells, bool))

    runner = runner_of(scenario.model)
    found = {fate: share(replicates["fate"] == fate) for fate in runner.fates}
    if runner.has_life_table:
        found["extinct_first"] = share(extinct_first(replicates))
    if not whole or not runner.has_life_table:
        return found
    ends = {name[1:]: np.nan_to_num(by_cell(replicates[name], cells)) for name in replicates if name.startswith("_")}
    alive, run = (ends["survivors"] > 0) * 1.0, scenario.run
    for name, event in _EVENTS.items():
        if f"{event}_year" in replicates:
            found[name] = share(replicates[f"{event}_year"].notna())
    found["growth_stochastic"] = Outcome(ends["growth"], ends["growth_years"])
    found["final_animals"] = Outcome(ends["survivors"], alive)
    if "heterozygosity" in ends:
        found["heterozygosity_kept"] = Outcome(ends["heterozygosity"], alive * ends["first_heterozygosity"])
    if scenario.inbreeding:
        found |= {f"final_{name}": Outcome(ends[name], alive) for name in KIN_COLUMNS}
    if scenario.life:
        found["yearly_harvest"] = Outcome(ends["harvest"] * scenario.individuals.size, np.full(alive.shape, run.years))
        found["growth_before_ceiling"] = Outcome(ends["growth_before_ceiling"], ends["growth_years"])
    if scenario.trait:
        found |= {f"final_{name}": Outcome(ends[name], alive) for name in TRAIT_OUTCOMES}
    for name in marker_columns(scenario):  # F_ST has no value once every locus has lost its variation.
        known = alive * ~np.isnan(by_cell(replicates[f"_{name}"], cells))
        found[f"final_{name}"] = Outcome(ends[name], known)
    if "past_kinship_limit" in ends:
        found["past_kinship_limit"] = Outcome(ends["past_kinship_limit"] > 0)
    if "limit_animals" in ends:
        found["final_limit_animals"] = Outcome(ends["limit_animals"], np.ones(alive.shape))
    found |= _outcomes_of_demes(scenario, ends)
    return found | ({"fst": Outcome(ends["between"], ends["heterozygosity"])} if len(scenario.demes) > 1 else {})


def fst_with_several_demes(scenario: Scenario, replicates: pd.DataFrame) -> tuple[int, dict[str, Any]]:
    """Return how many survivors have fewer than two demes left, and the F_ST of the others with its interval."""
    has_several = sum((replicates[f"_survivors_in_{deme}"] > 0).to_numpy(int) for deme in scenario.demes) > 1
    between, whole = (replicates[name].fillna(0).to_numpy() * has_several for name in ("_between", "_heterozygosity"))
    return int(((replicates["_survivors"] > 0) & ~has_several).sum()), Outcome(between, whole).columns("fst")


def _log_growth(animals: Array) -> Array:
    """Return the log growth in those years that begin and end with an animal or more, as a replicate's is measured."""
    steps = (animals[:-1] >= 1) & (animals[1:] >= 1)
    return np.log(animals[1:][steps] / animals[:-1][steps])


def follow_grid_limit(scenario: Scenario) -> tuple[float, dict[str, Array]]:
    """Return the mean log growth of a limit with traits, and its last row, which is not a number if it ends early."""
    (table,) = grid_limit_of(scenario).orbit(scenario.run.years)
    growth = _log_growth(table[life_table_of(scenario).heads].sum(axis=1).to_numpy() * scenario.individuals.size)
    last = {name: values.to_numpy() for name, values in table.reindex([scenario.run.years]).items()}
    return growth.mean() if len(growth) else math.nan, last


def follow_limit(scenario: Scenario, limit: Limit) -> tuple[float, Array]:
    """Return the `limit`'s mean log growth, and its last state, which is not a number if it ends early."""
    logs, years, last, end = 0.0, 0, 0.0, np.full(limit.dimension, np.nan)
    for when, states in limit.states(scenario.run.years):
        animals = np.append(last, states[:, : limit.animals].sum(axis=1) * scenario.individuals.size)
        growth, last = _log_growth(animals), animals[-1]
        logs, years = logs + growth.sum(), years + len(growth)
        end = states[-1].copy() if len(when) and when[-1] == scenario.run.years else end
    return logs / years if years else math.nan, end


def outcome_columns(
    scenario: Scenario,
    replicates: pd.DataFrame,
    found: dict[str, Outcome],
    limits_growth: Sequence[float] | None = None,
) -> dict[str, Any]:
    """Return each outcome but the fates, with its 95% interval. Outcomes by cell need each cell's `limits_growth`."""
    columns: dict[str, Any] = {}
    for name, outcome in found.items():
        columns |= {} if name in fates_of(scenario.model) else outcome.columns(name)
        if name in _EVENTS:
            years = by_cell(replicates[f"{_EVENTS[name]}_year"], None).reshape(outcome.top.shape)
            columns |= median_columns(f"{_EVENTS[name]}_median", years)
        if name == "growth_stochastic" and has_traits(scenario):
            columns["growth_deterministic"] = follow_grid_limit(scenario)[0]
        elif name == "growth_stochastic":
            columns["growth_deterministic"] = limits_growth or follow_limit(scenario, limit_of(scenario))[0]
    return columns


def by_year(replicates: pd.DataFrame, years: Array) -> dict[str, Any]:
    """Return the share that had died out by each of the `years`, and that had fallen below the threshold."""
    columns: dict[str, Any] = {}
    for name, event in _EVENTS.items():
        if f"{event}_year" in replicates:
            events = np.sort(replicates[f"{event}_year"].to_numpy(float, na_value=np.nan))
            columns |= share_columns(name, np.searchsorted(events, years, "right"), len(events))
    return columns
