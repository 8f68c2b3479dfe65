"""This is the tuned year for one closed deme, which has only breeding, survival and ageing.

It draws from the same law as the steps in `steps/`. The animals are sorted by class, so each loop has one rate. It
takes a group of animals at a time: each gets a random number, a mask says to whom the event happens, and those are
kept.
"""

from typing import Any

from deterministic._runtime.jit import Array, inlined, unrolled
from ibm._kernels import layout as L
from ibm._kernels.animals.genes import genes_of, genotypes_among, inherit, parental_genes
from ibm._kernels.animals.litters import best_survival, untabulated_litters, update_law, whole_litter
from ibm._kernels.animals.table import random_words
from ibm._kernels.by_class.arrays import (
    fits,
    note_father,
    note_mothers,
    note_parents,
    note_sources,
)
from ibm._kernels.by_class.mating import count_possible_breeders, draw_fathers, group_sires, list_breeders, pair_off
from ibm._kernels.layout import LifeCycle, Litters, RandomWords, Rates, Scratch, SortedAnimals
from ibm._kernels.on_demand import on_demand
from ibm._kernels.random.simd import GROUP, first_of, keep, put_word, repeat, up_to, word_at
from ibm._kernels.random.streams import SPARE, Stream, at, load, non_literal, store
from ibm._kernels.random.uniforms import BLOCK, bernoulli_mask, discard, pick, take
from ibm._kernels.replicates import ReplicateState

_MASKS_A_GROUP = L.ONE_AGE + 1  # Each class has a mask of survivors, and the last entry is the group's start.


@inlined
def closed_deme_year(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    state: ReplicateState,
    animals: SortedAnimals,
    litters: Litters,
    scratch: Scratch,
    trace: Any,
) -> tuple[bool, Stream]:
    """Simulate one year. Return False, with every animal as it was, if the arrays need more room first."""
    census, room, groups = state.census, scratch.room[0], scratch.groups
    randoms, ends = random_words(state, scratch), scratch.counts[0]
    discard(randoms)
    alive, females, males = count_possible_breeders(rates.breeding_or_siring, census)
    pairing, weighted = life.mating >= L.MONOGAMY, life.mating != L.MONOGAMY
    room.mothers, room.sires, room.mates = females + GROUP, (males + GROUP) * pairing, max(females, males * pairing)
    if not fits(animals, room):
        return False, stream

    # 1. Females breed, and find fathers.
    sires = (
        list_breeders(randoms, L.MALE, rates.breeding_or_siring, weighted, census, animals.sires, ends)
        if pairing
        else 0
    )
    mothers = list_breeders(randoms, L.FEMALE, rates.breeding_or_siring, False, census, animals.mothers, ends)
    choices = group_sires(rates.breeding_or_siring, census, pairing, groups) if weighted else 0
    if pairing:
        store(
            pair_off(load(randoms.words), mothers, sires, groups, choices, animals.sires, animals.mates), randoms.words
        )
    elif life.mating == L.POLYGYNY and males:
        for start in range(0, mothers, BLOCK):
            draw_fathers(randoms, groups, choices, scratch.picks, animals.mates[start : min(mothers, start + BLOCK)])
    else:
        animals.mates[:mothers] = 0 if males else -1

    # 2. Each has a litter.
    scratch.tallies[L.LITTERS] = min(mothers, sires) if pairing else mothers if males else 0
    born = _draw_litters(randoms, life, rates, mothers, litters, scratch.picks, ends, animals, trace)
    room.unborn, room.animals = born + GROUP, alive + born + GROUP
    room.pup_masks = _MASKS_A_GROUP * (born // GROUP + len(census))
    if not fits(animals, room):
        return False, stream
    for start in range(0, born if life.mating == L.PROMISCUOUS else 0, BLOCK):
        fathers = scratch.block[: min(BLOCK, born - start)]
        draw_fathers(randoms, groups, choices, scratch.picks, fathers)
        for k in range(len(fathers)):
            animals.unborn[at(start + k)] = parental_genes(
                genes_of(animals.unborn[at(start + k)]), animals.genes[at(fathers[at(k)])]
            )
            note_father(trace, start + k, fathers[at(k)])
    note_mothers(trace, mothers)
    _inherit(randoms, animals.unborn, born)
    if life.mutation:
        _mutate(randoms, animals.unborn, born, life.mutation)

    # 3. Each pup and each adult survives or not, and all grow a year older.
    masks = _draw_pup_survival(randoms, life.brood, rates, litters.shares, ends, animals)
    kept = _survive_and_age(randoms, rates.survival, life.older, census, masks, ends, animals, trace)
    for k in range(0, kept, 8):
        put_word(animals.genes, k, word_at(animals.next_genes, k))
    return True, load(randoms.words)


@inlined
def _draw_litters(
    randoms: RandomWords,
    life: LifeCycle,
    rates: Rates,
    mothers: int,
    litters: Litters,
    sizes: Array,
    ends: Array,
    animals: SortedAnimals,
    trace: Any,
) -> int:
    """List this year's pups in `animals.unborn`, as far as they fit, and return how many there are in all.

    On entry `ends` says where each class's mothers end, and on return where their pups end.
    """
    born = first = 0
    for class_index in range(len(life.brood)):
        brood, last = non_literal(life.brood[at(class_index)]), ends[at(class_index)]
        if last > first:
            best = best_survival(rates.pup_survival[at(brood)])
            update_law(life, litters, brood, rates.litter_size[at(brood)], best, float(mothers))
        for start in range(first, last, BLOCK):
            count = min(BLOCK, last - start)
            _draw_sizes(randoms, life.litter_variance, litters, brood, count, sizes)
            _note_litters(trace, randoms.words[SPARE:], litters, brood, sizes[:count], animals.litters[start:])
            for k in range(count):
                mother, mate = animals.mothers[at(start + k)], animals.mates[at(start + k)]
                if mate >= 0:
                    if born + sizes[k] + GROUP <= len(animals.unborn):
                        repeat(
                            animals.unborn,
                            born,
                            sizes[k],
                            parental_genes(animals.genes[at(mother)], animals.genes[at(mate)]),
                        )
                        note_parents(trace, born, sizes[k], mother, mate)
                    born += sizes[k]
        first, ends[at(class_index)] = last, born
    return born


@inlined
def _draw_sizes(randoms: RandomWords, variance: float, litters: Litters, brood: int, count: int, sizes: Array) -> None:
    length = litters.lengths[at(brood)]
    if length:
        pick(randoms, count, litters.sums[at(brood), :length], litters.heads[at(brood)], sizes)
    for k in range(0 if length else count):
        sizes[k], stream = untabulated_litters(load(randoms.words), variance, litters.means[at(brood)], 1.0)
        store(stream, randoms.words)


@inlined
def _note_litters(trace: Any, words: Array, litters: Litters, brood: int, drawn: Array, born: Array) -> None:
    """For a journal, write into `born` the litters' sizes with the pups that were never `drawn`."""
    if trace is None:
        return
    chances, share = litters.chances[brood, : litters.lengths[brood]], litters.shares[brood]
    for k in range(len(drawn) if trace.journal.shape[1] else 0):
        born[k] = whole_litter(words, chances, share, drawn[k]) if share < 1 else drawn[k]


@on_demand
def _mutate(randoms: RandomWords, unborn: Array, born: int, chance: float) -> None:
    """Flip each pup's allele from each parent with this `chance`."""
    for start in range(0, born, GROUP):
        for parent in range(2):
            changed = bernoulli_mask(randoms, take(randoms, GROUP), up_to(born - start), chance)
            while changed:
                unborn[at(start + first_of(changed))] ^= 1 << parent
                changed &= changed - 1


@inlined
def _inherit(randoms: RandomWords, unborn: Array, born: int) -> None:
    """Give each pup one allele of each parent at each locus."""
    for start in range(0, born, BLOCK):
        count = min(BLOCK, born - start)
        coins = take(randoms, count + 7 >> 3 << 2)
        for k in range(0, count, 8):
            put_word(unborn, start + k, inherit(word_at(unborn, start + k), word_at(randoms.shorts, coins + (k >> 1))))


@unrolled
def _draw_pup_survival(
    randoms: RandomWords, broods: Array, rates: Rates, shares: Array, ends: Array, animals: SortedAnimals
) -> int:
    """Draw each pup's sex and survival into `animals.pup_masks`, and return how many entries that fills."""
    first = masks = 0
    for class_index in range(len(broods)):
        brood, last = at(broods[at(class_index)]), ends[at(class_index)]
        if class_index + 1 < len(broods) and broods[at(class_index + 1)] == broods[at(class_index)]:
            continue  # These pups are drawn with those of the next class.
        chances, scale = rates.pup_survival[brood], 1 / shares[brood]
        for start in range(first, last, GROUP):
            count = min(GROUP, last - start)
            place, kinds = take(randoms, 2 * count), genotypes_among(animals.unborn, start)
            sons = bernoulli_mask(randoms, place + count, up_to(count), rates.male_share[brood])
            for copies in range(3):
                among, hers, his = kinds[copies] & up_to(count), chances[L.FEMALE, copies], chances[L.MALE, copies]
                lives = bernoulli_mask(randoms, place, among if hers == his else among & ~sons, hers * scale)
                lives |= 0 if hers == his else bernoulli_mask(randoms, place, among & sons, his * scale)
                animals.pup_masks[at(masks + copies)], animals.pup_masks[at(masks + 3 + copies)] = (
                    lives & ~sons,
                    lives & sons,
                )
            animals.pup_masks[at(masks + L.ONE_AGE)], masks = start, masks + _MASKS_A_GROUP
        first = last
    return masks


@inlined
def _survive_and_age(
    randoms: RandomWords,
    survival: Array,
    older: Array,
    census: Array,
    masks: int,
    starts: Array,
    animals: SortedAnimals,
    trace: Any,
) -> int:
    """Put the pups and adults that survive in `animals.next_genes`, take the new census, and return its total."""
    starts[0] = alive = kept = 0
    for class_index in range(len(census)):
        alive = starts[at(class_index + 1)] = alive + census[at(class_index)]
    for class_index in range(len(census)):
        first = kept
        for group in range(0, masks if class_index < L.ONE_AGE else 0, _MASKS_A_GROUP):
            start, lives = (
                non_literal(animals.pup_masks[at(group + L.ONE_AGE)]),
                non_literal(animals.pup_masks[at(group + class_index)]),
            )
            note_sources(trace, kept, alive + start, lives)
            kept = keep(animals.unborn, start, lives, animals.next_genes, kept)
        for younger in range(class_index - L.ONE_AGE, class_index + 1, L.ONE_AGE):
            if younger < 0 or older[at(younger)] != class_index or not survival[at(younger)] > 0:
                continue
            last = starts[at(younger + 1)]
            for start in range(starts[at(younger)], last, GROUP):
                count = min(GROUP, last - start)
                lives = bernoulli_mask(randoms, take(randoms, count), up_to(count), survival[at(younger)])
                note_sources(trace, kept, start, lives)
                kept = keep(animals.genes, start, lives, animals.next_genes, kept)
        census[at(class_index)] = kept - first
    return kept
