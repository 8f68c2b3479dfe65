"""This module works out how fast a population grows when it is rare, and on which rates that growth depends.

The results are those of the founders' breeding descendants, with genotypes held at fixed shares and without releases,
quotas or ceilings.
Where rates change from year to year, they are means along the environment's own course without animals.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deterministic._analysis.growth.females import FemaleProjection, LongRun
from deterministic._analysis.growth.lineages import Lineages, Subpopulation
from deterministic._analysis.growth.long_run_mean import UNKNOWN, Estimate
from deterministic._analysis.growth.rare_rates import (
    RARE,
    RareRates,
    is_whole_cycle,
    ordinary_environment,
    random_environment,
)
from deterministic._analysis.growth.stochastic_growth import RarePopulation
from deterministic._life_table.names import genotype_matters
from deterministic._life_table.rate_checks import cuts
from deterministic._life_table.start import hardy_weinberg
from deterministic._life_table.structure import FEMALE, MALE, Slot, leaves
from deterministic._life_table.table import LifeTable
from deterministic._maps.limit import Limit
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import progress_bar
from deterministic._schema.life import SURVIVOR_RATES

_MOST_NAMED = 4  # The name of a subpopulation lists at most this many demes or ages.


class Separation(NamedTuple):
    """This record lists the ways in which the founders' descendants do not form one well-mixed population."""

    rears_daughters: bool
    parts: list[str]  # the names of the populations that grow apart, if there are several
    unreached_demes: list[str]
    cohorts_stay_apart: bool
    oldest_outlast_breeders: bool


class Selection(NamedTuple):
    """This record gives the growth and the p that a rare population reaches once its genotypes are free to change."""

    log_growth: Estimate
    p: float


class Demography(NamedTuple):
    growth: pd.DataFrame
    """This table gives each `population` its `growth_rate`, `generation_time`, the `years` averaged over, whether
    `males_limit` it, and `log_growth_when_rare` with its standard error."""
    ages: pd.DataFrame
    """This table gives the females' `stable_share` and `reproductive_value` by `population`, any `deme`, and `age`."""
    elasticities: pd.DataFrame
    """This table gives the growth rate's `elasticity` by `population`, `rate`, any `deme`, and `age`."""
    separation: Separation
    selection: Selection | None
    """The selection is None unless it changes the founders' growth."""
    cut: list[str]
    """These are the labels of the rates that were cut to their range."""


class _Rows(NamedTuple):
    """These are one population's rows in each of the three tables of `Demography`."""

    growth: dict[str, Any]
    ages: pd.DataFrame
    elasticities: pd.DataFrame


def _first_animals(limit: Limit) -> Array:
    """Return the founders [deme, age, sex, genotype], plus a few animals of every age where there are releases."""
    life = limit.life
    census = life.census(limit.to_life(limit.start)).copy()
    kinds = census.sum(axis=(0, 1, 2))
    shares = kinds / kinds.sum() if kinds.any() else np.array(hardy_weinberg(0.5))
    few = 1e-6 * (census.sum() or 1.0) * shares
    for release in life.structure.releases:
        if any(not isinstance(leaf, Slot) or life.numbers[:, leaf.index].any() for leaf in leaves(release.animals)):
            census[release.deme, :, list(release.sexes)] += few
    return census if census.any() else census + few


def _table(life: LifeTable, demes: Array, first_age: int, **columns: Array) -> pd.DataFrame:
    """Return a table with a row for each of these `demes` and each age, from `columns` that are arrays [deme, age]."""
    deme, age = np.indices(next(iter(columns.values())).shape).reshape(2, -1)
    places = {"deme": np.array(life.classes.deme_names)[demes[deme]]} if life.classes.deme_names else {}
    return pd.DataFrame(places | {"age": age + first_age} | {name: values.ravel() for name, values in columns.items()})


def _elasticity_table(life: LifeTable, demes: Array, elasticities: dict[str, Array]) -> pd.DataFrame:
    tables = []
    for rate, values in elasticities.items():
        from_birth = values.shape[1] > life.classes.ages
        mortal = from_birth and not life.classes.open_ended
        tables.append(_table(life, demes, 1 - from_birth, elasticity=values[:, : values.shape[1] - mortal]))
        tables[-1].insert(0, "rate", rate)
    return pd.concat(tables)


def _breeders_long_run(
    females: FemaleProjection, start: Array, counted: Array, lineages: Lineages
) -> tuple[LongRun, bool]:
    """Return the long run from `start`, and whether an oldest class that is past breeding outlasts the breeders.

    Such a class would come to hold all the females, and so it is left out of the stable ages.
    """
    lingers = lineages.past_breeding[:, -1] & females.survival[:, :, -1].any(axis=0)
    if not lingers.any():
        return females.project(start, counted), False
    breeders = females.with_oldest_dying(lingers).project(start, counted)
    if females.without_daughters().project(start, counted & lineages.past_breeding).growth < 0.999999 * breeders.growth:
        return females.project(start, counted), False
    breeders.ages[:, lingers, -1] = 0.0
    return breeders._replace(ages=breeders.ages / breeders.ages.sum(axis=(1, 2), keepdims=True)), True


class _FixedGenotypes:
    """This class analyses the founders' descendants, with aa, Aa and AA held at fixed shares."""

    def __init__(self, limit: Limit, census: Array, ordinary: Array, random: Any, shares: Array) -> None:
        """Take the environment in `ordinary` years, and the `random_environment` if there is weather."""
        life, self.limit, self.shares = limit.life, limit, shares
        self.census = census.sum(axis=-1, keepdims=True) * shares
        self.founders, males = census[:, :, FEMALE].sum(axis=-1), census[:, :, MALE].sum(axis=(1, 2)) > 0
        numbers = life.numbers_in(np.arange(len(ordinary)))
        self.rates = RareRates(life, ordinary, numbers, shares, males)
        used = [rate for rate in SURVIVOR_RATES if rate in life.structure.optional_rates]
        self.passages = {rate: self.rates.passage_without(rate) for rate in used}
        self.females = self.in_any_weather = self.rates.females
        self.lineages = self.lineages_in_any_weather = Lineages(self.females, limit.period, self.founders)
        if life.weather:  # Some classes may breed, or some demes be reached, only in unusual years.
            self.in_any_weather = RareRates(life, random[0], random[1], shares, males).females
            self.lineages_in_any_weather = Lineages(self.in_any_weather, limit.period, self.founders)
        self.environment_repeats, self.oldest_outlast_breeders = is_whole_cycle(limit, ordinary), False

    def rare_population(self, census: Array, part: Subpopulation | None = None) -> RarePopulation:
        lineages, demes = self.lineages_in_any_weather, np.arange(len(census))
        breeders = np.ones_like(lineages.past_breeding)
        if lineages.parts:
            breeders[:, -1] = ~lineages.past_breeding[:, -1]
        if part:
            census, demes = part.classes[:, :, None, None] * np.ones((2, 1)) * self.shares, part.demes
        return RarePopulation(self.limit, census, breeders, demes)

    def _log_growth(self, ordinary_growth: float, part: Subpopulation | None) -> Estimate:
        if np.isnan(ordinary_growth):
            return UNKNOWN
        if not self.limit.life.weather and self.environment_repeats:
            return Estimate(float(np.log(ordinary_growth)), 0.0)
        lineages = self.lineages_in_any_weather
        if not lineages.parts and not self.in_any_weather.survival[:, lineages.visited_demes, -1].any():
            return Estimate(-np.inf, 0.0)
        return self.rare_population(self.census, part).log_growth(self.shares)

    def _long_run(self, part: Subpopulation | None) -> tuple[FemaleProjection, LongRun]:
        if part:
            females, classes = self.females.in_demes(part.demes), part.classes[part.demes]
            lineages = Lineages(females, self.limit.period, classes)
            start = classes * 1.0
        else:
            females, lineages, start = self.females, self.lineages, self.founders
        if not lineages.parts:  # No daughter breeds in her turn, so only the decline of the adults is left.
            dwindling = females.without_daughters().project(start, lineages.reached)
            growth = dwindling.growth if np.isfinite(females.daughters).all() else np.nan
            return females, LongRun(growth, dwindling.ages * np.nan, dwindling.values * np.nan)
        long_run, outlasting = _breeders_long_run(females, start, lineages.counted, lineages)
        self.oldest_outlast_breeders |= outlasting
        long_run.values[:, lineages.past_breeding] = 0.0
        return females, long_run

    def rows(self, part: Subpopulation | None = None) -> _Rows:
        """Return the tables' rows for one `part` of the descendants, or for all of them if it is None."""
        life = self.limit.life
        demes = part.demes if part else np.arange(life.classes.demes)
        visited = self.lineages.visited_demes[demes] | bool(part)
        females, long_run = self._long_run(part)
        males_limit = bool((self.rates.mated[:, demes[visited]] < 1 - 1e-6).any())
        if males_limit:  # Growth then depends on the males' rates, which this projection does not follow.
            long_run = long_run._replace(values=long_run.values * np.nan)
        passages = {rate: passage[:, :, demes[:, None], demes] for rate, passage in self.passages.items()}
        elasticities = females.elasticities(long_run, self.rates.sons[:, demes], passages)
        values = long_run.values.mean(axis=0)
        values = np.where(visited[:, None], values / values[visited, 0].max(initial=0.0), np.nan)
        if self.lineages.has_absent_cohort or (part and part.is_cohort):  # No year has all the ages to compare.
            values[:] = np.nan
        birth_elasticity, log_growth = elasticities["breeding"].sum(), self._log_growth(long_run.growth, part)
        # Without a whole cycle, the growth rate comes from the log growth, which is measured over far more years.
        from_sample = not life.weather and not self.environment_repeats
        growth = {
            "growth_rate": np.exp(log_growth.mean) if from_sample else long_run.growth,
            "generation_time": 1 / birth_elasticity if birth_elasticity > 1e-12 else np.nan,
            "years": females.years,
            "males_limit": males_limit,
            "log_growth_when_rare": log_growth.mean,
            "log_growth_when_rare_error": log_growth.error,
        }
        ages = _table(life, demes, 1, stable_share=long_run.ages.mean(axis=0), reproductive_value=values)
        return _Rows(growth, ages, _elasticity_table(life, demes, elasticities))


def _subpopulation_name(life: LifeTable, part: Subpopulation, named_demes: bool) -> str:
    """Return a name such as `founders in east`, or `founders aged 1+3` for a cohort."""

    def listed(names: list[str]) -> str:
        return "+".join(names[:_MOST_NAMED]) + "+..." * (len(names) > _MOST_NAMED)

    place = f" in {listed([life.classes.deme_names[deme] for deme in part.demes])}" if named_demes else ""
    ages = f" aged {listed([str(age + 1) for age in np.flatnonzero(part.classes.any(axis=0))])}" * part.is_cohort
    return f"founders{place}{ages}"


def _separate_parts(life: LifeTable, lineages: Lineages) -> dict[str, Subpopulation]:
    named: dict[str, Subpopulation] = {}
    for part in lineages.parts if len(lineages.parts) > 1 else ():
        name = _subpopulation_name(life, part, len(part.demes) < life.classes.demes)
        named[f"{name} ({len(named) + 1})" if name in named else name] = part
    return named


def _log_growth_of(rows: _Rows) -> Estimate:
    return Estimate(rows.growth["log_growth_when_rare"], rows.growth["log_growth_when_rare_error"])


def _selection(founders: _FixedGenotypes, census: Array, before: Estimate) -> Selection | None:
    can_change = founders.limit.life.structure.mutation or founders.shares[[0, 2]].max() < 1
    if not can_change or not founders.lineages_in_any_weather.parts or not np.isfinite(before.mean):
        return None
    after, p = founders.rare_population(census).log_growth_after_selection()
    changed = abs(after.mean - before.mean) > 3 * np.hypot(after.error, before.error) + 2e-4
    return Selection(after, p) if changed else None


def demography(limit: Limit) -> Demography:
    """Return the demography of the founders, of AA and aa alone if they differ, and of any separate subpopulations."""
    census, life = _first_animals(limit), limit.life.without_fixed_numbers()
    limit = Limit(limit.population, life) if life.structure != limit.life.structure else limit
    ordinary, shares = ordinary_environment(limit), census.sum(axis=(0, 1, 2)) / census.sum()
    random = random_environment(limit) if life.weather else None
    with np.errstate(all="ignore"), progress_bar(3, "projection") as bar:
        founders = _FixedGenotypes(limit, census, ordinary, random, shares)
        lineages, rows_by_name = founders.lineages_in_any_weather, {"founders": founders.rows()}
        parts, selection = _separate_parts(life, lineages), None
        bar.total += len(parts)
        bar.update()
        for name, genotype in {"AA": 2, "aa": 0}.items() if genotype_matters(life.structure) else ():
            rows_by_name[name] = _FixedGenotypes(limit, census, ordinary, random, np.eye(3)[genotype]).rows()
            bar.update()
        rates = np.array([[rows.growth["growth_rate"], _log_growth_of(rows).mean] for rows in rows_by_name.values()])
        if np.allclose(rates, rates[0], rtol=1e-9, atol=1e-9, equal_nan=True):
            rows_by_name = {"founders": rows_by_name["founders"]}
        for name, part in parts.items():
            rows_by_name[name] = founders.rows(part)
            bar.update()
        if genotype_matters(life.structure):
            selection = _selection(founders, census, _log_growth_of(rows_by_name["founders"]))
    growth = pd.DataFrame({"population": name, **rows.growth} for name, rows in rows_by_name.items())
    ages, elasticities = (
        pd.concat(dict(zip(rows_by_name, tables)), names=["population"])
        .reset_index("population")
        .reset_index(drop=True)
        for tables in zip(*((rows.ages, rows.elasticities) for rows in rows_by_name.values()))
    )
    separation = Separation(
        rears_daughters=bool(lineages.parts),
        parts=list(parts),
        unreached_demes=[name for name, seen in zip(life.classes.deme_names, lineages.visited_demes) if not seen],
        cohorts_stay_apart=lineages.cohorts_take_turns or lineages.has_absent_cohort,
        oldest_outlast_breeders=founders.oldest_outlast_breeders,
    )
    states, numbers = random or (ordinary, None)
    few = states + RARE * (np.arange(states.shape[1]) < life.classes.number)
    cut = cuts(life, few, np.arange(len(few)), None if numbers is None else numbers[:, life.weather_slots])
    return Demography(growth, ages, elasticities, separation, selection, list(cut))
