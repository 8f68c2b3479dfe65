"""These functions draw one deme's breeding on class counts.

An animal's kind is its copies of A plus three times its copies of the neutral marker.
"""

import math

from deterministic._runtime.jit import Array, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.litters import best_survival, untabulated_litters, update_law
from ibm._kernels.layout import LifeCycle, Litters, Rates, Scratch, headcount
from ibm._kernels.on_demand import on_demand
from ibm._kernels.random.samplers import (
    binomial,
    binomial_in_a_row,
    hypergeometric,
    multinomial,
    no_spare_trials,
    pick_by_sums,
    poisson,
    round_at_random,
    share_by_sums,
)
from ibm._kernels.random.streams import Stream, at, below, non_literal

_FEW_LITTERS = 24  # Up to so many litters are quicker to draw one by one.
_SIRING, _WEIGHTS, _SUMS, _EXPECTED = range(4)  # rows of the scratch chances
_MOTHERS, _SINGLE, _MATES, _DRAWN, _BORN, _PUPS = range(6)  # rows of the scratch counts


@on_demand
def _draw_male_pool(stream: Stream, siring: Array, male_pool: Array, counts: Array, pool: Array) -> Stream:
    """Count into `pool`, by class and then marker, the males of one deme's `counts` that join this year's pool."""
    markers, joined, had_a_chance = counts.shape[1], 0, 0
    for place in range(len(pool)):
        class_index, pool[place] = place // markers, 0
        if class_index % L.ONE_AGE >= 3 and siring[class_index] > 0 and male_pool[class_index] > 0:
            pool[place], stream = binomial(stream, counts[class_index, place % markers], male_pool[class_index])
            joined, had_a_chance = joined + pool[place], had_a_chance + counts[class_index, place % markers]
    if had_a_chance and not joined:  # An empty pool gets one male by lot.
        ahead, stream = below(stream, had_a_chance)
        for place in range(len(pool)):
            class_index = place // markers
            if class_index % L.ONE_AGE >= 3 and siring[class_index] > 0 and male_pool[class_index] > 0:
                pool[place] = 0 <= ahead < counts[class_index, place % markers]
                ahead -= counts[class_index, place % markers]
    return stream


@inlined
def _broods_of(life: LifeCycle, rates: Rates, deme: int) -> range:
    classes_a_deme = len(life.brood) // len(life.routes)
    end = life.brood[(deme + 1) * classes_a_deme] if deme + 1 < len(life.routes) else len(rates.litter_size)
    return range(life.brood[deme * classes_a_deme], end)


@inlined
def count_breeders(stream: Stream, life: LifeCycle, rates: Rates, counts: Array, deme: int, scratch: Scratch) -> Stream:
    """Count into `scratch` a deme's breeding females by brood and kind, and its sires or their weight by kind."""
    classes_a_deme, markers, kinds = len(life.brood) // len(life.routes), counts.shape[1], 3 * counts.shape[1]
    first, breeding_or_siring = deme * classes_a_deme, rates.breeding_or_siring
    mothers, pool = (
        scratch.counts[_MOTHERS][: kinds * len(_broods_of(life, rates, deme))],
        scratch.counts[_DRAWN][: markers * classes_a_deme],
    )
    mothers[:] = 0
    if len(rates.male_pool):
        stream = _draw_male_pool(stream, breeding_or_siring[first:], rates.male_pool[first:], counts[first:], pool)
    spare, last = no_spare_trials(), first + classes_a_deme
    for marker in range(markers):
        for age in range(first, last, L.ONE_AGE):
            for copies in range(3):
                her, kind = at(age + copies), copies + 3 * marker
                breeders, spare, stream = binomial_in_a_row(stream, spare, counts[her, marker], breeding_or_siring[her])
                mothers[at(kinds * (life.brood[her] - life.brood[at(first)]) + kind)] += breeders
        for copies in range(3):
            weight, single = 0.0, 0
            for him in range(first + 3 + copies, last, L.ONE_AGE):
                males = pool[at((him - first) * markers + marker)] if len(rates.male_pool) else counts[at(him), marker]
                if life.mating == L.MONOGAMY:
                    available, stream = binomial(stream, males, breeding_or_siring[at(him)])
                    single += available
                else:
                    weight += breeding_or_siring[at(him)] * males
            scratch.chances[_SIRING, copies + 3 * marker], scratch.counts[_SINGLE, copies + 3 * marker] = weight, single
    if len(rates.max_litters):
        places, stream = round_at_random(stream, rates.max_litters[deme] * life.size)
        stream = _take_sample(stream, mothers, max(0, headcount(mothers) - places), scratch.counts[_DRAWN])
    return stream


@on_demand
def _take_sample(stream: Stream, animals: Array, number: int, taken: Array) -> Stream:
    """Take `number` of the `animals` out of their counts without replacement, and count those in `taken`."""
    left = headcount(animals)
    for kind in range(len(animals)):
        taken[kind], stream = hypergeometric(stream, animals[kind], left, number)
        left -= animals[kind]
        number -= taken[kind]
        animals[kind] -= taken[kind]
    return stream


@inlined
def _pups_born(
    stream: Stream, life: LifeCycle, litters: Litters, brood: int, mean: float, number: int, drawn: Array
) -> tuple[int, Stream]:
    """Draw the total pups of `number` litters of one brood, whose law is up to date."""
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
    """Return the chances that a drawn pup of this kind is a surviving daughter, and a surviving son."""
    daughter, son = (rates.pup_survival[brood, L.FEMALE, pup % 3], rates.pup_survival[brood, L.MALE, pup % 3])
    return (1 - rates.male_share[brood]) * min(1.0, daughter / share), rates.male_share[brood] * min(1.0, son / share)


@inlined
def count_surviving_pups(
    stream: Stream, life: LifeCycle, rates: Rates, counts: Array, deme: int, litters: Litters, scratch: Scratch
) -> Stream:
    """Draw the surviving pups of the parents that `count_breeders` found, into the deme's pup classes of `counts`.

    Given who mated with whom, the survivors of Poisson litters are Poisson again, and are drawn together.
    """
    kinds, broods = 3 * counts.shape[1], _broods_of(life, rates, deme)
    mothers, single = scratch.counts[_MOTHERS, : kinds * len(broods)], scratch.counts[_SINGLE, :kinds]
    mates, drawn = scratch.counts[_MATES], scratch.counts[_DRAWN]
    born, pups = scratch.counts[_BORN], scratch.counts[_PUPS]
    siring, weights = scratch.chances[_SIRING, :kinds], scratch.chances[_WEIGHTS]
    sums, expected = scratch.chances[_SUMS], scratch.chances[_EXPECTED]
    pups[: 2 * kinds], expected[: 2 * kinds] = 0, 0.0
    females = headcount(mothers)
    pairs, has_sire = min(females, headcount(single)), False
    for weight in siring:
        has_sire |= weight > 0
    scratch.tallies[L.LITTERS] += females if has_sire else pairs
    for place in range(len(mothers)):
        brood, mother, number = broods.start + place // kinds, place % kinds, mothers[place]
        if number == 0:
            continue
        mean, promiscuous = rates.litter_size[brood], life.mating == L.PROMISCUOUS
        if life.litter == L.LISTED:
            update_law(life, litters, brood, mean, best_survival(rates.pup_survival[brood]), math.inf)
        if life.mating == L.MONOGAMY:
            paired, stream = hypergeometric(stream, number, females, pairs)
            females, pairs = females - number, pairs - paired
            stream = _take_sample(stream, single, paired, mates)
        else:
            if promiscuous:  # Each pup has a father of its own, so `mates` counts pups and not litters.
                number, stream = _pups_born(stream, life, litters, brood, mean, number, drawn)
            stream = multinomial(stream, number, siring, sums, mates)
        born[:kinds], weights[:kinds] = 0, 0.0
        for father in range(kinds):
            number, chances = mates[father], life.inheritance[at(mother), at(father)]
            if number and life.litter == L.POISSON and not promiscuous:
                for pup in range(kinds):
                    weights[pup] += number * chances[pup]
            elif number:
                if not promiscuous:
                    number, stream = _pups_born(stream, life, litters, brood, mean, number, drawn)
                stream = multinomial(stream, number, chances, sums, drawn)
                for pup in range(kinds):
                    born[pup] += drawn[pup]
        for pup in range(kinds):
            if weights[pup] == 0 and born[pup] == 0:
                continue
            daughter, son = _reared(rates, brood, pup, litters.shares[brood])
            if weights[pup] > 0:
                expected[pup] += mean * weights[pup] * daughter
                expected[kinds + pup] += mean * weights[pup] * son
            else:
                reared, stream = binomial(stream, born[pup], daughter + son)
                sons, stream = binomial(stream, reared, son / max(daughter + son, 1e-300))
                pups[pup], pups[kinds + pup] = pups[pup] + reared - sons, pups[kinds + pup] + sons
    for pup in range(2 * kinds):
        if expected[pup] > 0:
            pups[pup], stream = poisson(stream, expected[pup])
    for sex_and_genotype in range(L.ONE_AGE):
        for marker in range(counts.shape[1]):
            entry = sex_and_genotype // 3 * kinds + sex_and_genotype % 3 + 3 * marker
            counts[len(life.brood) + deme * L.ONE_AGE + sex_and_genotype, marker] = pups[entry]
    return stream
