"""A trait grid holds a mass of animals at each node, and computes their weighted sums, mating and mutation."""

import math
from typing import Any

import numpy as np

from deterministic._kernels.blending import add_pairs, onto_nodes
from deterministic._runtime.jit import Array

MAX_NODES = 200_000
_LONGEST_DIRECT = 4_000_000  # A convolution with more products than this is quicker through Fourier transforms.
_NARROWEST = 0.9  # From this standard deviation in nodes on, a Gaussian at the nodes has the right variance.
_NEGLIGIBLE = 1e-20  # A node with less than this share of the heaviest node's mass is emptied.


def gaussian(distance: Array, width: float) -> Array:
    return np.exp(-0.5 * (distance / width) ** 2)


def support(masses: Array) -> slice:
    """Return the slice from the first to the last node that holds any mass. The last axis is the trait."""
    occupied: Any = masses != 0 if masses.ndim == 1 else masses.any(axis=0)
    first = occupied.argmax()
    return slice(first, len(occupied) - occupied[::-1].argmax()) if occupied[first] else slice(0, 1)


def trimmed(masses: Array) -> Array:
    return np.where(masses > max(_NEGLIGIBLE * masses.max(), 1e-250), masses, 0.0)


def convolved(first: Array, second: Array) -> Array:
    """Return the full convolution. Long arrays go through Fourier transforms, whose rounding errors are emptied."""
    if len(first) * len(second) < _LONGEST_DIRECT:
        return np.convolve(first, second)
    from scipy.signal import fftconvolve

    found = fftconvolve(first, second)
    return np.where(np.abs(found) > 1e-14 * np.abs(found).max(), found, 0.0)


def normal_weights(spread: float) -> Array:
    """Return the weights of a normal law at the nodes within seven times its `spread`, which is given in nodes.

    A law that is too narrow for the grid gets three weights that have its variance.
    """
    if spread < _NARROWEST:
        return np.array([spread**2 / 2, 1 - spread**2, spread**2 / 2]) if spread else np.ones(1)
    weights = gaussian(np.arange(-math.ceil(7 * spread), math.ceil(7 * spread) + 1), spread)
    return weights / weights.sum()


def mean_and_sd(traits: Array, masses: Array) -> tuple[float, float]:
    if not (total := masses.sum()) > 0:
        return math.nan, math.nan
    mean = (traits * masses).sum() / total
    return float(mean), math.sqrt(((traits - mean) ** 2 * masses).sum() / total)


class TraitGrid:
    """The nodes are the traits at `origin` plus `spacing` times each whole number in `nodes`."""

    def __init__(self, origin: float, spacing: float, nodes: range) -> None:
        self.origin, self.spacing, self.nodes = origin, spacing, nodes
        self.traits = origin + spacing * np.arange(nodes.start, nodes.stop)

    def around(self, mean: float, spread: float) -> range:
        """Return the numbers of the nodes that cover the traits within `spread` of `mean`, with one to spare."""
        first, last = ((edge - self.origin) / self.spacing for edge in (mean - spread, mean + spread))
        return range(math.floor(first) - 1, math.ceil(last) + 2)

    def with_nodes(self, nodes: range) -> "TraitGrid":
        return TraitGrid(self.origin, self.spacing, nodes)

    def founders(self, mean: float, spread: float, variance: float = 0.0) -> Array:
        """Return a total mass of 1, spread evenly within `spread` of `mean`, or else normally with that `variance`."""
        if variance > (_NARROWEST * self.spacing) ** 2:
            masses = gaussian(self.traits - mean, math.sqrt(variance))
            return masses / masses.sum()
        places = (mean + spread * np.linspace(-1, 1, 20_001)[1::2] - self.traits[0]) / self.spacing
        nodes, fractions = np.divmod(places.round(9), 1)
        below, size = nodes.astype(int), len(self.traits)
        masses = (np.bincount(below, 1 - fractions, size) + np.bincount(below + 1, fractions, size)) / len(places)
        return self.mutated(masses, 1.0, math.sqrt(variance))

    def _convolved(self, masses: Array, weights: Array, source: slice, where: slice) -> Array:
        sums = np.zeros(len(self.traits))
        sums[where] = np.convolve(masses[source], weights, "valid")
        return sums

    def _distances(self, source: slice, where: slice) -> Array:
        return self.spacing * np.arange(where.start - source.stop + 1, where.stop - source.start)

    def sums(self, masses: Array, width: float, where: slice) -> Array:
        """Return the Gaussian-weighted sum of `masses` at the nodes `where`, and 0 elsewhere."""
        source = support(masses)
        return self._convolved(masses, gaussian(self._distances(source, where), width), source, where)

    def sums_over(self, sources: "TraitGrid", masses: Array, width: float) -> Array:
        """Return at every node the Gaussian-weighted sum of `masses`, which lie on another grid of this spacing."""
        steps = np.arange(1 - len(masses), len(self.traits))
        weights = gaussian(self.traits[0] - sources.traits[0] + self.spacing * steps, width)
        return np.maximum(0.0, convolved(masses, weights)[len(masses) - 1 : len(steps)])

    def per_mate(self, mothers: Array, males: Array, reach: float) -> Array:
        """Return `mothers` divided by the weight of the males within reach of each node, or 0 where there are none."""
        source, where = support(males), support(mothers)
        weights = np.maximum(0, 1 - np.abs(self._distances(source, where)) / reach)
        mate_weights = self._convolved(males, weights, source, where)
        return np.divide(mothers, mate_weights, out=np.zeros_like(mothers), where=mate_weights > 0)

    def young(self, mothers: Array, fathers: Array, reach: float) -> Array:
        """Return the young at their mid-parent traits. `mothers` must already have passed through `per_mate`."""
        where, young = support((mothers > 0) | (fathers > 0)), np.zeros(len(self.traits))
        midpoints = np.zeros(2 * (where.stop - where.start))
        add_pairs(mothers[where], fathers[where], reach / self.spacing, 0, midpoints)
        young[where] = np.maximum(0, onto_nodes(midpoints))
        return young

    def mutated(self, young: Array, chance: float, step: float) -> Array:
        if chance == 0 or step == 0:
            return young
        steps, source = normal_weights(step / self.spacing), support(young)
        span = len(steps) // 2
        moved = np.zeros(len(young) + 2 * span)
        moved[source.start : source.stop + 2 * span] = convolved(young[source], steps)
        return (1 - chance) * young + chance * moved[span:-span]
