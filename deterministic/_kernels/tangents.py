"""Growth of small differences along an orbit.

A map's `tangent` code takes the state, the year's numbers and some directions [coordinate, direction]. It writes the
next state, that state's makeup, and the images of the directions.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from deterministic._kernels.orbits import ROUNDING, SPARE, next_phase
from deterministic._runtime.jit import Array, call, compiled, inlined, kernel

LEADING = 8  # the directions that are followed in a map too large for a whole frame
_COLLAPSED = 1e-14  # of the largest stretch in a step: no more than rounding leaves of a direction mapped to 0


class Orbit(NamedTuple):
    code: int
    table: Array
    ceiling: Array
    state: Array


@inlined
def take_step(
    code: int, rates: Array, state: Array, ceiling: Array, directions: Array, work: Array, images: Array
) -> bool:
    """Move `state` on. Returns whether it is still in the valid region."""
    call(code, (state, rates, directions), (work, work[len(state) :], images))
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


@inlined
def _turn_whole_frame(jacobian: Array, active: Array, frame: Array, stretched: Array, directions: int) -> None:
    for v in range(directions):
        for a in range(directions):
            value = 0.0
            for b in range(directions):
                value += jacobian[np.uint64(active[a]), np.uint64(active[b])] * frame[v, b]
            stretched[v, a] = value
    _orthonormalise(stretched, frame, directions)


@compiled
def _remove_earlier(frame: Array, v: int) -> float:
    """Make row `v` normal to those before it. Returns its length."""
    for earlier in range(v + 1):
        overlap = 0.0
        for a in range(frame.shape[1]):
            overlap += frame[earlier, a] * frame[v, a]
        for a in range(frame.shape[1] if earlier < v else 0):
            frame[v, a] -= overlap * frame[earlier, a]
    return math.sqrt(overlap)


@compiled
def _turn_leading(images: Array, active: Array, frame: Array, stretched: Array, given: Array) -> None:
    """QR by Gram and Schmidt. A direction that collapses is replaced, since it may not collapse next year."""
    for v in range(len(frame)):
        for a in range(len(active)):
            frame[v, a] = images[active[a], v]
        length = stretched[v, v] = _remove_earlier(frame, v)
        if length <= _COLLAPSED * stretched[0, 0]:
            for a in range(len(active)):
                frame[v, a] = math.sin((a + 1.0) * (a + v + 2.0))
            length = _remove_earlier(frame, v)
        for a in range(len(active)):
            given[active[a], v] = frame[v, a] = frame[v, a] / length


@cache
def benettin_for(whole: int) -> Callable[..., tuple[Array, int, Array]]:
    """Compiled for a `whole` frame of so many directions, so that its short loops unroll; with 0, for the leading.

    For a whole frame the directions that the code is `given` are the identity, and their images the Jacobian.
    """

    def benettin(
        orbit: Orbit, year: int, active: Array, frame: Array, given: Array, steps: Array
    ) -> tuple[Array, int, Array]:
        """Carry the orbit's state, and a `frame` in the `active` coordinates, through blocks of so many `steps`.

        Returns each direction's log stretch in each block (minus infinity if it collapsed), the year in which the
        orbit left the valid region or else -1, and for each block its most foxes and then its last state.
        """
        code, table, ceiling, state = orbit
        directions = whole if whole else len(frame)
        work, images, stretched = np.empty(len(state) + SPARE), np.empty_like(given), np.empty((directions, directions))
        logs, products = np.zeros((len(steps), directions)), np.empty(directions)
        phase, seen = year % len(table), np.zeros((len(steps), 1 + len(state)))
        for block in range(len(steps)):
            products[:], most = 1.0, 0.0
            for _ in range(steps[block]):
                year += 1
                if not take_step(code, table[phase], state, ceiling, given, work, images):
                    return logs, year, seen
                phase, most = next_phase(phase, len(table)), max(most, work[len(state)])
                if whole:
                    _turn_whole_frame(images, active, frame, stretched, directions)
                else:
                    _turn_leading(images, active, frame, stretched, given)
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
            seen[block, 0] = most
            for k in range(len(state)):
                seen[block, 1 + k] = state[k]
        return logs, -1, seen

    return kernel(benettin, variant=f"_{whole}")


@kernel
def compose(
    code: int, lanes: int, table: Array, ceiling: Array, starts: Array, years: int
) -> tuple[Array, Array, Array]:
    """From each start: the path [start, year, coordinate], the Jacobian of all its steps, and whether it was valid."""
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
