"""Iteration of a compiled map, given by its address."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from deterministic._jit import Array, inlined, kernel

LANES = 32  # orbits stepped at once: enough to keep the vector units busy while each waits on its own last step
SPARE = 20  # room after a state for its makeup
ROUNDING = 1e-9  # how far a density or a frequency may stray before it has left the valid region


@intrinsic
def apply(typing: Any, code: Any, state: Any, rates: Any, results: Any) -> Any:
    """Call the machine code at address `code` on three contiguous arrays."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[1:], arguments[1:])
        ]
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), pointers)
        return context.get_dummy_value()

    return numba.void(code, state, rates, results), write


call: Any = apply  # the signature that kernels see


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
        call(code, state, table[phase], work)
        for k in range(size):
            row[k] = state[k]
            state[k] = work[k]
        phase = next_phase(phase, len(table))


@kernel
def iterate_lanes(code: int, table: Array, states: Array, skipped: int, kept: Array, extremes: Array) -> None:
    """Step LANES orbits at once: `states` is [coordinate, lane]. `extremes` takes each entry's least and most."""
    phase = 0
    now, least, most = states.reshape(-1), extremes[0].reshape(-1), extremes[1].reshape(-1)
    for year in range(skipped + len(kept)):
        if year >= skipped:
            row = kept[year - skipped].reshape(-1)
            for k in range(len(now)):
                row[k] = now[k]
        call(code, states, table[phase], states)
        for k in range(len(now)):
            value, low, high = now[k], least[k], most[k]
            least[k], most[k] = value if value < low else low, value if value > high else high
        phase = next_phase(phase, len(table))
