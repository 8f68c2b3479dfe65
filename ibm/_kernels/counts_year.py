"""The same years drawn on class counts. Foxes of one sex, age class and genotype are exchangeable, so this is exact."""

from typing import Any

from deterministic._jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.layout import Pen, Rules, Scratch
from ibm._kernels.mating import untabulated_litters
from ibm._kernels.samplers import binomial, hypergeometric, multinomial, poisson
from ibm._kernels.streams import Stream
from ibm._kernels.vital_rates import both_sexes, headcount, mendel, passes_A

_WEIGHTS, _SUMS = 0, 1  # rows of the scratch chances
_MATES, _DRAWN, _PUPS, _SINGLE = range(4)  # rows of the scratch counts


@inlined
def _inheritance(rules: Rules, classes: int, mother: int, father: int, pup: int) -> float:
    """The chance that a pup of parents of these classes is of class `pup`."""
    chance = mendel(passes_A(mother % 3, rules.mutation), passes_A(father % 3, rules.mutation), pup % 3)
    return chance * mendel(mother // 3 / 2, father // 3 / 2, pup // 3) if classes > 3 else chance


@compiled
def _litters_total(
    stream: Stream, rules: Rules, mean: float, chances: Array, litters: int, scratch: Scratch
) -> tuple[int, Stream]:
    if rules.litter != L.LISTED:
        return untabulated_litters(stream, rules, mean, float(litters))
    stream = multinomial(stream, litters, chances, scratch.chances[_SUMS], scratch.counts[_DRAWN])
    born = 0
    for size in range(len(chances)):
        born += size * scratch.counts[_DRAWN, size]
    return born, stream


@compiled
def _pair_off(stream: Stream, single: Array, classes: int, pairs: int, mates: Array) -> Stream:
    """Take `pairs` of the `single` males without replacement, into `mates`."""
    left = 0
    for father in range(classes):
        left += single[father]
    for father in range(classes):
        mates[father], stream = hypergeometric(stream, single[father], left, pairs)
        left -= single[father]
        pairs -= mates[father]
        single[father] -= mates[father]
    return stream


@compiled
def _breed(
    stream: Stream, rules: Rules, given: Array, listed: Array, vital: Array, census: Array, scratch: Scratch
) -> Stream:
    """Steps 1 to 3: count the surviving pups of each class."""
    classes = census.shape[2]
    weights, sums = scratch.chances[_WEIGHTS], scratch.chances[_SUMS]
    mates, drawn, pups = scratch.counts[_MATES], scratch.counts[_DRAWN], scratch.counts[_PUPS]
    females = headcount(census, L.ADULT, L.FEMALE)
    pairs = min(females, headcount(census, L.ADULT, L.MALE))
    for kind in range(classes):
        pups[kind], scratch.counts[_SINGLE, kind] = 0, census[L.ADULT, L.MALE, kind]
    for mother in range(classes):
        mothers, g = census[L.ADULT, L.FEMALE, mother], mother % 3
        if rules.monogamy:
            paired, stream = hypergeometric(stream, mothers, females, pairs)
            females, pairs = females - mothers, pairs - paired
            stream = _pair_off(stream, scratch.counts[_SINGLE], classes, paired, mates)
        else:
            for father in range(classes):
                weights[father] = vital[L.SIRE_WEIGHT, father % 3] * census[L.ADULT, L.MALE, father]
            stream = multinomial(stream, mothers, weights[:classes], sums, mates)
        for father in range(classes):
            if mates[father] == 0:
                continue
            law = listed[int(given[L.LITTER_ROW, g])]
            born, stream = _litters_total(stream, rules, vital[L.LITTER_MEAN, g], law, mates[father], scratch)
            weights[classes] = 0.0  # the pups that die
            for pup in range(classes):
                share, lives = _inheritance(rules, classes, mother, father, pup), vital[L.PUP_CHANCE + g, pup % 3]
                weights[pup] = share * lives
                weights[classes] += share * (1 - lives)
            stream = multinomial(stream, born, weights[: classes + 1], sums, drawn)
            for pup in range(classes):
                pups[pup] += drawn[pup]
    return stream


@compiled
def _wright_fisher(stream: Stream, rules: Rules, vital: Array, census: Array, scratch: Scratch) -> Stream:
    """Two loci are not independent in the parents, so the gamete pool is counted by both."""
    classes, parents = census.shape[2], both_sexes(census, L.ADULT)
    weights, pool = scratch.chances[_WEIGHTS], scratch.chances[_SUMS]
    for gamete in range(4):
        pool[gamete] = 0.0
        for parent in range(classes):
            own, marker = passes_A(parent % 3, rules.mutation), parent // 3 / 2
            share = (own if gamete & 1 else 1 - own) * (marker if gamete & 2 else 1 - marker)
            pool[gamete] += share * census[L.ADULT, L.FEMALE, parent]
    weights[:9] = 0.0
    for egg in range(4):
        for sperm in range(4):
            g = (egg & 1) + (sperm & 1)
            weights[g + 3 * ((egg >> 1) + (sperm >> 1))] += pool[egg] * pool[sperm] * vital[L.FITNESS, g]
    return multinomial(stream, parents, weights[:classes], pool, census[L.ADULT, L.FEMALE])


@compiled
def counts_year(
    stream: Stream,
    words: Array,
    rules: Rules,
    given: Array,
    listed: Array,
    vital: Array,
    census: Array,
    pen: Pen,
    scratch: Scratch,
    trace: Any,
) -> tuple[bool, Stream]:
    if rules.model == L.WRIGHT_FISHER:
        return True, _wright_fisher(stream, rules, vital, census, scratch)
    if rules.model == L.CLONAL:
        for clone in range(census.shape[2]):
            mean = census[L.ADULT, L.FEMALE, clone] * vital[L.FITNESS, clone]
            census[L.ADULT, L.FEMALE, clone], stream = poisson(stream, mean)
        return True, stream

    stream = _breed(stream, rules, given, listed, vital, census, scratch)
    age = L.ADULT if rules.limitation == L.NO_LAW else L.JUVENILE
    for kind in range(census.shape[2]):
        for sex in range(2):
            kept, stream = binomial(stream, census[L.ADULT, sex, kind], vital[L.SURVIVAL, kind % 3])
            grown, stream = binomial(stream, census[L.JUVENILE, sex, kind], vital[L.MATURATION, 0])
            census[L.ADULT, sex, kind] = kept + grown
        pups = scratch.counts[_PUPS, kind]
        census[age, L.FEMALE, kind], stream = binomial(stream, pups, 0.5)
        census[age, L.MALE, kind] = pups - census[age, L.FEMALE, kind]
    return True, stream
