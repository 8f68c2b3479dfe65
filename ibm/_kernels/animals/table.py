"""These functions draw, remove and add rows of the general engine's table of animals.

A row moves with all its optional columns, whichever they are. So a new column needs a field in `OptionalColumns`, an
array in `_engines/animal_table.py`, and a first value in `add_founder` and wherever pups are added.
"""

from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.animals.genes import founder_genes
from ibm._kernels.animals.kinship import make_unrelated
from ibm._kernels.animals.lethals import draw_lethals
from ibm._kernels.layout import AnimalTable, RandomWords, Scratch
from ibm._kernels.random.samplers import normal
from ibm._kernels.random.simd import list_mask
from ibm._kernels.random.streams import LANES, Stream, at
from ibm._kernels.random.uniforms import draw_for_rows
from ibm._kernels.references import whole
from ibm._kernels.replicates import ReplicateState
from ibm._kernels.traits.own_rates import rate_of_all


@intrinsic
def _copy_row_of_each(typing: Any, columns: Any, source: Any, target: Any) -> Any:
    """Copy one row onto another in each of a tuple's contiguous arrays. A member that is None costs nothing."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        for k, kind in enumerate(columns):
            if kind != numba.none:
                column = context.make_array(kind)(context, builder, builder.extract_value(given[0], k))
                size = context.get_constant(numba.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))
                for length in cgutils.unpack_tuple(builder, column.shape)[1:]:
                    size = builder.mul(size, length)
                first = builder.bitcast(column.data, cgutils.voidptr_t)
                old, new = (builder.gep(first, [builder.mul(row, size)]) for row in given[1:])
                cgutils.raw_memmove(builder, new, old, size, 1)
        return context.get_dummy_value()

    return numba.void(columns, numba.int64, numba.int64), write


_copy_row: Any = _copy_row_of_each


@inlined
def set_optional(column: Any, row: int, value: Any) -> None:
    """Write `value` into an optional column, if the scenario has switched that column on."""
    if column is not None:
        column[at(row)] = value


@inlined
def class_in_row(animals: AnimalTable, row: int) -> Any:
    return at(animals.classes[at(row)])


@inlined
def list_row_if(condition: Any, row: int, rows: Array, listed: int) -> int:
    """Append `row` to the `listed` ones in `rows` if `condition` holds, without a branch. Return the new number."""
    rows[at(listed)] = row
    return listed + condition


@inlined
def random_words(state: ReplicateState, scratch: Scratch) -> RandomWords:
    return RandomWords(state.words, scratch.shorts, scratch.position)


@compiled
def _draw_rows(
    stream: Stream, chances: Array, keys: Array, others: Any, rows: Array, state: ReplicateState, scratch: Scratch
) -> tuple[int, Stream]:
    """List in `rows` the animals to which an event happens, or else the `others`, and return how many there are."""
    randoms, number = random_words(state, scratch), 0
    for start in range(0, len(keys), LANES):
        happens, _, listed, stream = draw_for_rows(stream, randoms, chances, keys, start)
        number = list_mask(listed & ~happens if others else happens, start, rows, number)
    return number, stream


@inlined
def draw_animals(
    stream: Stream, chances: Array, state: ReplicateState, animals: AnimalTable, scratch: Scratch, others: bool = False
) -> tuple[Array, Stream]:
    """Return in rising order the rows of the animals to which an event happens, with the `chances` of their classes.

    With `others`, return those to which it does not happen. A class that has no chance listed is in neither.
    """
    (chances, keys), rows = rate_of_all(animals, chances), animals.row_list
    number, stream = _draw_rows(stream, chances, keys[: animals.row_count[0]], np.bool_(others), rows, state, scratch)
    return rows[:number], stream


@inlined
def remove_rows(animals: AnimalTable, rows: Array) -> None:
    """Remove these `rows`, which are in rising order. The last rows of the table move into the gaps."""
    count = animals.row_count[0]
    for k in range(len(rows)):
        gap, last = rows[at(len(rows) - 1 - k)], count - 1 - k
        _copy_row((animals.genes, animals.classes), last, gap)
        _copy_row(whole(animals.optional), last, gap)
    animals.row_count[0] = count - len(rows)


@inlined
def remove_unsorted_rows(animals: AnimalTable, rows: Array) -> None:
    """Remove these `rows`, which may be in any order. The last rows that stay move into the gaps."""
    last, count = animals.row_count[0], animals.row_count[0] - len(rows)
    for row in rows:
        animals.classes[at(row)] = -1
    for gap in rows:
        if gap < count:
            last -= 1
            while animals.classes[at(last)] < 0:
                last -= 1
            _copy_row((animals.genes, animals.classes), last, gap)
            _copy_row(whole(animals.optional), last, gap)
    animals.row_count[0] = count


@inlined
def _start_lineage(stream: Stream, kinship: Any, optional: Any, row: int) -> Stream:
    if kinship is None:
        return stream
    make_unrelated(optional.kin[row])
    if not kinship.depresses:
        return stream
    return draw_lethals(stream, kinship.lethals_each, kinship.next_locus, optional.lethals[row])


@inlined
def _draw_trait(stream: Stream, traits: Any, optional: Any, row: int, release: int) -> Stream:
    if traits is None:
        return stream
    genetic, stream = normal(stream)
    environmental, stream = normal(stream)
    trait, rules = optional.trait[row], traits.inheritance
    trait.breeding_value = traits.means[release] + rules.founders_spread * genetic
    trait.value = trait.breeding_value + rules.environmental_spread * environmental
    return stream


@inlined
def _start_family(family: Any, row: int) -> None:
    if family is not None:
        family[row].mean_kinship, family[row].mate = 0.0, -1


@compiled
def add_founder(stream: Stream, animals: AnimalTable, class_index: int, release: int) -> Stream:
    """Add a row for an animal of one `release`, or if that is -1 for a founder. It is unrelated to all others."""
    row, optional = animals.row_count[0], animals.optional
    animals.row_count[0] += 1
    animals.genes[row], animals.classes[row] = founder_genes(class_index % 3), class_index
    set_optional(optional.census_row, row, -1)
    set_optional(optional.mother, row, -1)
    set_optional(optional.father, row, -1)
    _start_family(optional.family, row)
    stream = _draw_trait(stream, animals.traits, optional, row, release)
    return _start_lineage(stream, animals.kinship, optional, row)
