"""Each observation is checked against what the filter predicted from the years before it."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from deterministic._life_table.drawn_numbers import Draws
from deterministic._runtime.jit import Array
from ibm._studies.fit.filtering import Filtering

_PREDICTIONS, _NUMBERS = 8000, 1e7  # So many particles predict each observation, unless all of them pass that many.
_PARTICLES_IN_ALL, _FEWEST_FILTERS, _MOST_FILTERS = 40_000, 20, 2000
_FALSE_ALARM = 0.05  # A right model has at most this chance that any of its years is called unexplained.
_FEWEST_EFFECTIVE = 3.0  # In the checks of a failed fit, a year that leaves fewer particles is passed over.
_HUGE = 1e15


def _law(name: str, expected: Array, spread: Array, trials: float) -> Any:
    """Return scipy's law of one observation for each particle."""
    cut = expected.clip(0, _HUGE)
    if name == "poisson":
        return stats.poisson(cut)
    if name == "negative-binomial":
        shape = np.minimum(spread, 1e6 * (1 + cut))  # Beyond that it is Poisson's, and scipy's loses its digits.
        return stats.nbinom(shape, (shape / (shape + cut)).clip(1 / _HUGE))
    if name == "binomial":
        return stats.binom(int(trials), cut.clip(0, 1))
    return stats.norm(expected, spread) if name == "normal" else stats.lognorm(spread, scale=cut.clip(1e-300))


def _check(law_name: str, observed: float, trials: float, predicted: Array, rng: np.random.Generator) -> list[float]:
    """Return the prediction, its 95% range and the chance of an observation as far out on either side.

    `predicted` [particle, 2] has `expect` and the law's shape or sd. Particles with no such law are left out.
    """
    expected, spread = predicted[np.isfinite(predicted).all(axis=1) & (predicted[:, 1] > 0)].astype(float).T
    if not len(expected):
        return [math.nan, math.nan, math.nan, 0.0]
    law, is_count = _law(law_name, expected, spread, trials), law_name not in ("normal", "lognormal")
    low, high = np.quantile(law.rvs(len(expected), random_state=rng), [0.025, 0.975], method="inverted_cdf")
    tails = law.cdf(observed).mean(), law.sf(observed - is_count).mean()
    return [law.mean().mean(), low, high, min(1.0, 2 * min(tails))]


def filters_for_checks(particles: int) -> int:
    return int(np.clip(_PARTICLES_IN_ALL // particles, _FEWEST_FILTERS, _MOST_FILTERS))


def check_observations(filtering: Filtering, draws: Draws, filters: int, particles: int, failed: bool) -> pd.DataFrame:
    """Return the table `checks`, from a filter at each of so many `draws`.

    If the fit has `failed`, the filters pass over the years in which they collapse, so that those do not drag the
    prediction of the next.
    """
    likelihood = filtering.likelihood
    in_all = min(_PREDICTIONS, _NUMBERS / (2 * likelihood.years * len(likelihood.laws)))
    keeping = {"predictions": min(particles, math.ceil(in_all / filters))}
    keeping |= {"fewest_effective": _FEWEST_EFFECTIVE} if failed and not likelihood.is_exact else {}  # type: ignore[dict-item]
    filtered = filtering.run(draws, filters, particles, "Checking each year", **keeping)
    rng, rows = np.random.default_rng([likelihood.scenario.run.seed, 3]), []
    for series, (name, law) in enumerate(likelihood.laws.items()):
        for year in np.flatnonzero(~np.isnan(likelihood.observed[0, :, series])):
            observed, trials = likelihood.observed[:, year, series]
            checked = _check(law, observed, trials, filtered.predicted[:, year, :, series].reshape(-1, 2), rng)
            effective = float(np.median(filtered.effective[:, year]))
            when = year, likelihood.scenario.initial.year + year
            rows.append([name, *when, observed, trials if law == "binomial" else math.nan, *checked, effective])
    headings = "series year calendar_year observed trials predicted predicted_low predicted_high chance"
    return pd.DataFrame(rows, columns=[*headings.split(), "effective_particles"])


def is_unexplained(checks: pd.DataFrame) -> pd.Series:
    """Return which observations are too far out for the model, given how many there are."""
    return checks["chance"] < _FALSE_ALARM / len(checks)


def has_collapsed(checks: pd.DataFrame, particles: int) -> pd.Series:
    """Return which observations fall in a year that most filters' particles could not follow."""
    return checks["effective_particles"] < min(_FEWEST_EFFECTIVE, particles)


def too_many_outside(checks: pd.DataFrame) -> int:
    """Return how many observations lie outside their 95% range, if chance cannot explain so many, and otherwise 0."""
    outside = int((checks["chance"] < 0.05).sum())
    return outside if stats.binom.sf(outside - 1, len(checks), 0.05) < 0.01 else 0
