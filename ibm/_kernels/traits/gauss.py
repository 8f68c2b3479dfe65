"""A fast Gauss transform in one dimension sums Gaussians in time linear in the number of animals.

Sources are gathered in boxes as moments, each box of targets collects a Taylor series from the boxes within reach,
and each target evaluates its box's series. The error is below 1e-9 of the largest sum.
"""

import math
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, allocating, compiled, inlined, kernel
from ibm._kernels.random.streams import at
from ibm._kernels.vectors import entries, four

_TERMS = 16  # The terms fill four vectors of four.
_INVERSE_FACTORIALS = np.array([1 / math.factorial(n) for n in range(_TERMS)])
_FARTHEST = 38.0  # in widths; beyond it a Gaussian underflows


@compiled
def _box_end(points: Array, start: int, edge: float) -> int:
    """Return the first index after `start` whose point is at or past `edge`."""
    low, high = start + 1, len(points)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if points[at(middle)] < edge else (low, middle)
    return low


@inlined
def _terms_at(array: Array, start: int) -> Any:
    return _four_at(array, start), _four_at(array, start + 4), _four_at(array, start + 8), _four_at(array, start + 12)


@inlined
def _four_at(array: Array, k: int) -> Any:
    return four(array[at(k)], array[at(k + 1)], array[at(k + 2)], array[at(k + 3)])


@inlined
def _put_terms(array: Array, terms: Any) -> None:
    for k in range(4):
        array[4 * k], array[4 * k + 1], array[4 * k + 2], array[4 * k + 3] = entries(terms[k])


@allocating
def _gather(sources: Array, weights: Array, width: float, box: float) -> tuple[Array, Array]:
    """Return the centre of each box of sources, and the box's moments about that centre."""
    most = min(len(sources), int((sources[-1] - sources[0]) / box) + 2)
    centres, moments, inverse = np.empty(most), np.empty((most, _TERMS)), 1 / width
    boxes = start = 0
    while start < len(sources):
        end = _box_end(sources, start, sources[start] + box)
        centre = centres[boxes] = (sources[start] + sources[end - 1]) / 2
        a = b = c = d = four(0.0, 0.0, 0.0, 0.0)
        for k in range(start, end):
            offset, weight = (sources[at(k)] - centre) * inverse, weights[at(k)] if len(weights) else 1.0
            square = offset * offset
            low, fourth = four(1.0, offset, square, square * offset) * weight, square * square
            high = low * (fourth * fourth)
            a, b, c, d = a + low, b + low * fourth, c + high, d + high * fourth
        _put_terms(moments[boxes], (a, b, c, d))
        for n in range(_TERMS):
            moments[boxes, n] *= _INVERSE_FACTORIALS[n]
        boxes, start = boxes + 1, end
    return centres[:boxes], moments[:boxes]


@inlined
def _translate(distance: float, moments: Array, hermite: Array, series: Array) -> None:
    """Add a box of sources, `distance` widths below a box of targets, to the targets' series."""
    before, latest = 0.0, math.exp(-distance * distance / 2)
    for n in range(2 * _TERMS - 1):
        hermite[n], before, latest = latest, latest, distance * latest - n * before
    a, b, c, d = _terms_at(series, 0)
    for n in range(_TERMS):
        (p, q, r, s), moment = _terms_at(hermite, n), moments[n]
        a, b, c, d = a + p * moment, b + q * moment, c + r * moment, d + s * moment
    _put_terms(series, (a, b, c, d))


@inlined
def _evaluate(series: Array, centre: float, inverse: float, targets: Array, sums: Array) -> None:
    a, b, c, d = _terms_at(series, 0)
    for k in range(len(targets)):
        offset = (centre - targets[k]) * inverse
        square = offset * offset
        fourth = square * square
        p, q, r, s = entries(a + b * fourth + (c + d * fourth) * (fourth * fourth))
        sums[k] = max(p + q * offset + (r + s * offset) * square, 0.0)


@allocating
def _transform(sources: Array, weights: Array, targets: Array, width: float, gap: float, sums: Array) -> float:
    """Fill `sums`, accurately relative to a box of sources `gap` widths away. Returns the heaviest box's weight."""
    box, reach = width / max(1.0, gap / 2), width * (math.sqrt(gap * gap + 56) + 1)
    centres, moments = _gather(sources, weights, width, box)
    hermite, series = np.empty(2 * _TERMS), np.empty(_TERMS)
    start = nearest = 0
    while start < len(targets):
        end = _box_end(targets, start, targets[start] + box)
        centre = (targets[start] + targets[end - 1]) / 2
        while nearest < len(centres) and centres[nearest] < centre - reach:
            nearest += 1
        series[:] = 0.0
        for source in range(nearest, len(centres)):
            if centres[source] > centre + reach:
                break
            _translate((centre - centres[source]) / width, moments[source], hermite, series)
        for m in range(_TERMS):
            series[m] *= _INVERSE_FACTORIALS[m]
        _evaluate(series, centre, 1 / width, targets[start:end], sums[start:end])
        start = end
    heaviest = 0.0
    for source in range(len(centres)):
        heaviest = max(heaviest, moments[source, 0])
    return heaviest


@kernel
def gauss_sums(sources: Array, weights: Array, targets: Array, width: float) -> Array:
    """Return for each target the sum over sources of weight x exp(-(target - source)^2 / 2 width^2).

    Sources and targets are sorted. Empty `weights` stand for 1s.
    """
    sums = np.zeros(len(targets))
    if len(sources) == 0 or len(targets) == 0:
        return sums
    gap = 0.0
    for _ in range(2):
        heaviest, largest = _transform(sources, weights, targets, width, gap, sums), 0.0
        for value in sums:
            largest = max(largest, value)
            if largest >= 0.05 * heaviest:
                return sums
        # Every target is far from the crowd, so even the largest sum is small: use finer boxes and a longer reach.
        gap = math.sqrt(2 * math.log(heaviest / largest)) if largest > 1e-9 * heaviest else _FARTHEST
    return sums
