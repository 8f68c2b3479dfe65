"""These functions work out the mean inbreeding and the gene diversity of the living, and each one's mean kinship.

Gene diversity is 1 less the mean kinship of all pairs, each animal with itself included. An animal that has no row in
the kinship matrix counts as half of each parent, and its kinship with itself is then put right.
"""

import math
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.animals.kinship import rows_of
from ibm._kernels.animals.table import list_row_if
from ibm._kernels.layout import Kinship
from ibm._kernels.random.streams import at
from ibm._kernels.replicates import KIN_NOTES
from ibm._kernels.vectors import EIGHT, eight_at, entries, put_eight, zeros

_IN_DEME, _IN_ALL, _PRODUCTS, _PRODUCTS_IN_ALL = range(4)  # rows of the kinship's working space
_TIES = 2.0**32  # Sums of kinship are rounded to multiples of the inverse of this.


@inlined
def _add_to_weights(animal: Any, matrix: Array, weights: Array) -> float:
    """Add one animal to the `weights` by row, and return how much those leave out of its kinship with itself."""
    mothers_row, fathers_row = rows_of(animal)
    if mothers_row < 0:  # It is a founder that has not bred.
        return 0.5
    hers, his = at(mothers_row), at(fathers_row)
    weights[hers] += 0.5  # An animal that has a row of its own gets both halves there.
    weights[his] += 0.5
    return (0.5 - (matrix[hers, hers] + matrix[his, his]) / 4) * (animal.matrix_row < 0)


@inlined
def _listed_row(rows: Array, place: int, used: int, weights: Array) -> tuple[int, float]:
    """Return the row at that `place` and its weight. Past the `used` places, return the last row with no weight."""
    row = rows[at(min(place, used - 1))]
    return row, weights[at(row)] * (place < used)


@inlined
def _part_of_row(matrix: Array, row: int, weight: float, first: int) -> Any:
    """Return eight weighted kinships. Blocks below the diagonal count twice, so that those above it need not count."""
    return eight_at(matrix[at(row)], first) * (weight * ((first <= row) + (first + EIGHT <= row)))


@compiled
def _multiply(matrix: Array, weights: Array, rows: Array, products: Array) -> None:
    """Add to `products` the `weights` times the matrix, whose lower half stands for both halves."""
    used = 0
    for row in range(len(weights)):
        used = list_row_if(weights[at(row)] != 0, row, rows, used)
    for first in range(0, used, 4):  # Four rows at a time. Any that are lacking count for nothing.
        (a, of_a), (b, of_b) = _listed_row(rows, first, used, weights), _listed_row(rows, first + 1, used, weights)
        (c, of_c), (d, of_d) = _listed_row(rows, first + 2, used, weights), _listed_row(rows, first + 3, used, weights)
        for others in range(0, d + 1, EIGHT):
            two = _part_of_row(matrix, a, of_a, others) + _part_of_row(matrix, b, of_b, others)
            two_more = _part_of_row(matrix, c, of_c, others) + _part_of_row(matrix, d, of_d, others)
            put_eight(products, others, eight_at(products, others) + (two + two_more))


@inlined
def _rows_in_use(kin: Array) -> int:
    """Return how many of the matrix's first rows include all that these animals need, as a multiple of eight."""
    span = 0
    for k in range(len(kin)):
        span = max(span, kin[k].matrix_row + 1, kin[k].mother_row + 1, kin[k].father_row + 1)
    return (span + EIGHT - 1) // EIGHT * EIGHT


@compiled
def work_out_mean_kinship(kinship: Kinship, kin: Array, family: Array) -> None:
    """Write into `family` each animal's mean kinship with all those of `kin`, itself included."""
    span, matrix = _rows_in_use(kin), kinship.matrix
    weights, products = kinship.work[_IN_ALL][:span], kinship.work[_PRODUCTS_IN_ALL][:span]
    weights[:], products[:] = 0.0, 0.0
    for k in range(len(kin)):
        family[k].mean_kinship = _add_to_weights(kin[k], matrix, weights)
    for row in range(span):
        weight, kinships = weights[row], matrix[row]
        for other in range(span if weight else 0):
            products[at(other)] += weight * kinships[at(other)]
    for k in range(len(kin)):
        hers, his = rows_of(kin[k])
        through_rows = (products[at(hers)] + products[at(his)]) / 2 if hers >= 0 else 0.0
        # Rounding would otherwise decide between animals that are equally related, which must tie.
        family[k].mean_kinship = np.rint((family[k].mean_kinship + through_rows) * _TIES) / _TIES / len(kin)


@inlined
def _write(
    notes: Array, group: int, animals: int, inbreeding: float, left_out: float, weights: Array, products: Array
) -> None:
    """Note the mean F and the gene diversity of so many `animals`, from their sums."""
    sums, kinship = zeros(), left_out
    for rows in range(0, len(weights), EIGHT):
        sums = sums + eight_at(weights, rows) * eight_at(products, rows)
    for part in entries(sums):
        kinship += part
    notes[KIN_NOTES + 2 * group] = inbreeding / animals if animals else math.nan
    notes[KIN_NOTES + 2 * group + 1] = 1 - kinship / animals / animals if animals else math.nan


@compiled
def _note_kinship(
    kinship: Kinship, kin: Array, classes: Array, deme_of_class: Array, rows: Array, notes: Array
) -> None:
    """Note both figures for each deme and for all. `rows` is working space for a list of the animals."""
    span, all_inbreeding, all_left_out, matrix = _rows_in_use(kin), 0.0, 0.0, kinship.matrix
    weights, products = kinship.work[_IN_DEME][:span], kinship.work[_PRODUCTS][:span]
    all_weights, all_products = kinship.work[_IN_ALL][:span], kinship.work[_PRODUCTS_IN_ALL][:span]
    all_weights[:], all_products[:] = 0.0, 0.0
    for deme in range((len(notes) - KIN_NOTES) // 2 - 1):
        animals, inbreeding, left_out = 0, 0.0, 0.0
        weights[:], products[:] = 0.0, 0.0
        for k in range(len(kin)):
            animals = list_row_if(deme_of_class[at(classes[at(k)])] == deme, k, rows, animals)
        for k in rows[:animals]:
            inbreeding += kin[at(k)].inbreeding
            left_out += _add_to_weights(kin[at(k)], matrix, weights)
        _multiply(matrix, weights, kinship.row_list, products)
        _write(notes, 1 + deme, animals, inbreeding, left_out, weights, products)
        all_inbreeding, all_left_out = all_inbreeding + inbreeding, all_left_out + left_out
        for row in range(span):
            all_weights[row], all_products[row] = all_weights[row] + weights[row], all_products[row] + products[row]
    _write(notes, 0, len(kin), all_inbreeding, all_left_out, all_weights, all_products)


@inlined
def _note_if_related(kinship: Any, animals: Any, deme_of_class: Array, notes: Array) -> None:
    if kinship is None:
        return
    if kinship.depresses:
        count = animals.row_count[0]
        _note_kinship(
            kinship, animals.optional.kin[:count], animals.classes[:count], deme_of_class, animals.row_list, notes
        )


@inlined
def note_diversity(animals: Any, deme_of_class: Array, notes: Array) -> None:
    """Write the mean F and the gene diversity of a table's animals into the `notes`, if it follows their kinship."""
    _note_if_related(animals.kinship, animals, deme_of_class, notes)
