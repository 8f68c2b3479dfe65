"""These samplers are exact for counts up to 4e15, at a cost that does not grow with the count."""

import math
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, compiled, inlined, unrolled
from ibm._kernels.random.simd import how_many
from ibm._kernels.random.streams import Stream, at, below, draw, either, non_literal, scale, uniform
from ibm._kernels.vectors import EIGHT, at_most, eight_at

LARGEST_COUNT = 4e15  # floats still hold every whole number, and its half
_HEAD = EIGHT
_SMALL_MEAN = 16.0  # below this, adding up chances from 0 is quickest
_HAT_SLOPE, _HAT_OFFSET = 2 * math.sqrt(2 / math.e), 3 - 2 * math.sqrt(3 / math.e)
_MOST_BITWISE = 256  # Up to so many trials are quickest to draw side by side, one in each random bit.
_MOST_SHARING, _LEAST_SHARED = 32, 2.0**-8  # These bound the trials and the chance of counts that share a word.
SpareTrials = tuple[float, Any, int]  # a chance, a word of trials that were drawn with it, and how many are unused
_HIGHEST_BIT = np.uint64(2**63)
_TABULATED = 1024  # Log factorials below this are looked up, and differences of them keep twelve digits.
_LOG_FACTORIALS = np.array([math.lgamma(k + 1) for k in range(_TABULATED)])
_LAYERS, _TAIL = 256, 3.6541528853610088  # With the tail from here on, so many layers of equal area cover the curve.


def _ziggurat_edges() -> Array:
    """Return the width of each layer under the normal curve, from the bottom up. The lowest includes the tail."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@inlined
def bernoulli(stream: Stream, chance: float) -> tuple[bool, Stream]:
    """Draw whether an event of this chance happens."""
    u, stream = uniform(stream)
    return u < chance, stream


@inlined
def round_at_random(stream: Stream, amount: float) -> tuple[int, Stream]:
    """Round `amount` to a whole number, upwards with the chance of its fraction."""
    u, stream = uniform(stream)
    whole = int(min(amount, 2 * LARGEST_COUNT))
    return whole + (1 - u <= amount - whole), stream


@inlined
def is_in_sample(stream: Stream, group: Any, left: Array, wanted: Array) -> tuple[Any, Stream]:
    """Draw whether the next animal of a `group` is in its sample, of which so many are `wanted` among those `left`."""
    place, stream = below(stream, left[group])
    chosen = place < wanted[group]
    left[group], wanted[group] = left[group] - 1, wanted[group] - chosen
    return chosen, stream


@compiled
def _log_poisson(count: float, mean: float) -> float:
    """Return the log of a Poisson chance, in a form whose large terms cancel exactly (Loader 2000)."""
    if count < 32:
        return count * math.log(mean) - mean - _LOG_FACTORIALS[int(count)]
    inverse = 1 / (count * count)
    stirling = (1 / 12 - (1 / 360 - inverse / 1260) * inverse) / count
    excess = count - mean
    return excess - count * math.log1p(excess / mean) - stirling - 0.5 * math.log(2 * math.pi * count)


@compiled
def _log_weight(k: float, cells: int, offsets: Any, means: Any) -> float:
    """Poisson, binomial and hypergeometric chances are products of 1, 2 and 4 Poisson chances, of cells offset +- k."""
    weight = 0.0
    for cell in range(cells):
        weight += _log_poisson(offsets[cell] + (-k if cell & 1 else k), means[cell])
    return weight


@inlined
def _tabulated_log_ratio(k: int, mode: int, mean: float, chance: float, trials: float) -> float:
    """Return the log of the binomial chance of `k` over that of the `mode`, or with a `chance` of 0 the Poisson's."""
    ratio = _LOG_FACTORIALS[at(mode)] - _LOG_FACTORIALS[at(k)]
    if chance == 0:
        return ratio + (k - mode) * math.log(mean)
    ratio += _LOG_FACTORIALS[at(int(trials) - mode)] - _LOG_FACTORIALS[at(int(trials) - k)]
    return ratio + (k - mode) * math.log(chance / (1 - chance))


@inlined
def hat(mean: float, chance: float) -> tuple[float, float, float, float]:
    """Return the tails, width and height of Hoermann's (1993) binomial hat, and the share surely under the law."""
    deviation = math.sqrt(mean * (1 - chance))
    width = 1.15 + 2.53 * deviation
    return 0.0248 * width + 0.01 * chance - 0.0873, width, (2.83 + 5.1 / width) * deviation, 0.92 - 4.2 / width


@compiled
def _transformed_rejection(stream: Stream, mean: float, chance: float, trials: float) -> tuple[int, Stream]:
    """Draw a binomial count, or with a `chance` of 0 a Poisson one. Most draws need no logarithm."""
    (tails, width, height, sure), base, peak = hat(mean, chance), np.floor(mean), math.inf
    cells, offsets, means = 1 + (chance > 0), (0.0, trials, 0.0, 0.0), (mean, trials - mean, 0.0, 0.0)
    mode = np.floor(mean + chance)
    while True:
        u, stream = uniform(stream)
        v, stream = uniform(stream)
        edge = 0.5 - abs(u - 0.5)
        k = base + np.floor((2 * tails / edge + width) * (u - 0.5) + (mean - base + 0.5))
        if (edge >= 0.07) & (v <= sure):
            return int(k), stream
        if 0 <= k <= trials:
            if (trials if chance else max(k, mode)) < _TABULATED:
                ratio = _tabulated_log_ratio(int(k), int(mode), mean, chance, trials)
            else:
                peak = _log_weight(mode, cells, offsets, means) if peak == math.inf else peak
                ratio = _log_weight(k, cells, offsets, means) - peak
            if math.log(v * height / (tails / edge**2 + width)) <= ratio:
                return int(k), stream


@inlined
def _ratio_of_uniforms(
    stream: Stream, offsets: Any, means: Any, variance: float, mode: float, largest: float
) -> tuple[int, Stream]:
    """Draw a hypergeometric count by Stadlober's (1990) rejection sampler."""
    base, cells = np.floor(means[0]), non_literal(4)
    centre = means[0] - base + 0.5
    width = _HAT_SLOPE * math.sqrt(variance + 0.5) + _HAT_OFFSET
    peak = _log_weight(mode, cells, offsets, means)
    while True:
        u, stream = uniform(stream)
        v, stream = uniform(stream)
        k = base + np.floor(centre + width * (v - 0.5) / (1 - u))
        if 0 <= k <= largest and 2 * math.log(1 - u) <= _log_weight(k, cells, offsets, means) - peak:
            return int(k), stream


@inlined
def _poisson_quantile(u: float, mean: float) -> int:
    k, chance = 0, math.exp(-mean)
    while u >= chance > 1e-20:
        u -= chance
        k += 1
        chance *= mean / k
    return k


@compiled
def poisson(stream: Stream, mean: float) -> tuple[int, Stream]:
    if mean >= _SMALL_MEAN:
        return _transformed_rejection(stream, mean, 0.0, 2 * LARGEST_COUNT)
    u, stream = uniform(stream)
    return _poisson_quantile(u, mean), stream


@unrolled
def sum_poisson_head(mean: float, head: Array) -> None:
    """Write into `head` the running sums of the first few Poisson chances, for many draws at one mean."""
    chance, running = math.exp(-mean), 0.0
    for k in range(_HEAD):
        running = head[k] = running + chance
        chance *= mean * (1 / (k + 1))


@inlined
def poisson_by_head(stream: Stream, mean: float, head: Array) -> tuple[int, Stream]:
    """Draw a Poisson count, without a branch unless it lies past the `head` that `sum_poisson_head` wrote."""
    if mean >= _SMALL_MEAN:
        return poisson(stream, mean)
    u, stream = uniform(stream)
    passed = how_many(at_most(eight_at(head, 0), u))
    return (passed if passed < _HEAD else _poisson_quantile(u, mean)), stream


@inlined
def binomial(stream: Stream, trials: int, chance: float) -> tuple[int, Stream]:
    if trials == 0 or chance <= 0 or chance >= 1:
        return (trials if chance >= 1 else 0), stream
    return _uncertain_binomial(stream, trials, chance)


@inlined
def _fair_binomial(stream: Stream, trials: int) -> tuple[int, Stream]:
    """Draw the heads among one or more fair coins."""
    heads = 0
    while trials > 64:
        bits, stream = draw(stream)
        heads, trials = heads + how_many(np.int64(bits)), trials - 64
    bits, stream = draw(stream)
    return heads + how_many(np.int64(bits >> np.uint64(64 - trials))), stream


@inlined
def _bitwise_binomial(stream: Stream, trials: int, chance: float) -> tuple[int, Stream]:
    """Count the trials whose uniform number is below a `chance` of at most 1/2, by drawing those numbers bit by bit.

    A trial is decided by its first bit that differs from the chance's, so each round decides about half of the rest.
    """
    successes, digits = 0, np.uint64(np.int64(chance * 2.0**63)) << np.uint64(1)
    while trials:
        decided, stream = _fair_binomial(stream, trials)
        successes += decided * int(digits >= _HIGHEST_BIT)
        trials, digits = trials - decided, digits << np.uint64(1)
    return successes, stream


@compiled
def _word_of_trials(stream: Stream, chance: float) -> tuple[Any, Stream]:
    """Draw 64 trials as the bits of a word, in the way of `_bitwise_binomial`."""
    successes, undecided, digits = np.uint64(0), ~np.uint64(0), np.uint64(np.int64(chance * 2.0**63)) << np.uint64(1)
    while undecided:
        for _ in range(4):  # Four bits are drawn between tests of whether every trial is decided.
            bits, stream = draw(stream)
            successes |= undecided & bits & np.uint64(np.int64(digits) >> 63)
            undecided, digits = undecided & ~bits, digits << np.uint64(1)
    return successes, stream


@inlined
def no_spare_trials() -> SpareTrials:
    return 0.0, np.uint64(0), non_literal(0)


@inlined
def binomial_in_a_row(
    stream: Stream, spare: SpareTrials, trials: int, chance: float
) -> tuple[int, SpareTrials, Stream]:
    """Draw one of several binomial counts. Small ones that have the same chance share words of trials."""
    last_chance, successes, left = spare
    if chance != last_chance or trials > _MOST_SHARING:
        count, stream = binomial(stream, trials, chance)
        is_new = trials > 0 and chance != last_chance and _LEAST_SHARED < chance < 1
        return count, (chance, successes, non_literal(0)) if is_new else spare, stream
    if trials > left:
        (successes, stream), left = _word_of_trials(stream, chance), 64
    count = how_many(np.int64(successes) & (1 << trials) - 1)
    return count, (chance, successes >> np.uint64(trials), left - trials), stream


@compiled
def _uncertain_binomial(stream: Stream, trials: int, chance: float) -> tuple[int, Stream]:
    n, p = float(trials), min(chance, 1 - chance)
    if trials <= _MOST_BITWISE and n * p >= 0.5:
        k, stream = _bitwise_binomial(stream, trials, p)
    elif n * p >= _SMALL_MEAN:
        k, stream = _transformed_rejection(stream, n * p, p, n)
    else:
        u, stream = uniform(stream)
        if u < 1 - n * p:  # This is below the chance of no success.
            return (trials if chance > 0.5 else 0), stream
        k, term, odds = 0, math.exp(n * math.log1p(-p)), p / (1 - p)
        while u >= term > 1e-20 and k < trials:
            u -= term
            k += 1
            term *= odds * (n - k + 1) / k
    return (trials - k if chance > 0.5 else k), stream


@compiled
def hypergeometric(stream: Stream, marked: int, everyone: int, sample: int) -> tuple[int, Stream]:
    """Draw how many of the `marked` fall in a sample that is taken without replacement."""
    few, small = min(marked, everyone - marked), min(sample, everyone - sample)
    fewest, other = min(few, small), max(few, small)
    if fewest < 10:
        k = 0
        for taken in range(fewest):
            bits, stream = draw(stream)
            k += scale(bits, everyone - taken) < other - k
    else:
        a, b, n = float(few), float(small), float(everyone)
        mean = a * b / n
        offsets, means = (0.0, a, n - a - b, b), (mean, a - mean, n - a - b + mean, b - mean)
        variance = mean * (n - a) / n * (n - b) / (n - 1)
        mode = np.floor((a + 1) * (b + 1) / (n + 2))
        k, stream = _ratio_of_uniforms(stream, offsets, means, variance, mode, float(fewest))
    if few != marked:
        k = small - k
    return (k if small == sample else marked - k), stream


@compiled
def multinomial(stream: Stream, trials: int, weights: Array, sums: Array, counts: Array) -> Stream:
    """Share `trials` among `weights`, into `counts`. `sums` is scratch space."""
    running = 0.0
    for k in range(len(weights)):
        running += weights[k]
        sums[k] = running
    for k in range(len(weights) - 1, -1, -1):
        counts[k] = 0
        if weights[k] > 0:
            counts[k], stream = binomial(stream, trials, weights[k] / sums[k] if weights[k] < sums[k] else 1.0)
            trials -= counts[k]
    return stream


@compiled
def share_by_sums(stream: Stream, trials: int, sums: Array, counts: Array) -> Stream:
    """Draw multinomial `counts` of so many `trials`, from the running `sums` of the weights."""
    for k in range(len(sums) - 1, -1, -1):
        before = sums[k - 1] if k else 0.0
        counts[k], stream = binomial(stream, trials, (sums[k] - before) / sums[k] if sums[k] > 0 else 0.0)
        trials -= counts[k]
    return stream


@inlined
def pick_by_sums(stream: Stream, sums: Array, first: int, end: int) -> tuple[int, Stream]:
    """Draw an index from `first` up to `end`, by weights whose running `sums` are there."""
    u, stream = uniform(stream)
    return bisect(sums, first, end, u * sums[at(end - 1)]), stream


@inlined
def bisect(sums: Array, first: int, end: int, point: float) -> int:
    """Return the first index from `first` up to `end` whose running sum is above `point`. The search has no branch."""
    length = end - first
    while length > 1:
        half = length >> 1
        first, length = either(sums[at(first + half - 1)] <= point, first + half, first), length - half
    return first


@inlined
def _point_in_layer(stream: Stream) -> tuple[Any, float, Stream]:
    """Draw one of the ziggurat's layers, and an even point along it on either side of 0."""
    bits, stream = draw(stream)
    layer = bits & np.uint64(_LAYERS - 1)
    return layer, ((np.int64(bits) >> 11) + 0.5) * 2.0**-52 * _EDGES[layer], stream


@compiled
def _normal_past_core(stream: Stream, layer: Any, x: float) -> tuple[float, Stream]:
    """Finish a normal draw whose first point `x` lies in the tail, or in the part of a layer that the curve crosses."""
    while abs(x) >= _EDGES[layer + np.uint64(1)]:
        u, stream = uniform(stream)
        if layer == 0:
            v, stream = uniform(stream)
            beyond = -math.log(1 - v) / _TAIL
            if -2 * math.log(1 - u) > beyond * beyond:
                return math.copysign(_TAIL + beyond, x), stream
        elif _HEIGHTS[layer] + u * (_HEIGHTS[layer + np.uint64(1)] - _HEIGHTS[layer]) < math.exp(-x * x / 2):
            break
        else:
            layer, x, stream = _point_in_layer(stream)
    return x, stream


@inlined
def normal(stream: Stream) -> tuple[float, Stream]:
    """Draw a standard normal deviate by Marsaglia and Tsang's (2000) ziggurat, which is exact."""
    layer, x, stream = _point_in_layer(stream)
    if abs(x) < _EDGES[layer + np.uint64(1)]:
        return x, stream
    return _normal_past_core(stream, layer, x)


@compiled
def gamma(stream: Stream, shape: float) -> tuple[float, Stream]:
    """Draw a gamma variate by Marsaglia and Tsang (2000), with the test rearranged to keep its digits."""
    boost = 1.0
    if shape < 1:
        u, stream = uniform(stream)
        boost, shape = (1 - u) ** (1 / shape), shape + 1
    d = shape - 1 / 3
    while True:
        x, stream = normal(stream)
        u, stream = uniform(stream)
        t = x / math.sqrt(9 * d)
        growth = t * (3 + t * (3 + t))
        if t > -1 and math.log(1 - u) < x * x / 2 + d * (3 * math.log1p(t) - growth):
            return d * (1 + growth) * boost, stream


@compiled
def negative_binomial(stream: Stream, mean: float, variance: float) -> tuple[int, Stream]:
    spread = variance / mean - 1
    rate, stream = gamma(stream, mean / spread)
    return poisson(stream, rate * spread)
