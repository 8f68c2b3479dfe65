"""These functions draw the litters of animals that have a trait, and add the pups that survive as new rows.

Each mother has a bound that her pups' survival cannot pass, whatever their traits. Only that share of her litter is
drawn, and those pups survive in proportion. They are drawn a block at a time, so the dead never take up much room.
"""

import math
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, allocating, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.animals.genes import genotype, inherit, mutated, parental_genes
from ibm._kernels.animals.litters import draw_litter
from ibm._kernels.animals.mates import draw_sire
from ibm._kernels.animals.table import list_row_if, set_optional
from ibm._kernels.families.pairing import avoids_kin, draw_distant_fathers
from ibm._kernels.families.pairs import inherit_kinship
from ibm._kernels.layout import AnimalTable, Breeders, LifeCycle, Litters, Rates
from ibm._kernels.random.samplers import (
    binomial,
    normal,
    poisson,
    poisson_by_head,
    sum_poisson_head,
)
from ibm._kernels.random.simd import repeat
from ibm._kernels.random.streams import Stream, at, coins, draw, happens, load, non_literal, store, threshold, uniform
from ibm._kernels.traits import arrays as T
from ibm._kernels.traits.arrays import Inheritance
from ibm._kernels.traits.mating import NOBODY, choose_mate, sum_weights
from ibm._kernels.traits.own_rates import Rate, rate_by_key, rate_of
from ibm._kernels.traits.sorting import sorted_by_deme

_BLOCK = 512
_FEWEST_DRAWN = 0.05  # A litter has on average so many pups drawn at least, so that a faulty survival comes to light.
_LARGEST_LITTER = 2e9
_SHARES = 2  # This row of the working values has the share of each mother's pups that is drawn.


@compiled
def _choose_fathers(
    stream: Stream, choosers: Array, columns: Any, deme_of_class: Array, sires: Any, reach: float, fathers: Array
) -> Stream:
    (traits, classes), (values, order, starts, weights, sums) = columns, sires
    for k in range(len(choosers)):
        deme = deme_of_class[at(classes[at(choosers[k])])]
        first, end = starts[deme], starts[deme + 1]
        place, stream = choose_mate(
            stream, traits[at(choosers[k])].value, values[first:end], weights[first:end], sums[first + deme :], reach
        )
        fathers[k] = -1 if place == NOBODY else order[first + place]
    return stream


@allocating
def _draw_fathers_in_range(
    stream: Stream, choosers: Array, columns: Any, deme: Array, listed: Any, siring: Rate, reach: float, fathers: Array
) -> Stream:
    """Draw a father for each of the `choosers` by Bukin's weights, or -1 if no sire is within `reach` of her."""
    sires, first_sire, end_of_sires = listed
    demes, rows, count = len(first_sire), np.empty(end_of_sires[-1], np.int32), 0
    for here in range(demes):
        for place in range(first_sire[here], end_of_sires[here]):
            rows[count], count = sires[place], count + 1
    values, order, starts = sorted_by_deme(rows[:count], columns[0], columns[1], deme, demes)
    weights, sums, all_alike = np.empty(count), np.empty((count + demes, 2)), True
    for k in range(count):
        weights[k] = rate_of(siring, order[k])
        all_alike &= weights[k] == weights[0]
    weights = weights[: 0 if all_alike else count]
    for here in range(demes):
        first, end = starts[here], starts[here + 1]
        sum_weights(values[first:end], weights[first:end], sums[first + here :])
    return _choose_fathers(stream, choosers, columns, deme, (values, order, starts, weights, sums), reach, fathers)


@inlined
def _fathers_in_range(stream: Stream, animals: Any, siring: Rate, choosers: Array, fathers: Array) -> Stream:
    traits, breeders = animals.traits, animals.breeders
    columns, listed = (
        (animals.optional.trait, animals.classes),
        (breeders.sires, breeders.first_sire, breeders.end_of_sires),
    )
    return _draw_fathers_in_range(stream, choosers, columns, traits.deme, listed, siring, traits.mating_range, fathers)


@inlined
def find_mates_in_range(stream: Stream, animals: AnimalTable, siring: Rate) -> tuple[int, Stream]:
    """Give each breeding female a mate within the mating range, or -1. Return how many have a mate."""
    breeders, mated = animals.breeders, 0
    stream = _fathers_in_range(stream, animals, siring, breeders.mothers[: breeders.mother_count[0]], breeders.mates)
    for mate in breeders.mates[: breeders.mother_count[0]]:
        mated += mate >= 0
    return mated, stream


@compiled
def _draw_sizes(
    stream: Stream,
    life: LifeCycle,
    litters: Litters,
    breeders: Breeders,
    rates: tuple[Rate, Rate],
    lists: Array,
    shares: Array,
    spare_words: Array,
) -> tuple[int, Stream]:
    """Draw how many pups of each litter are to be drawn, and return the total. Too large a mean is returned negated."""
    (means, best_survival), total, head, mean_of_head = rates, 0, litters.chances[0], -1.0
    for k in range(breeders.mother_count[0]):
        mother, drawn, born = breeders.mothers[at(k)], 0, 0
        if breeders.mates[at(k)] >= 0:
            mean = rate_of(means, mother)
            share = shares[at(mother)] = min(1.0, max(rate_of(best_survival, mother), _FEWEST_DRAWN / mean))
            if mean > _LARGEST_LITTER:
                return -int(min(mean, 1e18)), stream
            if life.litter == L.POISSON:
                if share * mean != mean_of_head:
                    mean_of_head = share * mean
                    sum_poisson_head(mean_of_head, head)
                drawn, stream = poisson_by_head(stream, share * mean, head)
                if breeders.whole_litters:  # A spare stream draws the rest, so that a pedigree changes no run.
                    born, spare = poisson(load(spare_words), (1 - share) * mean)
                    store(spare, spare_words)
                born += drawn
            else:
                born, stream = draw_litter(stream, life, litters, non_literal(lists[T.KEYS, at(mother)]), mean)
                drawn, stream = binomial(stream, born, share)
        breeders.litters[at(k)], lists[T.DRAWN, at(k)], total = born, drawn, total + drawn
    return total, stream


@inlined
def _inbreeding_of(kin: Any, row: int) -> float:
    if kin is None:
        return 0.0
    return kin[at(row)].inbreeding


@compiled
def _inherit_traits(
    stream: Stream, rules: Inheritance, traits: Array, kin: Any, lists: Array, first: int, end: int
) -> Stream:
    """Give the pups from row `first` to `end` their parents' mean breeding value, with all that chance adds to it."""
    for pup in range(first, end):
        mother, father = lists[T.MOTHERS, at(pup)], lists[T.FATHERS, at(pup)]
        value = (traits[at(mother)].breeding_value + traits[at(father)].breeding_value) / 2
        if rules.segregation_spread:
            deviate, stream = normal(stream)
            if rules.erodes:
                deviate *= math.sqrt(1 - (_inbreeding_of(kin, mother) + _inbreeding_of(kin, father)) / 2)
            value += rules.segregation_spread * deviate
        if rules.mutation:
            u, stream = uniform(stream)
            if u < rules.mutation:
                deviate, stream = normal(stream)
                value += rules.mutation_step * deviate
        traits[at(pup)].breeding_value = value
        if rules.environmental_spread:
            deviate, stream = normal(stream)
            value += rules.environmental_spread * deviate
        traits[at(pup)].value = value
    return stream


@compiled
def _inherit_genes(
    stream: Stream, life: LifeCycle, columns: Any, male_share: Rate, lists: Array, first: int, end: int
) -> Stream:
    """Give the pups from row `first` to `end` their alleles, their sex, and the key to their survival."""
    genes_by_row, classes = columns
    for pup in range(first, end):
        mother, father = lists[T.MOTHERS, at(pup)], lists[T.FATHERS, at(pup)]
        bits, stream = draw(stream)
        genes = inherit(parental_genes(genes_by_row[at(mother)], genes_by_row[at(father)]), coins(bits))
        genes, stream = mutated(stream, genes, life.mutation)
        kind = 3 * happens(bits, threshold(rate_of(male_share, mother))) + genotype(genes)
        genes_by_row[at(pup)] = genes
        classes[at(pup)] = len(life.brood) + L.ONE_AGE * life.deme[at(classes[at(mother)])] + kind
        lists[T.KEYS, at(pup)] = L.ONE_AGE * lists[T.KEYS, at(mother)] + kind
    return stream


@inlined
def _list_parents(stream: Stream, life: LifeCycle, animals: Any, siring: Rate, litters: range, first: int) -> Stream:
    """List the parents of the pups of these `litters`, whose rows begin at `first`."""
    breeders, lists, end = animals.breeders, animals.traits.lists, first
    mothers, fathers = lists[T.MOTHERS], lists[T.FATHERS]
    for k in litters:
        repeat(mothers, end, lists[T.DRAWN, at(k)], breeders.mothers[at(k)])
        repeat(fathers, end, lists[T.DRAWN, at(k)], breeders.mates[at(k)])
        end += lists[T.DRAWN, at(k)]
    if life.mating == L.PROMISCUOUS and avoids_kin(animals.families):
        pups = slice(first, end)
        return draw_distant_fathers(stream, animals.families, life, animals, siring, mothers[pups], fathers[pups])[1]
    if life.mating == L.PROMISCUOUS and animals.traits.mating_range:
        return _fathers_in_range(stream, animals, siring, mothers[first:end], fathers[first:end])
    for pup in range(first, end if life.mating == L.PROMISCUOUS else first):
        deme = at(life.deme[at(animals.classes[at(mothers[pup])])])
        fathers[pup], stream = draw_sire(stream, breeders, deme)
    return stream


@inlined
def _keep_survivors(stream: Stream, animals: Any, survival: Rate, first: int, end: int) -> tuple[int, Stream]:
    """Close up the rows of those pups from `first` to `end` that survive, and return where they end."""
    lists, shares, optional, row = animals.traits.lists, animals.traits.values[_SHARES], animals.optional, first
    for pup in range(first, end):
        mother = lists[T.MOTHERS, at(pup)]
        u, stream = uniform(stream)
        survives = u * shares[at(mother)] < rate_of(survival, pup)
        animals.genes[at(row)], animals.classes[at(row)] = animals.genes[at(pup)], animals.classes[at(pup)]
        optional.trait[at(row)] = optional.trait[at(pup)]
        set_optional(optional.census_row, row, -1)
        set_optional(optional.mother, row, mother)
        set_optional(optional.father, row, lists[T.FATHERS, at(pup)])
        row += survives
    return row, stream


@compiled
def bear_litters_with_traits(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    animals: Any,
    siring: Rate,
    litters: Litters,
    spare_words: Array,
    room: Any,
) -> Stream:
    """Draw the mated females' litters, and add a row for each pup that survives, unless the `room` is lacking."""
    traits, breeders, adults, mated = animals.traits, animals.breeders, animals.row_count[0], 0
    keys, drawn, mother_count = traits.lists[T.KEYS], traits.lists[T.DRAWN], breeders.mother_count[0]
    for k in range(mother_count):
        keys[at(breeders.mothers[k])] = life.brood[at(animals.classes[at(breeders.mothers[k])])]
        mated = list_row_if(breeders.mates[k] >= 0, breeders.mothers[k], animals.row_list, mated)
    mothers, space = animals.row_list[:mated], non_literal(1)
    means = rate_by_key(traits, animals, rates.litter_size, mothers, keys, space)
    best = rate_by_key(traits, animals, rates.best_pup_survival, mothers, keys, non_literal(_SHARES))
    total, stream = _draw_sizes(
        stream, life, litters, breeders, (means, best), traits.lists, traits.values[_SHARES], spare_words
    )
    if total < 0:
        room.animals, room.lacking = -total, True
    male_share = rate_by_key(traits, animals, rates.male_share, mothers, keys, space)
    traits.sums_are_fresh[0] = False

    # Each block that needs the other animals in order of their traits sorts them, so such blocks must be few.
    sorts = traits.kernel_sums.shape[1] > 0 or (life.mating == L.PROMISCUOUS and traits.mating_range > 0)
    block, reserved, row, litter, done = max(_BLOCK, adults // 2 * sorts), room.animals - adults, adults, 0, 0
    room.lacking |= room.animals > len(animals.genes)  # Releases need their rows even in a year without pups.
    while done < total:
        first_litter, end = litter, row
        while litter < mother_count and end - row < block:
            end, litter = end + drawn[litter], litter + 1
        if end + reserved > len(animals.genes):
            to_come = (total - done) * ((row - adults) / max(1, done))  # The rest will survive as these have.
            room.animals, room.lacking = end + reserved + int(to_come), True
            return stream
        stream = _list_parents(stream, life, animals, siring, range(first_litter, litter), row)
        stream = _inherit_genes(stream, life, (animals.genes, animals.classes), male_share, traits.lists, row, end)
        optional = animals.optional
        stream = _inherit_traits(stream, traits.inheritance, optional.trait, optional.kin, traits.lists, row, end)
        if rates.pup_survival[0, 0, 0] < 0:  # Their survival is a formula, which may name their kinship.
            inherit_kinship(animals.families, animals, traits.lists[T.MOTHERS], traits.lists[T.FATHERS], row, end)
        survival = rate_by_key(traits, animals, rates.pup_survival.reshape(-1), traits.counting[row:end], keys, space)
        done += end - row
        row, stream = _keep_survivors(stream, animals, survival, row, end)
    animals.row_count[0] = row
    return stream
