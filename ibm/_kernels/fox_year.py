"""The fox year, individual by individual. Every rate was fixed by `vital_rates` from the census at its start.

Survival goes a block of foxes at a time: draw their bits, mark those that die, and gather the rest.
"""

from typing import Any

from deterministic._jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.layout import Pen, Rules, Scratch
from ibm._kernels.mating import choose_fathers, draw_litter_sizes, prepare_litters
from ibm._kernels.records import (
    DIES,
    IS_MALE,
    ONE_YEAR,
    by_genotype,
    count_classes,
    couple,
    genotype,
    inherit,
    mothers_genotype,
)
from ibm._kernels.streams import LANES, Stream, at, coins, happens, threshold, variable
from ibm._kernels.vectors import BLOCK, append_matching, fill, repeat
from ibm._kernels.vital_rates import headcount

SLACK = LANES  # litters and survivors are written so many at a time, which may run past their end
_FEMALES, _MALES, _BOTH = (1, 0), (0, 1), (1, 1)


@compiled
def fox_year(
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
    """Steps 1 to 4 of the manual. Returns False, with every fox as it was, if the pen needs more room first."""
    females, males = headcount(census, L.ADULT, L.FEMALE), headcount(census, L.ADULT, L.MALE)
    young_females, young_males = headcount(census, L.JUVENILE, L.FEMALE), headcount(census, L.JUVENILE, L.MALE)
    juveniles, two_ages = young_females + young_males, rules.limitation != L.NO_LAW
    room = scratch.room
    room[L.SIRES], room[L.ORDER] = females, males if rules.monogamy or rules.selection == L.PARENTS else 0
    room[L.MALES] = 1
    if not fits(pen, room):
        return False, stream

    # 1. Each adult female draws a father for her litter.
    if not _given_by_traits(trace):
        stream = choose_fathers(stream, words, rules, vital, pen, females, males, scratch)

    # 2. She draws a litter.
    prepare_litters(rules, given, listed, vital, scratch)
    born, stream = _draw_litters(stream, words, rules, vital, pen, females, scratch, trace)
    room[L.FEMALES] = SLACK + (females + young_females if two_ages else born)
    room[L.MALES] = SLACK + (males + young_males if two_ages else born)
    room[L.JUVENILES] = room[L.UNBORN] = SLACK + born
    if not fits(pen, room):
        return False, stream

    # 4, first half. Adults survive and juveniles mature, or with one age class all make way for the pups.
    kept = variable(0), variable(0)
    if two_ages:
        survival, maturation = _limits(vital[L.SURVIVAL]), _limits(vital[L.MATURATION])
        kept = _grow_older(words, pen.females, females, survival, _FEMALES, pen, kept, scratch, trace, variable(0))
        kept = _grow_older(words, pen.males, males, survival, _MALES, pen, kept, scratch, trace, females)
        kept = _grow_older(
            words, pen.juveniles, juveniles, maturation, _BOTH, pen, kept, scratch, trace, females + males
        )

    # 3. Each pup takes its alleles and its sex, and survives to the next census or not.
    pups = _rear_pups(words, rules, vital, pen, born, scratch, trace, females + males + juveniles)

    # 4, second half. The pups are the new juveniles, or the new adults.
    if not two_ages:
        kept, pups = _join_adults(pen.juveniles, pups, _BOTH, pen, kept), 0
    take_census(rules, pen, kept[L.FEMALE], kept[L.MALE], pups, census)
    return True, stream


@compiled
def _draw_litters(
    stream: Stream, words: Array, rules: Rules, vital: Array, pen: Pen, females: int, scratch: Scratch, trace: Any
) -> tuple[int, Stream]:
    """List this year's pups in `pen.unborn`, as far as they fit, and count them all."""
    born, couples, litters = 0, scratch.block, scratch.litters
    for start in range(0, females, BLOCK):
        count = min(BLOCK, females - start)
        for k in range(count):  # a short loop of its own, so that many distant males are fetched at once
            couples[at(k)] = pen.males[at(max(0, pen.sires[at(start + k)]))]
        for k in range(count):
            couples[at(k)] = couple(pen.females[at(start + k)], couples[at(k)])
        stream = draw_litter_sizes(stream, words, rules, vital, count, scratch)
        for k in range(count):
            father = pen.sires[at(start + k)]
            litter = litters[at(k)] * (father >= 0)
            if born + litter + SLACK <= len(pen.unborn):
                repeat(pen.unborn, born, litter, couples[at(k)])
                note_parents(trace, born, litter, start + k, father)
            born += litter
    return born, stream


@compiled
def _rear_pups(
    words: Array, rules: Rules, vital: Array, pen: Pen, born: int, scratch: Scratch, trace: Any, first: int
) -> int:
    """Put the pups that survive in `pen.juveniles`, and count them. One draw gives alleles, sex and survival."""
    of_aa, of_Aa, of_AA = (
        _limits(vital[L.PUP_CHANCE]),
        _limits(vital[L.PUP_CHANCE + 1]),
        _limits(vital[L.PUP_CHANCE + 2]),
    )
    bits, pups, mutates, kept = scratch.bits, scratch.block, threshold(rules.mutation), variable(0)
    for start in range(0, born, BLOCK):
        count = min(BLOCK, born - start)
        pups[:count] = 0
        for parent in range(2 if mutates else 0):
            fill(words, bits, count)
            for k in range(count):
                pups[at(k)] |= happens(bits[at(k)], mutates) << parent
        fill(words, bits, count)
        for k in range(count):
            unborn = pen.unborn[at(start + k)]
            pup = inherit(unborn, coins(bits[at(k)])) ^ pups[at(k)]
            g = genotype(pup)
            limit = by_genotype(
                mothers_genotype(unborn), (by_genotype(g, of_aa), by_genotype(g, of_Aa), by_genotype(g, of_AA))
            )
            pups[at(k)] = pup + DIES * (not happens(bits[at(k)], _own_limit(trace, start + k, g, limit)))
        note_lives(trace, first + start, pups, count)
        kept = append_matching(pups, count, variable(DIES), variable(0), pen.juveniles, kept)
    return kept


@compiled
def _grow_older(
    words: Array,
    foxes: Array,
    number: int,
    limits: Any,
    sexes: Any,
    pen: Pen,
    kept: Any,
    scratch: Scratch,
    trace: Any,
    first: int,
) -> Any:
    """Each of `foxes` dies or, a year older, joins the females or the males `kept` so far."""
    bits, older = scratch.bits, scratch.block
    for start in range(0, number, BLOCK):
        count = min(BLOCK, number - start)
        fill(words, bits, count)
        for k in range(count):
            fox = foxes[at(start + k)]
            older[at(k)] = fox + ONE_YEAR + DIES * (not happens(bits[at(k)], by_genotype(genotype(fox), limits)))
        note_lives(trace, first + start, older, count)
        kept = _join_adults(older, count, sexes, pen, kept)
    return kept


@inlined
def _join_adults(foxes: Array, count: int, sexes: Any, pen: Pen, kept: Any) -> Any:
    """Only the arrays of the `sexes` among `foxes` are touched, since the other may hold foxes yet to be judged."""
    mask = variable(DIES | IS_MALE)
    females = append_matching(foxes, count * sexes[L.FEMALE], mask, variable(0), pen.females, kept[L.FEMALE])
    return females, append_matching(foxes, count * sexes[L.MALE], mask, variable(IS_MALE), pen.males, kept[L.MALE])


@inlined
def _limits(chances: Array) -> Any:
    return threshold(chances[0]), threshold(chances[1]), threshold(chances[2])


@compiled
def fits(pen: Any, room: Array) -> bool:
    return (
        (room[L.FEMALES] <= len(pen.females))
        & (room[L.MALES] <= len(pen.males))
        & (room[L.JUVENILES] <= len(pen.juveniles))
        & (room[L.UNBORN] <= len(pen.unborn))
        & (room[L.SIRES] <= len(pen.sires))
        & (room[L.ORDER] <= len(pen.order))
    )


@compiled
def take_census(rules: Rules, pen: Pen, females: Any, males: Any, juveniles: Any, census: Array) -> None:
    clonal = rules.model == L.CLONAL
    census[:] = 0
    count_classes(pen.females, females, clonal, census[L.ADULT])
    count_classes(pen.males, males, clonal, census[L.ADULT])
    count_classes(pen.juveniles, juveniles, clonal, census[L.JUVENILE])


# With `trace` None, the compiler drops what follows. None of it draws, so tracing never changes a run.


@inlined
def note_parents(trace: Any, start: int, litter: int, mother: int, father: int) -> None:
    if trace is not None:
        for k in range(start, start + litter):
            trace.mothers[k], trace.fathers[k] = mother, father


@inlined
def note_lives(trace: Any, first: int, foxes: Array, count: int) -> None:
    if trace is not None:
        for k in range(count):
            trace.lived[first + k] = not foxes[k] & DIES


@inlined
def _given_by_traits(trace: Any) -> bool:
    if trace is None:
        return False
    return len(trace.pup_chances) > 0


@inlined
def _own_limit(trace: Any, pup: int, g: Any, limit: Any) -> Any:
    if trace is None:
        return limit
    return threshold(trace.pup_chances[trace.mothers[pup], g]) if len(trace.pup_chances) else limit
