"""These checks test a heritable trait against the theory of quantitative genetics, and against an earlier engine."""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import deterministic
from deterministic._runtime.jit import Array
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._scenario.scenario import Scenario
from validation import released_traits
from validation.cases import life_table
from validation.findings import Finding, jointly, mean_is, two_sided

_GENETIC, _ENVIRONMENTAL = 1.0, 1.5
_TRAIT = {"genetic_variance": _GENETIC, "environmental_variance": _ENVIRONMENTAL, "erosion": False}
_HERITABILITY = _GENETIC / (_GENETIC + _ENVIRONMENTAL)
_SELECTION_VARIANCE, _SPEED, _SETTLED, _YEARS = 4.0, 0.1, 90, 120  # These describe the moving optimum.
_GRID_ERROR = 1e-3  # The default grid promises this share of the trait's standard deviation.


def _by_replicate(scenario: Scenario, *columns: str) -> list[Array]:
    """Return each of the `columns` as [replicate, recorded year]."""
    ((table, _),) = collect([Plan(scenario)])
    return [table[name].to_numpy(float).reshape(scenario.run.replicates, -1) for name in columns]


def breeders_equation(full: bool) -> Finding:
    """Keep the best fifth of 200 unrelated animals. Their young must gain the heritability times their lead."""
    name = "the response to truncation"
    scenario = life_table(
        name,
        life={"max_age": 1, "breeding": [0, 1], "litter_size": 10, "survival": 1},
        trait=_TRAIT,
        release={"stock": {"animals": [200, 0], "age": 1}},
        ceiling={"best": {"animals": [40, 10**6], "first": "-trait"}},
        initial={"animals": 2},
        run={"years": 2, "replicates": 40_000 if full else 4000},
    )
    _, lead, response = _by_replicate(scenario, "trait")[0].T
    _, limits_lead, limits_response = deterministic.orbit(scenario, years=2)["trait"]
    words = f"{response.mean() / lead.mean():.4f} of the selection differential, and in the limit "
    words += f"{limits_response / limits_lead:.4f}; the heritability is {_HERITABILITY}"
    holds = abs(limits_response / limits_lead - _HERITABILITY) < _GRID_ERROR
    return Finding(name, words, mean_is(response - _HERITABILITY * lead, 0), holds)


def _moving_optimum(name: str, replicates: int) -> Scenario:
    matched = f"exp(-(trait - {_SPEED} * year)^2 / {2 * _SELECTION_VARIANCE})"
    return life_table(
        name,
        life={"max_age": 1, "litter_size": 4, "survival": matched},
        trait=_TRAIT | {"mean": -1},
        ceiling={"room": {"animals": 10_000}},
        initial={"animals": 10_000},
        run={"years": _YEARS, "replicates": replicates},
    )


def _bulmers_recursion() -> Array:
    """Return by year the mean and the standard deviation of the breeding values that selection has left."""
    mean, variance, rows = -1.0, _GENETIC, []
    for year in range(_YEARS + 1):
        rows.append((mean, math.sqrt(variance)))
        at_birth = (variance + _GENETIC) / 2
        pull = at_birth / (at_birth + _ENVIRONMENTAL + _SELECTION_VARIANCE)
        mean, variance = mean + pull * (_SPEED * year - mean), at_birth * (1 - pull)
    return np.array(rows)


def bulmer() -> Finding:
    name = "the limit against Bulmer's recursion"
    limit = deterministic.orbit(_moving_optimum(name, 1), years=_YEARS)
    gap = np.abs(limit[["breeding_value", "breeding_value_sd"]].to_numpy() - _bulmers_recursion()).max()
    words = f"means and standard deviations at most {gap:.0e} apart in {_YEARS} years"
    return Finding(name, words, holds=gap < _GRID_ERROR * math.sqrt(_GENETIC + _ENVIRONMENTAL))


def lag(full: bool) -> Finding:
    """Test how far the newborn lag behind the optimum. The theory has Bulmer's equilibrium variance in closed form."""
    name, width = "the lag behind a moving optimum", _ENVIRONMENTAL + _SELECTION_VARIANCE
    at_birth = (_GENETIC - width + math.sqrt((width - _GENETIC) ** 2 + 8 * _GENETIC * width)) / 4
    predicted, scenario = _SPEED * (at_birth + width) / at_birth, _moving_optimum(name, 200 if full else 20)
    optimum = _SPEED * np.arange(_YEARS + 1)
    lags = (optimum - _by_replicate(scenario, "breeding_value")[0])[:, _SETTLED:].mean(axis=1)
    limits = optimum[-1] - deterministic.orbit(scenario, years=_YEARS)["breeding_value"].iloc[-1]
    words = f"{lags.mean():.4f} among 10,000 animals and {limits:.4f} in the limit; theory {predicted:.4f}"
    return Finding(name, words, mean_is(lags, predicted), abs(limits - predicted) < _GRID_ERROR)


def variance_under_drift(full: bool) -> Finding:
    """Test the variances within and among populations against F and the mean kinship K of each one's pedigree.

    A run with `[inbreeding]` but no load gives those two. A run without that section must have the same variances.
    """
    name = "the variances within and among populations, without selection"
    tables: dict[str, Any] = {
        "life": {"max_age": 3, "litter_size": 6, "survival": {"0": 0.5, "1+": 0.6}},
        "trait": {"genetic_variance": 1},
        "ceiling": {sex: {"animals": 8, "among": sex} for sex in ("female", "male")},
        "initial": {"animals": 16},
        "run": {"years": 30, "record_every": 10, "replicates": 40_000 if full else 4000},
    }
    columns = ("breeding_value", "breeding_value_sd")
    with_kinship = life_table(name, inbreeding={"lethal_equivalents": 0}, **tables)
    means, spreads, inbreeding, diversity = _by_replicate(with_kinship, *columns, "inbreeding", "gene_diversity")
    within, among = 1 + inbreeding - 2 * (1 - diversity), 2 * (1 - diversity)
    plain_means, plain_spreads = _by_replicate(life_table(f"{name}, plain", **tables), *columns)
    gaps = (spreads**2 - within, means**2 - among, plain_spreads**2 - within, plain_means**2 - among)
    tests = [mean_is(year[~np.isnan(year)], 0) for gap in gaps for year in gap.T]
    last = [np.nanmean(values[:, -1]) for values in (spreads**2, within, means**2, among)]
    words = "within {:.3f}, and 1 + F - 2K is {:.3f}; among {:.3f}, and 2K is {:.3f}".format(*last)
    return Finding(name, words, jointly(tests))


def blending(full: bool) -> Finding:
    name, years = "the variance under blending", 5
    scenario = life_table(
        name,
        life={"max_age": 1, "litter_size": 2, "survival": 1},
        trait={"genetic_variance": 1, "inheritance": "blending"},
        initial={"animals": 50_000},
        run={"years": years, "replicates": 300 if full else 30},
    )
    variances, limit = _by_replicate(scenario, "trait_sd")[0] ** 2, deterministic.orbit(scenario, years=years)
    kept = (variances[:, 1:] / variances[:, :-1]).mean(axis=1)
    gap = np.abs(limit["trait_sd"] - 0.5 ** (limit["year"] / 2)).max()
    words = f"a generation keeps {kept.mean():.4f} of it; the limit is {gap:.0e} from halving"
    return Finding(name, words, mean_is(kept, 0.5), gap < _GRID_ERROR)


def as_released(selection: str, full: bool) -> Finding:
    """Test each column's mean and quintiles against those that version 0.2.1 gave, and the limit against its limit."""
    name, replicates = f"`arctic-fox-traits` against version 0.2.1, {selection}", 10_000 if full else 2000
    columns, limit = released_traits.last_year(selection, replicates, zlib.crc32(name.encode()))
    tests, gaps = [], []
    for _, row in pd.read_csv(released_traits.RECORD).query(f"selection == '{selection}'").iterrows():
        values = columns[row["column"]]
        error = math.hypot(stats.sem(values), row["sd"] / math.sqrt(row["replicates"]))
        ours = np.histogram(values, [-np.inf, *row.filter(like="edge_"), np.inf])[0]
        theirs = np.diff([0, *row.filter(like="below_"), row["replicates"]])
        tests += [two_sided((values.mean() - row["mean"]) / error), stats.chi2_contingency([ours, theirs]).pvalue]
        gaps.append(abs(limit[row["column"]] / row["limit"] - 1))
    words = f"{replicates:,} replicates against {released_traits.RECORDED_REPLICATES:,}; limits {max(gaps):.0e} apart"
    return Finding(name, words, jointly(tests), max(gaps) < 1e-8)


def heritable(full: bool) -> Iterator[Finding]:
    yield bulmer()
    for check in (breeders_equation, lag, variance_under_drift, blending):
        yield check(full)
    for selection in released_traits.SELECTIONS[: None if full else 1]:
        yield as_released(selection, full)
