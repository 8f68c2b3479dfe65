"""A generation of the models without sexes, individual by individual: Wright-Fisher hermaphrodites, and clones."""

from typing import Any

from deterministic._jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.fox_year import fits, note_lives, note_parents, take_census
from ibm._kernels.layout import Pen, Rules, Scratch
from ibm._kernels.mating import pick_of_three, sort_by_genotype
from ibm._kernels.records import GENES, couple, inherit, with_alleles
from ibm._kernels.samplers import poisson
from ibm._kernels.streams import Stream, at, below, coins, draw, either, uniform, variable
from ibm._kernels.vital_rates import both_sexes, mendel, passes_A


@inlined
def _parent_of(stream: Stream, allele: int, mutated: Any, groups: Array) -> tuple[int, Stream]:
    """The place in the order of a parent whose gamete carries `allele`, in proportion to its copies of the source."""
    if mutated[0] + mutated[1] > 0:
        u, stream = uniform(stream)
        allele ^= u < mutated[allele]
    pure, mixed = groups[at(3 + 2 * allele)], groups[4]
    copy, stream = below(stream, 2 * pure + mixed)
    return either(copy < mixed, groups[1] + copy, groups[at(2 * allele)] + (copy - mixed >> 1)), stream


@compiled
def _replace_parents(rules: Rules, pen: Pen, parents: int, born: Any, census: Array, trace: Any) -> None:
    for k in range(born):
        pen.females[at(k)] = pen.unborn[at(k)]
    note_lives(trace, parents, pen.females, born)
    take_census(rules, pen, born, variable(0), variable(0), census)


@compiled
def wright_fisher_year(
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
    """Each zygote's genotype is drawn given that it passes selection, and then its parents given that genotype.

    That is the law of drawing parents until a zygote passes, without the wait when few do.
    """
    parents, groups = both_sexes(census, L.ADULT), scratch.groups
    mothers, fathers, room = pen.juveniles, pen.sires, scratch.room  # the first is otherwise idle here
    room[L.UNBORN] = room[L.ORDER] = room[L.JUVENILES] = room[L.SIRES] = parents
    if not fits(pen, scratch.room):
        return False, stream
    sort_by_genotype(pen.females, parents, pen.order, groups)
    p = (groups[5] + groups[4] / 2) / max(parents, 1)
    sent = passes_A(2 * p, rules.mutation)
    mutated = (rules.mutation * p / max(1 - sent, 1e-300), rules.mutation * (1 - p) / max(sent, 1e-300))
    w = vital[L.FITNESS]
    aa, Aa, AA = w[0] * (1 - sent) ** 2, w[1] * mendel(sent, sent, 1), w[2] * sent**2
    born = parents if aa + Aa + AA > 0 else 0
    for k in range(born):
        g, stream = pick_of_three(stream, aa, Aa, AA)
        bits, stream = draw(stream)
        egg = g + (coins(bits) >> 10) >> 1  # a heterozygote's A is the mother's or the father's
        mothers[at(k)], stream = _parent_of(stream, egg, mutated, groups)
        fathers[at(k)], stream = _parent_of(stream, g - egg, mutated, groups)
        pen.unborn[at(k)] = with_alleles(coins(bits), egg, g - egg)
    for k in range(born):  # short loops, so that many distant parents are fetched at once
        mothers[at(k)], fathers[at(k)] = pen.order[at(mothers[at(k)])], pen.order[at(fathers[at(k)])]
        note_parents(trace, k, 1, mothers[at(k)], fathers[at(k)])
    for k in range(born):
        mothers[at(k)], fathers[at(k)] = pen.females[at(mothers[at(k)])], pen.females[at(fathers[at(k)])]
    for k in range(born):
        drawn = pen.unborn[at(k)]  # the selected alleles, and coins for the marker
        zygote = inherit(couple(mothers[at(k)], fathers[at(k)]), drawn)
        pen.unborn[at(k)] = with_alleles(zygote, drawn & 1, drawn >> 1 & 1)
    _replace_parents(rules, pen, parents, born, census, trace)
    return True, stream


@compiled
def clonal_year(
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
    """Each individual leaves a Poisson number of copies of itself, with its clone's fitness as the mean."""
    parents, born = both_sexes(census, L.ADULT), 0
    for mother in range(parents):
        clone = pen.females[at(mother)] & GENES
        young, stream = poisson(stream, vital[L.FITNESS, clone])
        if born + young <= len(pen.unborn):
            for k in range(born, born + young):
                pen.unborn[at(k)] = clone
            note_parents(trace, born, young, mother, -1)
        born += young
    scratch.room[L.FEMALES] = scratch.room[L.UNBORN] = born
    if not fits(pen, scratch.room):
        return False, stream
    _replace_parents(rules, pen, parents, born, census, trace)
    return True, stream
