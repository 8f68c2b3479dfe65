"""This kernel computes mid-parent inheritance on a trait grid."""

import numpy as np

from deterministic._runtime.jit import Array, kernel


@kernel
def blend(mothers: Array, fathers: Array, reach: float) -> Array:
    """Return the young at each node, weighting each pair by mother x father x max(0, 1 - distance / reach).

    Young that fall between two nodes are shared out with cubic weights, which add no variance, as far as that leaves no
    node negative. Plain halving would add as much variance as rare mutations do.
    """
    nodes, span = len(mothers), int(min(reach, len(mothers)))
    weights = 1 - np.abs(np.arange(-span, span + 1)) / reach
    midpoints = np.zeros(2 * nodes)
    for mother in range(nodes):
        low, high = max(0, mother - span), min(nodes, mother + span + 1)
        young, mates, nearness = (
            midpoints[mother + low : mother + high],
            fathers[low:high],
            weights[low - mother + span :],
        )
        amount = mothers[mother]
        for k in range(len(young)):
            young[k] += amount * mates[k] * nearness[k]
    young, requested = midpoints[::2].copy(), np.zeros(nodes)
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
