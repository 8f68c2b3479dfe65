"""These functions choose the breeders and their mates by the rules of `[pairing]`, and keep lasting mates together."""

import math
from typing import Any

from deterministic._runtime.jit import Array, allocating, compiled, inlined
from ibm._kernels.animals.kinship import kinship_between
from ibm._kernels.animals.mates import draw_sire
from ibm._kernels.animals.table import list_row_if
from ibm._kernels.families.pairs import recall_pairs
from ibm._kernels.layout import LifeCycle
from ibm._kernels.random.samplers import round_at_random
from ibm._kernels.random.streams import Stream, at, below, uniform
from ibm._kernels.traits.own_rates import Rate, rate_of, work_out_formula
from ibm._kernels.traits.sorting import sort_together

_RANKS = 2  # This row of the working values has `pairing.first` by row.
_QUICK_TRIES = 4  # So many fathers are drawn regardless of kinship, before all are weighed.


@inlined
def _deme_of(life: LifeCycle, animals: Any, row: int) -> Any:
    return at(life.deme[at(animals.classes[at(row)])])


@allocating
def _sort_by(values: Array, rows: Array) -> None:
    sort_together(values, rows)


@compiled
def _rank(animals: Any, rows: Array, sign: float) -> None:
    """Sort the `rows` by `pairing.first` times the `sign`. Those that tie keep their order."""
    ranks, values = animals.traits.values[_RANKS], animals.traits.values[1][: len(rows)]
    work_out_formula(animals, animals.families.first, rows, animals.classes, ranks)
    for k in range(len(rows)):
        values[k] = sign * ranks[at(rows[k])]
    _sort_by(values, rows)


@inlined
def _drop_paired_males(breeders: Any, mates: Array) -> None:
    for deme in range(len(breeders.first_sire)):
        end = breeders.first_sire[deme]
        for male in breeders.sires[end : breeders.end_of_sires[deme]]:
            end = list_row_if(mates[at(male)] < 0, male, breeders.sires, end)
        breeders.end_of_sires[deme] = end


@compiled
def line_up(stream: Stream, life: LifeCycle, max_litters: Array, animals: Any, places: Array) -> Stream:
    """Put the females that would breed in their order, and keep those that get a place. Paired males leave the list.

    `places` is working space by deme.
    """
    families, breeders, kept = animals.families, animals.breeders, 0
    if families.pairs_last:
        recall_pairs(animals)
        _drop_paired_males(breeders, families.mates)
    mothers = breeders.mothers[: breeders.mother_count[0]]
    for k in range(1, len(mothers)):
        other, stream = below(stream, k + 1)
        mothers[k], mothers[at(other)] = mothers[at(other)], mothers[k]
    if families.first >= 0:
        _rank(animals, mothers, -1.0)
    if len(max_litters):
        for deme in range(len(max_litters)):
            places[deme], stream = round_at_random(stream, max_litters[deme] * life.size)
        for mother in mothers:
            places[_deme_of(life, animals, mother)] -= 1
            kept = list_row_if(places[_deme_of(life, animals, mother)] >= 0, mother, mothers, kept)
        breeders.mother_count[0] = kept
    return stream


@inlined
def _may_mate(animals: Any, female: int, male: int) -> bool:
    kin, most = animals.optional.kin, animals.families.max_kinship
    return most == math.inf or kinship_between(animals.kinship.matrix, kin[at(female)], kin[at(male)]) <= most


@inlined
def _start_of_ties(males: Array, ranks: Array, first: int, end: int) -> int:
    """Return where those of the sorted `males` begin that have the rank of the last before `end`."""
    last, rank = end - 1, ranks[at(males[at(end - 1)])]
    if last == first or ranks[at(males[at(last - 1)])] < rank:
        return last
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if ranks[at(males[at(middle)])] < rank else (first, middle)
    return first


@inlined
def _take_single_male(stream: Stream, animals: Any, female: int, deme: Any) -> tuple[int, Stream]:
    """Take off the deme's list the best male that she may have, or return -1. Those that tie come up by lot."""
    breeders, ranks = animals.breeders, animals.traits.values[_RANKS]
    males, first, end = breeders.sires, breeders.first_sire[deme], breeders.end_of_sires[deme]
    untried = end
    while untried > first:
        ties = _start_of_ties(males, ranks, first, untried) if animals.families.first >= 0 else first
        while untried > ties:
            place, stream = below(stream, untried - ties)
            male, untried = males[at(ties + place)], untried - 1
            males[at(ties + place)], males[at(untried)] = males[at(untried)], male
            if _may_mate(animals, female, male):
                for later in range(untried + 1, end):
                    males[at(later - 1)] = males[at(later)]
                breeders.end_of_sires[deme] = end - 1
                return male, stream
    return -1, stream


@compiled
def pair_off(stream: Stream, life: LifeCycle, animals: Any, siring: Rate) -> tuple[int, Stream]:
    """Give each breeding female her lasting mate, a single male or -1. Return how many have a mate."""
    families, breeders, mated = animals.families, animals.breeders, 0
    for deme in range(len(breeders.first_sire) if families.first >= 0 else 0):
        _rank(animals, breeders.sires[breeders.first_sire[deme] : breeders.end_of_sires[deme]], 1.0)
    for k in range(breeders.mother_count[0]):
        female = breeders.mothers[k]
        mate = families.mates[at(female)] if families.pairs_last else -1
        if mate < 0:
            mate, stream = _take_single_male(stream, animals, female, _deme_of(life, animals, female))
            if families.pairs_last and mate >= 0:
                families.mates[at(female)], families.mates[at(mate)] = mate, female
        elif rate_of(siring, mate) <= 0:
            mate = -1
        breeders.mates[k], mated = mate, mated + (mate >= 0)
    return mated, stream


@inlined
def _weight_as_father(animals: Any, siring: Rate, female: int, male: int) -> float:
    weight, reach, traits = rate_of(siring, male), animals.traits.mating_range, animals.optional.trait
    if reach:
        weight *= max(0.0, 1 - abs(traits[at(female)].value - traits[at(male)].value) / reach)
    return weight if _may_mate(animals, female, male) else 0.0


@compiled
def _draw_distant_father(stream: Stream, animals: Any, siring: Rate, female: int, deme: Any) -> tuple[int, Stream]:
    breeders, total, father = animals.breeders, 0.0, -1
    males = breeders.sires[breeders.first_sire[deme] : breeders.end_of_sires[deme]]
    for _ in range(_QUICK_TRIES if len(males) and not animals.traits.mating_range else 0):
        male, stream = draw_sire(stream, breeders, deme)
        if _may_mate(animals, female, male):
            return male, stream
    for male in males:  # Each male replaces the one held so far, with his share of the weight so far.
        weight = _weight_as_father(animals, siring, female, male)
        u, stream = uniform(stream)
        total += weight
        father = male if u * total < weight else father
    return father, stream


@inlined
def avoids_kin(families: Any) -> bool:
    if families is None:
        return False
    return families.max_kinship < math.inf


@inlined
def draw_distant_fathers(
    stream: Stream, families: Any, life: LifeCycle, animals: Any, siring: Rate, females: Array, fathers: Array
) -> tuple[int, Stream]:
    """Draw for each of the `females` a father within `max_kinship`, or -1. Return how many have one."""
    if families is None:
        return 0, stream
    found = 0
    for k in range(len(females)):
        fathers[k], stream = _draw_distant_father(
            stream, animals, siring, females[k], _deme_of(life, animals, females[k])
        )
        found += fathers[k] >= 0
    return found, stream
