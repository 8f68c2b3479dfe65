"""Random weather. A value depends on the seed, the variable's name, the replicate and the year, and on nothing else.

Its bits are SplitMix64's, which can be had for any year without those before it.
"""

import hashlib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_YEARS_AT_ONCE = 2**20


class Weather(NamedTuple):
    law: str  # normal, lognormal, beta; or chance, which is 1 as often as its mean; or series, any of its values
    mean: float
    sd: float = 0.0
    autocorrelation: float = 0.0
    series: tuple[float, ...] = ()

    @property
    def ordinary(self) -> float:
        return float(self.mean > 0.5) if self.law == "chance" else self.mean


def _scrambled(words: Any) -> Any:
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def _uniforms(streams: Any, years: range) -> Any:
    """[replicate, year], strictly between 0 and 1."""
    bits = _scrambled(streams[:, None] + np.arange(years.start + 1, years.stop + 1, dtype=np.uint64) * _GOLDEN)
    return ((bits >> np.uint64(12)) + 0.5) / 2.0**52


def _scores(streams: Any, years: range, correlation: float) -> Any:
    """Of a stationary AR(1), which remembers every year from 0."""
    from scipy.special import ndtri

    if correlation == 0:
        return ndtri(_uniforms(streams, years))
    from scipy.signal import lfilter

    memory, kept = np.zeros((len(streams), 1)), []
    for first in range(0, years.stop, _YEARS_AT_ONCE):
        news = ndtri(_uniforms(streams, range(first, min(years.stop, first + _YEARS_AT_ONCE))))
        news[:, int(first == 0) :] *= math.sqrt(1 - correlation**2)
        scores, memory = lfilter([1.0], [1.0, -correlation], news, zi=memory)
        kept.append(scores[:, max(0, years.start - first) :].copy())
    return np.concatenate(kept, axis=1)


def _values(weather: Weather, streams: Any, years: range) -> Any:
    law, mean, sd, correlation, series = weather
    if law == "chance":
        return _uniforms(streams, years) < mean
    if law == "series":
        return np.array(series)[(_uniforms(streams, years) * len(series)).astype(int)]
    scores = _scores(streams, years, correlation)
    if law == "normal" or sd < 1e-6 * min(mean, abs(1 - mean)):  # so narrow a law is normal
        return mean + sd * scores
    if law == "lognormal":
        variance = math.log1p((sd / mean) ** 2)
        return mean * np.exp(math.sqrt(variance) * scores - variance / 2)
    from scipy.special import betaincinv, ndtr

    weight = mean * (1 - mean) / sd**2 - 1
    return betaincinv(mean * weight, (1 - mean) * weight, ndtr(scores))


def draw_weather(variables: Mapping[str, Weather], seed: int, replicates: range, years: range) -> Any:
    """[replicate, year, variable]"""
    drawn = np.empty((len(replicates), len(years), len(variables)))
    numbers = np.arange(replicates.start + 1, replicates.stop + 1, dtype=np.uint64)
    for k, (name, weather) in enumerate(variables.items()):
        key = np.uint64(int.from_bytes(hashlib.blake2b(f"{seed} {name}".encode(), digest_size=8).digest(), "little"))
        drawn[..., k] = _values(weather, _scrambled(key + numbers * _GOLDEN), years)
    return drawn
