"""These functions work out the mean inbreeding and the gene diversity of the living, in all and in each deme.

Gene diversity is 1 less the mean kinship of all pairs, each animal with itself included. An animal that has no row in
the kinship matrix counts as half of each parent, and its kinship with itself is then put right.
"""

import math
from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.layout import Kinship
from ibm._kernels.random.streams import at
from ibm._kernels.replicates import KIN_NOTES

_IN_DEME, _IN_ALL, _PRODUCTS, _PRODUCTS_IN_ALL = range(4)  # rows of the kinship's working space


@inlined
def _add_to_weights(animal: Any, matrix: Array, weights: Array) -> float:
    """Add one animal to the `weights` by row, and return how much those leave out of its kinship with itself."""
    if animal.matrix_row >= 0:
        weights[at(animal.matrix_row)] += 1
        return 0.0
    if animal.mother_row < 0:
        return 0.5
    hers, his = at(animal.mother_row), at(animal.father_row)
    weights[hers] += 0.5
    weights[his] += 0.5
    return 0.5 - (matrix[hers, hers] + matrix[his, his]) / 4


@inlined
def _write(
    notes: Array, group: int, animals: int, inbreeding: float, left_out: float, weights: Array, products: Array
) -> None:
    """Note the mean F and the gene diversity of so many `animals`, from their sums."""
    kinship = left_out
    for row in range(len(weights)):
        kinship += weights[row] * products[row]
    notes[KIN_NOTES + 2 * group] = inbreeding / animals if animals else math.nan
    notes[KIN_NOTES + 2 * group + 1] = 1 - kinship / animals / animals if animals else math.nan


@compiled
def _note_kinship(kinship: Kinship, kin: Array, classes: Array, deme_of_class: Array, notes: Array) -> None:
    span, all_inbreeding, all_left_out, matrix = 0, 0.0, 0.0, kinship.matrix
    for k in range(len(kin)):
        span = max(span, kin[k].matrix_row + 1, kin[k].mother_row + 1, kin[k].father_row + 1)
    weights, products = kinship.work[_IN_DEME][:span], kinship.work[_PRODUCTS][:span]
    all_weights, all_products = kinship.work[_IN_ALL][:span], kinship.work[_PRODUCTS_IN_ALL][:span]
    all_weights[:], all_products[:] = 0.0, 0.0
    for deme in range((len(notes) - KIN_NOTES) // 2 - 1):
        animals, inbreeding, left_out = 0, 0.0, 0.0
        weights[:], products[:] = 0.0, 0.0
        for k in range(len(kin)):
            if deme_of_class[at(classes[k])] == deme:
                animals, inbreeding = animals + 1, inbreeding + kin[k].inbreeding
                left_out += _add_to_weights(kin[k], matrix, weights)
        for row in range(span):
            weight, kinships = weights[row], matrix[row]
            for other in range(span if weight else 0):
                products[at(other)] += weight * kinships[at(other)]
        _write(notes, 1 + deme, animals, inbreeding, left_out, weights, products)
        all_inbreeding, all_left_out = all_inbreeding + inbreeding, all_left_out + left_out
        for row in range(span):
            all_weights[row], all_products[row] = all_weights[row] + weights[row], all_products[row] + products[row]
    _write(notes, 0, len(kin), all_inbreeding, all_left_out, all_weights, all_products)


@inlined
def _note_if_related(kinship: Any, animals: Any, deme_of_class: Array, notes: Array) -> None:
    if kinship is not None:
        count = animals.row_count[0]
        _note_kinship(kinship, animals.optional.kin[:count], animals.classes[:count], deme_of_class, notes)


@inlined
def note_diversity(animals: Any, deme_of_class: Array, notes: Array) -> None:
    """Write the mean F and the gene diversity of a table's animals into the `notes`, if it follows their kinship."""
    _note_if_related(animals.kinship, animals, deme_of_class, notes)


@inlined
def note_nothing(animals: Any, deme_of_class: Array, notes: Array) -> None:
    """Stand in for `note_diversity` in the years that have no table of animals."""
