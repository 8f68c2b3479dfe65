"""These functions keep what a family remembers: who is paired with whom, and how a pup is related.

Those that take `families` do nothing if it is None. During a year the pairs are in `families.mates`, so that the table
is as it was if the year must begin again.
"""

from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.animals.diversity import work_out_mean_kinship
from ibm._kernels.animals.kinship import kinship_between
from ibm._kernels.random.streams import at
from ibm._kernels.traits.own_rates import work_out_formula


@inlined
def open_kinship(families: Any, animals: Any) -> None:
    """Work out the mean kinship of each animal of the opening census, if a formula names it."""
    if families is None:
        return
    if families.reads_mean_kinship:
        work_out_mean_kinship(animals.kinship, animals.optional.kin[: animals.row_count[0]], animals.optional.family)


@compiled
def _inherit_kinship(matrix: Array, kin: Array, family: Array, parents: Any, first: int, end: int) -> None:
    for pup in range(first, end):
        mother, father = at(parents[0][pup]), at(parents[1][pup])
        kin[pup].inbreeding = kinship_between(matrix, kin[mother], kin[father])
        family[pup].mean_kinship = (family[mother].mean_kinship + family[father].mean_kinship) / 2


@inlined
def inherit_kinship(families: Any, animals: Any, mothers: Any, fathers: Any, first: int, end: int) -> None:
    """Give the pups from row `first` to `end` their F and mean kinship. `mothers` and `fathers` go by row."""
    if families is None:
        return
    if animals.kinship.depresses:
        columns = animals.optional
        _inherit_kinship(animals.kinship.matrix, columns.kin, columns.family, (mothers, fathers), first, end)


@compiled
def recall_pairs(animals: Any) -> None:
    """List the pairs of the opening census that `lasts_while` lets go on."""
    families, traits, count = animals.families, animals.traits, animals.row_count[0]
    mates, paired, lasts = families.mates, 0, traits.values[1]
    for row in range(count):
        mates[row], animals.row_list[at(paired)] = animals.optional.family[row].mate, row
        paired += mates[row] >= 0
    if families.lasts_while >= 0:
        work_out_formula(animals, families.lasts_while, animals.row_list[:paired], animals.classes, lasts)
        for row in animals.row_list[:paired]:
            if lasts[at(row)] == 0 or lasts[at(mates[at(row)])] == 0:
                mates[at(row)] = -1


@compiled
def _carry_pairs(animals: Any, deme_of_class: Array, before: int) -> None:
    columns, classes, mates, row_now = animals.optional, animals.classes, animals.families.mates, animals.row_list
    row_now[:before] = -1
    for row in range(animals.row_count[0]):
        if columns.census_row[row] >= 0:
            row_now[at(columns.census_row[row])] = row
    for row in range(animals.row_count[0]):
        mate = mates[at(columns.census_row[row])] if columns.census_row[row] >= 0 else -1
        mate = row_now[at(mate)] if mate >= 0 else -1
        together = mate >= 0 and deme_of_class[at(classes[at(mate)])] == deme_of_class[at(classes[row])]
        columns.family[row].mate = mate if together else -1


@inlined
def carry_pairs(families: Any, animals: Any, deme_of_class: Array, before: int) -> None:
    """Write into the new census the pairs that are still together. So many animals opened the year `before` it."""
    if families is None:
        return
    if families.pairs_last:
        _carry_pairs(animals, deme_of_class, before)
