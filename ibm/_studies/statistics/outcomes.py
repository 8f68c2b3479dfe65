"""What a biologist asks of a run: extinction, growth, final numbers, diversity, harvest and occupancy.

Each outcome is a ratio of two sums over replicates. So one formula gives its interval, and its paired difference
between two runs whose replicates met the same weather.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deterministic._life_table.founders import founding_census
from deterministic._maps.lookup import limit_of
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits, has_weather
from ibm._engines.columns import fates_of
from ibm._scenario.scenario import Scenario
from ibm._studies.statistics.fates import extinct_first
from ibm._studies.statistics.intervals import Z95, mean_columns, median_columns, share_columns, skewed_mean_columns

_EVENTS = {"ever_extinct": "extinction", "quasi_extinct": "quasi_extinction"}
_RANGES = {
    "growth_stochastic": (-math.inf, math.inf),
    "final_animals": (1, math.inf),
    "fst": (0, 1),
    "final_inbreeding": (0, 1),
}


class Outcome(NamedTuple):
    """By replicate. Without a bottom, it is the share of replicates in which the top is true."""

    top: Array
    bottom: Array | None = None

    def influences(self) -> tuple[float, Array]:
        """The ratio, and how far each replicate moves it."""
        bottom = np.ones(len(self.top)) if self.bottom is None else self.bottom
        if not bottom.any():
            return math.nan, bottom * math.nan
        value = self.top.sum() / bottom.sum()
        others = bottom.sum() - bottom  # the jackknife's, which matters where a few replicates hold most of the bottom
        others = np.where(others > 1e-12 * bottom.sum(), others / max(1, len(bottom) - 1), bottom.mean())
        return value, (self.top - value * bottom) / (others if np.ptp(bottom[bottom > 0]) else bottom.mean())

    @property
    def sample(self) -> int:
        return len(self.top) if self.bottom is None else int(np.count_nonzero(self.bottom))

    def columns(self, name: str) -> dict[str, Any]:
        if self.bottom is None:
            return share_columns(name, int(self.top.sum()), len(self.top))
        columns = skewed_mean_columns(name, *self.influences(), self.sample)
        low, high = _RANGES.get(name, (0.0, math.inf))
        if name == "heterozygosity_kept" and self.bottom.any():
            high = 0.5 / self.bottom.max()
        return {key: float(np.clip(value, low, high)) for key, value in columns.items()}

    def minus(self, other: "Outcome", name: str) -> dict[str, Any]:
        """Of shares, by Bonett and Price's (2012) interval, which has a width even where no pair differs."""
        (ours, moves), (theirs, others), n = self.influences(), other.influences(), len(self.top)
        if self.bottom is not None:
            return mean_columns(name, ours - theirs, moves - others, min(self.sample, other.sample))
        more, fewer = ((1 + (a & ~b).sum()) / (n + 2) for a, b in ((self.top, other.top), (other.top, self.top)))
        half = Z95 * math.sqrt((more + fewer - (more - fewer) ** 2) / (n + 2))
        return {
            name: ours - theirs,
            f"{name}_low": max(-1, more - fewer - half),
            f"{name}_high": min(1, more - fewer + half),
        }


def _first_heterozygosity(scenario: Scenario) -> float:
    kinds = founding_census(life_table_of(scenario)).sum(axis=(0, 1, 2))
    p = (kinds[1] / 2 + kinds[2]) / max(1, kinds.sum())
    return 2 * p * (1 - p)


def outcome_names(scenario: Scenario) -> list[str]:
    """Those that `outcome_columns` will give."""
    if scenario.model == "coevolution":
        return []
    applies = {
        "ever_extinct extinction_median growth_stochastic final_animals": True,
        "quasi_extinct quasi_extinction_median": scenario.run.quasi_extinction,
        "growth_deterministic": not has_traits(scenario),
        "heterozygosity_kept": scenario.model != "clonal",
        "final_inbreeding": scenario.inbreeding,
        "yearly_harvest": scenario.life,
        "final_limit_animals": has_weather(scenario),
        "fst": len(scenario.demes) > 1,
    }
    names = [name for group, holds in applies.items() if holds for name in group.split()]
    return names + [f"occupancy_{deme}" for deme in scenario.demes]


def outcomes_of(scenario: Scenario, replicates: pd.DataFrame, whole: bool = True) -> dict[str, Outcome]:
    """From `replicates` with their unsaved columns. Unless they ran for the `whole` time, only their fates."""
    found = {fate: Outcome((replicates["fate"] == fate).to_numpy()) for fate in fates_of(scenario.model)}
    if scenario.model != "coevolution":
        found["extinct_first"] = Outcome(extinct_first(replicates).to_numpy())
    if not whole or scenario.model == "coevolution":
        return found
    own = {name[1:]: np.nan_to_num(values.to_numpy(float)) for name, values in replicates.filter(regex="^_").items()}
    alive, run = (own["animals"] > 0) * 1.0, scenario.run
    for name, event in _EVENTS.items():
        if f"{event}_year" in replicates:
            found[name] = Outcome(replicates[f"{event}_year"].notna().to_numpy())
    found["growth_stochastic"] = Outcome(own["growth"], own["growth_years"])
    found["final_animals"] = Outcome(own["animals"], alive)
    if "heterozygosity" in own:
        found["heterozygosity_kept"] = Outcome(own["heterozygosity"], alive * _first_heterozygosity(scenario))
    if scenario.inbreeding:
        found["final_inbreeding"] = Outcome(own["inbreeding"], alive)
    if scenario.life:
        found["yearly_harvest"] = Outcome(own["harvest"] * scenario.individuals.size, np.full(len(alive), run.years))
    if "limit_animals" in own:
        found["final_limit_animals"] = Outcome(own["limit_animals"], np.ones(len(alive)))
    found |= {f"occupancy_{deme}": Outcome(own[f"animals_{deme}"] > 0) for deme in scenario.demes}
    return found | ({"fst": Outcome(own["between"], own["heterozygosity"])} if len(scenario.demes) > 1 else {})


def _limits_growth(scenario: Scenario) -> float:
    """Measured as the replicates' is, over the years that begin and end with an animal or more."""
    limit, logs, years, last = limit_of(scenario), 0.0, 0, 0.0
    for _, states in limit.states(scenario.run.years):
        animals = np.append(last, states[:, : limit.animals].sum(axis=1) * scenario.individuals.size)
        steps, last = (animals[:-1] >= 1) & (animals[1:] >= 1), animals[-1]
        logs, years = logs + np.log(animals[1:][steps] / animals[:-1][steps]).sum(), years + steps.sum()
    return logs / years if years else math.nan


def outcome_columns(scenario: Scenario, replicates: pd.DataFrame, found: dict[str, Outcome]) -> dict[str, Any]:
    """Each with its 95% interval. The fates are left to `tally`."""
    columns: dict[str, Any] = {}
    for name, outcome in found.items():
        columns |= {} if name in fates_of(scenario.model) else outcome.columns(name)
        if name in _EVENTS:
            years = replicates[f"{_EVENTS[name]}_year"].to_numpy(float, na_value=np.nan)
            columns |= median_columns(f"{_EVENTS[name]}_median", years)
        if name == "growth_stochastic" and not has_traits(scenario):
            columns["growth_deterministic"] = _limits_growth(scenario)
    return columns


def by_year(replicates: pd.DataFrame, years: Array) -> dict[str, Any]:
    """The share that had died out by each of the `years`, and that had fallen below the threshold."""
    columns: dict[str, Any] = {}
    for name, event in _EVENTS.items():
        if f"{event}_year" in replicates:
            events = np.sort(replicates[f"{event}_year"].to_numpy(float, na_value=np.nan))
            columns |= share_columns(name, np.searchsorted(events, years, "right"), len(events))
    return columns
