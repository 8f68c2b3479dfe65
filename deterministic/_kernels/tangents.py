"""Growth of small differences along an orbit. The `tangent` code writes the next state, its makeup and the Jacobian."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from deterministic._jit import Array, inlined, kernel
from deterministic._kernels.orbits import ROUNDING, SPARE, call, next_phase

_COLLAPSED = 1e-14  # of the largest stretch in a step: no more than rounding leaves of a direction mapped to 0


@inlined
def take_step(code: int, rates: Array, state: Array, ceiling: Array, work: Array) -> bool:
    """Move `state` on. Returns whether it is still in the valid region."""
    call(code, state, rates, work)
    valid = True
    for k in range(len(state)):
        state[k] = work[k]
        valid &= -ROUNDING <= work[k] <= ceiling[k] + ROUNDING
    return valid


@inlined
def _orthonormalise(stretched: Array, frame: Array, size: int) -> None:
    """QR by Givens rotations, which leave a whole frame even where the Jacobian is singular. Rows are vectors."""
    for a in range(size):
        for b in range(size):
            frame[a, b] = a == b
    for a in range(size - 1):
        for b in range(a + 1, size):
            square = stretched[a, a] ** 2 + stretched[a, b] ** 2
            if square > 1e-300:
                scale = math.sqrt(square) * (1 / square)  # the root and the division overlap
                cos, sin = stretched[a, a] * scale, stretched[a, b] * scale
                for v in range(a, size):
                    first, second = stretched[v, a], stretched[v, b]
                    stretched[v, a], stretched[v, b] = cos * first + sin * second, cos * second - sin * first
                for k in range(size):
                    first, second = frame[a, k], frame[b, k]
                    frame[a, k], frame[b, k] = cos * first + sin * second, cos * second - sin * first


@cache
def benettin_for(directions: int) -> Callable[..., tuple[Array, int, float]]:
    """Compiled for one number of directions, so that its short loops unroll."""

    def benettin(
        code: int,
        table: Array,
        ceiling: Array,
        alleles: int,
        state: Array,
        year: int,
        active: Array,
        frame: Array,
        steps: Array,
    ) -> tuple[Array, int, float]:
        """Carry `state` and a `frame` in the `active` coordinates through blocks of so many `steps`.

        Returns each direction's log stretch in each block (minus infinity if it collapsed), the year in which the
        orbit left the valid region or else -1, and the most foxes in the last block.
        """
        size = len(state)
        jacobian = size + 1 + alleles
        work, stretched = np.empty(size * size + size + SPARE), np.empty((directions, directions))
        logs, products = np.zeros((len(steps), directions)), np.empty(directions)
        phase, most = year % len(table), 0.0
        for block in range(len(steps)):
            products[:], most = 1.0, 0.0
            for _ in range(steps[block]):
                year += 1
                if not take_step(code, table[phase], state, ceiling, work):
                    return logs, year, most
                phase, most = next_phase(phase, len(table)), max(most, work[size])
                for v in range(directions):
                    for a in range(directions):
                        row, value = jacobian + active[a] * size, 0.0
                        for b in range(directions):
                            value += work[np.uint64(row + active[b])] * frame[v, b]
                        stretched[v, a] = value
                _orthonormalise(stretched, frame, directions)
                for v in range(directions):
                    if abs(stretched[v, v]) <= _COLLAPSED * abs(stretched[0, 0]):
                        logs[block, v] = -np.inf
                        continue
                    products[v] *= abs(stretched[v, v])
                    if not 1e-100 < products[v] < 1e100:
                        logs[block, v] += math.log(products[v])
                        products[v] = 1.0
            for v in range(directions):
                logs[block, v] += math.log(products[v])
        return logs, -1, most

    return kernel(benettin, variant=f"_{directions}")


@kernel
def compose(
    code: int, table: Array, ceiling: Array, alleles: int, starts: Array, years: int
) -> tuple[Array, Array, Array]:
    """From each start: the path [start, year, coordinate], the Jacobian of all its steps, and whether it was valid."""
    size = starts.shape[1]
    paths, jacobians = np.empty((len(starts), years + 1, size)), np.zeros((len(starts), size, size))
    valid, state = np.ones(len(starts), np.bool_), np.empty(size)
    work, column = np.empty(size * size + size + SPARE), np.empty(size)
    for n in range(len(starts)):
        for k in range(size):
            state[k] = paths[n, 0, k] = starts[n, k]
            jacobians[n, k, k] = 1.0
        for year in range(years):
            valid[n] &= take_step(code, table[year % len(table)], state, ceiling, work)
            for k in range(size):
                paths[n, year + 1, k] = state[k]
                for a in range(size):
                    column[a] = 0.0
                    for b in range(size):
                        column[a] += work[size + 1 + alleles + a * size + b] * jacobians[n, b, k]
                for a in range(size):
                    jacobians[n, a, k] = column[a]
    return paths, jacobians, valid
