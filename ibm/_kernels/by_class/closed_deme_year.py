"""The fox year, individual by individual. Every rate was fixed from the census at its start.

The pen holds the foxes class by class, so each loop has one rate. It goes a group at a time: each fox draws its own
lot, a mask says whom the event bernoulli_mask, and those are kept.
"""

from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.genes import couple, genes_of, genotypes_among, inherit
from ibm._kernels.animals.litters import best_survival, untabulated_litters, update_law, whole_litter
from ibm._kernels.by_class.arrays import (
    fits,
    given_by_traits,
    note_father,
    note_mothers,
    note_parents,
    note_sources,
    own_chance,
    wants_litters,
)
from ibm._kernels.by_class.mating import draw_fathers, group_sires, list_takers, may_take_part, pair_off
from ibm._kernels.layout import Life, Litters, RandomWords, Rates, Scratch, SortedAnimals
from ibm._kernels.random.simd import GROUP, first_of, keep, put_word, repeat, up_to, word_at
from ibm._kernels.random.streams import SPARE, Stream, at, load, store, variable
from ibm._kernels.random.uniforms import BLOCK, bernoulli_mask, discard, more_bits, pick, take
from ibm._kernels.replicates import ReplicateState

_FATES = L.ONE_AGE + 1  # for each group of pups: the mask of each class's survivors, and where the group starts


@inlined
def closed_deme_year(
    stream: Stream,
    life: Life,
    rates: Rates,
    living: ReplicateState,
    pen: SortedAnimals,
    litters: Litters,
    scratch: Scratch,
    trace: Any,
) -> tuple[bool, Stream]:
    """The steps of the manual. Returns False, with every fox as it was, if the pen needs more room first."""
    census, room, groups = living.census, scratch.room[0], scratch.groups
    lots, ends = RandomWords(living.words, scratch.lots, scratch.counts[1]), scratch.counts[0]
    discard(lots)
    alive, females, males = may_take_part(rates.taking_part, census)
    pairing, weighted = life.mating >= L.MONOGAMY, life.mating != L.MONOGAMY
    room.mothers, room.sires, room.mates = females + GROUP, (males + GROUP) * pairing, max(females, males * pairing)
    if not fits(pen, room):
        return False, stream

    # 1. Females breed, and find fathers.
    sires = list_takers(lots, L.MALE, rates.taking_part, weighted, census, pen.sires, ends) if pairing else 0
    mothers = list_takers(lots, L.FEMALE, rates.taking_part, False, census, pen.mothers, ends)
    choices = group_sires(rates.taking_part, census, pairing, groups) if weighted else 0
    if given_by_traits(trace):
        pass
    elif pairing:
        store(pair_off(load(lots.words), mothers, sires, groups, choices, pen.sires, pen.mates), lots.words)
    elif life.mating == L.POLYGYNY and males:
        for start in range(0, mothers, BLOCK):
            draw_fathers(lots, groups, choices, scratch.picks, pen.mates[start : min(mothers, start + BLOCK)])
    else:
        pen.mates[:mothers] = 0 if males else -1

    # 2. Each has a litter.
    born = _draw_litters(lots, life, rates, mothers, litters, scratch.picks, ends, pen, trace)
    room.unborn, room.foxes = born + GROUP, alive + born + GROUP
    room.fates = _FATES * (born // GROUP + len(census))
    if not fits(pen, room):
        return False, stream
    for start in range(0, born if life.mating == L.PROMISCUOUS else 0, BLOCK):
        fathers = scratch.block[: min(BLOCK, born - start)]
        draw_fathers(lots, groups, choices, scratch.picks, fathers)
        for k in range(len(fathers)):
            pen.unborn[at(start + k)] = couple(genes_of(pen.unborn[at(start + k)]), pen.foxes[at(fathers[at(k)])])
            note_father(trace, start + k, fathers[at(k)])
    note_mothers(trace, mothers)
    _inherit(lots, pen.unborn, born)
    if life.mutation:
        _mutate(lots, pen.unborn, born, life.mutation)

    # 3. Each pup and each fox survives or not, and all grow a year older.
    judged = _judge_pups(lots, life.brood, rates, litters.shares, ends, pen, trace)
    kept = _grow_older(lots, rates.survival, life.older, census, judged, ends, pen, trace)
    for k in range(0, kept, 8):
        put_word(pen.foxes, k, word_at(pen.next, k))
    return True, load(lots.words)


@inlined
def _draw_litters(
    lots: RandomWords,
    life: Life,
    rates: Rates,
    mothers: int,
    litters: Litters,
    sizes: Array,
    ends: Array,
    pen: SortedAnimals,
    trace: Any,
) -> int:
    """List this year's pups in `pen.unborn`, as far as they fit, and count them all.

    `ends` comes with where each class's mothers end, and is left with where their pups do.
    """
    born = first = 0
    for own in range(len(life.brood)):
        brood, last = variable(life.brood[at(own)]), ends[at(own)]
        if last > first:
            best = 1.0 if given_by_traits(trace) else best_survival(rates.pup_survival[at(brood)])
            update_law(life, litters, brood, rates.litter_size[at(brood)], best, float(mothers))
        for start in range(first, last, BLOCK):
            count = min(BLOCK, last - start)
            _draw_sizes(lots, life.litter_variance, litters, brood, count, sizes)
            for k in range(count if wants_litters(trace) else 0):
                pen.litters[start + k] = _with_lost_pups(lots.words[SPARE:], litters, brood, sizes[k])
            for k in range(count):
                mother, mate = pen.mothers[at(start + k)], pen.mates[at(start + k)]
                if mate >= 0:
                    if born + sizes[k] + GROUP <= len(pen.unborn):
                        repeat(pen.unborn, born, sizes[k], couple(pen.foxes[at(mother)], pen.foxes[at(mate)]))
                        note_parents(trace, born, sizes[k], mother, mate)
                    born += sizes[k]
        first, ends[at(own)] = last, born
    return born


@inlined
def _draw_sizes(lots: RandomWords, variance: float, litters: Litters, brood: int, count: int, sizes: Array) -> None:
    length = litters.lengths[at(brood)]
    if length:
        pick(lots, count, litters.sums[at(brood), :length], litters.heads[at(brood)], sizes)
    for k in range(0 if length else count):
        sizes[k], stream = untabulated_litters(load(lots.words), variance, litters.means[at(brood)], 1.0)
        store(stream, lots.words)


@inlined
def _with_lost_pups(words: Array, litters: Litters, brood: int, drawn: int) -> int:
    chances, share = litters.chances[brood, : litters.lengths[brood]], litters.shares[brood]
    return whole_litter(words, chances, share, drawn) if share < 1 else drawn


@compiled
def _mutate(lots: RandomWords, unborn: Array, born: int, chance: float) -> None:
    """The allele from each parent may change."""
    for start in range(0, born, GROUP):
        for parent in range(2):
            changed = bernoulli_mask(lots, take(lots, GROUP), up_to(born - start), chance)
            while changed:
                unborn[at(start + first_of(changed))] ^= 1 << parent
                changed &= changed - 1


@inlined
def _inherit(lots: RandomWords, unborn: Array, born: int) -> None:
    """Each pup gets one allele of each parent."""
    for start in range(0, born, BLOCK):
        count = min(BLOCK, born - start)
        coins = take(lots, count + 7 >> 3 << 2)
        for k in range(0, count, 8):
            put_word(unborn, start + k, inherit(word_at(unborn, start + k), word_at(lots.shorts, coins + (k >> 1))))


@inlined
def _by_own_chances(lots: RandomWords, among: int, start: int, copies: int, trace: Any) -> int:
    """The pups that survive, where their mothers' traits set their chances."""
    lives = 0
    while among:
        lives |= (more_bits(lots.words) < own_chance(trace, start + first_of(among), copies)) << first_of(among)
        among &= among - 1
    return lives


@inlined
def _judge_pups(
    lots: RandomWords, broods: Array, rates: Rates, shares: Array, ends: Array, pen: SortedAnimals, trace: Any
) -> int:
    """Each is a daughter or a son, and survives or not. Returns how much of `pen.fates` tells of it."""
    first = judged = 0
    for own in range(len(broods)):
        brood, last = at(broods[at(own)]), ends[at(own)]
        if own + 1 < len(broods) and broods[at(own + 1)] == broods[at(own)]:
            continue  # they go with the next class's
        chances, scale = rates.pup_survival[brood], 1 / shares[brood]
        for start in range(first, last, GROUP):
            count = min(GROUP, last - start)
            place, kinds = take(lots, 2 * count), genotypes_among(pen.unborn, start)
            sons = bernoulli_mask(lots, place + count, up_to(count), rates.male_share[brood])
            for copies in range(3):
                among, hers, his = kinds[copies] & up_to(count), chances[L.FEMALE, copies], chances[L.MALE, copies]
                if given_by_traits(trace):
                    lives = _by_own_chances(lots, among, start, copies, trace)
                else:
                    lives = bernoulli_mask(lots, place, among if hers == his else among & ~sons, hers * scale)
                    lives |= 0 if hers == his else bernoulli_mask(lots, place, among & sons, his * scale)
                pen.fates[at(judged + copies)], pen.fates[at(judged + 3 + copies)] = lives & ~sons, lives & sons
            pen.fates[at(judged + L.ONE_AGE)], judged = start, judged + _FATES
        first = last
    return judged


@inlined
def _grow_older(
    lots: RandomWords,
    survival: Array,
    older: Array,
    census: Array,
    judged: int,
    starts: Array,
    pen: SortedAnimals,
    trace: Any,
) -> int:
    """Put the pups and foxes that survive in `pen.next`, and take the new census. Returns its total."""
    starts[0] = alive = kept = 0
    for own in range(len(census)):
        alive = starts[at(own + 1)] = alive + census[at(own)]
    for own in range(len(census)):
        first = kept
        for group in range(0, judged if own < L.ONE_AGE else 0, _FATES):
            start, lives = variable(pen.fates[at(group + L.ONE_AGE)]), variable(pen.fates[at(group + own)])
            note_sources(trace, kept, alive + start, lives)
            kept = keep(pen.unborn, start, lives, pen.next, kept)
        for younger in range(own - L.ONE_AGE, own + 1, L.ONE_AGE):
            if younger < 0 or older[at(younger)] != own or not survival[at(younger)] > 0:
                continue
            last = starts[at(younger + 1)]
            for start in range(starts[at(younger)], last, GROUP):
                count = min(GROUP, last - start)
                lives = bernoulli_mask(lots, take(lots, count), up_to(count), survival[at(younger)])
                note_sources(trace, kept, start, lives)
                kept = keep(pen.foxes, start, lives, pen.next, kept)
        census[at(own)] = kept - first
    return kept
