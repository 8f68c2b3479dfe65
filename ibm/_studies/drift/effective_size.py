"""The effective size is measured on an unlinked neutral marker that descends through the same pedigree."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deterministic._analysis.variance.effective_size import EffectiveSizePrediction, hill_effective_size
from deterministic._maps.lookup import limit_of
from deterministic._models.families import has_lasting_pairs
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import first_year, has_traits, has_weather
from deterministic._schema.sections import entries
from ibm._engines.columns import states_in, weather_in
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._kernels.replicates import WHEN_EXTINCT
from ibm._scenario.scenario import Scenario
from ibm._statistics.intervals import mean_columns
from ibm._studies.drift.settling import has_trend, spacing, steady_span

_SIZES = ("census_size", "effective_size", "effective_size_low", "effective_size_high", "effective_size_theory")
_COLUMNS = (*_SIZES, "generation_time", "window_first_year", "window_last_year", "marker_runs")
_PILOTS, _PILOT_POINTS = 20, 200
_MOST_CENSUSES, _MOST_COUNTS = 4000, 1_000_000  # The theory uses so many censuses, with so many classes in all.
# These are in generations. A chance shift takes `_LAG` to spread over ages and sexes, and the window follows.
_LAG, _SHORTEST, _LONGEST = 3, 5, 80
# These are the generations of markers wanted for each replicate and in all, and the most markers for each.
_WANTED, _ENOUGH, _MOST_MARKERS = 80, 16_000, 12
DIES, UNSETTLED, BARREN = "most replicates die out too soon", "the numbers do not settle", "nobody breeds, or dies"

DIVERGING = "the effective size holds for that window of years alone, and the long run's can be several times as large"


class NoEstimate(Exception):
    """This is raised where there is no effective size, and its text says why."""


class _Design(NamedTuple):
    """These are the timing and number of the runs with a marker. Every year is a multiple of `every`."""

    marked: int  # The animals get the marker in this year.
    every: int
    lag: int
    span: int
    last: int
    runs: int
    end: int  # No window can close after this year.

    def later(self) -> "_Design":
        """Return a design that is twice as late, or as late as the run allows."""
        shift = min(self.last, self.end - self.last)
        if shift < (self.last - self.marked) / 2:
            raise NoEstimate(UNSETTLED)
        return self._replace(marked=self.marked + shift, last=self.last + shift)


def has_theory(scenario: Scenario) -> bool:
    """Return whether Hill's formula applies. It knows no demes, no lasting pairs and no choice of breeders."""
    return len(scenario.demes) < 2 and not (has_lasting_pairs(scenario) or entries(scenario.pairing))


def _theory(plan: Plan, rows: pd.DataFrame) -> EffectiveSizePrediction:
    """Return Hill's prediction from the censuses in `rows`, or raise `NoEstimate`."""
    rows = rows[rows[list(plan.life.heads)].sum(axis=1) > 0]
    if rows.empty:
        raise NoEstimate(DIES)
    states, size = states_in(plan, rows), plan.scenario.individuals.size
    theory = hill_effective_size(plan.life, states, rows["year"].to_numpy(), weather_in(plan, rows), size)
    if not math.isfinite(theory.ratio):
        raise NoEstimate(BARREN)
    return theory


def _sampled_run(plan: Plan, columns: list[str], client: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return these `columns` of every recorded year, and the whole census in an even sample of those years."""
    run, censuses = plan.scenario.run, []
    recorded = run.replicates * ((run.years - plan.record_from) // run.record_every)
    stride = math.ceil(recorded / min(_MOST_CENSUSES, _MOST_COUNTS / plan.life.classes.number))

    def digest(piece: pd.DataFrame) -> pd.DataFrame:
        places = piece["replicate"].to_numpy() + piece["year"].to_numpy() // run.record_every
        censuses.append(piece[places % max(1, stride) == 0].copy())  # A copy joins its thousands of columns in memory.
        return piece[["replicate", "year", *columns]].copy()

    ((rows, _),) = collect([plan], digest, client)
    return rows, pd.concat(censuses).sort_values(["replicate", "year"])


def _by_replicate(rows: pd.DataFrame, years: Array, columns: list[str], replicates: int) -> Array:
    """Return the `rows` as [replicate, year, column], with NaN after extinction."""
    rows, table = rows[rows["year"].isin(years)], np.full((replicates, len(years), len(columns)), np.nan)
    table[rows["replicate"], np.searchsorted(years, rows["year"])] = rows[columns]
    return table


def _limit_settles(scenario: Scenario, years: Array) -> int:
    """Return the year from which the limit is steady, or 0 if that is unknown.

    The limit shows a slow approach that chance hides among a few replicates.
    """
    if has_traits(scenario) or has_weather(scenario):
        return 0
    orbit = pd.concat(limit_of(scenario).orbit(years[-1], lambda when: np.isin(when, years)))
    heads = orbit[list(life_table_of(scenario).heads)].to_numpy() * scenario.individuals.size
    return (steady_span(years, heads[None]).first or 0) if len(orbit) == len(years) and heads.sum(axis=1).all() else 0


def _design(scenario: Scenario, client: Any) -> _Design:
    """Choose from a pilot run when to give the animals the marker, and how long and how often to follow it."""
    run, heads = scenario.run, list(life_table_of(scenario).heads)
    every = spacing(scenario, run.years, _PILOT_POINTS)
    plan = Plan(scenario._with({"run.replicates": _PILOTS, "run.record_every": every}), WHEN_EXTINCT, classes=True)
    (rows, censuses), years = _sampled_run(plan, heads, client), np.arange(0, run.years + 1, every)
    first, last = steady_span(years, np.nan_to_num(_by_replicate(rows, years, heads, _PILOTS)))
    if last < years[-1] / 10 and every > 1:  # The replicates die early, so a shorter pilot looks closer.
        return _design(scenario._with({"run.years": last + every}), client)
    if first is None:
        raise NoEstimate(DIES if last < years[-1] else UNSETTLED)
    in_limit = _limit_settles(scenario, years[years <= last])
    first = max(first, in_limit, min(2 * in_limit, last // 2))  # By chance some replicates lag far behind the limit.
    last, rows = run.years if last == years[-1] else last, rows[rows["year"].between(first, last)]
    generation, ratio = _theory(plan, censuses[censuses["year"].between(first, last)])
    every = spacing(scenario, generation, 4)

    def in_years(generations: float, step: int = every) -> int:
        return math.ceil(generations * generation / step - 1e-9) * step

    marked, lag, span = in_years(max(1, first / generation)), in_years(_LAG), in_years(1, 2 * every)
    if last < (needed := marked + lag + in_years(_SHORTEST)):
        short = f"the run is too short: it needs {needed:,} years or more, so try years = {2 * needed}"
        raise NoEstimate(DIES if last < run.years else short)  # A longer run also waits longer for a slow approach.
    # About 40% of heterozygosity is lost in this many generations.
    expected = ratio * rows[heads[-1]][rows[heads[-1]] > 0].median()
    wanted = max(_SHORTEST, min(_LONGEST, expected, 10 * _ENOUGH / run.replicates))
    end = last // every * every
    last = min(end, marked + lag + in_years(wanted))
    each = (last - marked - lag) / generation
    markers = min(_MOST_MARKERS, max(_WANTED / each, 1), max(_ENOUGH / (each * run.replicates), 1))
    return _Design(marked, every, lag, span, last, max(2, math.ceil(markers * run.replicates)), end)


def _marked_run(scenario: Scenario, design: _Design, client: Any) -> tuple[pd.DataFrame, EffectiveSizePrediction]:
    """Return the rows of the marker and the head count, and the theory from a sample of the window's censuses."""
    run = {"run.years": design.last, "run.record_every": design.every, "run.replicates": design.runs}
    plan = Plan(scenario._with(run), WHEN_EXTINCT, record_from=design.marked, marker=True, classes=True)
    rows, censuses = _sampled_run(plan, [plan.life.heads[-1], "marker"], client)
    return rows, _theory(plan, censuses[censuses["year"].between(design.marked + design.lag, design.last - 1)])


def _loss(marker: Array, lag: int, span: int) -> dict[str, float]:
    """Return the share of heterozygosity that is lost in a `span`, from the `marker` [run, recorded year].

    That is how much more the frequency has moved, squared, after `lag + span` than after `lag`. It has the same mean as
    the fall in q(1 - q), without the noise from wherever the frequency happened to be.
    """
    start, near, far = marker[:, : -lag - span], marker[:, lag:-span], marker[:, lag + span :]
    lost = np.nansum((far - start) ** 2 - (near - start) ** 2, axis=1)
    held = np.nansum(near * (1 - near) + 0 * far, axis=1)
    if np.count_nonzero(held) < 2:
        raise NoEstimate(DIES)
    share = lost.sum() / held.sum()
    return mean_columns("loss", share, (lost - share * held) / held.mean(), int(np.count_nonzero(held)))


def _slows(marker: Array, lag: int, span: int) -> bool:
    """Return whether the second half of the window clearly loses less heterozygosity than the first."""
    half = (marker.shape[1] - lag - span) // 2
    if half < 1:
        return False
    try:
        first, second = (_loss(part, lag, span) for part in (marker[:, : half + lag + span], marker[:, half:]))
    except NoEstimate:
        return False
    return second["loss_high"] < first["loss_low"] and second["loss"] < 0.85 * first["loss"]


def _size_from(loss: float, generations: float) -> float:
    """Return the ideal size at which heterozygosity loses this share over so many generations."""
    return 0.5 if loss >= 1 else math.inf if loss <= 0 else -0.5 / math.expm1(math.log1p(-loss) / generations)


def effective_size(scenario: Scenario, client: Any = None) -> dict[str, Any]:
    """Return the effective size of the living replicates once their numbers have settled, or a note on why not.

    The generation time, the theory and the census size, a harmonic mean, are those of the same years and replicates.
    """
    head = life_table_of(scenario).heads[-1]
    try:
        design = _design(scenario, client)
        while True:  # These runs are many more than the pilot's, and can show a trend that it missed.
            rows, theory = _marked_run(scenario, design, client)
            years = np.arange(design.marked, design.last + 1, design.every)
            marker, heads = _by_replicate(rows, years, ["marker", head], design.runs).transpose(2, 0, 1)
            lag, span = design.lag // design.every, design.span // design.every
            if not has_trend(heads[:, lag:]):
                break
            design = design.later()
        loss, low, high = _loss(marker, lag, span).values()
    except NoEstimate as cause:
        return dict.fromkeys(_COLUMNS, math.nan) | {"window_note": str(cause)}
    first, generations = design.marked + design.lag, design.span / theory.generation_time
    census = 1 / (1 / rows[head][rows["year"].between(first, design.last - 1) & (rows[head] > 0)]).mean()
    predicted = census * theory.ratio if has_theory(scenario) else math.nan
    sizes = census, *(_size_from(share, generations) for share in (loss, high, low)), predicted
    divided = len(scenario.demes) > 1 or _slows(marker, lag, span)
    found = (
        *sizes,
        theory.generation_time,
        first_year(scenario) + first,
        first_year(scenario) + design.last,
        design.runs,
    )
    return dict(zip(_COLUMNS, found)) | {"window_note": DIVERGING if divided else None}
