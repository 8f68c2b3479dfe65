"""This kernel finds the regime of an orbit, following it in windows that double in length until it is clear."""

import math
from typing import NamedTuple

import numpy as np

from deterministic._kernels.orbits import SPARE, next_phase
from deterministic._kernels.tangents import take_step
from deterministic._runtime.jit import Array, allocating, compiled, kernel

REGIMES = ("periodic", "unstable", "quasi-periodic", "chaotic", "extinct", "left the valid region", "undecided")
PERIODIC, UNSTABLE, QUASI_PERIODIC, CHAOTIC, EXTINCT, INVALID, UNDECIDED = range(7)
EXTINCT_BELOW = 1e-9
LONGEST_CYCLE = 64  # The longest cycle that is looked for has this many periods of the parameters.
_FIRST_WINDOW, _APERIODIC_WINDOW = 128, 2048
_NEUTRAL = 1e-3  # On a cycle, an exponent smaller than this cannot be told from 0.
_MEAN, _LOW, _HIGH = range(3)


class MapCode(NamedTuple):
    tangent_address: int  # The code at this address steps the map, and its derivative in one direction.
    ceiling: Array
    across: Array
    planes: Array
    has_planes: bool
    most_steps: int


class Classifications(NamedTuple):
    """Each of these arrays has one entry for each orbit."""

    regime: Array
    period: Array
    absent: Array  # This is [orbit, allele]. The caller fills it for the start, and the kernel updates it.
    exponent: Array  # This is the largest exponent over the last window.
    means: Array  # This is the mean state, as [orbit, coordinate].


@allocating
def _run_window(
    map_code: MapCode, table: Array, state: Array, steps: int, free: Array, summary: Array
) -> tuple[bool, float]:
    """Advance `state` by `steps`, and return whether it stayed in the valid region, and the largest exponent.

    `summary` gets the mean, the lowest and the highest value of each coordinate, then of the total density and of each
    allele's share. The exponent is that within the `free` coordinates, over the last three quarters of the window.
    """
    size, tracked = len(state), summary.shape[1]
    work, vector, image = np.empty(size + SPARE), np.empty(size), np.empty(size)
    for k in range(size):
        vector[k] = free[k] * (1.5 + math.sin(k + 1.0))
    summary[_MEAN], summary[_LOW], summary[_HIGH] = 0.0, np.inf, -np.inf
    phase, growth, skipped = 0, 0.0, steps // (4 * len(table)) * len(table)
    for step in range(steps):
        if not take_step(map_code.tangent_address, table[phase], state, map_code.ceiling, vector, work, image):
            return False, 0.0
        phase, square = next_phase(phase, len(table)), 0.0
        for k in range(tracked):
            summary[_MEAN, k] += work[k] / steps
            summary[_LOW, k], summary[_HIGH, k] = min(summary[_LOW, k], work[k]), max(summary[_HIGH, k], work[k])
        for a in range(size):
            image[a] = image[a] if free[a] else 0.0
            square += image[a] * image[a]
        scale = 1.0
        if step + 1 in (skipped, steps) or not 1e-100 < square < 1e100:
            growth = 0.0 if step < skipped else growth + (math.log(square) / 2 if square > 0 else -np.inf)
            scale = 1 / math.sqrt(square) if square > 0 else 0.0
            if square == 0 and step < skipped:
                continue
        for k in range(size):
            vector[k] = image[k] * scale
    return True, growth / (steps - skipped)


@allocating
def _cycle_length(map_code: MapCode, table: Array, state: Array, absent: Array) -> int:
    """Return the length in years of the cycle that `state` is on, or 0 if there is none.

    Once some return is exact, the first near return counts, so that a slow zigzag does not pass for a 2-cycle.
    """
    size = len(state)
    work, totals, no_direction = np.empty(size + SPARE), np.empty(1 + len(absent)), np.zeros(size)
    moving, first_near = state.copy(), 0
    for periods in range(1, LONGEST_CYCLE + 2):
        for rates in table:
            take_step(map_code.tangent_address, rates, moving, map_code.ceiling, no_direction, work, no_direction)
        if periods == 1:
            for k in range(len(totals)):
                totals[k] = work[size + k]
            for k in range(size):
                state[k] = moving[k]
            continue
        distance = 0.0
        for k in range(len(totals)):  # The distance is relative, so that a rare allele on its way out has not returned.
            if k == 0 or not absent[k - 1]:
                distance = max(distance, abs(work[size + k] / totals[k] - 1) if totals[k] > 1e-12 else 1.0)
        for k in range(size):
            distance = max(distance, abs(moving[k] - state[k]) / (1 + abs(state[k])))
        if distance < 1e-6 and not first_near:
            first_near = periods - 1
        if distance < 1e-10:
            return first_near * len(table)
    return 0


@compiled
def _is_steady(summary: Array, previous: Array, size: int, tolerance: float) -> bool:
    """Return whether two windows agree in mean and range, to `tolerance` times the range, with no allele fading."""
    for k in range(summary.shape[1]):
        span = summary[_HIGH, k] - summary[_LOW, k]
        change = (abs(summary[_MEAN, k] - previous[_MEAN, k]), abs(span - previous[_HIGH, k] + previous[_LOW, k]) / 2)
        if max(change) > tolerance * span + 1e-9 or (k > size and summary[_MEAN, k] < 0.7 * previous[_MEAN, k]):
            return False
    return True


@compiled
def _remove_allele(map_code: MapCode, allele: int, state: Array) -> None:
    for k in range(len(state)):
        if map_code.across[allele, k]:
            state[k] = map_code.planes[allele, k]


@allocating
def _classify(map_code: MapCode, table: Array, state: Array, absent: Array, means: Array) -> tuple[int, int, float]:
    size, alleles = len(state), len(absent)
    shape = 3, size + 1 + alleles
    summary, previous, trial_summary = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    free, fading = np.ones(size, np.bool_), np.zeros(alleles, np.int64)
    window, spent, exponent, last_exponent = -(-_FIRST_WINDOW // len(table)) * len(table), 0, 0.0, 0.0
    resting = False
    while spent < map_code.most_steps:
        for allele in range(alleles):
            if absent[allele]:
                _remove_allele(map_code, allele, state)
                for k in range(size):
                    free[k] &= not map_code.across[allele, k]
        summary, previous, last_exponent = previous, summary, exponent
        valid, exponent = _run_window(map_code, table, state, window, free, summary)
        if not valid:
            return INVALID, 0, 0.0
        for k in range(size):
            means[k] = summary[_MEAN, k]
        if summary[_HIGH, size] < EXTINCT_BELOW:
            return EXTINCT, 0, exponent

        # A rare allele is given up only if it keeps falling and cannot grow when rare: passing close by is not losing.
        settled = True
        for allele in range(alleles):
            share = summary[_HIGH, size + 1 + allele]
            fading[allele] = fading[allele] + 1 if share <= 0.75 * previous[_HIGH, size + 1 + allele] else 0
            rare = share < 1e-9 or (fading[allele] >= 3 and share < (0.03 if window > _APERIODIC_WINDOW else 1e-3))
            if map_code.has_planes and rare and not absent[allele]:
                without, settled = state.copy(), False
                _remove_allele(map_code, allele, without)
                valid, invasion = _run_window(map_code, table, without, window, map_code.across[allele], trial_summary)
                absent[allele] = valid and invasion < 1e-9

        # An orbit can rest on a cycle that repels. That takes a long window, all of it spent on the cycle.
        conclusive = exponent < _NEUTRAL or window >= _APERIODIC_WINDOW
        period = _cycle_length(map_code, table, state, absent) if settled and conclusive else 0
        was_resting, resting = resting, period > 0
        if period and (exponent < _NEUTRAL or was_resting):
            _run_window(map_code, table, state, period, free, trial_summary)
            for k in range(size):
                means[k] = trial_summary[_MEAN, k]
            return PERIODIC if exponent < _NEUTRAL else UNSTABLE, period, exponent
        if settled and window >= _APERIODIC_WINDOW and not resting:
            noise = 8 / window
            if min(exponent, last_exponent) > 2 * noise and _is_steady(summary, previous, size, 0.1):
                return CHAOTIC, 0, exponent
            if max(abs(exponent), abs(last_exponent) / 2) < noise / 4 and _is_steady(summary, previous, size, 0.005):
                return QUASI_PERIODIC, 0, exponent
        spent, window = spent + window, 2 * window
    return UNDECIDED, 0, exponent


@kernel
def classify(map_code: MapCode, tables: Array, states: Array, classified: Classifications) -> None:
    """Classify each of `states`, under its own table or a shared one, and leave it on its attractor."""
    for n in range(len(states)):
        classified.regime[n], classified.period[n], classified.exponent[n] = _classify(
            map_code, tables[n % len(tables)], states[n], classified.absent[n], classified.means[n]
        )
