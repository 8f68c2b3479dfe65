"""These functions draw the weather of a repeat's particles, so that even a very rare year of weather is met.

Splitting cannot hasten what happens within one year. So each year some particles are copied as *scouts*, which draw
unusual weather on purpose, and carry the small weight that makes up for that (importance sampling). Weather is
*unusual* if a scout draws it many times as often as nature does. The other particles draw only usual weather, and
give up the weight that the scouts carry. So the total weight stays exactly what it was, and nothing is biased.
"""

import math
from functools import partial
from typing import NamedTuple

from deterministic._runtime.jit import Array, compiled, inlined, kernel
from ibm._kernels.particles.splitting import Repeats
from ibm._kernels.random.samplers import normal
from ibm._kernels.random.streams import Stream, at, below, load, store, uniform
from ibm._kernels.references import refer_to

# A variable has one of these kinds of score. The last two are uniform, and a plain one is never drawn widely.
NORMAL, CATASTROPHE, PLAIN = range(3)
_AS_IN_NATURE = -1
_UNUSUAL = 20.0  # Weather is unusual if scouts draw it more than so many times as often as nature.


class WeatherDraws(NamedTuple):
    """These arrays describe the weather's variables, and receive their new scores, before any autocorrelation."""

    kinds: Array  # by variable
    same_as: Array  # by variable, the first one that shares its draws, which is mostly itself
    chances: Array  # [set of values, variable]: the chance of a catastrophe
    # A scout picks one of a few ways to draw. The next three arrays are by way.
    shares: Array  # the chance that each variable is drawn widely
    widths: Array  # A wide normal score is spread evenly up to so many standard deviations either way.
    ratios: Array  # working space: how many times likelier the scores are that way than in nature
    scores: Array  # [repeat, particle, variable]


@inlined
def _draw_score(stream: Stream, kind: int, chance: float, width: float) -> tuple[float, Stream]:
    """Draw a score as nature does, or widely if there is a `width`. A catastrophe then has its rarer outcome."""
    if kind == NORMAL and not width:
        return normal(stream)
    u, stream = uniform(stream)
    if kind == NORMAL:
        return width * (2 * u - 1), stream
    if kind == CATASTROPHE and width:
        return u * chance if chance <= 0.5 else chance + u * (1 - chance), stream
    return u, stream


@inlined
def _weigh_score(draws: WeatherDraws, kind: int, chance: float, score: float) -> None:
    """Multiply each way's ratio by how many times likelier this score is that way than in nature."""
    if kind == NORMAL:
        widely = math.exp(score**2 / 2) * math.sqrt(math.pi / 2)
    else:
        widely = (score < chance) / chance if chance <= 0.5 else (score >= chance) / (1 - chance)
    for way in range(len(draws.ratios)):
        share, width = draws.shares[way], draws.widths[way]
        draws.ratios[way] *= 1 - share + share * (widely * (abs(score) <= width) / width if kind == NORMAL else widely)


@compiled
def _draw_year(stream: Stream, draws: WeatherDraws, value_set: int, way: int, scores: Array) -> tuple[float, Stream]:
    """Draw the `scores` in a scout's `way`, or as nature does. Return how many times likelier they are for a scout."""
    draws.ratios[:] = 1.0
    for k in range(len(scores)):
        if draws.same_as[k] < k:
            scores[k] = scores[at(draws.same_as[k])]
            continue
        chance, width = draws.chances[at(value_set), k], 0.0
        kind = PLAIN if draws.kinds[k] == CATASTROPHE and not 0 < chance < 1 else draws.kinds[k]
        if way != _AS_IN_NATURE:
            u, stream = uniform(stream)
            width = draws.widths[at(way)] * (u < draws.shares[at(way)])
        scores[k], stream = _draw_score(stream, kind, chance, width)
        if kind != PLAIN:
            _weigh_score(draws, kind, chance, scores[k])
    total = 0.0
    for ratio in draws.ratios:
        total += ratio
    return total / len(draws.ratios), stream


@inlined
def _send_scouts(stream: Stream, draws: WeatherDraws, repeats: Repeats, index: int) -> Stream:
    """Add the scouts that draw unusual weather to a repeat's particles, and take their weight from the others.

    Half of the scouts are shared out by weight, and half evenly over the particles.
    """
    count, weights, total, scouted = repeats.counts[index], repeats.weights[index], 0.0, 0.0
    for place in range(count):
        total += weights[place]
    (owed, stream), end = uniform(stream), count
    for place in range(count):
        expected = repeats.scouts * (weights[place] / total + 1 / count) / 2
        owed, value_set = owed + expected, repeats.value_sets[index, place]
        while owed >= 1 and end < len(weights):
            way, stream = below(stream, len(draws.shares))
            ratio, stream = _draw_year(stream, draws, value_set, way, draws.scores[index, end])
            owed -= 1
            if _UNUSUAL < ratio < math.inf:
                repeats.sources[index, end], repeats.value_sets[index, end] = repeats.sources[index, place], value_set
                weights[end] = weights[place] / (expected * ratio)
                scouted, end = scouted + weights[end], end + 1
    for place in range(count):
        weights[place] *= 1 - scouted / total
    repeats.counts[index] = end
    return stream


@partial(kernel, allocates=False)
def draw_weather(draws: WeatherDraws, repeats: Repeats) -> None:
    """Draw a year's new scores for the particles that are about to live it, and add their scouts."""
    draws, repeats = refer_to(draws), refer_to(repeats)
    for index in range(len(repeats.counts)):
        stream = load(repeats.words[index])
        for place in range(repeats.counts[index]):
            ratio, scores = math.inf, draws.scores[index, place]
            while ratio > _UNUSUAL:
                ratio, stream = _draw_year(stream, draws, repeats.value_sets[index, place], _AS_IN_NATURE, scores)
        store(_send_scouts(stream, draws, repeats, index), repeats.words[index])
