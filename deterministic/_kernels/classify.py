"""Where an orbit ends up. It is watched in windows that double in length, and dropped once it is classified."""

import math
from typing import NamedTuple

import numpy as np

from deterministic._kernels.orbits import SPARE, next_phase
from deterministic._kernels.tangents import take_step
from deterministic._runtime.jit import Array, allocating, compiled, kernel

REGIMES = ("periodic", "unstable", "quasi-periodic", "chaotic", "extinct", "left the valid region", "undecided")
PERIODIC, UNSTABLE, QUASI_PERIODIC, CHAOTIC, EXTINCT, INVALID, UNDECIDED = range(7)
EXTINCT_BELOW = 1e-9
LONGEST_CYCLE = 64  # in periods of the parameters
_FIRST_WINDOW, _APERIODIC_WINDOW = 128, 2048
_NEUTRAL = 1e-3  # a smaller exponent on a cycle is not told from 0
_MEAN, _LOW, _HIGH = range(3)


class MapCode(NamedTuple):
    code: int  # of the tangent, in one direction
    ceiling: Array
    across: Array
    planes: Array
    has_planes: bool
    most_steps: int


class Classifications(NamedTuple):
    """One entry for each orbit."""

    regime: Array
    period: Array
    absent: Array  # [orbit, allele]; given for the start, and updated
    exponent: Array  # the largest, over the last window
    means: Array  # [orbit, coordinate]


@allocating
def _watch(land: MapCode, table: Array, state: Array, steps: int, free: Array, seen: Array) -> tuple[bool, float]:
    """Step on, filling `seen` [mean, low or high; coordinate, then makeup]. Returns validity and the largest exponent.

    The exponent is that within the `free` coordinates, over the last three quarters of the window.
    """
    size, watched = len(state), seen.shape[1]
    work, vector, image = np.empty(size + SPARE), np.empty(size), np.empty(size)
    for k in range(size):
        vector[k] = free[k] * (1.5 + math.sin(k + 1.0))
    seen[_MEAN], seen[_LOW], seen[_HIGH] = 0.0, np.inf, -np.inf
    phase, growth, skipped = 0, 0.0, steps // (4 * len(table)) * len(table)
    for step in range(steps):
        if not take_step(land.code, table[phase], state, land.ceiling, vector, work, image):
            return False, 0.0
        phase, square = next_phase(phase, len(table)), 0.0
        for k in range(watched):
            seen[_MEAN, k] += work[k] / steps
            seen[_LOW, k], seen[_HIGH, k] = min(seen[_LOW, k], work[k]), max(seen[_HIGH, k], work[k])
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
def _cycle_length(land: MapCode, table: Array, state: Array, absent: Array) -> int:
    """In years, or 0. Once some return is exact the first near one counts, lest a slow zigzag pass for a 2-cycle."""
    size = len(state)
    work, makeup, still = np.empty(size + SPARE), np.empty(1 + len(absent)), np.zeros(size)
    moving, first_near = state.copy(), 0
    for periods in range(1, LONGEST_CYCLE + 2):
        for rates in table:
            take_step(land.code, rates, moving, land.ceiling, still, work, still)
        if periods == 1:
            for k in range(len(makeup)):
                makeup[k] = work[size + k]
            for k in range(size):
                state[k] = moving[k]
            continue
        distance = 0.0
        for k in range(len(makeup)):  # relative, so that a rare allele on its way out has not returned
            if k == 0 or not absent[k - 1]:
                distance = max(distance, abs(work[size + k] / makeup[k] - 1) if makeup[k] > 1e-12 else 1.0)
        for k in range(size):
            distance = max(distance, abs(moving[k] - state[k]) / (1 + abs(state[k])))
        if distance < 1e-6 and not first_near:
            first_near = periods - 1
        if distance < 1e-10:
            return first_near * len(table)
    return 0


@compiled
def _is_steady(seen: Array, before: Array, size: int, tolerance: float) -> bool:
    """Whether two windows agree in mean and in range to that share of the range, with no allele fading."""
    for k in range(seen.shape[1]):
        span = seen[_HIGH, k] - seen[_LOW, k]
        change = abs(seen[_MEAN, k] - before[_MEAN, k]), abs(span - before[_HIGH, k] + before[_LOW, k]) / 2
        if max(change) > tolerance * span + 1e-9 or (k > size and seen[_MEAN, k] < 0.7 * before[_MEAN, k]):
            return False
    return True


@compiled
def _remove_allele(land: MapCode, allele: int, state: Array) -> None:
    for k in range(len(state)):
        if land.across[allele, k]:
            state[k] = land.planes[allele, k]


@allocating
def _classify(land: MapCode, table: Array, state: Array, absent: Array, means: Array) -> tuple[int, int, float]:
    size, alleles = len(state), len(absent)
    seen, before, spare = (
        np.zeros((3, size + 1 + alleles)),
        np.zeros((3, size + 1 + alleles)),
        np.zeros((3, size + 1 + alleles)),
    )
    free, fading = np.ones(size, np.bool_), np.zeros(alleles, np.int64)
    window, spent, exponent, earlier = -(-_FIRST_WINDOW // len(table)) * len(table), 0, 0.0, 0.0
    resting = False
    while spent < land.most_steps:
        for allele in range(alleles):
            if absent[allele]:
                _remove_allele(land, allele, state)
                for k in range(size):
                    free[k] &= not land.across[allele, k]
        seen, before, earlier = before, seen, exponent
        valid, exponent = _watch(land, table, state, window, free, seen)
        if not valid:
            return INVALID, 0, 0.0
        for k in range(size):
            means[k] = seen[_MEAN, k]
        if seen[_HIGH, size] < EXTINCT_BELOW:
            return EXTINCT, 0, exponent

        # A rare allele is given up only if it keeps falling and cannot grow when rare: passing close by is not losing.
        settled = True
        for allele in range(alleles):
            share = seen[_HIGH, size + 1 + allele]
            fading[allele] = fading[allele] + 1 if share <= 0.75 * before[_HIGH, size + 1 + allele] else 0
            rare = share < 1e-9 or (fading[allele] >= 3 and share < (0.03 if window > _APERIODIC_WINDOW else 1e-3))
            if land.has_planes and rare and not absent[allele]:
                without, settled = state.copy(), False
                _remove_allele(land, allele, without)
                valid, invasion = _watch(land, table, without, window, land.across[allele], spare)
                absent[allele] = valid and invasion < 1e-9

        # An orbit can rest on a cycle that repels. That takes a long window, all of it spent on the cycle.
        telling = exponent < _NEUTRAL or window >= _APERIODIC_WINDOW
        period = _cycle_length(land, table, state, absent) if settled and telling else 0
        rested, resting = resting, period > 0
        if period and (exponent < _NEUTRAL or rested):
            _watch(land, table, state, period, free, spare)
            for k in range(size):
                means[k] = spare[_MEAN, k]
            return PERIODIC if exponent < _NEUTRAL else UNSTABLE, period, exponent
        if settled and window >= _APERIODIC_WINDOW and not resting:
            noise = 8 / window
            if min(exponent, earlier) > 2 * noise and _is_steady(seen, before, size, 0.1):
                return CHAOTIC, 0, exponent
            if max(abs(exponent), abs(earlier) / 2) < noise / 4 and _is_steady(seen, before, size, 0.005):
                return QUASI_PERIODIC, 0, exponent
        spent, window = spent + window, 2 * window
    return UNDECIDED, 0, exponent


@kernel
def classify(land: MapCode, tables: Array, states: Array, verdicts: Classifications) -> None:
    """Classify each of `states`, under its own table or a shared one, and leave it on its attractor."""
    for n in range(len(states)):
        verdicts.regime[n], verdicts.period[n], verdicts.exponent[n] = _classify(
            land, tables[n % len(tables)], states[n], verdicts.absent[n], verdicts.means[n]
        )
