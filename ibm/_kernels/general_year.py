"""The whole year of a life table, animal by animal: with demes, harvest, releases and inbreeding.

Each animal carries its class, and they stand in no order. So the work follows the animals, and empty classes cost
nothing. Until it grows older, a pup has a class past those of the census.
"""

import math
from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.genes import founder_genes, genotype, inherit, parental_genes
from ibm._kernels.animals.kinship import carry_slots, enter_newcomers, enter_unrelated, give_slots, survives_inbreeding
from ibm._kernels.animals.litters import best_survival, draw_litter
from ibm._kernels.by_class.arrays import (
    headcount,
    note_mothers,
    note_pup,
    note_source,
    place_founders,
    source_of,
    wants_litters,
)
from ibm._kernels.layout import AnimalTable, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.random.samplers import pick_by_sums, poisson, poisson_by_head, sum_poisson_head
from ibm._kernels.random.simd import repeat
from ibm._kernels.random.streams import (
    LANES,
    SPARE,
    Stream,
    at,
    below,
    coins,
    draw,
    happens,
    load,
    non_literal,
    store,
    threshold,
    uniform,
)
from ibm._kernels.replicates import MEAN_F, ReplicateState


@compiled
def general_year(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    state: ReplicateState,
    animals: AnimalTable,
    litters: Litters,
    scratch: Scratch,
    trace: Any,
) -> tuple[bool, Stream]:
    """The steps of the manual. Returns False, with every animal as it was, if the roster needs more room first."""
    alive, room, arrivals = headcount(state.census), scratch.room[0], scratch.counts[2, : len(rates.releases)]
    firsts, ends = scratch.counts[0], scratch.counts[1]  # of each deme's sires

    # 1. Females breed, and find fathers.
    mothers, stream = _list_parents(stream, life, rates.taking_part, state.census, alive, animals, firsts, ends)
    stream = _find_mates(stream, life, mothers, animals, firsts, ends)

    # 2. Each has a litter.
    born, stream = _draw_litters(stream, life, rates, mothers, animals, litters, scratch)
    for k in range(len(arrivals)):
        u, stream = uniform(stream)
        arrivals[k] = int(rates.releases[k] * life.size + u)
    room.animals = alive + born + headcount(arrivals) + LANES
    if room.animals > len(animals.genes):
        return False, stream
    note_mothers(trace, mothers)

    # 3. Each pup survives or not.
    reared, stream = _rear_pups(stream, life, scratch.counts[3], mothers, alive, animals, firsts, ends, trace)
    if not _enter_pups(animals.kin, room, alive, reared, trace):
        return False, stream
    reared, stream = _lose_inbred_pups(stream, animals.kin, alive, reared, animals, trace)
    _count_lost_pups(state.words[SPARE:], life, rates, mothers, animals, scratch.chances[0], trace)

    # 3 to 6. Each other animal survives or not. Some are taken, and some move. All grow older, and releases arrive.
    spared, survivors, stream = _meet_fates(stream, life, rates, reared, alive, animals, trace)
    if len(rates.harvest):
        rates.states[len(rates.states) - 1] = (survivors - spared) / life.size
    number, stream = _release(stream, life, arrivals, spared, alive, born, animals, trace)
    state.census[:] = 0
    for fox in range(number):
        animals.genes[at(fox)], animals.classes[at(fox)] = animals.next_genes[at(fox)], animals.next_classes[at(fox)]
    for fox in range(number):
        state.census[at(animals.classes[at(fox)])] += 1
    return True, _relate(stream, animals.kin, trace, alive, spared, number, state.notes)


@compiled
def _list_parents(
    stream: Stream,
    life: LifeCycle,
    taking_part: Array,
    census: Array,
    alive: int,
    animals: AnimalTable,
    firsts: Array,
    ends: Array,
) -> tuple[int, Stream]:
    """List the females that breed, and count them. List each deme's sires, with a running sum of their weights."""
    demes, mothers, place = len(life.routes), 0, 0
    each = len(census) // demes
    for deme in range(demes):
        firsts[deme] = ends[deme] = place + 1  # after a sum of 0, and before room for one that is not kept
        animals.sums[place], place = 0.0, place + headcount(census[deme * each : deme * each + each]) + 2
    for fox in range(alive):
        bits, stream = draw(stream)
        own = at(animals.classes[at(fox)])
        rate, male, end = taking_part[own], own % at(L.ONE_AGE) >= 3, ends[at(life.deme[own])]
        takes_part = happens(bits, threshold(min(1.0, rate)))
        animals.mothers[at(mothers)] = animals.sires[at(end)] = fox
        animals.sums[at(end)] = animals.sums[at(end - 1)] + rate
        mothers += takes_part & (not male)
        ends[at(life.deme[own])] = end + (male & (takes_part if life.mating == L.MONOGAMY else rate > 0))
    return mothers, stream


@compiled
def _find_mates(
    stream: Stream, life: LifeCycle, mothers: int, animals: AnimalTable, firsts: Array, ends: Array
) -> Stream:
    """Under monogamy the females choose in random order, and a male that is chosen leaves the list."""
    for k in range(mothers):
        if life.mating == L.MONOGAMY:
            other, stream = below(stream, mothers - k)
            animals.mothers[at(k)], animals.mothers[at(k + other)] = (
                animals.mothers[at(k + other)],
                animals.mothers[at(k)],
            )
        deme = at(life.deme[at(animals.classes[at(animals.mothers[at(k)])])])
        if ends[deme] == firsts[deme]:
            animals.mates[at(k)] = -1
        elif life.mating == L.MONOGAMY:
            place, stream = below(stream, ends[deme] - firsts[deme])
            ends[deme] -= 1
            animals.mates[at(k)] = animals.sires[at(firsts[deme] + place)]
            animals.sires[at(firsts[deme] + place)] = animals.sires[at(ends[deme])]
        else:
            place, stream = pick_by_sums(stream, animals.sums, firsts[deme], ends[deme])
            animals.mates[at(k)] = animals.sires[at(place)]
    return stream


@compiled
def _prepare_brood(life: LifeCycle, rates: Rates, brood: int, litters: Litters, limits: Array) -> float:
    """Returns the share of its pups that is drawn, and sets their `limits` as a daughter and as either sex.

    Most pups die. Those of a Poisson litter that even the best survival would not save need never be drawn: the rest
    are a Poisson number too, and survive in proportion.
    """
    sons, lives, share = rates.male_share[brood], rates.pup_survival[brood], 1.0
    if life.litter == L.POISSON:
        share = best_survival(lives)
        sum_poisson_head(share * rates.litter_size[brood], litters.chances[brood])
    for g in range(3):
        daughter = (1 - sons) * lives[L.FEMALE, g] / share if sons < 1 else 0.0
        son = sons * lives[L.MALE, g] / share if sons > 0 else 0.0
        limits[L.ONE_AGE * brood + g], limits[L.ONE_AGE * brood + 3 + g] = (
            threshold(daughter),
            threshold(daughter + son),
        )
    return share


@compiled
def _draw_litters(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    mothers: int,
    animals: AnimalTable,
    litters: Litters,
    scratch: Scratch,
) -> tuple[int, Stream]:
    born, shares = 0, scratch.chances[0, : len(rates.litter_size)]
    shares[:] = 0
    for k in range(mothers):
        brood, litter = life.brood[at(animals.classes[at(animals.mothers[at(k)])])], 0
        if animals.mates[at(k)] >= 0:
            if shares[at(brood)] == 0:
                shares[at(brood)] = _prepare_brood(life, rates, brood, litters, scratch.counts[3])
            mean = shares[at(brood)] * rates.litter_size[at(brood)]
            if life.litter == L.POISSON:
                litter, stream = poisson_by_head(stream, mean, litters.chances[at(brood)])
            else:
                litter, stream = draw_litter(stream, life, litters, brood, mean)
        animals.litters[at(k)], born = litter, born + litter
    return born, stream


@inlined
def _count_lost_pups(
    words: Array, life: LifeCycle, rates: Rates, mothers: int, animals: AnimalTable, shares: Array, trace: Any
) -> None:
    """For a pedigree, add to each litter those that were not drawn."""
    if not wants_litters(trace):
        return
    stream = load(words)
    for k in range(mothers):
        if animals.mates[k] >= 0:
            brood = life.brood[animals.classes[animals.mothers[k]]]
            lost, stream = poisson(stream, (1 - shares[brood]) * rates.litter_size[brood])
            animals.litters[k] += lost
    store(stream, words)


@compiled
def _rear_pups(
    stream: Stream,
    life: LifeCycle,
    limits: Array,
    mothers: int,
    alive: int,
    animals: AnimalTable,
    firsts: Array,
    ends: Array,
    trace: Any,
) -> tuple[int, Stream]:
    """List in `animals.next_genes` those that survive, and count them. One draw gives a pup its alleles, its sex and its fate."""
    kept = born = 0
    for k in range(mothers):
        repeat(animals.next_classes, born, animals.litters[at(k)], k)
        born += animals.litters[at(k)]
    for pup in range(born):
        litter = at(animals.next_classes[at(pup)])
        mother, father = animals.mothers[litter], animals.mates[litter]
        brood, deme = life.brood[at(animals.classes[at(mother)])], life.deme[at(animals.classes[at(mother)])]
        if life.mating == L.PROMISCUOUS:
            place, stream = pick_by_sums(stream, animals.sums, firsts[at(deme)], ends[at(deme)])
            father = animals.sires[at(place)]
        bits, stream = draw(stream)
        genes = inherit(parental_genes(animals.genes[at(mother)], animals.genes[at(father)]), coins(bits))
        for parent in range(2 if life.mutation else 0):
            u, stream = uniform(stream)
            genes ^= int(u < life.mutation) << parent
        own = L.ONE_AGE * brood + genotype(genes)
        sex = 1 - happens(bits, limits[at(own)])
        animals.next_genes[at(kept)] = genes
        animals.next_classes[at(kept)] = len(life.brood) + L.ONE_AGE * deme + 3 * sex + genotype(genes)
        note_source(trace, kept, alive + pup)
        note_pup(trace, pup, mother, father)
        kept += happens(bits, limits[at(own + 3)])
    return kept, stream


@inlined
def _enter_pups(kin: Any, room: Any, alive: int, pups: int, trace: Any) -> bool:
    if kin is None:
        return True
    entered = enter_newcomers(kin, trace, alive, pups)
    room.kin = 0 if entered else len(kin.matrix) + 1
    return entered


@compiled
def _lose_inbred_pups(
    stream: Stream, kin: Any, alive: int, pups: int, animals: AnimalTable, trace: Any
) -> tuple[int, Stream]:
    if kin is None:
        return pups, stream
    kept = 0
    for k in range(pups):
        pup = trace.sources[at(k)]
        lives, stream = survives_inbreeding(stream, kin, pup, trace.mothers[pup - alive], trace.fathers[pup - alive])
        animals.next_genes[at(kept)], animals.next_classes[at(kept)], trace.sources[at(kept)] = (
            animals.next_genes[k],
            animals.next_classes[k],
            pup,
        )
        kept += lives
    return kept, stream


@inlined
def _fate(stream: Stream, life: LifeCycle, rates: Rates, own: Any, survival: float) -> tuple[bool, bool, int, Stream]:
    """Whether an animal of this class survives, whether it is spared too, and its next class, from one draw."""
    u, stream = uniform(stream)
    spared, older = survival * (1 - rates.harvest[own]) if len(rates.harvest) else survival, life.older[own]
    if len(rates.dispersal) and u < spared * rates.dispersal[own]:
        home, demes = life.deme[own], len(life.routes)
        deme, stream = pick_by_sums(stream, life.routes[at(home)], non_literal(0), demes)
        older += (deme - home) * (len(life.brood) // demes)
    return u < survival, u < spared, older, stream


@compiled
def _meet_fates(
    stream: Stream, life: LifeCycle, rates: Rates, reared: int, alive: int, animals: AnimalTable, trace: Any
) -> tuple[int, int, Stream]:
    """List the animals that are spared. Return their number, and how many met the harvest."""
    kept, survivors = 0, reared
    for pup in range(reared):
        _, spared, older, stream = _fate(stream, life, rates, at(animals.next_classes[at(pup)]), 1.0)
        animals.next_genes[at(kept)], animals.next_classes[at(kept)] = animals.next_genes[at(pup)], older
        note_source(trace, kept, source_of(trace, pup))
        kept += spared
    for fox in range(alive):
        own = at(animals.classes[at(fox)])
        survives, spared, older, stream = _fate(stream, life, rates, own, rates.survival[own])
        animals.next_genes[at(kept)], animals.next_classes[at(kept)] = animals.genes[at(fox)], older
        note_source(trace, kept, fox)
        kept, survivors = kept + spared, survivors + survives
    return kept, survivors, stream


@compiled
def _release(
    stream: Stream,
    life: LifeCycle,
    arrivals: Array,
    number: int,
    alive: int,
    born: int,
    animals: AnimalTable,
    trace: Any,
) -> tuple[int, Stream]:
    """Add them to the `number` in `animals.next_genes`. For the trace they follow those `born`, and have no parents."""
    for release in range(len(arrivals)):
        for _ in range(arrivals[release]):
            own, stream = pick_by_sums(stream, life.release_sums[release], non_literal(0), non_literal(L.ONE_AGE))
            animals.next_genes[at(number)], animals.next_classes[at(number)] = (
                founder_genes(own % 3),
                life.release_class[release] + own,
            )
            note_source(trace, number, alive + born)
            note_pup(trace, born, -1, -1)
            number, born = number + 1, born + 1
    return number, stream


@compiled
def _relate(stream: Stream, kin: Any, trace: Any, alive: int, spared: int, number: int, notes: Array) -> Stream:
    """Enter the released, and note the mean F."""
    if kin is None:
        return stream
    if number > spared:
        give_slots(kin, alive, trace.sources[:number], spared)
    for fox in range(spared, number):
        stream = enter_unrelated(stream, kin, non_literal(kin.slots[trace.sources[fox]]))
    notes[MEAN_F] = carry_slots(kin, trace.sources[:number])
    return stream


@compiled
def _found_kin(stream: Stream, kin: Any, number: int, notes: Array) -> Stream:
    if kin is None:
        return stream
    for fox in range(number):
        kin.slots[fox], stream = fox, enter_unrelated(stream, kin, fox)
    notes[MEAN_F] = 0.0 if number else math.nan
    return stream


@compiled
def list_founders(stream: Stream, stock: Array, state: ReplicateState, animals: AnimalTable) -> Stream:
    place_founders(stream, stock, state, animals)
    number = 0
    for own in range(len(stock)):
        animals.classes[number : number + state.census[own]] = own
        number += state.census[own]
    return _found_kin(stream, animals.kin, number, state.notes)
