"""The fox year, individual by individual. Every rate was fixed by `vital_rates` from the census at its start.

Survivors are kept without a branch: each record is written to the next free place, which moves on only if it lived.
"""

from typing import Any

from deterministic._jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.layout import Pen, Rules, Scratch
from ibm._kernels.mating import LONGEST_TABLE, choose_fathers, prepare_litters, untabulated_litters
from ibm._kernels.records import (
    ONE_YEAR,
    UNMATED,
    count_classes,
    couple,
    flipped,
    genotype,
    inherit,
    mothers_genotype,
    sex,
)
from ibm._kernels.samplers import draw_alias
from ibm._kernels.streams import Stream, at, coins, draw, happens, threshold, variable
from ibm._kernels.vital_rates import headcount

SLACK = 16  # a litter is written in whole blocks, which may run past its end


@compiled
def fox_year(
    stream: Stream,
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
    room[L.COUPLES], room[L.MALES] = females, 1
    if not fits(pen, room):
        return False, stream

    # 1. Each adult female draws a father for her litter.
    if not _given_by_traits(trace):
        stream = choose_fathers(stream, rules, vital, pen, females, males, scratch.limits)

    # 2. She draws a litter.
    prepare_litters(rules, given, listed, vital, scratch)
    born, stream = _draw_litters(stream, rules, vital, pen, females, scratch, trace)
    room[L.FEMALES] = 1 + (females + young_females if two_ages else born)
    room[L.MALES] = 1 + (males + young_males if two_ages else born)
    room[L.JUVENILES], room[L.UNBORN] = born + 1, born + SLACK
    if not fits(pen, room):
        return False, stream

    # 4, first half. Adults survive and juveniles mature, or with one age class all make way for the pups.
    kept_females = kept_males = variable(0)
    if two_ages:
        for g in range(3):
            scratch.limits[g] = threshold(vital[L.SURVIVAL, g])
        kept_females, stream = _survive(stream, pen.females, females, scratch.limits, trace, variable(0))
        kept_males, stream = _survive(stream, pen.males, males, scratch.limits, trace, females)
        kept_females, kept_males, stream = _mature(
            stream, pen, juveniles, vital[L.MATURATION, 0], kept_females, kept_males, trace, females + males
        )

    # 3. Each pup takes its alleles and its sex, and survives to the next census or not.
    pups, stream = _rear_pups(stream, rules, vital, pen, born, scratch.limits, trace, females + males + juveniles)

    # 4, second half. The pups are the new juveniles, or the new adults.
    if not two_ages:
        for k in range(pups):
            kept_females, kept_males = _join_adults(pen, pen.juveniles[at(k)], True, kept_females, kept_males)
    take_census(rules, pen, kept_females, kept_males, pups if two_ages else 0, census)
    return True, stream


@compiled
def _draw_litters(
    stream: Stream, rules: Rules, vital: Array, pen: Pen, females: int, scratch: Scratch, trace: Any
) -> tuple[int, Stream]:
    """List this year's pups in `pen.unborn`, as far as they fit, and count them all."""
    for mother in range(females):  # a short loop of its own, so that many distant males are fetched at once
        pen.couples[at(mother)] = pen.males[at(max(0, pen.sires[at(mother)]))]
    for mother in range(females):
        parents = couple(pen.females[at(mother)], pen.couples[at(mother)])
        pen.couples[at(mother)] = parents | UNMATED * (pen.sires[at(mother)] < 0)
    if min(scratch.lengths[0], scratch.lengths[1], scratch.lengths[2]) > 0:
        return _fill_unborn(stream, rules, vital, pen, females, scratch, trace, True)
    return _fill_unborn(stream, rules, vital, pen, females, scratch, trace, False)


@inlined
def _fill_unborn(
    stream: Stream, rules: Rules, vital: Array, pen: Pen, females: int, scratch: Scratch, trace: Any, tabulated: bool
) -> tuple[int, Stream]:
    """Compiled twice, so that the usual, tabulated loop holds no call and keeps its stream in registers."""
    born = 0
    for mother in range(females):
        parents = pen.couples[at(mother)]
        if parents == UNMATED:
            continue
        g = mothers_genotype(parents)
        if tabulated or scratch.lengths[at(g)]:
            litter, stream = draw_alias(stream, scratch.aliases, g * LONGEST_TABLE, scratch.lengths[at(g)])
        else:
            litter, stream = untabulated_litters(stream, rules, vital[L.LITTER_MEAN, g], 1.0)
        if born + litter + SLACK <= len(pen.unborn):
            _repeat(pen.unborn, born, litter, parents)
            note_parents(trace, born, litter, mother, pen.sires[at(mother)])
        born += litter
    return born, stream


@compiled
def _rear_pups(
    stream: Stream, rules: Rules, vital: Array, pen: Pen, born: int, limits: Array, trace: Any, first: int
) -> tuple[int, Stream]:
    """Put the pups that survive in `pen.juveniles`, and count them. One draw gives alleles, sex and survival."""
    for mother in range(3):
        for g in range(3):
            limits[4 * mother + g] = threshold(vital[L.PUP_CHANCE + mother, g])
    mutates, kept = threshold(rules.mutation), 0
    for k in range(born):
        unborn = pen.unborn[at(k)]
        bits, stream = draw(stream)
        pup = inherit(unborn, coins(bits))
        if mutates:
            egg, stream = draw(stream)
            sperm, stream = draw(stream)
            pup = flipped(pup, happens(egg, mutates), happens(sperm, mutates))
        limit = limits[at(4 * mothers_genotype(unborn) + genotype(pup))]
        lives = happens(bits, _own_limit(trace, k, genotype(pup), limit))
        pen.juveniles[at(kept)] = pup
        kept += lives
        note_life(trace, first + k, lives)
    return kept, stream


@compiled
def _survive(stream: Stream, adults: Array, number: int, limits: Array, trace: Any, first: int) -> tuple[int, Stream]:
    kept = 0
    for k in range(number):
        adult = adults[at(k)]
        bits, stream = draw(stream)
        lives = happens(bits, limits[at(genotype(adult))])
        adults[at(kept)] = adult + ONE_YEAR
        kept += lives
        note_life(trace, first + k, lives)
    return kept, stream


@compiled
def _mature(
    stream: Stream, pen: Pen, juveniles: int, chance: float, females: int, males: int, trace: Any, first: int
) -> tuple[int, int, Stream]:
    limit = threshold(chance)
    for k in range(juveniles):
        bits, stream = draw(stream)
        lives = happens(bits, limit)
        females, males = _join_adults(pen, pen.juveniles[at(k)] + ONE_YEAR, lives, females, males)
        note_life(trace, first + k, lives)
    return females, males, stream


@inlined
def _join_adults(pen: Pen, fox: Any, lives: Any, females: Any, males: Any) -> tuple[Any, Any]:
    pen.females[at(females)] = pen.males[at(males)] = fox
    return females + (lives & (1 - sex(fox))), males + (lives & sex(fox))


@inlined
def _repeat(unborn: Array, start: int, litter: int, parents: Any) -> None:
    """Write a whole block whatever the litter's size, since a loop of random length would be mispredicted."""
    for k in range(SLACK):
        unborn[at(start + k)] = parents
    for k in range(SLACK, litter):
        unborn[at(start + k)] = parents


@compiled
def fits(pen: Any, room: Array) -> bool:
    return (
        (room[L.FEMALES] <= len(pen.females))
        & (room[L.MALES] <= len(pen.males))
        & (room[L.JUVENILES] <= len(pen.juveniles))
        & (room[L.UNBORN] <= len(pen.unborn))
        & (room[L.SIRES] <= len(pen.sires))
        & (room[L.ORDER] <= len(pen.order))
        & (room[L.COUPLES] <= len(pen.couples))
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
def note_life(trace: Any, index: int, lives: Any) -> None:
    if trace is not None:
        trace.lived[index] = lives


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
