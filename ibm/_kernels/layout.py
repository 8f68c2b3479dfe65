"""These are the records that the compiled years are given.

A class is a deme, an age, a sex and a genotype or clone, numbered in that order. Hermaphrodites and clones have one
sex. After the classes of the census come six for the pups of each deme, which are empty at a census.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from deterministic._runtime.jit import Array, inlined
from ibm._kernels.traits.arrays import TraitArrays

MATINGS = ("polygyny", "promiscuous", "monogamy", "weighted-monogamy", "wright-fisher", "clonal")
POLYGYNY, PROMISCUOUS, MONOGAMY, WEIGHTED_MONOGAMY, WRIGHT_FISHER, CLONAL = range(6)
POISSON, NEGATIVE_BINOMIAL, LISTED = range(3)  # the laws of litter size
FEMALE, MALE = 0, 1
ONE_AGE = 6  # the number of classes in one age of one deme, where there are two sexes
MOTHERS, ENTRIES = range(2)  # indices into `Trace.numbers`

LITTERS, RELEASED, SURPLUS, HARVESTED = range(4)  # indices into `Scratch.tallies`


def integer_record(*names: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in names])


@inlined
def headcount(census: Array) -> int:
    count = 0
    for k in range(len(census)):
        count += census[k]
    return count


# `to` is the deme to which a quota moves its animals, and `formula` the one that ranks each animal. Either may be -1.
REMOVAL = integer_record("to", "exact", "formula")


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
    removals: Array  # a record of REMOVAL for each quota, and then for each ceiling
    removal_groups: Array  # [quota or ceiling, class]: the class's group, as `removal.py` describes it
    group_starts: Array  # the first group of each quota, then of each ceiling in each deme, and last their number
    harvests: bool  # whether the environment's last state is the year's harvest


@inlined
def class_in_deme(life: LifeCycle, class_index: int, deme: int) -> int:
    """Return the class of `deme` that has the same age, sex and genotype as `class_index`."""
    census_classes = len(life.brood)
    classes_a_deme = census_classes // len(life.routes) if class_index < census_classes else ONE_AGE
    return class_index + (deme - life.deme[class_index]) * classes_a_deme


# A year's rates, within their ranges, are a named tuple of arrays that `steps/year.py` makes from the list of steps.
Rates: TypeAlias = Any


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


# These fields tie an animal to the kinship matrix. It has a `matrix_row` from its first pup on, and until then the rows
# of its parents. A row that it does not have is -1. `inbreeding` is its F.
KIN = np.dtype([("inbreeding", float), ("matrix_row", np.int32), ("mother_row", np.int32), ("father_row", np.int32)])


class Kinship(NamedTuple):
    """This is what kinship and inbreeding depression need, besides each animal's columns."""

    matrix: Array  # [row, row]: the kinship of two parents
    in_use: Array  # working space: at row + 1, whether a living animal needs that row
    work: Array  # working space: four rows as long as the matrix's
    row_list: Array  # working space for a list of the matrix's rows
    next_locus: Array  # one number: the locus that the next new lethal gets
    lethals_each: float  # the mean number of lethals of a founder
    mild_load: float  # Besides the lethals, a pup's log survival falls by this times its F.
    depresses: bool  # whether the scenario has inbreeding depression, and does not keep kinship for a trait alone
    most_animals: int  # In a year that opens with more animals than this, all count as unrelated.


# `mean_kinship` is with the census that opened the year. `mate` is the row of a lasting mate at a census, or -1.
FAMILY = np.dtype([("mean_kinship", float), ("mate", np.int32)])


class FoundersKinship(NamedTuple):
    """This is how a studbook's living animals are related. Without a studbook, both arrays are empty."""

    inbreeding: Array
    matrix: Array  # It is empty too if they are past the limit of kinship, or if nothing needs it.


class Book(NamedTuple):
    """This lists a studbook's animals, as `Ancestry` in `deterministic/_models/studbook.py` describes them."""

    dams: Array
    sires: Array
    genotypes: Array
    given_traits: Array
    inbreeding: Array
    living: Array
    classes: Array  # for each of the living, its class if it has no copy of A
    kinship: FoundersKinship
    p: float  # the frequency of A in the animals that have no parents
    genes: Array  # This field and the next two are working space, for what is passed down to each animal.
    traits: Array
    lethals: Array


class Families(NamedTuple):
    """This is what lasting pairs, the rules of pairing and a studbook need, besides each animal's columns."""

    pairs_last: bool
    first: int  # the index of the formula `pairing.first`, or -1
    lasts_while: int  # the index of the formula `pairing.lasts_while`, or -1
    max_kinship: float  # It is infinite if any male will do.
    reads_mean_kinship: bool  # whether some formula names `mean_kinship`
    mates: Array  # working space: by row of the opening census, the row of this year's lasting mate, or -1
    book: Book


class OptionalColumns(NamedTuple):
    """A scenario switches these columns of the table on, and the others are None. They move with the animal's row."""

    census_row: Array | None  # the animal's row in the census that opened this year, or -1 if it is new
    mother: Array | None  # its mother's row in the census before its birth, or -1
    father: Array | None  # its father's row in that census, or -1
    kin: Array | None  # a record of KIN
    lethals: Array | None  # [row, entry]: the loci of its recessive lethals
    trait: Array | None  # a record of `traits.arrays.TRAIT`
    family: Array | None  # a record of FAMILY


class Breeders(NamedTuple):
    """These arrays list this year's parents, by their rows in the census that opened the year."""

    mother_count: Array  # one number: how many females breed
    mothers: Array  # the rows of those females
    mates: Array  # for each of them, the row of her mate, or -1
    litters: Array  # for each of them, the size of her litter
    sires: Array  # the rows of the males that can be fathers, deme by deme
    siring_sums: Array  # the running sums of those males' weights, within each deme
    first_sire: Array  # for each deme, where its males begin in `sires`
    end_of_sires: Array  # for each deme, where they end
    whole_litters: bool  # whether `litters` must also count the pups that were never drawn, as a pedigree needs


class AnimalTable(NamedTuple):
    """The general `agents` engine has a row of this table for each animal, in no order."""

    genes: Array  # by row, one byte as `animals/genes.py` describes it
    classes: Array  # by row, the animal's class
    optional: OptionalColumns
    row_count: Array  # one number: how many rows are in use
    row_list: Array  # working space for a list of rows
    breeders: Breeders
    kinship: Kinship | None  # It is None if nothing needs it.
    traits: TraitArrays | None  # It is None if the animals have neither a trait nor families.
    families: Families | None  # If it is not None, then neither are `kinship` and `traits`.


# A year that runs out of room writes here how long it needs the arrays to be. A step sets `lacking` to stop it.
ROOM = integer_record("animals", "mothers", "mates", "sires", "unborn", "pup_masks", "kin", "prey", "lacking")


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
    tallies: Array  # how many LITTERS the year has had, and how many animals were RELEASED, SURPLUS and HARVESTED
    occupied: Array  # the classes that have animals
    totals: Array  # the sums that a row of the trajectories records
    words: Array  # the stream as the year began, in case the year must begin again
    shorts: Array  # the buffer of a `RandomWords`
    position: Array  # the position of that `RandomWords`
    picks: Array  # a block of outcomes that `pick` has drawn
    block: Array  # the fathers of a block of pups
    groups: SireGroups
    counts: Array  # rows of whole numbers, each long enough for the classes or a litter's sizes
    chances: Array  # rows of chances or weights, of the same length
    class_counts: Array  # [class, copies of the marker]: the animals and pups of the `counts` engine during a year


class Trace(NamedTuple):
    """This holds a pedigree's journal. A tuned year also notes here where each animal came from."""

    sources: Array  # each animal's place last year; pups are numbered on from last year's animals
    numbers: Array  # how many MOTHERS the year had, and how many ENTRIES the journal has
    mothers: Array  # for each pup, its mother's place
    fathers: Array  # for each pup, its father's place
    journal: Array  # [field, entry]; it is empty without a pedigree
    traits: Array  # for each entry of the journal that is an animal, its record of TRAIT; it is empty without a trait
