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
_UNIFORM_LAWS = ("chance", "series")  # Their scores are uniform, and those of the other laws are standard normal.


class Weather(NamedTuple):
    """The law of one variable. A `chance` is 1 as often as its mean, and a `series` gives any one of its values."""

    law: str  # normal, lognormal, beta, binomial, chance or series
    mean: float
    sd: float = 0.0
    autocorrelation: float = 0.0
    series: tuple[float, ...] = ()
    follows: tuple[tuple[str, float], ...] = ()  # the variables whose scores enter this one's, with their weights
    same_year_as: str = ""  # the series whose random years this one shares

    @property
    def ordinary(self) -> float:
        """The value that the deterministic model assumes for every year."""
        return float(self.mean > 0.5) if self.law == "chance" else self.mean


def _scrambled(words: Any) -> Any:
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def _uniforms(streams: Any, years: range) -> Any:
    """Return uniform draws [replicate, year], which are strictly between 0 and 1."""
    bits = _scrambled(streams[:, None] + np.arange(years.start + 1, years.stop + 1, dtype=np.uint64) * _GOLDEN)
    return ((bits >> np.uint64(12)) + 0.5) / 2.0**52


def _scores(weather: Weather, streams: Any, years: range, first: Any) -> Any:
    """Return one variable's scores [replicate, year]. Normal ones follow a stationary AR(1) process."""
    from scipy.special import ndtri

    scores, correlation = _uniforms(streams, years), weather.autocorrelation
    if weather.law not in _UNIFORM_LAWS:
        scores = ndtri(scores)
    if first is not None:
        scores[:, 0] = first
    if correlation == 0:
        return scores
    from scipy.signal import lfilter

    scores[:, 1:] *= math.sqrt(1 - correlation**2)
    return lfilter([1.0], [1.0, -correlation], scores)


def _binomial_shares(trials: int, chance: float, quantiles: Any) -> Any:
    """Return the share of successes in so many `trials`, at these `quantiles` of its law."""
    from scipy.special import bdtr

    if trials <= _MOST_TABULATED_TRIALS:
        return np.searchsorted(bdtr(np.arange(trials), trials, chance), quantiles) / trials
    from scipy.stats import binom

    return binom.ppf(quantiles, trials, chance) / trials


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


def _values(weather: Weather, scores: Any) -> Any:
    law, mean, sd, _, series, *_ = weather
    if law == "chance":
        return scores < mean
    if law == "series":
        return np.array(series)[(scores * len(series)).astype(int)]
    if law == "normal" or sd < 1e-6 * min(mean, abs(1 - mean)):  # So narrow a law is normal.
        return mean + sd * scores
    if law == "lognormal":
        variance = math.log1p((sd / mean) ** 2)
        return mean * np.exp(math.sqrt(variance) * scores - variance / 2)
    from scipy.special import betaincinv, ndtr

    if law == "binomial":
        return _binomial_shares(round(mean * (1 - mean) / sd**2), mean, ndtr(scores))
    weight = mean * (1 - mean) / sd**2 - 1
    return betaincinv(mean * weight, (1 - mean) * weight, ndtr(scores))


def draw_weather_and_scores(
    variables: Mapping[str, Weather], seed: int, replicates: Any, years: range, first_scores: Any = None
) -> tuple[Any, Any]:
    """Return the values and the variables' own scores, both [replicate, year, variable], for these replicates.

    The first of the `years` has the `first_scores` [replicate, variable]. Without them it must be year 0.
    """
    assert first_scores is not None or years.start == 0
    values, scores = np.empty((2, len(replicates), len(years), len(variables)))
    numbers, by_name = np.asarray(replicates, np.uint64) + np.uint64(1), {}
    for k, (name, weather) in enumerate(variables.items()):
        digest = hashlib.blake2b(f"{seed} {weather.same_year_as or name}".encode(), digest_size=8).digest()
        key = np.uint64(int.from_bytes(digest, "little"))
        first = None if first_scores is None else first_scores[:, k]
        scores[..., k] = by_name[name] = _scores(weather, _scrambled(key + numbers * _GOLDEN), years, first)
    for k, (name, mixed) in enumerate(_with_leaders(variables, by_name).items() if variables else ()):
        values[..., k] = _values(variables[name], mixed)
    return values, scores


def draw_weather(variables: Mapping[str, Weather], seed: int, replicates: range, years: range) -> Any:
    """Return the values [replicate, year, variable], for `years` that begin at 0."""
    return draw_weather_and_scores(variables, seed, replicates, years)[0]
