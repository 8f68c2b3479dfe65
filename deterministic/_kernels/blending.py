"""These kernels compute mid-parent inheritance on a trait grid."""

import numpy as np

from deterministic._runtime.jit import Array, kernel


@kernel
def add_pairs(mothers: Array, fathers: Array, reach: float, offset: int, midpoints: Array) -> None:
    """Add each pair to `midpoints` at the sum of its nodes, as mother x father x max(0, 1 - distance / reach).

    The distance is the father's node less the mother's, plus `offset`.
    """
    nodes, span = len(mothers), int(min(reach, len(mothers) + abs(offset)))
    weights = 1 - np.abs(np.arange(-span, span + 1)) / reach
    for mother in range(nodes):
        low, high = max(0, mother - offset - span), min(nodes, mother - offset + span + 1)
        amount = mothers[mother]
        if amount and low < high:
            young, mates = midpoints[mother + low : mother + high], fathers[low:high]
            nearness = weights[low - mother + offset + span :]
            for k in range(len(young)):
                young[k] += amount * mates[k] * nearness[k]


@kernel
def onto_nodes(midpoints: Array) -> Array:
    """Return the young at each node, from those at the `midpoints`, which lie half a node apart.

    Young that fall between two nodes are shared out with cubic weights, which add no variance, as far as that leaves no
    node negative. Plain halving would add as much variance as rare mutations do.
    """
    young = midpoints[::2].copy()
    nodes, requested = len(young), np.zeros(len(young))
    for k in range(nodes - 1):
        young[k] += midpoints[2 * k + 1] / 2
        young[k + 1] += midpoints[2 * k + 1] / 2
        if 0 < k < nodes - 2:
            requested[k - 1] += midpoints[2 * k + 1] / 16
            requested[k + 2] += midpoints[2 * k + 1] / 16
    sharpened = young.copy()
    for k in range(1, nodes - 2):
        if midpoints[2 * k + 1] > 1e-300:
            moved = (
                midpoints[2 * k + 1] / 16 * min(1.0, young[k - 1] / requested[k - 1], young[k + 2] / requested[k + 2])
            )
            sharpened[k - 1] -= moved
            sharpened[k] += moved
            sharpened[k + 1] += moved
            sharpened[k + 2] -= moved
    return sharpened
