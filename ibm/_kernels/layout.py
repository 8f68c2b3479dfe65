"""The records that the compiled life cycle is given.

A class is a deme, an age, a sex and a genotype or clone, numbered in that order.
Hermaphrodites and clones have one sex.
"""

from typing import NamedTuple

import numpy as np

from deterministic._runtime.jit import Array

MATINGS = ("polygyny", "promiscuous", "monogamy", "weighted-monogamy", "wright-fisher", "clonal")
POLYGYNY, PROMISCUOUS, MONOGAMY, WEIGHTED_MONOGAMY, WRIGHT_FISHER, CLONAL = range(6)
POISSON, NEGATIVE_BINOMIAL, LISTED = range(3)  # litters
FEMALE, MALE = 0, 1
ONE_AGE = 6  # classes, where there are two sexes
MOTHERS, ENTRIES = range(2)  # places among a trace's numbers


def integer_record(*names: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in names])


class Moves(NamedTuple):
    """Of demes and releases. Here, as in `Life.older`, each deme's pups have six classes after those of the census."""

    deme: Array  # by class
    routes: Array  # [from, to], as running sums of the chances
    arrival: Array  # by release: the first class of its deme and age
    released: Array  # [release, sex and genotype], as running sums of the chances
    size: float


class Life(NamedTuple):
    """What the life cycle needs of a life table, besides each year's rates."""

    mating: int
    mutation: float
    inheritance: Array  # [mother, father, pup], for `counts`
    litter: int
    litter_variance: float  # of a negative-binomial litter
    litter_shape: Array  # the log weight of each size of a listed one
    brood: Array  # by class of female: which group of mothers has litters like hers
    older: Array  # by class: its class a year later
    moves: Moves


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
    """The individuals of the `agents` engine."""

    foxes: Array  # class by class; the census says how many
    next: Array  # next year's, as long as that
    mothers: Array  # the places of this year's breeding females
    mates: Array  # the place of each one's mate, or -1
    litters: Array  # for a pedigree, how many pups she has
    sires: Array  # under monogamy, the places of the available males
    unborn: Array  # this year's litters, pup after pup,
    fates: Array  # and which of them survive


class Kin(NamedTuple):
    """What inbreeding needs to know of the living."""

    matrix: Array  # [row, row]: kinship
    needed: Array  # scratch, by row + 1
    slots: Array  # by place in the pen, and within a year by source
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

    foxes: Array
    classes: Array
    next: Array
    next_classes: Array
    mothers: Array  # the places of this year's breeding females,
    mates: Array  # of each one's mate or else -1,
    litters: Array  # and how many pups she has
    sires: Array  # the places of the males that can be fathers, deme by deme,
    sums: Array  # and the running sums of their weights
    kin: Kin | None


ROOM = integer_record("foxes", "mothers", "mates", "sires", "unborn", "fates", "kin")  # how long those must be


class Groups(NamedTuple):
    """Runs of possible fathers, each of one weight."""

    starts: Array
    sizes: Array
    weights: Array
    totals: Array
    sums: Array  # and these two are the law of a father's group
    heads: Array


class Litters(NamedTuple):
    """Each brood's law of litter size, kept while its mean stays."""

    means: Array
    lengths: Array  # 0 if the law is too long to tabulate
    chances: Array  # [brood, size]
    shares: Array  # of the pups that are drawn at all; the next two are the law of those
    sums: Array
    heads: Array


class RandomWords(NamedTuple):
    words: Array  # of a stream
    shorts: Array  # drawn from it
    marks: Array  # how many of those are used, and how many were drawn


class Scratch(NamedTuple):
    room: Array
    occupied: Array  # the classes that have animals
    totals: Array  # of the `Sums`
    words: Array  # the stream as the year began, in case it must begin again
    lots: Array
    picks: Array  # of a block, from a law
    block: Array  # of fathers
    groups: Groups
    counts: Array  # rows of whole numbers, each long enough for the classes or a litter's sizes
    chances: Array  # and of chances or weights
    stock: Array  # of the `counts` engine: the survivors, with the pups


class Trace(NamedTuple):
    """What a year did to each individual, for ids and traits to follow."""

    sources: Array  # each fox's place last year; for a pup, last year's foxes and the pups born before it
    numbers: Array  # of `MOTHERS`, and of `ENTRIES` in the journal
    mothers: Array  # of each pup, as places
    fathers: Array
    pup_chances: Array  # [mother, pup's genotype]; if not empty, these and the pen's mates are given by traits
    journal: Array  # [field, entry]; empty without a pedigree
