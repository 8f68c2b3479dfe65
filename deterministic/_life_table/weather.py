"""Random weather. A value depends on the seed, the variable's name, the replicate and the year, and on nothing else.

Each year has a random score, from which its value is made. The bits are SplitMix64's, which can be had for any year
without those before it. So one year's score is all that autocorrelated weather remembers.
"""

import hashlib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_UNIFORM_LAWS = ("chance", "series")  # Their scores are uniform, and those of the other laws are standard normal.


class Weather(NamedTuple):
    """The law of one variable. A `chance` is 1 as often as its mean, and a `series` gives any one of its values."""

    law: str  # normal, lognormal, beta, chance or series
    mean: float
    sd: float = 0.0
    autocorrelation: float = 0.0
    series: tuple[float, ...] = ()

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


def _values(weather: Weather, scores: Any) -> Any:
    law, mean, sd, _, series = weather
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

    weight = mean * (1 - mean) / sd**2 - 1
    return betaincinv(mean * weight, (1 - mean) * weight, ndtr(scores))


def draw_weather_and_scores(
    variables: Mapping[str, Weather], seed: int, replicates: Any, years: range, first_scores: Any = None
) -> tuple[Any, Any]:
    """Return the values and the scores, both as [replicate, year, variable], for these replicate numbers.

    The first of the `years` has the `first_scores` [replicate, variable]. Without them it must be year 0.
    """
    assert first_scores is not None or years.start == 0
    values, scores = np.empty((2, len(replicates), len(years), len(variables)))
    numbers = np.asarray(replicates, np.uint64) + np.uint64(1)
    for k, (name, weather) in enumerate(variables.items()):
        key = np.uint64(int.from_bytes(hashlib.blake2b(f"{seed} {name}".encode(), digest_size=8).digest(), "little"))
        first = None if first_scores is None else first_scores[:, k]
        scores[..., k] = drawn = _scores(weather, _scrambled(key + numbers * _GOLDEN), years, first)
        values[..., k] = _values(weather, drawn)
    return values, scores


def draw_weather(variables: Mapping[str, Weather], seed: int, replicates: range, years: range) -> Any:
    """Return the values [replicate, year, variable], for `years` that begin at 0."""
    return draw_weather_and_scores(variables, seed, replicates, years)[0]
