"""The same years drawn on class counts. Foxes of one class are exchangeable, so this is exact.

A kind here is the copies of A plus three times those of the neutral marker.
"""

import math
from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.litters import best_survival, untabulated_litters, update_law
from ibm._kernels.animals.mendel import passes_A
from ibm._kernels.by_class.arrays import headcount
from ibm._kernels.layout import LifeCycle, Litters, Rates, Scratch, SortedAnimals
from ibm._kernels.random.samplers import binomial, hypergeometric, multinomial, pick_by_sums, poisson, share_by_sums
from ibm._kernels.random.streams import Stream, at, non_literal, uniform
from ibm._kernels.replicates import ReplicateState

_FEW_LITTERS = 24  # so many are quicker to draw one by one
_SIRING, _WEIGHTS, _SUMS, _EXPECTED = range(4)  # rows of the scratch chances
_MOTHERS, _SINGLE, _MATES, _DRAWN, _BORN, _PUPS = range(6)  # rows of the scratch counts


@inlined
def _count_parents(
    stream: Stream, life: LifeCycle, taking_part: Array, stock: Array, first: int, end: int, scratch: Scratch
) -> Stream:
    """Among one deme's classes: the females that breed, by brood and kind; and by kind the sires, or their weight."""
    scratch.counts[_MOTHERS, : 3 * stock.shape[1] * (end - first)] = 0
    scratch.counts[_SINGLE, :9], scratch.chances[_SIRING, :9] = 0, 0.0
    for own in range(first, end):
        for marker in range(stock.shape[1]):
            kind, male = own % 3 + 3 * marker, own % L.ONE_AGE >= 3
            if male and life.mating != L.MONOGAMY:
                scratch.chances[_SIRING, kind] += taking_part[own] * stock[own, marker]
                continue
            taking, stream = binomial(stream, stock[own, marker], taking_part[own])
            if male:
                scratch.counts[_SINGLE, kind] += taking
            else:
                scratch.counts[_MOTHERS, 3 * stock.shape[1] * (life.brood[own] - life.brood[first]) + kind] += taking
    return stream


@compiled
def _pair_off(stream: Stream, single: Array, pairs: int, mates: Array) -> Stream:
    """Take `pairs` of the `single` males without replacement, into `mates`."""
    left = headcount(single)
    for father in range(len(single)):
        mates[father], stream = hypergeometric(stream, single[father], left, pairs)
        left -= single[father]
        pairs -= mates[father]
        single[father] -= mates[father]
    return stream


@inlined
def _pups_born(
    stream: Stream, life: LifeCycle, litters: Litters, brood: int, mean: float, number: int, drawn: Array
) -> tuple[int, Stream]:
    """In so many litters of one brood, whose law is up to date."""
    if life.litter != L.LISTED:
        return untabulated_litters(stream, life.litter_variance, mean, float(number))
    sums, born = litters.sums[brood, : litters.lengths[brood]], 0
    if number <= _FEW_LITTERS:
        for _ in range(number):
            size, stream = pick_by_sums(stream, sums, non_literal(0), len(sums))
            born += size
        return born, stream
    stream = share_by_sums(stream, number, sums, drawn)
    for size in range(len(sums)):
        born += size * drawn[size]
    return born, stream


@inlined
def _reared(rates: Rates, brood: int, pup: int, share: float) -> tuple[float, float]:
    """The chances that a pup of this kind is a daughter that survives, and a son that does, among the `share` drawn."""
    daughter, son = (rates.pup_survival[brood, L.FEMALE, pup % 3], rates.pup_survival[brood, L.MALE, pup % 3])
    return (1 - rates.male_share[brood]) * min(1.0, daughter / share), rates.male_share[brood] * min(1.0, son / share)


@inlined
def _breed(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    kinds: int,
    first: int,
    broods: int,
    litters: Litters,
    scratch: Scratch,
) -> Stream:
    """Count the surviving pups [sex, kind] of so many `broods` from the `first`.

    Those of Poisson litters are Poisson again, given who mated with whom.
    """
    counts, siring, weights, sums = (
        scratch.counts,
        scratch.chances[_SIRING, :kinds],
        scratch.chances[_WEIGHTS],
        scratch.chances[_SUMS],
    )
    mothers, mates, born, pups = (
        counts[_MOTHERS, : kinds * broods],
        counts[_MATES],
        counts[_BORN],
        counts[_PUPS],
    )
    expected, drawn = scratch.chances[_EXPECTED], counts[_DRAWN]
    pups[: 2 * kinds], expected[: 2 * kinds] = 0, 0.0
    females = headcount(mothers)
    pairs = min(females, headcount(counts[_SINGLE, :kinds]))
    for place in range(len(mothers)):
        brood, mother, number = first + place // kinds, place % kinds, mothers[place]
        if number == 0:
            continue
        mean, of_pups = rates.litter_size[brood], life.mating == L.PROMISCUOUS  # then `mates` counts pups, not litters
        if life.litter == L.LISTED:
            update_law(life, litters, brood, mean, best_survival(rates.pup_survival[brood]), math.inf)
        if life.mating == L.MONOGAMY:
            paired, stream = hypergeometric(stream, number, females, pairs)
            females, pairs = females - number, pairs - paired
            stream = _pair_off(stream, counts[_SINGLE, :kinds], paired, mates)
        else:
            if of_pups:
                number, stream = _pups_born(stream, life, litters, brood, mean, number, drawn)
            stream = multinomial(stream, number, siring, sums, mates)
        born[:kinds], weights[:kinds] = 0, 0.0
        for father in range(kinds):
            number, chances = mates[father], life.inheritance[at(mother), at(father)]
            if number and life.litter == L.POISSON and not of_pups:
                for pup in range(kinds):
                    weights[pup] += number * chances[pup]
            elif number:
                if not of_pups:
                    number, stream = _pups_born(stream, life, litters, brood, mean, number, drawn)
                stream = multinomial(stream, number, chances, sums, drawn)
                for pup in range(kinds):
                    born[pup] += drawn[pup]
        for pup in range(kinds):
            daughter, son = _reared(rates, brood, pup, litters.shares[brood])
            if weights[pup] > 0:
                expected[pup] += mean * weights[pup] * daughter
                expected[kinds + pup] += mean * weights[pup] * son
            elif born[pup]:
                reared, stream = binomial(stream, born[pup], daughter + son)
                sons, stream = binomial(stream, reared, son / max(daughter + son, 1e-300))
                pups[pup], pups[kinds + pup] = pups[pup] + reared - sons, pups[kinds + pup] + sons
    for pup in range(2 * kinds):
        if expected[pup] > 0:
            pups[pup], stream = poisson(stream, expected[pup])
    return stream


@inlined
def _count_survivors(
    stream: Stream, life: LifeCycle, rates: Rates, stock: Array, litters: Litters, scratch: Scratch
) -> Stream:
    """Into the scratch stock, deme by deme, with the pups."""
    classes, markers = stock.shape
    each = classes // len(life.routes)
    for first in range(0, classes, each):
        broods = (life.brood[first + each] if first + each < classes else len(rates.litter_size)) - life.brood[first]
        stream = _count_parents(stream, life, rates.taking_part, stock, first, first + each, scratch)
        stream = _breed(stream, life, rates, 3 * markers, life.brood[first], broods, litters, scratch)
        for own in range(L.ONE_AGE):
            for marker in range(markers):
                pups = scratch.counts[_PUPS, own // 3 * 3 * markers + own % 3 + 3 * marker]
                scratch.class_counts[classes + first // each * L.ONE_AGE + own, marker] = pups
    for own in range(classes):
        for marker in range(markers):
            scratch.class_counts[own, marker], stream = binomial(stream, stock[own, marker], rates.survival[own])
            stock[own, marker] = 0
    return stream


@inlined
def _harvest_and_disperse(stream: Stream, life: LifeCycle, rates: Rates, stock: Array, scratch: Scratch) -> Stream:
    """Bring the survivors that are spared back into the `stock`, a year older."""
    demes, harvested, drawn = len(life.routes), 0, scratch.counts[_DRAWN]
    for own in range(len(scratch.class_counts)):
        for marker in range(stock.shape[1]):
            number, home = scratch.class_counts[own, marker], life.deme[own]
            taken, stream = binomial(stream, number, rates.harvest[own] if len(rates.harvest) else 0.0)
            moving, stream = binomial(stream, number - taken, rates.dispersal[own] if len(rates.dispersal) else 0.0)
            stock[life.older[own], marker] += number - taken - moving
            harvested += taken
            if moving:
                stream = share_by_sums(stream, moving, life.routes[home], drawn)
                for deme in range(demes):
                    stock[life.older[own] + (deme - home) * (len(stock) // demes), marker] += drawn[deme]
    if len(rates.harvest):
        rates.states[len(rates.states) - 1] = harvested / life.size
    return stream


@inlined
def _release(stream: Stream, life: LifeCycle, releases: Array, stock: Array, drawn: Array) -> Stream:
    for release in range(len(releases)):
        u, stream = uniform(stream)
        stream = share_by_sums(stream, int(releases[release] * life.size + u), life.release_sums[release], drawn)
        for own in range(L.ONE_AGE):
            stock[life.release_class[release] + own, 0] += drawn[own]
    return stream


@inlined
def _wright_fisher(stream: Stream, mutation: float, fitness: Array, stock: Array, scratch: Scratch) -> Stream:
    """Two loci are not independent in the parents, so the gamete pool is counted by both."""
    weights, pool, drawn, parents = scratch.chances[_WEIGHTS], scratch.chances[_SUMS], scratch.counts[_DRAWN], 0
    pool[:4], weights[:9] = 0.0, 0.0
    for kind in range(stock.size):
        own, marker, count = passes_A(kind % 3, mutation), kind // 3 / 2, stock[kind % 3, kind // 3]
        parents += count
        for gamete in range(4):
            pool[gamete] += (own if gamete & 1 else 1 - own) * (marker if gamete & 2 else 1 - marker) * count
    for egg in range(4):
        for sperm in range(4):
            g = (egg & 1) + (sperm & 1)
            weights[g + 3 * ((egg >> 1) + (sperm >> 1))] += pool[egg] * pool[sperm] * fitness[g]
    stream = multinomial(stream, parents, weights[: stock.size], pool, drawn)
    for kind in range(stock.size):
        stock[kind % 3, kind // 3] = drawn[kind]
    return stream


@inlined
def counts_year(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    state: ReplicateState,
    animals: SortedAnimals,
    litters: Litters,
    scratch: Scratch,
    trace: Any,
) -> tuple[bool, Stream]:
    stock = state.stock
    if life.mating == L.WRIGHT_FISHER:
        stream = _wright_fisher(stream, life.mutation, rates.litter_size, stock, scratch)
    elif life.mating == L.CLONAL:
        for clone in range(len(stock)):
            stock[clone, 0], stream = poisson(stream, stock[clone, 0] * rates.litter_size[clone])
    else:
        stream = _count_survivors(stream, life, rates, stock, litters, scratch)
        stream = _harvest_and_disperse(stream, life, rates, stock, scratch)
        stream = _release(stream, life, rates.releases, stock, scratch.counts[_DRAWN])
    for own in range(len(stock)):
        state.census[own] = headcount(stock[own])
    return True, stream
