"""These years simulate the models without sexes one individual at a time: Wright-Fisher hermaphrodites, and clones."""

from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.animals.genes import count_pups, genotype, inherit, newborn, parental_genes, with_alleles
from ibm._kernels.animals.mendel import mendel, passes_A
from ibm._kernels.by_class.arrays import admit_pups, fits, note_parents, note_source
from ibm._kernels.layout import CLONAL, LifeCycle, Litters, Rates, Scratch, SortedAnimals, headcount
from ibm._kernels.random.samplers import poisson
from ibm._kernels.random.streams import Stream, at, below, coins, draw, either, uniform
from ibm._kernels.replicates import ReplicateState


@inlined
def _pick_of_three(stream: Stream, first: float, second: float, third: float) -> tuple[int, Stream]:
    """Draw 0, 1 or 2 in proportion to the weights. An outcome of weight 0 is never drawn."""
    u, stream = uniform(stream)
    point = u * (first + second + third)
    past_first, past_second = (point >= first) & (second + third > 0), (point >= first + second) & (third > 0)
    return int(past_first) + int(past_second), stream


@inlined
def _parent_of(stream: Stream, allele: int, mutated: Any, groups: Array) -> tuple[int, Stream]:
    """Draw the place of a parent whose gamete carries `allele`, in proportion to its copies before mutation.

    `groups` holds where each genotype starts, and then how many animals each has.
    """
    if mutated[0] + mutated[1] > 0:
        u, stream = uniform(stream)
        allele ^= u < mutated[allele]
    pure, mixed = groups[at(3 + 2 * allele)], groups[4]
    copy, stream = below(stream, 2 * pure + mixed)
    return either(copy < mixed, groups[1] + copy, groups[at(2 * allele)] + (copy - mixed >> 1)), stream


@compiled
def _wright_fisher_year(
    stream: Stream, life: LifeCycle, fitness: Array, census: Array, animals: SortedAnimals, scratch: Scratch, trace: Any
) -> tuple[bool, Stream]:
    """Each zygote's genotype is drawn given that it passes selection, and then its parents given that genotype.

    That is the law of drawing parents until a zygote passes, without the wait when few do.
    """
    groups, room = scratch.counts[0], scratch.room[0]
    parents, mothers, fathers = headcount(census), animals.mothers, animals.mates
    room.unborn = room.mothers = room.mates = parents
    if not fits(animals, room):
        return False, stream
    groups[0], groups[1], groups[2] = 0, census[0], census[0] + census[1]
    groups[3], groups[4], groups[5] = census[0], census[1], census[2]
    p = (groups[5] + groups[4] / 2) / max(parents, 1)
    sent = passes_A(2 * p, life.mutation)
    mutated = (life.mutation * p / max(1 - sent, 1e-300), life.mutation * (1 - p) / max(sent, 1e-300))
    aa, Aa, AA = fitness[0] * (1 - sent) ** 2, fitness[1] * mendel(sent, sent, 1), fitness[2] * sent**2
    born = parents if aa + Aa + AA > 0 else 0
    for k in range(born):
        g, stream = _pick_of_three(stream, aa, Aa, AA)
        bits, stream = draw(stream)
        hers = g + (coins(bits) >> 10) >> 1  # a heterozygote's A is the mother's or the father's
        mothers[at(k)], stream = _parent_of(stream, hers, mutated, groups)
        fathers[at(k)], stream = _parent_of(stream, g - hers, mutated, groups)
        animals.unborn[at(k)] = with_alleles(coins(bits), hers, g - hers)
    for k in range(born):  # This loop is short, so that many distant parents are fetched at once.
        note_parents(trace, k, 1, mothers[at(k)], fathers[at(k)])
        mothers[at(k)], fathers[at(k)] = animals.genes[at(mothers[at(k)])], animals.genes[at(fathers[at(k)])]
    for k in range(born):
        drawn = animals.unborn[at(k)]  # This holds the selected alleles, and coins for the marker.
        zygote = inherit(parental_genes(mothers[at(k)], fathers[at(k)]), drawn)
        animals.unborn[at(k)] = newborn(with_alleles(zygote, drawn & 1, drawn >> 1 & 1), genotype(drawn))
    count_pups(animals.unborn, born, groups)
    census[0], census[1], census[2] = groups[0], groups[1], groups[2]
    groups[0], groups[1], groups[2] = 0, census[0], census[0] + census[1]
    admit_pups(animals.unborn, born, groups, animals.genes, trace, parents)
    return True, stream


@compiled
def _clonal_year(
    stream: Stream, fitness: Array, census: Array, animals: SortedAnimals, scratch: Scratch, trace: Any
) -> tuple[bool, Stream]:
    """Each individual leaves a Poisson number of copies of itself, with its clone's fitness as the mean."""
    room, young_of = scratch.room[0], scratch.counts[0]
    first = born = 0
    for clone in range(len(census)):
        before = born
        for mother in range(first, first + census[clone]):
            young, stream = poisson(stream, fitness[clone])
            if born + young <= len(animals.unborn):
                note_parents(trace, born, young, mother, -1)
            born += young
        first, young_of[clone] = first + census[clone], born - before
    room.animals = room.unborn = born
    if not fits(animals, room):
        return False, stream
    for clone in range(len(census)):
        census[clone] = young_of[clone]
    for k in range(born):
        note_source(trace, k, first + k)
    return True, stream


@inlined
def sexless_year(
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
    if life.mating == CLONAL:
        return _clonal_year(stream, rates.litter_size, state.census, animals, scratch, trace)
    return _wright_fisher_year(stream, life, rates.litter_size, state.census, animals, scratch, trace)
