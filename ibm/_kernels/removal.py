"""Quotas and ceilings draw their animals with these functions, in a table or in class counts.

A part is one quota, or one ceiling in one deme. A group is the classes that a part counts and ranks alike. First the
number to be taken is shared over the groups, and then each group's share is a random sample of its animals.
"""

import math

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.animals.table import list_row_if
from ibm._kernels.layout import LifeCycle, Rates, Scratch
from ibm._kernels.random.samplers import hypergeometric, is_in_sample
from ibm._kernels.random.streams import Stream, at

SIZES, TAKING, TAKEN = range(3)  # rows of the scratch counts: two by group, and one by class and marker


@compiled
def count_groups_in_table(group_of_class: Array, classes: Array, sizes: Array) -> None:
    """Add the animals that have these `classes` to the `sizes` of their groups."""
    for class_index in classes:
        sizes[at(group_of_class[at(class_index)])] += 1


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
def _last_rank_taken(number: int, among: Array, first: Array, sizes: Array) -> float:
    """Return the lowest value of `first` from which some of `number` animals are taken. It is found by bisection."""
    low, high = math.inf, -math.inf
    for group in range(len(sizes)):
        if among[group] and sizes[group]:
            low, high = min(low, first[group]), max(high, first[group])
    while low < high:
        middle = low / 2 + high / 2 if low / 2 + high / 2 < high else low
        above, next_below, next_above = 0, low, high
        for group in range(len(sizes)):
            if among[group] and sizes[group] and first[group] > middle:
                above, next_above = above + sizes[group], min(next_above, first[group])
            elif among[group] and sizes[group]:
                next_below = max(next_below, first[group])
        low, high = (next_above, high) if above >= number else (low, next_below)
    return low


@compiled
def _share_by_rank(stream: Stream, number: int, among: Array, first: Array, sizes: Array, taking: Array) -> Stream:
    last_rank, tied = _last_rank_taken(number, among, first, sizes) if number else math.inf, 0
    for group in range(len(sizes)):
        taking[group] = sizes[group] if among[group] and first[group] > last_rank else 0
        tied += sizes[group] if among[group] and first[group] == last_rank else 0
        number -= taking[group]
    for group in range(len(sizes)):
        if among[group] and first[group] == last_rank:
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
    return _share_by_rank(stream, number, rates.among[groups], rates.first[groups], sizes, taking)


@compiled
def draw_rows(stream: Stream, group_of_class: Array, classes: Array, work: Array, rows: Array) -> tuple[Array, Stream]:
    """Return in rising order the rows that the groups give. `work` is the scratch counts."""
    sizes, taking, listed = work[SIZES], work[TAKING], 0
    for row in range(len(classes)):
        taken, stream = is_in_sample(stream, at(group_of_class[at(classes[at(row)])]), sizes, taking)
        listed = list_row_if(taken, row, rows, listed)
    return rows[:listed], stream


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
