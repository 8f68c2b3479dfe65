"""These functions work out a studbook's kinship, and found a replicate with its living animals."""

import math
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, compiled, inlined, kernel
from ibm._kernels.animals.genes import founder_genes, genotype, inherit, parental_genes
from ibm._kernels.animals.kinship import relate_founders
from ibm._kernels.animals.lethals import draw_lethals, inherit_lethals
from ibm._kernels.animals.table import add_founder
from ibm._kernels.layout import Book, Kinship
from ibm._kernels.random.samplers import bernoulli, normal
from ibm._kernels.random.streams import Stream, at, coins, draw, non_literal
from ibm._kernels.traits.arrays import Inheritance


@compiled
def _kinship_with(animal: int, dams: Array, sires: Array, own_shares: Array, kinships: Array) -> None:
    """Write the `kinships` of one animal with the book's first animals, by Colleau's (2002) two passes.

    The first pass finds what each ancestor gave the animal, and the second passes that on to all its descendants.
    `own_shares` are the part of each animal's kinship with itself that is not its parents'.
    """
    kinships[:] = 0.0
    kinships[animal] = 1.0
    for k in range(animal, -1, -1):
        if kinships[at(k)] and dams[at(k)] >= 0:
            kinships[at(dams[at(k)])] += kinships[at(k)] / 2
            kinships[at(sires[at(k)])] += kinships[at(k)] / 2
    for k in range(len(kinships)):
        kinships[k] *= own_shares[k]
        if dams[k] >= 0:
            kinships[k] += (kinships[at(dams[k])] + kinships[at(sires[k])]) / 2


@kernel
def book_kinship(dams: Array, sires: Array, generations: Array, by_sire: Array, living: Array) -> tuple[Array, Array]:
    """Return the F of every animal, and the kinship matrix of the `living`. No larger matrix is made.

    `by_sire` lists the animals by generation, and within each by sire.
    """
    inbreeding, own_shares, kinships = np.zeros(len(dams)), np.full(len(dams), 0.5), np.zeros(len(dams))
    generation, earlier, sire = 0, 0, -1
    for place in range(len(dams)):
        animal = by_sire[place]
        if generations[animal] > generation:
            generation, earlier, sire = generations[animal], place, -1
        if generation:
            if sires[animal] != sire:
                sire = sires[animal]
                _kinship_with(sire, dams, sires, own_shares, kinships[:earlier])
            inbreeding[animal] = kinships[dams[animal]]
            own_shares[animal] = (2 - inbreeding[dams[animal]] - inbreeding[sire]) / 8
    matrix = np.empty((len(living), len(living)))
    for row in range(len(living)):
        _kinship_with(living[row], dams, sires, own_shares, kinships)
        for other in range(row + 1):
            matrix[row, other] = matrix[other, row] = kinships[living[other]]
    return inbreeding, matrix


@compiled
def _pass_genes(stream: Stream, book: Book) -> Stream:
    for k in range(len(book.dams)):
        if book.genotypes[k] >= 0:
            book.genes[k] = founder_genes(book.genotypes[k])
        elif book.dams[k] < 0:
            egg, stream = bernoulli(stream, book.p)
            sperm, stream = bernoulli(stream, book.p)
            book.genes[k] = founder_genes(int(egg) + int(sperm))
        else:
            bits, stream = draw(stream)
            book.genes[k] = inherit(parental_genes(book.genes[book.dams[k]], book.genes[book.sires[k]]), coins(bits))
    return stream


@compiled
def _pass_traits(stream: Stream, book: Book, rules: Inheritance, founders_mean: float) -> Stream:
    """Draw each animal's breeding value from its parents'. Where the book has its trait, draw it given that too."""
    for k in range(len(book.dams)):
        dam, sire, mean, spread = book.dams[k], book.sires[k], founders_mean, rules.founders_spread
        if dam >= 0:
            mean = (book.traits[dam].breeding_value + book.traits[sire].breeding_value) / 2
            inbreeding = (book.inbreeding[dam] + book.inbreeding[sire]) / 2 * rules.erodes
            spread = rules.segregation_spread * math.sqrt(max(0.0, 1 - inbreeding))
        genetic, stream = normal(stream)
        environmental, stream = normal(stream)
        value = mean + spread * genetic
        trait = value + rules.environmental_spread * environmental
        if not math.isnan(book.given_traits[k]):
            share = spread**2 / (spread**2 + rules.environmental_spread**2) if rules.environmental_spread else 1.0
            value, trait = value + share * (book.given_traits[k] - trait), book.given_traits[k]
        book.traits[k].breeding_value, book.traits[k].value = value, trait
    return stream


@compiled
def _pass_lethals(stream: Stream, book: Book, kinship: Kinship) -> Stream:
    """An animal of the book lived, so it draws again for as long as it has two copies of a lethal."""
    for k in range(len(book.dams)):
        lived = book.dams[k] < 0
        if lived:
            stream = draw_lethals(stream, kinship.lethals_each, kinship.next_locus, book.lethals[k])
        while not lived:
            hers, his = book.lethals[book.dams[k]], book.lethals[book.sires[k]]
            lived, stream = inherit_lethals(stream, hers, his, book.lethals[k])
    return stream


@compiled
def _list_living(stream: Stream, animals: Any, census: Array) -> Stream:
    book, columns, traits = animals.families.book, animals.optional, animals.traits
    stream = _pass_genes(stream, book)
    stream = _pass_traits(stream, book, traits.inheritance, traits.means[-1])
    if animals.kinship.depresses:
        stream = _pass_lethals(stream, book, animals.kinship)
    animals.row_count[0], census[:] = 0, 0
    for row in range(len(book.living)):
        place = book.living[row]
        class_index = book.classes[row] + np.int64(genotype(book.genes[place]))
        stream = add_founder(stream, animals, class_index, non_literal(-1))
        census[class_index] += 1
        columns.trait[row] = book.traits[place]
        for entry in range(book.lethals.shape[1]):
            columns.lethals[row, entry] = book.lethals[place, entry]
    relate_founders(animals.kinship.matrix, columns.kin, book.kinship)
    return stream


@inlined
def found_from_book(stream: Stream, families: Any, animals: Any, census: Array) -> Stream:
    """If there is a studbook, replace the table's founders and their `census` with its living animals."""
    if families is None:
        return stream
    return _list_living(stream, animals, census) if len(families.book.living) else stream
