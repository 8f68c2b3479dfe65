"""These functions serve a quota or a ceiling whose `among` or `first` depends on each animal's own values."""

import math
from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.random.streams import Stream, at, below
from ibm._kernels.traits.own_rates import work_out_formula


@compiled
def rank_animals(animals: Any, formula: int, group_of_class: Array, groups: Array) -> None:
    """Write each animal's rank into the first row of the working values, and its group into `groups`.

    That is its class's group if the animal counts, and otherwise the next.
    """
    ranks = animals.traits.values[0]
    work_out_formula(animals, formula, animals.traits.counting[: len(groups)], animals.classes, ranks)
    for row in range(len(groups)):
        groups[row] = group_of_class[at(animals.classes[row])] + (ranks[row] == -math.inf)


@inlined
def _move_to_front(rows: Array, ranks: Array, pivot: float, ties: bool) -> int:
    """Move to the front the `rows` whose rank is above the `pivot`, or with `ties` equal to it. Return how many."""
    moved = 0
    for k in range(len(rows)):
        row = rows[k]
        rows[k], rows[at(moved)] = rows[at(moved)], row
        moved += ranks[at(row)] == pivot if ties else ranks[at(row)] > pivot
    return moved


@inlined
def _select(stream: Stream, number: int, rows: Array, ranks: Array) -> Stream:
    """Move the `number` of `rows` with the highest ranks to the front, by quickselect. Ties are broken by lot."""
    while 0 < number < len(rows):
        place, stream = below(stream, len(rows))
        pivot = ranks[at(rows[at(place)])]
        above = _move_to_front(rows, ranks, pivot, False)
        if number <= above:
            rows = rows[:above]
            continue
        rows, number = rows[above:], number - above
        tied = _move_to_front(rows, ranks, pivot, True)
        for k in range(number if number < tied else 0):
            place, stream = below(stream, tied - k)
            rows[k], rows[k + place] = rows[k + place], rows[k]
        rows, number = rows[tied:], number - tied
    return stream


@compiled
def draw_highest(
    stream: Stream, groups: Array, ranks: Array, sizes: Array, taking: Array, ends: Array, rows: Array
) -> Stream:
    """Write to the start of `rows` the animals of highest rank in each group, as many as the group is `taking`.

    `groups` and `ranks` go by row, and `ends` is working space by group.
    """
    lowest, highest, listed, taken = len(sizes), -1, 0, 0
    for group in groups:
        lowest, highest = min(lowest, group), max(highest, group)
    for group in range(lowest, highest + 1):
        ends[group], listed = listed, listed + sizes[group]
    for row in range(len(groups)):
        rows[at(ends[at(groups[row])])] = row
        ends[at(groups[row])] += 1
    for group in range(lowest, highest + 1):
        members = rows[ends[group] - sizes[group] : ends[group]]
        stream = _select(stream, taking[group], members, ranks)
        for k in range(taking[group]):
            rows[at(taken)], taken = members[k], taken + 1
    return stream
