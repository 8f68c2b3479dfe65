"""These kernels follow the growth of small differences along an orbit.

A map's `tangent` code takes the state, the year's numbers and some directions [coordinate, direction]. It writes the
next state, that state's total density and shares of alleles, and the images of the directions.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from deterministic._kernels.orbits import ROUNDING, SPARE, next_phase
from deterministic._runtime.jit import Array, call, compiled, inlined, kernel

LEADING_DIRECTIONS = 8  # This many directions are followed in a map that is too large for a full frame.
_COLLAPSED = 1e-14  # Rounding leaves at most this share of a step's largest stretch in a direction mapped to 0.


class OrbitArrays(NamedTuple):
    code: int
    table: Array
    ceiling: Array
    state: Array


@inlined
def take_step(
    code: int, rates: Array, state: Array, ceiling: Array, directions: Array, work: Array, images: Array
) -> bool:
    """Advance `state` by one year, and return whether it is still in the valid region."""
    call(code, (state, rates, directions), (work, work[len(state) :], images))
    valid = True
    for k in range(len(state)):
        state[k] = work[k]
        valid &= -ROUNDING <= work[k] <= ceiling[k] + ROUNDING
    return valid


@inlined
def _orthonormalise(stretched: Array, frame: Array, size: int) -> None:
    """Factor the rows of `stretched` as QR by Givens rotations, which give a full `frame` even if it is singular."""
    for a in range(size):
        for b in range(size):
            frame[a, b] = a == b
    for a in range(size - 1):
        for b in range(a + 1, size):
            square = stretched[a, a] ** 2 + stretched[a, b] ** 2
            if square > 1e-300:
                scale = math.sqrt(square) * (1 / square)  # Written so, the root and the division run at the same time.
                cos, sin = stretched[a, a] * scale, stretched[a, b] * scale
                for v in range(a, size):
                    first, second = stretched[v, a], stretched[v, b]
                    stretched[v, a], stretched[v, b] = cos * first + sin * second, cos * second - sin * first
                for k in range(size):
                    first, second = frame[a, k], frame[b, k]
                    frame[a, k], frame[b, k] = cos * first + sin * second, cos * second - sin * first


@inlined
def _advance_full_frame(jacobian: Array, active: Array, frame: Array, stretched: Array, directions: int) -> None:
    for v in range(directions):
        for a in range(directions):
            value = 0.0
            for b in range(directions):
                value += jacobian[np.uint64(active[a]), np.uint64(active[b])] * frame[v, b]
            stretched[v, a] = value
    _orthonormalise(stretched, frame, directions)


@compiled
def _orthogonalise_row(frame: Array, v: int) -> float:
    """Make row `v` of `frame` orthogonal to the rows before it, and return its length."""
    for earlier in range(v + 1):
        overlap = 0.0
        for a in range(frame.shape[1]):
            overlap += frame[earlier, a] * frame[v, a]
        for a in range(frame.shape[1] if earlier < v else 0):
            frame[v, a] -= overlap * frame[earlier, a]
    return math.sqrt(overlap)


@compiled
def _advance_leading_frame(images: Array, active: Array, frame: Array, stretched: Array, tangents: Array) -> None:
    """Orthonormalise `images` into `frame` by Gram-Schmidt, and write the new directions to `tangents`.

    A direction that collapses is replaced, since it may not collapse next year.
    """
    for v in range(len(frame)):
        for a in range(len(active)):
            frame[v, a] = images[active[a], v]
        length = stretched[v, v] = _orthogonalise_row(frame, v)
        if length <= _COLLAPSED * stretched[0, 0]:
            for a in range(len(active)):
                frame[v, a] = math.sin((a + 1.0) * (a + v + 2.0))
            length = _orthogonalise_row(frame, v)
        for a in range(len(active)):
            tangents[active[a], v] = frame[v, a] = frame[v, a] / length


@cache
def benettin_for(full_size: int) -> Callable[..., tuple[Array, int, Array]]:
    """Return Benettin's kernel for a full frame of `full_size` directions, or with 0 for the leading directions.

    The size is compiled in, so that the short loops unroll. For a full frame the `tangents` are the identity matrix,
    and their images are the Jacobian.
    """

    def benettin(
        orbit: OrbitArrays, year: int, active: Array, frame: Array, tangents: Array, steps: Array
    ) -> tuple[Array, int, Array]:
        """Carry the orbit's state, and a `frame` in the `active` coordinates, through blocks of so many `steps`.

        Returns each direction's log stretch in each block (minus infinity if it collapsed), the year in which the
        orbit left the valid region or else -1, and for each block its highest density and then its last state.
        """
        code, table, ceiling, state = orbit
        directions = full_size if full_size else len(frame)
        work, images, stretched = (
            np.empty(len(state) + SPARE),
            np.empty_like(tangents),
            np.empty((directions, directions)),
        )
        logs, products = np.zeros((len(steps), directions)), np.empty(directions)
        phase, block_ends = year % len(table), np.zeros((len(steps), 1 + len(state)))
        for block in range(len(steps)):
            products[:], peak = 1.0, 0.0
            for _ in range(steps[block]):
                year += 1
                if not take_step(code, table[phase], state, ceiling, tangents, work, images):
                    return logs, year, block_ends
                phase, peak = next_phase(phase, len(table)), max(peak, work[len(state)])
                if full_size:
                    _advance_full_frame(images, active, frame, stretched, directions)
                else:
                    _advance_leading_frame(images, active, frame, stretched, tangents)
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
            block_ends[block, 0] = peak
            for k in range(len(state)):
                block_ends[block, 1 + k] = state[k]
        return logs, -1, block_ends

    return kernel(benettin, variant=f"_{full_size}")


@kernel
def compose(
    code: int, lanes: int, table: Array, ceiling: Array, starts: Array, years: int
) -> tuple[Array, Array, Array]:
    """Return each start's path [start, year, coordinate], the Jacobian of all its steps, and whether it was valid."""
    size = starts.shape[1]
    paths, jacobians = np.empty((len(starts), years + 1, size)), np.zeros((len(starts), size, size))
    valid, state = np.ones(len(starts), np.bool_), np.empty(size)
    work, directions = np.empty(size + SPARE), np.empty((size, lanes))
    for n in range(len(starts)):
        for first in range(0, size, lanes):
            for k in range(size):
                state[k] = paths[n, 0, k] = starts[n, k]
                for lane in range(lanes):
                    directions[k, lane] = k == first + lane
            for year in range(years):
                valid[n] &= take_step(code, table[year % len(table)], state, ceiling, directions, work, directions)
                for k in range(size):
                    paths[n, year + 1, k] = state[k]
            for k in range(size):
                for lane in range(min(lanes, size - first)):
                    jacobians[n, k, first + lane] = directions[k, lane]
    return paths, jacobians, valid
