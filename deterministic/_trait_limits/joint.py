"""A joint grid holds the density of breeding value and trait, in arrays [deviation, node, ...].

The nodes are breeding values. The environmental deviations are a few nodes apart, so each pair of a node and a
deviation has its trait on a node too. Rates depend on the trait alone, and are worked out once for each trait.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from deterministic._life_table.traits import TraitRules
from deterministic._runtime.jit import Array
from deterministic._trait_limits.grid import TraitGrid, normal_weights

_THINNEST_TAIL = 1e-9  # Deviations with less than this share of the commonest one's chance are left out.


def deviations_of(rules: TraitRules, spacing: float) -> tuple[int, Array]:
    """Return how many nodes apart the environmental deviations are, and the chance of each.

    Among the young of one pair that have one trait, the deviation is normal. Steps of its standard deviation are fine
    enough, as the error of summing a Gaussian at such steps is below 1e-8.
    """
    variances = rules.environmental_variance, rules.segregation_variance
    if not variances[0]:
        return 1, np.ones(1)
    stride = max(1, int(math.sqrt(math.prod(variances) / sum(variances)) / spacing))
    chances = normal_weights(math.sqrt(variances[0]) / spacing / stride)
    chances = chances[chances > _THINNEST_TAIL * chances.max()]
    return stride, chances / chances.sum()


class JointGrid:
    def __init__(self, breeding_values: TraitGrid, stride: int, chances: Array) -> None:
        self.breeding_values, self.stride, self.chances = breeding_values, stride, chances
        nodes, reach = breeding_values.nodes, len(chances) // 2 * stride
        self.traits = breeding_values.with_nodes(range(nodes.start - reach, nodes.stop + reach))

    def with_nodes(self, nodes: range) -> "JointGrid":
        return JointGrid(self.breeding_values.with_nodes(nodes), self.stride, self.chances)

    def spread(self, by_trait: Array) -> Array:
        """Return a view [deviation, node, ...] of values [trait, ...]. A trait axis of length 1 stands for all."""
        if len(by_trait) == 1 or len(self.chances) == 1:
            return by_trait[None]
        windows = sliding_window_view(by_trait, len(self.breeding_values.nodes), axis=0)[:: self.stride]
        return np.moveaxis(windows, -1, 1)

    def by_trait(self, masses: Array) -> Array:
        """Return the sums [trait, ...] of the `masses` [deviation, node, ...]."""
        if len(masses) == 1:
            return masses[0]
        sums = np.zeros((len(self.traits.nodes), *masses.shape[2:]))
        for k, by_node in enumerate(masses):
            sums[k * self.stride : k * self.stride + len(by_node)] += by_node
        return sums

    def with_deviations(self, by_node: Array) -> Array:
        """Return the masses [deviation, node, ...] of newcomers, given those [node, ...] of their breeding values."""
        return np.multiply.outer(self.chances, by_node)
