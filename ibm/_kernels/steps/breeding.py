"""Females breed and find fathers, and the pups that survive their first year join the population.

Most pups die, so their survival is drawn here with their birth. Until they grow older, the pups of each deme have six
classes of their own, after those of the census.
"""

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.inbreeding import remove_inbred_pups
from ibm._kernels.animals.mates import draw_male_pool, find_mates, limit_mothers, list_breeders
from ibm._kernels.animals.pups import add_pups, add_undrawn_pups, draw_litters, relate_pups
from ibm._kernels.counted_births import count_breeders, count_surviving_pups
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.streams import SPARE, Stream
from ibm._kernels.replicates import ReplicateState

RATES = (
    "breeding_or_siring",  # by class of the census: a female's `breeding`, and a male's `siring`
    "male_pool",  # by class of the census; empty if every male is in the pool
    "max_litters",  # by deme, at size 1; empty if there is no limit
    "litter_size",  # by brood; without sexes, the fitness by genotype or clone
    "male_share",  # by brood
    "pup_survival",  # [brood, sex, genotype]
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
    thresholds, drawn_shares = scratch.counts[0], scratch.chances[0]

    stream = list_breeders(stream, life, rates, state.census, animals.classes[:adults], breeders)
    if len(rates.max_litters):
        stream = limit_mothers(
            stream, rates.max_litters, life.size, life.deme, animals.classes, breeders, scratch.counts
        )
    if len(rates.male_pool):
        stream = draw_male_pool(
            stream, life.mating, rates.breeding_or_siring, rates.male_pool, animals.classes, breeders
        )
    scratch.tallies[L.LITTERS], stream = find_mates(stream, life.mating, life.deme, animals.classes, breeders)
    born, stream = draw_litters(stream, life, rates, animals.classes, breeders, litters, thresholds, drawn_shares)

    # No animal has changed yet, so the year can still begin again with longer arrays.
    room.animals += born
    if room.animals > len(animals.genes):
        room.lacking = True
        return stream
    stream = add_pups(stream, life, animals, thresholds)
    if not relate_pups(animals.kinship, animals, adults, room):
        room.lacking = True
        return stream

    if breeders.whole_litters:
        add_undrawn_pups(state.words[SPARE:], life.brood, rates.litter_size, animals.classes, breeders, drawn_shares)
    return remove_inbred_pups(stream, animals.kinship, animals, adults)


@inlined
def on_counts(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, litters: Litters, scratch: Scratch
) -> Stream:
    for deme in range(len(life.routes)):
        stream = count_breeders(stream, life, rates, counts, deme, scratch)
        stream = count_surviving_pups(stream, life, rates, counts, deme, litters, scratch)
    return stream
