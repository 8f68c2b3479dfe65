"""These functions draw the litters of the table's breeding females, and add the pups that survive as new rows.

Most pups die. Those of a Poisson litter that even the best survival would not save are never drawn: the rest are a
Poisson number too, and survive in proportion.
"""

from typing import Any

from deterministic._runtime.jit import Array, compiled, inlined, unrolled
from ibm._kernels import layout as L
from ibm._kernels.animals.genes import genotype, inherit, mutated, parental_genes
from ibm._kernels.animals.kinship import forget_kinship, relate_newcomers
from ibm._kernels.animals.litters import best_survival, draw_litter
from ibm._kernels.animals.mates import draw_sire
from ibm._kernels.animals.table import set_optional
from ibm._kernels.layout import AnimalTable, Breeders, LifeCycle, Litters, Rates, Scratch
from ibm._kernels.on_demand import on_demand
from ibm._kernels.random.samplers import poisson, poisson_by_head, sum_poisson_head
from ibm._kernels.random.simd import repeat
from ibm._kernels.random.streams import Stream, at, coins, draw, happens, load, store, threshold


@unrolled
def _set_thresholds(sons: float, survival: Array, drawn_share: float, thresholds: Array) -> None:
    """Write a brood's six `thresholds`: by genotype, that a drawn pup is a surviving daughter, and that it survives."""
    for copies in range(3):
        daughter = (1 - sons) * survival[L.FEMALE, copies] / drawn_share if sons < 1 else 0.0
        son = sons * survival[L.MALE, copies] / drawn_share if sons > 0 else 0.0
        thresholds[copies], thresholds[3 + copies] = threshold(daughter), threshold(daughter + son)


@compiled
def _draw_litters(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    classes: Array,
    breeders: Breeders,
    litters: Litters,
    thresholds: Array,
    drawn_shares: Array,
) -> tuple[int, Stream]:
    """Draw the size of each mated female's litter, and return the total.

    Each brood that has a litter gets its `thresholds`, and in `drawn_shares` the share of its pups that is drawn.
    """
    born = 0
    drawn_shares[: len(rates.litter_size)] = 0
    for k in range(breeders.mother_count[0]):
        brood, litter = life.brood[at(classes[at(breeders.mothers[at(k)])])], 0
        if breeders.mates[at(k)] >= 0:
            if drawn_shares[at(brood)] == 0:
                survival, share = rates.pup_survival[brood], 1.0
                if life.litter == L.POISSON:
                    share = best_survival(survival)
                    sum_poisson_head(share * rates.litter_size[brood], litters.chances[brood])
                _set_thresholds(rates.male_share[brood], survival, share, thresholds[L.ONE_AGE * brood :])
                drawn_shares[at(brood)] = share
            mean = drawn_shares[at(brood)] * rates.litter_size[at(brood)]
            if life.litter == L.POISSON:
                litter, stream = poisson_by_head(stream, mean, litters.chances[at(brood)])
            else:
                litter, stream = draw_litter(stream, life, litters, brood, mean)
        breeders.litters[at(k)], born = litter, born + litter
    return born, stream


@compiled
def _add_pups(stream: Stream, life: LifeCycle, animals: AnimalTable, thresholds: Array) -> Stream:
    """Add a row for each pup that survives. One draw gives a pup its alleles, its sex and its survival."""
    breeders, litter_of_pup, optional = animals.breeders, animals.row_list, animals.optional
    row, born = animals.row_count[0], 0
    for k in range(breeders.mother_count[0]):
        repeat(litter_of_pup, born, breeders.litters[at(k)], k)
        born += breeders.litters[at(k)]
    for pup in range(born):
        litter = at(litter_of_pup[at(pup)])
        mother, father = breeders.mothers[litter], breeders.mates[litter]
        brood, deme = life.brood[at(animals.classes[at(mother)])], life.deme[at(animals.classes[at(mother)])]
        if life.mating == L.PROMISCUOUS:
            father, stream = draw_sire(stream, breeders, at(deme))
        bits, stream = draw(stream)
        genes = inherit(parental_genes(animals.genes[at(mother)], animals.genes[at(father)]), coins(bits))
        genes, stream = mutated(stream, genes, life.mutation)
        entry = L.ONE_AGE * brood + genotype(genes)
        sex = 1 - happens(bits, thresholds[at(entry)])
        animals.genes[at(row)] = genes
        animals.classes[at(row)] = len(life.brood) + L.ONE_AGE * deme + 3 * sex + genotype(genes)
        set_optional(optional.census_row, row, -1)
        set_optional(optional.mother, row, mother)
        set_optional(optional.father, row, father)
        row += happens(bits, thresholds[at(entry + 3)])  # The next pup overwrites one that dies.
    animals.row_count[0] = row
    return stream


@inlined
def bear_litters(
    stream: Stream,
    life: LifeCycle,
    rates: Rates,
    animals: AnimalTable,
    litters: Litters,
    spare_words: Array,
    scratch: Scratch,
) -> Stream:
    """Draw the mated females' litters, and add a row for each pup that survives, unless the room is lacking."""
    breeders, room, thresholds, shares = animals.breeders, scratch.room[0], scratch.counts[0], scratch.chances[0]
    born, stream = _draw_litters(stream, life, rates, animals.classes, breeders, litters, thresholds, shares)
    room.animals += born
    room.lacking = room.animals > len(animals.genes)
    if room.lacking:
        return stream
    stream = _add_pups(stream, life, animals, thresholds)
    if breeders.whole_litters:
        _add_undrawn_pups(spare_words, life.brood, rates.litter_size, animals.classes, breeders, shares)
    return stream


@inlined
def relate_pups(kinship: Any, animals: Any, first_pup: int, room: Any) -> bool:
    """Work out each pup's F. If the kinship matrix is too small, ask in `room` for a larger one and return False."""
    if kinship is None:
        return True
    columns = animals.optional
    adults, pups = columns.kin[:first_pup], columns.kin[first_pup : animals.row_count[0]]
    if first_pup > kinship.most_animals:
        forget_kinship(pups)
        return True
    related = relate_newcomers(kinship, adults, pups, columns.mother[first_pup:], columns.father[first_pup:])
    room.kin = 0 if related else len(kinship.matrix) + 1
    return related


@on_demand
def _add_undrawn_pups(
    spare_words: Array, broods: Array, means: Array, classes: Array, breeders: Breeders, drawn_shares: Array
) -> None:
    """Add to each litter's size the pups that were never drawn. A spare stream draws them, so the run is unchanged."""
    stream = load(spare_words)
    for k in range(breeders.mother_count[0]):
        if breeders.mates[k] >= 0:
            brood = broods[classes[breeders.mothers[k]]]
            undrawn, stream = poisson(stream, (1 - drawn_shares[brood]) * means[brood])
            breeders.litters[k] += undrawn
    store(stream, spare_words)
