"""Quotas and ceilings draw their animals with these functions, in a table or in class counts.

A part is one quota, or one ceiling in one deme. A group is the classes that a part counts and ranks alike. First the
number to be taken is shared over the groups, and then each group's share is a random sample of its animals.
Where a formula ranks each animal for itself, all that count are one group, whose share is those of highest rank.
"""

import math
from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.animals.table import list_row_if
from ibm._kernels.layout import AnimalTable, LifeCycle, Rates, Scratch
from ibm._kernels.random.samplers import hypergeometric
from ibm._kernels.random.streams import Stream, at, below
from ibm._kernels.traits.arrays import KEYS
from ibm._kernels.traits.ranking import draw_highest, rank_animals

SIZES, TAKING, TAKEN = range(3)  # rows of the scratch counts: two by group, and one by class and marker


Groups = tuple[Array, Array]  # An animal's group is the entry of the first array at the second's entry for its row.


@compiled
def _count_groups(group_of_key: Array, keys: Array, sizes: Array) -> None:
    for key in keys:
        sizes[at(group_of_key[at(key)])] += 1


@inlined
def _groups_of_rows(traits: Any, life: LifeCycle, removal: int, animals: AnimalTable) -> Groups:
    by_class, classes = life.removal_groups[removal], animals.classes[: animals.row_count[0]]
    if traits is None:
        return by_class, classes
    if life.removals[removal].formula < 0:
        return by_class, classes
    groups = traits.lists[KEYS][: len(classes)]
    rank_animals(animals, life.removals[removal].formula, by_class, groups)
    return traits.counting, groups


@inlined
def count_groups_in_table(life: LifeCycle, removal: int, animals: AnimalTable, scratch: Scratch) -> Groups:
    """Add the table's animals to the sizes of one quota's or one ceiling's groups, and return each one's group."""
    groups = _groups_of_rows(animals.traits, life, removal, animals)
    _count_groups(groups[0], groups[1], scratch.counts[SIZES])
    return groups


@compiled
def count_groups_in_counts(group_of_class: Array, counts: Array, sizes: Array) -> None:
    for marker in range(counts.shape[1]):
        for class_index in range(len(group_of_class)):
            sizes[at(group_of_class[class_index])] += counts[class_index, marker]


@inlined
def empty_groups(life: LifeCycle, first_part: int, parts: int, scratch: Scratch) -> None:
    """Set to 0 the sizes of the groups of so many `parts`."""
    scratch.counts[SIZES, life.group_starts[first_part] : life.group_starts[first_part + parts]] = 0


@inlined
def counted_animals(life: LifeCycle, rates: Rates, part: int, scratch: Scratch) -> int:
    """Return how many animals of one part meet its `among`."""
    counted = 0
    for group in range(life.group_starts[part], life.group_starts[part + 1]):
        counted += scratch.counts[SIZES, group] if rates.among[group] else 0
    return counted


@compiled
def _last_rank_taken(number: int, first: Array, sizes: Array, groups: Array) -> float:
    """Return the lowest value of `first` that is reached by taking `number` animals from these `groups`.

    It is found by bisection, and each round drops the groups on the wrong side from the list.
    """
    low, high, listed = math.inf, -math.inf, len(groups)
    for group in groups:
        low, high = min(low, first[at(group)]), max(high, first[at(group)])
    while low < high:
        middle, above = low / 2 + high / 2 if low / 2 + high / 2 < high else low, 0
        for group in groups[:listed]:
            above += sizes[at(group)] * (first[at(group)] > middle)
        is_above, low, high, kept = above >= number, math.inf, -math.inf, 0
        number -= 0 if is_above else above
        for group in groups[:listed]:
            kept = list_row_if((first[at(group)] > middle) == is_above, group, groups, kept)
        listed = kept
        for group in groups[:listed]:
            low, high = min(low, first[at(group)]), max(high, first[at(group)])
    return low


@compiled
def _share_by_rank(
    stream: Stream, number: int, among: Array, first: Array, sizes: Array, taking: Array, work: Array
) -> Stream:
    occupied = tied = 0  # `work` lists groups that have animals.
    for group in range(len(sizes)):
        taking[group] = 0
        occupied = list_row_if((among[group] != 0) & (sizes[group] > 0), group, work, occupied)
    if number == 0:
        return stream
    last_rank, occupied = _last_rank_taken(number, first, sizes, work[:occupied]), 0
    for group in range(len(sizes)):
        counted = sizes[group] * (among[group] != 0)
        taking[group] = counted * (first[group] > last_rank)
        number, tied = number - taking[group], tied + counted * (first[group] == last_rank)
        occupied = list_row_if((counted > 0) & (first[group] == last_rank), group, work, occupied)
    for group in work[:occupied]:
        taking[group], stream = hypergeometric(stream, sizes[group], tied, number)
        tied, number = tied - sizes[group], number - taking[group]
    return stream


@inlined
def share_over_groups(
    stream: Stream, number: int, life: LifeCycle, rates: Rates, part: int, scratch: Scratch
) -> Stream:
    """Draw how many of `number` animals each group of one part gives. The highest `first` go first, and ties by lot."""
    groups = slice(life.group_starts[part], life.group_starts[part + 1])
    sizes, taking = scratch.counts[SIZES][groups], scratch.counts[TAKING][groups]
    return _share_by_rank(
        stream, number, rates.among[groups], rates.first[groups], sizes, taking, scratch.counts[TAKEN]
    )


@compiled
def _draw_by_lot(
    stream: Stream, number: int, group_of_class: Array, classes: Array, taking: Array, rows: Array
) -> Stream:
    """The animals of the groups that are `taking` any come up in random order, and each is taken while they do."""
    candidates = taken = 0
    for row in range(len(classes)):
        candidates = list_row_if(taking[at(group_of_class[at(classes[at(row)])])] > 0, row, rows, candidates)
    while taken < number:
        place, stream = below(stream, candidates - taken)
        row = rows[at(taken + place)]
        group = at(group_of_class[at(classes[at(row)])])
        if taking[group]:
            rows[at(taken + place)], rows[at(taken)] = rows[at(taken)], row
            taking[group], taken = taking[group] - 1, taken + 1
        else:
            rows[at(taken + place)], candidates = rows[at(candidates - 1)], candidates - 1
    return stream


@inlined
def _draw_rows(
    stream: Stream, traits: Any, formula: int, number: int, groups: Groups, rows: Array, work: Array
) -> Stream:
    if traits is not None:  # noqa: SIM102 (The compiler must see this test alone, to drop the branch.)
        if formula >= 0:
            return draw_highest(stream, groups[1], traits.values[0], work[SIZES], work[TAKING], work[TAKEN], rows)
    return _draw_by_lot(stream, number, groups[0], groups[1], work[TAKING], rows)


@inlined
def draw_rows(
    stream: Stream, number: int, life: LifeCycle, removal: int, groups: Groups, animals: AnimalTable, scratch: Scratch
) -> Stream:
    """Write to the start of the table's `row_list`, in no order, the `number` of animals that the groups give."""
    formula = life.removals[removal].formula
    return _draw_rows(stream, animals.traits, formula, number, groups, animals.row_list, scratch.counts)


@compiled
def take_from_counts(stream: Stream, group_of_class: Array, counts: Array, work: Array) -> Stream:
    """Take what the groups give out of `counts`, and note it in the row `TAKEN` of `work`, class by class."""
    sizes, taking, markers = work[SIZES], work[TAKING], counts.shape[1]
    for class_index in range(len(group_of_class)):
        for marker in range(markers):
            group, here, taken = at(group_of_class[class_index]), counts[class_index, marker], 0
            if here and taking[group]:
                taken, stream = hypergeometric(stream, here, sizes[group], taking[group])
            sizes[group], taking[group] = sizes[group] - here, taking[group] - taken
            counts[class_index, marker], work[TAKEN, class_index * markers + marker] = here - taken, taken
    return stream
