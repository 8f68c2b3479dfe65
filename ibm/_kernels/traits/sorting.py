"""These functions sort traits. They spread them over buckets, which for most laws takes linear time."""

import math

import numpy as np

from deterministic._runtime.jit import Array, allocating, compiled, inlined, kernel
from ibm._kernels.random.streams import at

_FEW = 24  # A bucket with up to so many values is left to the final insertion sort.
_BUCKETS_A_VALUE = 2


@inlined
def _move(values: Array, rows: Array, source: int, new_values: Array, new_rows: Array, target: int) -> None:
    new_values[at(target)] = values[at(source)]
    if len(rows):
        new_rows[at(target)] = rows[at(source)]


@compiled
def _spread(values: Array, rows: Array, spare_values: Array, spare_rows: Array, ends: Array) -> bool:
    """Move the values into buckets of equal width, and write where each `ends`. Return False if all are alike."""
    low, high = math.inf, -math.inf
    for value in values:
        low, high = value if value < low else low, value if value > high else high
    scale = (len(ends) - 1.5) / (high - low)
    if not 0 < scale < math.inf:
        return False
    ends[:] = 0
    for k in range(len(values)):
        _move(values, rows, k, spare_values, spare_rows, k)
        ends[at(int((values[k] - low) * scale) + 1)] += 1
    for bucket in range(1, len(ends)):
        ends[at(bucket)] += ends[at(bucket - 1)]
    for k in range(len(values)):
        bucket = at(int((spare_values[k] - low) * scale))
        _move(spare_values, spare_rows, k, values, rows, ends[bucket])
        ends[bucket] += 1
    return True


@compiled
def _insertion_sort(values: Array, rows: Array) -> None:
    for k in range(1, len(values)):
        value, row, place = values[at(k)], rows[at(k)] if len(rows) else 0, k
        while place and values[at(place - 1)] > value:
            _move(values, rows, place - 1, values, rows, place)
            place -= 1
        values[at(place)] = value
        if len(rows):
            rows[at(place)] = row


@kernel
def sort_together(values: Array, rows: Array) -> None:
    """Sort the `values` in place, and move the `rows` with them unless that array is empty."""
    spare_values, spare_rows = np.empty(len(values)), np.empty(len(rows), np.int32)
    all_ends, crowded = (
        np.empty(_BUCKETS_A_VALUE * len(values), np.int32),
        np.empty((len(values) // _FEW + 1, 2), np.int64),
    )
    crowded[0, 0], crowded[0, 1], waiting = 0, len(values), int(len(values) > _FEW)
    while waiting:
        waiting -= 1
        start, end = crowded[waiting, 0], crowded[waiting, 1]
        ends, before = all_ends[: _BUCKETS_A_VALUE * (end - start)], 0
        if _spread(values[start:end], rows[start:end], spare_values, spare_rows, ends):
            for bucket in range(len(ends)):
                if ends[bucket] - before > _FEW:
                    crowded[waiting, 0], crowded[waiting, 1], waiting = (
                        start + before,
                        start + ends[bucket],
                        waiting + 1,
                    )
                before = ends[bucket]
    _insertion_sort(values, rows)


@allocating
def sorted_by_deme(
    rows: Array, traits: Array, classes: Array, deme_of_class: Array, demes: int
) -> tuple[Array, Array, Array]:
    """Return the traits of these `rows` by deme and then by value, the rows in that order, and where demes begin."""
    values, order, starts = np.empty(len(rows)), np.empty(len(rows), np.int32), np.zeros(demes + 2, np.int64)
    for row in rows:
        starts[at(deme_of_class[at(classes[at(row)])] + 2)] += 1
    for deme in range(demes):
        starts[deme + 2] += starts[deme + 1]
    for row in rows:
        next_place = at(deme_of_class[at(classes[at(row)])] + 1)
        values[at(starts[next_place])], order[at(starts[next_place])] = traits[at(row)].value, row
        starts[next_place] += 1
    for deme in range(demes):
        sort_together(values[starts[deme] : starts[deme + 1]], order[starts[deme] : starts[deme + 1]])
    return values, order, starts[: demes + 1]
