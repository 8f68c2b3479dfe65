"""Random weather. A variable's own score depends only on the seed, its name, the replicate and the year.

Each year has a random score, from which its value is made. The bits are SplitMix64's, which can be had for any year
without those before it. So one year's score is all that autocorrelated weather remembers.
"""

import graphlib
import hashlib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from deterministic._schema.following import own_weight

_MOST_TABULATED_TRIALS = 10_000
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Weather(NamedTuple):
    """The law of one variable. A `chance` is 1 as often as its mean, and a `series` gives any one of its values."""

    law: str  # normal, lognormal, beta, binomial, chance or series
    mean: Any  # The mean and the sd are numbers, or arrays that broadcast against the scores.
    sd: Any = 0.0
    autocorrelation: float = 0.0
    series: tuple[float, ...] = ()
    follows: tuple[tuple[str, float], ...] = ()  # the variables whose scores enter this one's, with their weights
    same_year_as: str = ""  # the series whose random years this one shares
    known: tuple[float, ...] = ()  # by year of the run, a measured value that replaces the draw, or else NaN
    formulas: tuple[str, str] = ("", "")  # any formulas of uncertain values that give the mean and the sd

    @property
    def ordinary(self) -> Any:
        """The value that the deterministic model assumes for every year."""
        return (self.mean > 0.5) * 1.0 if self.law == "chance" else self.mean

    @property
    def has_uniform_scores(self) -> bool:
        """Whether its scores are uniform between 0 and 1. Those of the other laws are standard normal."""
        return self.law in ("chance", "series")


def _scrambled(words: Any) -> Any:
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def uniforms(seed: int, name: str, replicates: Any, years: range) -> Any:
    """Return the uniform draws [replicate, year] of this `name`, which are strictly between 0 and 1."""
    key = np.uint64(int.from_bytes(hashlib.blake2b(f"{seed} {name}".encode(), digest_size=8).digest(), "little"))
    streams = _scrambled(key + (np.asarray(replicates, np.uint64) + np.uint64(1)) * _GOLDEN)
    bits = _scrambled(streams[:, None] + np.arange(years.start + 1, years.stop + 1, dtype=np.uint64) * _GOLDEN)
    return ((bits >> np.uint64(12)) + 0.5) / 2.0**52


def _scores(weather: Weather, draws: Any, first: Any) -> Any:
    """Return one variable's scores [replicate, year] from its uniform `draws`, and any `first` scores that are known.

    Normal scores follow a stationary AR(1) process.
    """
    from scipy.special import ndtri

    scores, correlation = draws if weather.has_uniform_scores else ndtri(draws), weather.autocorrelation
    if first is not None:
        scores[:, 0] = np.where(np.isnan(first), scores[:, 0], first)
    if correlation == 0:
        return scores
    from scipy.signal import lfilter

    scores[:, 1:] *= math.sqrt(1 - correlation**2)
    return lfilter([1.0], [1.0, -correlation], scores)


def _binomial_shares(mean: Any, sd: Any, quantiles: Any) -> Any:
    """Return the share of successes in as many trials as give this mean and sd, at these `quantiles` of its law."""
    from scipy.special import bdtr

    trials = np.rint(mean * (1 - mean) / sd**2)
    if np.ndim(trials) == 0 and trials <= _MOST_TABULATED_TRIALS:
        return np.searchsorted(bdtr(np.arange(int(trials)), int(trials), mean), quantiles) / trials
    from scipy.stats import binom

    return binom.ppf(quantiles, trials, mean) / trials


def _with_leaders(variables: Mapping[str, Weather], scores: Mapping[str, Any]) -> dict[str, Any]:
    """Return each variable's own `scores`, mixed with those of the variables that it follows.

    A `chance` is 1 at its lowest uniform scores, which stand for its highest normal ones.
    """
    from scipy.special import ndtr, ndtri

    mixed = dict(scores)

    def normal(name: str) -> Any:
        return -ndtri(mixed[name].clip(1e-300, 1 - 2**-53)) if variables[name].law == "chance" else mixed[name]

    leaders = {name: dict(weather.follows) for name, weather in variables.items() if weather.follows}
    for name in filter(leaders.get, graphlib.TopologicalSorter(leaders).static_order()):
        score = own_weight(leaders[name].values()) * normal(name)
        score += sum(weight * normal(leader) for leader, weight in leaders[name].items())
        mixed[name] = ndtr(-score) if variables[name].law == "chance" else score
    return mixed


def _skewed_values(law: str, mean: Any, sd: Any, scores: Any) -> Any:
    from scipy.special import betaincinv, ndtr

    if law == "lognormal":
        variance = np.log1p((sd / mean) ** 2)
        return mean * np.exp(np.sqrt(variance) * scores - variance / 2)
    if law == "binomial":
        return _binomial_shares(mean, sd, ndtr(scores))
    weight = mean * (1 - mean) / sd**2 - 1
    return betaincinv(mean * weight, (1 - mean) * weight, ndtr(scores))


def values_at(weather: Weather, scores: Any) -> Any:
    """Return the values that one variable has at these `scores`."""
    law, mean, sd, _, series, *_ = weather
    if law == "chance":
        return scores < mean
    if law == "series":
        return np.array(series)[(scores * len(series)).astype(int)]
    is_narrow = law == "normal" or sd < 1e-6 * np.minimum(mean, np.abs(1 - mean))  # So narrow a law is normal.
    if np.all(is_narrow):
        return mean + sd * scores
    if not np.any(is_narrow):
        return _skewed_values(law, mean, sd, scores)
    wide_sd = np.where(is_narrow, mean * (1 - mean) / 2, sd)  # Any sd that the law allows will do where it is narrow.
    return np.where(is_narrow, mean + sd * scores, _skewed_values(law, mean, wide_sd, scores))


def with_known_years(weather: Weather, values: Any, years: Any) -> Any:
    """Return the `values` [..., year], with the measured value in each of the `years` that has one."""
    if not weather.known:
        return values
    known = np.append(weather.known, np.nan)[np.minimum(years, len(weather.known))]
    return np.where(np.isnan(known), values, known)


def values_from_scores(variables: Mapping[str, Weather], scores: Any, years: Any) -> Any:
    """Return the values [..., variable] that the variables' own `scores` give in these `years`."""
    values, own = np.empty(scores.shape), {name: scores[..., k] for k, name in enumerate(variables)}
    for k, (name, mixed) in enumerate(_with_leaders(variables, own).items() if variables else ()):
        values[..., k] = with_known_years(variables[name], values_at(variables[name], mixed), years)
    return values


def new_scores(variables: Mapping[str, Weather], seed: int, replicates: Any, year: int) -> Any:
    """Return the scores [replicate, variable] of one `year`, before any autocorrelation."""
    from scipy.special import ndtri

    scores = np.empty((len(replicates), len(variables)))
    for k, (name, weather) in enumerate(variables.items()):
        draws = uniforms(seed, weather.same_year_as or name, replicates, range(year, year + 1))[:, 0]
        scores[:, k] = draws if weather.has_uniform_scores else ndtri(draws)
    return scores


def next_scores(variables: Mapping[str, Weather], last: Any, new: Any) -> Any:
    """Return the scores [..., variable] that follow those of the `last` year, given the `new` ones."""
    correlations = np.array([weather.autocorrelation for weather in variables.values()])
    return np.sqrt(1 - correlations**2) * new + correlations * last


def draw_weather_and_scores(
    variables: Mapping[str, Weather], seed: int, replicates: Any, years: range, first_scores: Any = None
) -> tuple[Any, Any]:
    """Return the values and the variables' own scores, both [replicate, year, variable], for these replicates.

    The first of the `years` has the `first_scores` [replicate, variable]. Unless it is year 0, none may be missing.
    """
    assert first_scores is not None or years.start == 0
    scores = np.empty((len(replicates), len(years), len(variables)))
    for k, (name, weather) in enumerate(variables.items()):
        draws = uniforms(seed, weather.same_year_as or name, replicates, years)
        scores[..., k] = _scores(weather, draws, None if first_scores is None else first_scores[:, k])
    return values_from_scores(variables, scores, np.arange(years.start, years.stop)), scores


def draw_weather(variables: Mapping[str, Weather], seed: int, replicates: range, years: range) -> Any:
    """Return the values [replicate, year, variable], for `years` that begin at 0."""
    return draw_weather_and_scores(variables, seed, replicates, years)[0]
