"""These functions draw which animals of the table breed, and with whom."""

from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined, unrolled
from ibm._kernels import layout as L
from ibm._kernels.animals.table import random_words
from ibm._kernels.layout import AnimalTable, Breeders, LifeCycle, Rates, Scratch, headcount
from ibm._kernels.on_demand import on_demand
from ibm._kernels.random.samplers import bernoulli, bisect, is_in_sample, round_at_random
from ibm._kernels.random.simd import how_many, list_mask, males_among, up_to
from ibm._kernels.random.streams import LANES, Stream, at, below, uniform
from ibm._kernels.random.uniforms import draw_for_rows
from ibm._kernels.replicates import ReplicateState
from ibm._kernels.traits.own_rates import Rate, rate_of
from ibm._kernels.vectors import EIGHT, at_most, eight_at

FEW_SIRES = 32  # Among so many, a father is found by comparing all their sums at once.


@compiled
def list_breeders(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    own: Rate,
    state: ReplicateState,
    animals: AnimalTable,
    scratch: Scratch,
) -> Stream:
    """List the females that breed, and each deme's possible fathers with the running sums of their weights.

    Each animal's `own` rate is its `breeding` or its `siring`.
    """
    # Under monogamy a male's `siring` is drawn as a chance, unless that must wait for the draw of the pool.
    draws_sires, randoms = life.mating == L.MONOGAMY and len(rates.male_pool) == 0, random_words(state, scratch)
    (chances, keys), breeders, count, mothers, males = own, animals.breeders, animals.row_count[0], 0, 0
    for start in range(0, count, LANES):
        takes_part, could, _, stream = draw_for_rows(stream, randoms, chances, keys[:count], start)
        is_male = males_among(animals.classes, start)
        mothers = list_mask(takes_part & ~is_male, start, breeders.mothers, mothers)
        males = list_mask((takes_part if draws_sires else could) & is_male, start, animals.row_list, males)
    breeders.mother_count[0] = mothers
    _sort_sires(animals.row_list[:males], own, life.deme, state.census, animals.classes, breeders)
    return stream


@inlined
def _sort_sires(
    males: Array, siring: Rate, deme_of_class: Array, census: Array, classes: Array, breeders: Breeders
) -> None:
    """List the `males` deme by deme. Each deme's list follows a sum of 0, and has room for all of its animals."""
    demes, place, sums = len(breeders.first_sire), 0, breeders.siring_sums
    classes_a_deme = len(census) // demes
    for deme in range(demes):
        breeders.first_sire[deme] = breeders.end_of_sires[deme] = place + 1
        sums[at(place)] = 0.0
        place += headcount(census[deme * classes_a_deme : (deme + 1) * classes_a_deme]) + 2
    for male in males:
        deme = at(deme_of_class[at(classes[at(male)])])
        end = breeders.end_of_sires[deme]
        breeders.sires[at(end)], sums[at(end)] = male, sums[at(end - 1)] + rate_of(siring, male)
        breeders.end_of_sires[deme] = end + 1


@on_demand
def limit_mothers(
    stream: Stream,
    max_litters: Array,
    size: float,
    deme_of_class: Array,
    classes: Array,
    breeders: Breeders,
    work: Array,
) -> Stream:
    """Keep a random sample of each deme's breeding females, as large as its `max_litters` allows."""
    mothers, willing, places, kept = breeders.mothers[: breeders.mother_count[0]], work[0], work[1], 0
    for deme in range(len(max_litters)):
        willing[deme] = 0
        places[deme], stream = round_at_random(stream, max_litters[deme] * size)
    for mother in mothers:
        willing[at(deme_of_class[at(classes[at(mother)])])] += 1
    for mother in mothers:
        breeds, stream = is_in_sample(stream, at(deme_of_class[at(classes[at(mother)])]), willing, places)
        mothers[at(kept)], kept = mother, kept + breeds
    breeders.mother_count[0] = kept
    return stream


@inlined
def _join_pool(stream: Stream, male_pool: Rate, males: Array) -> tuple[int, Stream]:
    """Move the `males` that join the pool to the front, and return their number. An empty pool gets one by lot."""
    joined = had_a_chance = 0
    for male in males:
        if rate_of(male_pool, male) > 0:
            males[at(had_a_chance)], had_a_chance = male, had_a_chance + 1
    for male in males[:had_a_chance]:
        joins, stream = bernoulli(stream, rate_of(male_pool, male))
        if joins:
            males[at(joined)], joined = male, joined + 1
    if had_a_chance and not joined:
        place, stream = below(stream, had_a_chance)
        males[0], joined = males[at(place)], 1
    return joined, stream


@on_demand
def draw_male_pool(stream: Stream, mating: int, siring: Rate, male_pool: Rate, breeders: Breeders) -> Stream:
    """Cut each deme's possible fathers down to this year's pool, and under monogamy to its available males."""
    sires, sums = breeders.sires, breeders.siring_sums
    for deme in range(len(breeders.first_sire)):
        first = end = breeders.first_sire[deme]
        joined, stream = _join_pool(stream, male_pool, sires[first : breeders.end_of_sires[deme]])
        for male in sires[first : first + joined]:
            weight, available = rate_of(siring, male), True
            if mating == L.MONOGAMY:
                available, stream = bernoulli(stream, weight)
            sires[at(end)], sums[at(end)] = male, sums[at(end - 1)] + weight
            end += available
        breeders.end_of_sires[deme] = end
    return stream


@unrolled
def draw_sire(stream: Stream, breeders: Breeders, deme: Any) -> tuple[int, Stream]:
    """Draw the row of one of a deme's possible fathers, in proportion to his weight."""
    sums, first, end = breeders.siring_sums, breeders.first_sire[deme], breeders.end_of_sires[deme]
    u, stream = uniform(stream)
    place, point = first + int(u * (end - first)), u * sums[at(end - 1)]  # If all weigh alike, this is his place.
    if end - first <= FEW_SIRES:
        passed = 0
        for start in range(0, FEW_SIRES, EIGHT):
            passed |= at_most(eight_at(sums, first + start), point) << start
        place = first + how_many(passed & up_to(end - first - 1))
    elif not (sums[at(place - 1)] <= point) & (point < sums[at(place)]):
        place = bisect(sums, first, end, point)
    return breeders.sires[at(place)], stream


@compiled
def find_mates(
    stream: Stream, mating: int, deme_of_class: Array, classes: Array, breeders: Breeders
) -> tuple[int, Stream]:
    """Give each breeding female a mate from her deme, or -1 if it has no sire. Return how many have a mate.

    Under monogamy the females choose in random order, and a male that is chosen leaves the list.
    """
    mothers, mates, sires, number = breeders.mothers, breeders.mates, breeders.sires, breeders.mother_count[0]
    mated = number
    for k in range(number):
        if mating == L.MONOGAMY:
            other, stream = below(stream, number - k)
            mothers[at(k)], mothers[at(k + other)] = mothers[at(k + other)], mothers[at(k)]
        deme = at(deme_of_class[at(classes[at(mothers[at(k)])])])
        first, end = breeders.first_sire[deme], breeders.end_of_sires[deme]
        if first == end:
            mates[at(k)], mated = -1, mated - 1
        elif mating == L.MONOGAMY:
            place, stream = below(stream, end - first)
            mates[at(k)], sires[at(first + place)] = sires[at(first + place)], sires[at(end - 1)]
            breeders.end_of_sires[deme] = end - 1
        else:
            mates[at(k)], stream = draw_sire(stream, breeders, deme)
    return mated, stream
