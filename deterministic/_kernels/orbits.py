"""These kernels iterate a compiled map, which they take by its address."""

import numpy as np

from deterministic._runtime.jit import Array, call, inlined, kernel

LANES = 32  # Stepping this many orbits at once keeps the vector units busy while each waits on its last step.
SPARE = 20  # A work array has this much room after the state, for the total density and the alleles' shares.
ROUNDING = 1e-9  # A density or a frequency may pass its bound by this much and still count as valid.


@inlined
def next_phase(phase: int, period: int) -> int:
    return phase + 1 if phase + 1 < period else 0


@kernel
def iterate(code: int, table: Array, state: Array, year: int, block: Array) -> None:
    """Fill `block` with the states from `year` on, and leave the one after them in `state`."""
    size = len(state)
    work = np.empty(size + SPARE)
    phase = year % len(table)
    for row in block:
        call(code, (state, table[phase]), (work, work[size:]))
        for k in range(size):
            row[k] = state[k]
            state[k] = work[k]
        phase = next_phase(phase, len(table))


@kernel
def iterate_lanes(code: int, table: Array, states: Array, skipped: int, kept: Array, margins: Array) -> None:
    """Step LANES orbits at once: `states` is [coordinate, lane]. `margins` go below 0 outside the valid region."""
    phase, now = 0, states.reshape(-1)
    for year in range(skipped + len(kept)):
        if year >= skipped:
            row = kept[year - skipped].reshape(-1)
            for k in range(len(now)):
                row[k] = now[k]
        call(code, (states, table[phase], margins), (states, margins))
        phase = next_phase(phase, len(table))
