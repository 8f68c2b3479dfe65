"""These are the records that the compiled years are given.

A class is a deme, an age, a sex and a genotype or clone, numbered in that order. Hermaphrodites and clones have one
sex. After the classes of the census come six for the pups of each deme, which are empty at a census.
"""

from typing import NamedTuple

import numpy as np

from deterministic._runtime.jit import Array

MATINGS = ("polygyny", "promiscuous", "monogamy", "weighted-monogamy", "wright-fisher", "clonal")
POLYGYNY, PROMISCUOUS, MONOGAMY, WEIGHTED_MONOGAMY, WRIGHT_FISHER, CLONAL = range(6)
POISSON, NEGATIVE_BINOMIAL, LISTED = range(3)  # the laws of litter size
FEMALE, MALE = 0, 1
ONE_AGE = 6  # the number of classes in one age of one deme, where there are two sexes
MOTHERS, ENTRIES = range(2)  # indices into `Trace.numbers`


def integer_record(*names: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in names])


class LifeCycle(NamedTuple):
    """These are the constants of a life table that a year needs, besides that year's rates.

    A brood is a group of mothers that have the same litter size, share of sons and pup survival.
    """

    mating: int  # an index into MATINGS
    mutation: float  # the chance that an allele changes as it is passed on
    inheritance: Array  # [mother's kind, father's kind, pup's kind]: the pup's chances, for the `counts` engine
    litter: int  # POISSON, NEGATIVE_BINOMIAL or LISTED
    litter_variance: float  # the variance of a negative-binomial litter
    litter_shape: Array  # the log weight of each size of a listed litter
    brood: Array  # for each class of the census, the brood of its females
    older: Array  # for each class, the pups' too, its animals' class a year later
    deme: Array  # for each class, the pups' too, its deme
    routes: Array  # [deme left, deme reached]: the running sums of a disperser's chances
    release_class: Array  # for each release, the first class of its deme and age
    release_sums: Array  # [release, sex and genotype]: the running sums of a released animal's chances
    size: float  # the scenario's `individuals.size`


class Rates(NamedTuple):
    """This year's, within their ranges."""

    taking_part: Array  # by class: a female's `breeding`, and a male's `siring`
    survival: Array  # by class
    litter_size: Array  # by brood; without sexes, the fitness by genotype or clone
    male_share: Array  # by brood
    pup_survival: Array  # [brood, sex, genotype]
    harvest: Array  # by class, with the pups'; empty if there is none
    dispersal: Array  # likewise
    releases: Array  # the animals of each, at size 1
    states: Array  # the environment's next, or its mean; and then any harvest, which the year itself fills in
    out_of_range: Array  # for each rate with a range: above 0 if some animal's was cut, not a number if it was none


class SortedAnimals(NamedTuple):
    """These arrays hold the animals of the tuned years. An animal's place is its index in `genes`."""

    genes: Array  # one byte for each animal, class by class; the census says how many each class has
    next_genes: Array  # the same for next year's animals
    mothers: Array  # the places of this year's breeding females
    mates: Array  # for each breeding female, the place of her mate, or -1
    litters: Array  # for each breeding female, the size of her litter; only a pedigree needs it
    sires: Array  # under monogamy, the places of the available males
    unborn: Array  # for each of this year's pups, its parents' genes and later the genes that it inherits
    pup_masks: Array  # for each group of pups, a mask of each class's survivors, and where the group starts


class Kin(NamedTuple):
    """What inbreeding needs to know of the living."""

    matrix: Array  # [row, row]: kinship
    needed: Array  # scratch, by row + 1
    slots: Array  # by place in the animals, and within a year by source
    rows: Array  # [slot]: its mother's and its father's; or -1 and its own; or for one without kin, -1 twice
    inbred: Array  # [slot]: F
    lethals: Array  # [slot]: their loci
    taken: Array  # scratch, by slot,
    carried: Array  # and by place
    loci: Array  # how many have been given out
    lethals_each: float  # the mean of a founder
    mild: float  # pups' log survival falls by this times F, besides the lethals


class AnimalTable(NamedTuple):
    """The individuals of the `agents` engine where they roam. Its arrays have one length, and room for the demes."""

    genes: Array
    classes: Array
    next_genes: Array
    next_classes: Array
    mothers: Array  # the places of this year's breeding females,
    mates: Array  # of each one's mate or else -1,
    litters: Array  # and how many pups she has
    sires: Array  # the places of the males that can be fathers, deme by deme,
    sums: Array  # and the running sums of their weights
    kin: Kin | None


# A year that runs out of room writes here how long it needs the arrays to be.
ROOM = integer_record("animals", "mothers", "mates", "sires", "unborn", "pup_masks", "kin")


class SireGroups(NamedTuple):
    """A sire group is a run of neighbouring males that have the same weight as fathers."""

    starts: Array
    sizes: Array
    weights: Array  # the weight of one male
    totals: Array  # the weight of the whole group
    sums: Array  # the law of a father's group, as `prepare_law` writes it
    heads: Array  # the first 16 bits of those sums


class Litters(NamedTuple):
    """These arrays keep each brood's law of litter size for as long as its mean stays the same."""

    means: Array
    lengths: Array  # the number of tabulated sizes, or 0 if the law is too long to tabulate
    chances: Array  # [brood, size]
    shares: Array  # the share of the pups that are drawn at all; the rest are sure to die
    sums: Array  # [brood, size]: the law of the number drawn, as `prepare_law` writes it
    heads: Array  # the first 16 bits of those sums


class RandomWords(NamedTuple):
    """This is a buffer of random 16-bit numbers, with the stream that refills it."""

    words: Array  # the state of the stream
    shorts: Array  # the 16-bit numbers
    position: Array  # how many of them have been used, and how many were drawn


class Scratch(NamedTuple):
    """These working arrays carry nothing from one year to the next."""

    room: Array  # one record of ROOM
    occupied: Array  # the classes that have animals
    totals: Array  # the sums that a row of the trajectories records
    words: Array  # the stream as the year began, in case the year must begin again
    shorts: Array  # the buffer of a `RandomWords`
    picks: Array  # a block of outcomes that `pick` has drawn
    block: Array  # the fathers of a block of pups
    groups: SireGroups
    counts: Array  # rows of whole numbers, each long enough for the classes or a litter's sizes
    chances: Array  # rows of chances or weights, of the same length
    class_counts: Array  # [class, copies of the marker]: the animals and pups of the `counts` engine during a year


class Trace(NamedTuple):
    """A tuned year notes here where each animal came from, so that a pedigree or traits can follow it."""

    sources: Array  # each animal's place last year; pups are numbered on from last year's animals
    numbers: Array  # how many MOTHERS the year had, and how many ENTRIES the journal has
    mothers: Array  # for each pup, its mother's place
    fathers: Array  # for each pup, its father's place
    pup_chances: Array  # [mother, pup's genotype]: pup survival; unless it is empty, traits set it and the mates
    journal: Array  # [field, entry]; it is empty without a pedigree
