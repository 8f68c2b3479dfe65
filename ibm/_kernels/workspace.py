"""Every compiled loop over years works with these arrays, and with these small functions on them."""

import math
from typing import NamedTuple

from deterministic._runtime.jit import Array, inlined
from ibm._kernels.layout import Litters, Rates, Scratch
from ibm._kernels.on_demand import on_demand
from ibm._kernels.random.samplers import poisson
from ibm._kernels.random.streams import Stream
from ibm._kernels.replicates import DrawnWeather, Formulas


class Workspace(NamedTuple):
    """The arrays that a year works with, and that no checkpoint needs."""

    formulas: Formulas
    weather: DrawnWeather
    rates: Rates
    litters: Litters
    scratch: Scratch


@inlined
def copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inlined
def largest_of(values: Array) -> float:
    """Return the largest of the `values`, or 0 if none is above that."""
    largest = 0.0
    for value in values:
        largest = value if value > largest else largest
    return largest


@inlined
def has_not_a_number(flags: Array) -> bool:
    found = False
    for flag in flags:
        found |= math.isnan(flag)
    return found


@on_demand
def _draw_count(stream: Stream, mean: float) -> tuple[int, Stream]:
    return poisson(stream, mean)


@inlined
def move_environment(stream: Stream, counts: Array, means: Array, states: Array) -> Stream:
    """Set the states of the environment to their `means`, or to Poisson draws where they are counts."""
    for k in range(len(states)):
        states[k] = means[k]
        if counts[k]:
            count, stream = _draw_count(stream, means[k] * counts[k])
            states[k] = count / counts[k]
    return stream
