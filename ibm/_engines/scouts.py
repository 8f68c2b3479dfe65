"""This module draws the weather of splitting's particles, with scouts for the years that are too rare to wait for."""

import numpy as np

from deterministic._life_table.table import LifeTable
from deterministic._life_table.weather import Weather
from ibm._engines.particles import ParticleWeather
from ibm._kernels.particles.scouts import CATASTROPHE, NORMAL, PLAIN, WeatherDraws, draw_weather
from ibm._kernels.particles.splitting import Repeats
from ibm._kernels.replicates import Values

_PARTICLES_A_SCOUT = 8
_NARROWEST, _WIDEST = 3.0, 9.0  # The more normal scores a scout draws widely, the fewer standard deviations they span.
RAREST_YEAR = 2e-19  # This is the chance of a normal score past the widest.


def scouts_among(particles: int, life: LifeTable) -> int:
    """Return how many scouts a repeat sends out in each year."""
    return particles // _PARTICLES_A_SCOUT if life.weather else 0


def _kind(law: Weather) -> int:
    """Return the kind of score that is drawn. A catastrophe that follows other weather has a normal one at first."""
    return PLAIN if law.law == "series" else CATASTROPHE if law.law == "chance" and not law.follows else NORMAL


class ScoutedWeather(ParticleWeather):
    """This is the weather of some `repeats`, whose particles have these sets of `values`."""

    def __init__(self, life: LifeTable, values: Values, repeats: Repeats) -> None:
        super().__init__(repeats.weather)
        self._life, self._sets, self._repeats = life, values, repeats
        self._shared_laws = None if np.ptp(values.weather, axis=0).any() else life.weather_with(values.weather[:1])
        drawn_as, laws = [law.same_year_as or name for name, law in life.weather.items()], life.weather.values()
        self._made_uniform = np.flatnonzero([law.has_uniform_scores and _kind(law) == NORMAL for law in laws])
        varied = max(1, sum(_kind(law) != PLAIN for law in laws))
        at_once = np.unique(np.geomspace(1, varied, 3))  # About one variable, some, or all may be drawn widely.
        self._draws = WeatherDraws(
            kinds=np.array([_kind(law) for law in laws], np.int64),
            same_as=np.array([drawn_as.index(name) for name in drawn_as], np.int64),
            chances=np.ascontiguousarray(values.weather[..., 0]),
            shares=at_once / varied,
            widths=np.maximum(_NARROWEST, _WIDEST / np.cbrt(at_once)),
            ratios=np.zeros(len(at_once)),
            scores=np.zeros(self.scores.shape),
        )

    def draw(self, year: int) -> None:
        """Add that year's scouts to the repeats, and draw the weather. A forecast may know the first year's already."""
        from scipy.special import ndtr

        if not self._life.weather:
            return
        draw_weather(self._draws, self._repeats)
        new, value_sets = self._draws.scores.copy(), self._repeats.value_sets
        new[..., self._made_uniform] = ndtr(new[..., self._made_uniform])
        if year == 0:
            new = np.where(np.isnan(known := self._sets.scores[value_sets]), new, known)
        laws = self._shared_laws or self._life.weather_with(self._sets.weather[value_sets])
        self.advance(laws, year, self._repeats.sources, new)
        self._repeats.scores[...] = self.scores
