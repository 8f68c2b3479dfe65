"""Females breed and find fathers, and the pups that survive their first year join the population.

Most pups die, so their survival is drawn here with their birth. Until they grow older, the pups of each deme have six
classes of their own, after those of the census.
"""

from typing import Any

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.inbreeding import remove_inbred_pups
from ibm._kernels.animals.mates import draw_male_pool, find_mates, limit_mothers, list_breeders
from ibm._kernels.animals.pups import bear_litters, relate_pups
from ibm._kernels.counted_births import count_breeders, count_surviving_pups
from ibm._kernels.families.pairing import avoids_kin, draw_distant_fathers, line_up, pair_off
from ibm._kernels.families.pairs import inherit_kinship
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.streams import SPARE, Stream
from ibm._kernels.replicates import ReplicateState
from ibm._kernels.traits.litters import bear_litters_with_traits, find_mates_in_range
from ibm._kernels.traits.own_rates import Rate, rate_of_all

RATES = (
    "breeding_or_siring",  # by class of the census: a female's `breeding`, and a male's `siring`
    "male_pool",  # by class of the census; empty if every male is in the pool
    "max_litters",  # by deme, at size 1; empty if there is no limit
    "litter_size",  # by brood; without sexes, the fitness by genotype or clone
    "male_share",  # by brood
    "pup_survival",  # [brood, sex, genotype]
    "best_pup_survival",  # by brood, a chance that no pup passes whatever its trait; empty without a trait
)


@inlined
def on_animals(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    state: ReplicateState,
    animals: AnimalTable,
    litters: Litters,
    scratch: Scratch,
) -> Stream:
    adults, breeders, room = animals.row_count[0], animals.breeders, scratch.room[0]
    breeding_or_siring = rate_of_all(animals, rates.breeding_or_siring, 0)
    stream = list_breeders(stream, life, rates, breeding_or_siring, state, animals, scratch)
    stream = _choose_mothers(stream, animals.families, life, rates.max_litters, animals, scratch.counts)
    if len(rates.male_pool):
        stream = draw_male_pool(
            stream, life.mating, breeding_or_siring, rate_of_all(animals, rates.male_pool), breeders
        )
    stream = _mate_and_bear(stream, animals.traits, life, rates, breeding_or_siring, state, animals, litters, scratch)
    if not room.lacking:
        columns = animals.optional
        inherit_kinship(animals.families, animals, columns.mother, columns.father, adults, animals.row_count[0])

    # No older animal has changed yet, so the year can still begin again with longer arrays.
    room.lacking = room.lacking or not relate_pups(animals.kinship, animals, adults, room)
    return stream if room.lacking else remove_inbred_pups(stream, animals.kinship, animals, adults)


@inlined
def _choose_mothers(
    stream: Stream, families: Any, life: LifeCycle, max_litters: Array, animals: AnimalTable, work: Array
) -> Stream:
    if families is None:
        if len(max_litters) == 0:
            return stream
        return limit_mothers(stream, max_litters, life.size, life.deme, animals.classes, animals.breeders, work)
    return line_up(stream, life, max_litters, animals, work[0])


@inlined
def _find_mates_by_own_values(
    stream: Stream, families: Any, life: LifeCycle, animals: Any, siring: Rate
) -> tuple[int, Stream]:
    breeders = animals.breeders
    if families is not None:
        if life.mating == L.MONOGAMY:
            return pair_off(stream, life, animals, siring)
        if avoids_kin(families):
            mothers = breeders.mothers[: breeders.mother_count[0]]
            return draw_distant_fathers(stream, families, life, animals, siring, mothers, breeders.mates)
    if animals.traits.mating_range:
        return find_mates_in_range(stream, animals, siring)
    return find_mates(stream, life.mating, life.deme, animals.classes, breeders)


@inlined
def _mate_and_bear(
    stream: Stream,
    traits: Any,
    life: LifeCycle,
    rates: Rates,
    siring: Rate,
    state: ReplicateState,
    animals: AnimalTable,
    litters: Litters,
    scratch: Scratch,
) -> Stream:
    tallies, spare_words = scratch.tallies, state.words[SPARE:]
    if traits is None:
        tallies[L.LITTERS], stream = find_mates(stream, life.mating, life.deme, animals.classes, animals.breeders)
        return bear_litters(stream, life, rates, animals, litters, spare_words, scratch)
    tallies[L.LITTERS], stream = _find_mates_by_own_values(stream, animals.families, life, animals, siring)
    return bear_litters_with_traits(stream, life, rates, animals, siring, litters, spare_words, scratch.room[0])


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    for deme in range(len(life.routes)):
        stream = count_breeders(stream, life, rates, counts, deme, scratch)
        stream = count_surviving_pups(stream, life, rates, counts, deme, litters, scratch)
    return stream
