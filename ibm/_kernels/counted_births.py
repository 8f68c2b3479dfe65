"""These functions draw one deme's breeding on class counts.

An animal's kind is its copies of A plus three times its copies of the neutral marker.
"""

import math

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.litters import best_survival, untabulated_litters, update_law
from ibm._kernels.layout import LifeCycle, Litters, Rates, Scratch, headcount
from ibm._kernels.random.samplers import binomial, hypergeometric, multinomial, pick_by_sums, poisson, share_by_sums
from ibm._kernels.random.streams import Stream, at, non_literal

_FEW_LITTERS = 24  # Up to so many litters are quicker to draw one by one.
_SIRING, _WEIGHTS, _SUMS, _EXPECTED = range(4)  # rows of the scratch chances
_MOTHERS, _SINGLE, _MATES, _DRAWN, _BORN, _PUPS = range(6)  # rows of the scratch counts


@inlined
def count_breeders(
    stream: Stream, life: LifeCycle, breeding_or_siring: Array, counts: Array, deme: int, scratch: Scratch
) -> Stream:
    """Count into `scratch` a deme's breeding females by brood and kind, and its sires or their weight by kind."""
    classes_a_deme, kinds = len(life.brood) // len(life.routes), 3 * counts.shape[1]
    first = deme * classes_a_deme
    scratch.counts[_MOTHERS, : kinds * classes_a_deme] = 0
    scratch.counts[_SINGLE, :9], scratch.chances[_SIRING, :9] = 0, 0.0
    for class_index in range(first, first + classes_a_deme):
        for marker in range(counts.shape[1]):
            kind, male = class_index % 3 + 3 * marker, class_index % L.ONE_AGE >= 3
            if male and life.mating != L.MONOGAMY:
                scratch.chances[_SIRING, kind] += breeding_or_siring[class_index] * counts[class_index, marker]
                continue
            breeders, stream = binomial(stream, counts[class_index, marker], breeding_or_siring[class_index])
            if male:
                scratch.counts[_SINGLE, kind] += breeders
            else:
                scratch.counts[_MOTHERS, kinds * (life.brood[class_index] - life.brood[first]) + kind] += breeders
    return stream


@compiled
def _pair_off(stream: Stream, single: Array, pairs: int, mates: Array) -> Stream:
    """Take `pairs` of the `single` males without replacement, and count them by kind in `mates`."""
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
    demes, kinds = len(life.routes), 3 * counts.shape[1]
    classes_a_deme = len(life.brood) // demes
    first = life.brood[deme * classes_a_deme]
    broods = (life.brood[(deme + 1) * classes_a_deme] if deme + 1 < demes else len(rates.litter_size)) - first
    mothers, single = scratch.counts[_MOTHERS, : kinds * broods], scratch.counts[_SINGLE, :kinds]
    mates, drawn = scratch.counts[_MATES], scratch.counts[_DRAWN]
    born, pups = scratch.counts[_BORN], scratch.counts[_PUPS]
    siring, weights = scratch.chances[_SIRING, :kinds], scratch.chances[_WEIGHTS]
    sums, expected = scratch.chances[_SUMS], scratch.chances[_EXPECTED]
    pups[: 2 * kinds], expected[: 2 * kinds] = 0, 0.0
    females = headcount(mothers)
    pairs = min(females, headcount(single))
    for place in range(len(mothers)):
        brood, mother, number = first + place // kinds, place % kinds, mothers[place]
        if number == 0:
            continue
        mean, promiscuous = rates.litter_size[brood], life.mating == L.PROMISCUOUS
        if life.litter == L.LISTED:
            update_law(life, litters, brood, mean, best_survival(rates.pup_survival[brood]), math.inf)
        if life.mating == L.MONOGAMY:
            paired, stream = hypergeometric(stream, number, females, pairs)
            females, pairs = females - number, pairs - paired
            stream = _pair_off(stream, single, paired, mates)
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
    for sex_and_genotype in range(L.ONE_AGE):
        for marker in range(counts.shape[1]):
            entry = sex_and_genotype // 3 * kinds + sex_and_genotype % 3 + 3 * marker
            counts[len(life.brood) + deme * L.ONE_AGE + sex_and_genotype, marker] = pups[entry]
    return stream
