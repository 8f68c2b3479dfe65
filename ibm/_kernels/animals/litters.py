"""These functions tabulate and draw the laws of litter size, at whatever mean a year's rates give them."""

import math
from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined, unrolled
from ibm._kernels import layout as L
from ibm._kernels.layout import LifeCycle, Litters
from ibm._kernels.on_demand import on_demand
from ibm._kernels.random.samplers import negative_binomial, pick_by_sums, poisson
from ibm._kernels.random.streams import Stream, load, non_literal, store, uniform
from ibm._kernels.random.uniforms import prepare_law

LONGEST_TABLE = 512


@compiled
def tabulate(mean: float, variance: float, chances: Array) -> int:
    """Write Poisson or negative-binomial `chances` until the tail is below rounding.

    Return how many were written, or 0 if the law is too long for the table.
    """
    if mean > 200:
        return 0
    rest = 1 - mean / variance if variance > mean > 0 else 0.0
    start = mean * (1 - rest)
    chances[0] = math.exp(start / rest * math.log1p(-rest) if rest > 0 else -mean)
    for size in range(1, LONGEST_TABLE):
        chances[size] = chances[size - 1] * ((start + rest * (size - 1)) / size)
        if size > mean and chances[size] < 1e-17 * (1 - rest):
            return size
    return 0


@on_demand
def tilt(shape: Array, mean: float, chances: Array) -> int:
    """Write into `chances` the weights exp(shape + slope x size) that have exactly this mean, and return their number.

    The slope is found by Newton's method within a bracket.
    """
    below = above = -1  # the possible sizes on either side of the mean
    for size in range(len(shape)):
        if shape[size] > -math.inf and above < 0:
            below, above = (size, -1) if size <= mean or below < 0 else (below, size)
    slope = (shape[below] - shape[above]) / (above - below) if above >= 0 else 1e7
    low, high = -math.inf, math.inf
    for _ in range(1000):
        peak, weight, gap, square = -math.inf, 0.0, 0.0, 0.0
        for size in range(len(shape)):
            peak = max(peak, shape[size] + slope * (size - mean))
        for size in range(len(shape)):
            term = chances[size] = math.exp(shape[size] + slope * (size - mean) - peak)
            weight, gap, square = weight + term, gap + term * (size - mean), square + term * (size - mean) ** 2
        low, high = (slope, high) if gap < 0 else (low, slope)
        if abs(gap) <= 1e-13 * weight or high - low <= 1e-15 * abs(slope):
            break
        slope -= max(-4.0, min(4.0, gap / max(square - gap * gap / weight, 1e-300)))
        slope = slope if low < slope < high else (low + high) / 2
    return len(shape)


@unrolled
def best_survival(chances: Array) -> float:
    """Return the highest of the pups' chances of survival [sex, genotype]. The result is above 0."""
    best = 1e-300
    for sex in range(2):
        for copies in range(3):
            best = chances[sex, copies] if chances[sex, copies] > best else best
    return best


@compiled
def thin(chances: Array, share: float, thinned: Array) -> None:
    """Write into `thinned` the law of the pups that are left if each is kept with the chance `share`."""
    thinned[: len(chances)] = 0.0
    for size in range(len(chances) - 1, -1, -1):
        carried = chances[size]
        for left in range(len(chances) - size):
            thinned[left], carried = thinned[left] * (1 - share) + carried, thinned[left] * share


@compiled
def whole_litter(words: Array, chances: Array, share: float, left: int) -> int:
    """Draw the number of pups that were born, given how many were `left` by thinning."""
    u, stream = uniform(load(words))
    store(stream, words)
    point, born = math.inf, left
    for _ in range(2):
        running, ways = 0.0, 1.0
        for size in range(left, len(chances)):
            if running <= point and chances[size] > 0:
                running, born = running + chances[size] * ways, size
            ways *= (1 - share) * (size + 1) / (size + 1 - left)
        point = u * running
    return born


@compiled
def _set_mean(litter: int, variance: float, shape: Array, litters: Litters, brood: int, mean: float) -> None:
    chances = litters.chances[brood]
    if litter != L.LISTED:
        length = tabulate(mean, variance, chances)
    elif brood > 0 and mean == litters.means[brood - 1]:
        length = litters.lengths[brood - 1]
        for size in range(length):
            chances[size] = litters.chances[brood - 1, size]
    else:
        length = tilt(shape, mean, chances)
    litters.means[brood], litters.lengths[brood], litters.shares[brood] = mean, length, -1.0


@inlined
def update_law(life: LifeCycle, litters: Litters, brood: int, mean: float, best: float, mothers: float) -> None:
    """Bring a brood's law up to date.

    Pups that even the `best` survival would not save need never be drawn. If that spares enough work among so many
    `mothers`, the law is that of the others, and its `shares` entry says how they must survive in proportion.
    """
    if mean != litters.means[brood]:
        _set_mean(life.litter, life.litter_variance, life.litter_shape, litters, brood, mean)
    length = litters.lengths[brood]
    share = best if length > 0 and mothers * mean * (1 - best) > length * length else 1.0
    if share != litters.shares[brood]:
        chances, sums = litters.chances[brood, :length], litters.sums[brood, :length]
        if share < 1:
            thin(chances, share, sums)
        prepare_law(sums if share < 1 else chances, sums, litters.heads[brood])
        litters.shares[brood] = share


@on_demand
def untabulated_litters(stream: Stream, variance: float, mean: float, litters: Any) -> tuple[int, Stream]:
    """Draw the total pups of so many litters, which are negative-binomial if the `variance` allows, or else Poisson."""
    if variance > mean > 0:
        return negative_binomial(stream, litters * mean, litters * variance)
    return poisson(stream, litters * mean)


@inlined
def draw_litter(stream: Stream, life: LifeCycle, litters: Litters, brood: int, mean: float) -> tuple[int, Stream]:
    """Draw the size of one litter. Only a listed law is tabulated, since few litters may share a mean."""
    if life.litter != L.LISTED:
        return untabulated_litters(stream, life.litter_variance, mean, 1.0)
    update_law(life, litters, brood, mean, 1.0, 1.0)
    return pick_by_sums(stream, litters.sums[brood], non_literal(0), litters.lengths[brood])
