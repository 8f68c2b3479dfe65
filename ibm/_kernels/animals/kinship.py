"""These functions keep exact kinship among the living, for inbreeding depression and for pedigrees.

Each animal has a record with the fields of `KIN`. Many never breed, so an animal gets a row and a column of the kinship
matrix only with its first pup. Until then it is known by its parents' rows, which outlive the parents if need be.
The matrix is a multiple of eight wide, so that its rows can be taken eight numbers at a time.
"""

from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined, unrolled
from ibm._kernels.layout import FoundersKinship, Kinship
from ibm._kernels.random.streams import at
from ibm._kernels.vectors import EIGHT, eight_at, put_eight


@inlined
def make_unrelated(animal: Any) -> None:
    animal.matrix_row, animal.mother_row, animal.father_row, animal.inbreeding = -1, -1, -1, 0.0


@inlined
def forget_kinship(animals: Array) -> None:
    for k in range(len(animals)):
        make_unrelated(animals[k])


@inlined
def rows_of(animal: Any) -> tuple[int, int]:
    """Return the two rows of which the animal counts as half each: its own twice, its parents', or else -1 twice."""
    return max(animal.matrix_row, animal.mother_row), max(animal.matrix_row, animal.father_row)


@inlined
def kinship_between(matrix: Array, first: Any, second: Any) -> float:
    """Return the kinship of two different animals. One without a row is no ancestor, so its parents stand for it."""
    (a, b), (c, d) = rows_of(first), rows_of(second)
    if min(a, c) < 0:
        return 0.0
    return (matrix[at(a), at(c)] + matrix[at(a), at(d)] + matrix[at(b), at(c)] + matrix[at(b), at(d)]) / 4


@compiled
def relate_founders(matrix: Array, founders: Array, known: FoundersKinship) -> None:
    """Give a studbook's `founders`, which are unrelated so far, what is `known` of their kinship."""
    for k in range(len(known.inbreeding)):
        founders[k].inbreeding = known.inbreeding[k]
    for k in range(len(known.matrix)):
        founders[k].matrix_row = k
        for other in range(len(known.matrix)):
            matrix[k, other] = known.matrix[k, other]


@unrolled
def _add_matrix_row(matrix: Array, animal: Any, new_row: int, span: int) -> None:
    """Give `animal` the `new_row`. It has no descendant yet, so its kinship with others is the mean of its parents'."""
    row, hers, his = matrix[at(new_row)], matrix[animal.mother_row], matrix[animal.father_row]
    half = 0.5 if animal.mother_row >= 0 else 0.0
    for others in range(0, span, EIGHT):
        put_eight(row, others, (eight_at(hers, others) + eight_at(his, others)) * half)
    row[at(new_row)] = 0.5 + 0.5 * animal.inbreeding
    for others in range(0, span, EIGHT):
        for other in range(others, others + EIGHT):
            matrix[at(other), at(new_row)] = row[at(other)]
    animal.matrix_row, animal.mother_row, animal.father_row = new_row, -1, -1


@compiled
def relate_newcomers(kinship: Kinship, adults: Array, newcomers: Array, mothers: Array, fathers: Array) -> bool:
    """Fill in the records of the `newcomers`, whose `mothers` and `fathers` are indices into `adults`, or -1.

    Return False if the matrix needs more room. The same call can then be made again.
    """
    matrix, in_use, free, span = kinship.matrix, kinship.in_use, 0, 0
    in_use[:] = False
    for k in range(len(adults)):
        its, hers, his = adults[k].matrix_row + 1, adults[k].mother_row + 1, adults[k].father_row + 1
        in_use[at(its)] = in_use[at(hers)] = in_use[at(his)] = True
        span = max(span, its, hers, his)
    for k in range(len(newcomers)):
        pup = newcomers[k]
        if mothers[k] < 0:
            make_unrelated(pup)
            continue
        mother, father = adults[at(mothers[k])], adults[at(fathers[k])]
        for side in range(2):
            parent = father if side else mother
            if parent.matrix_row < 0:
                while free < len(matrix) and in_use[at(free + 1)]:
                    free += 1
                if free == len(matrix):
                    return False
                span = max(span, free + 1)
                _add_matrix_row(matrix, parent, free, span)
                free += 1
        pup.matrix_row, pup.mother_row, pup.father_row = -1, mother.matrix_row, father.matrix_row
        pup.inbreeding = matrix[at(pup.mother_row), at(pup.father_row)]
    return True
