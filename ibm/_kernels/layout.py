"""The data that the compiled life cycle is given, and the names of its codes and indices."""

from typing import NamedTuple

from deterministic._jit import Array

MODELS = ("density", "two-age", "predator-prey", "fox", "wright-fisher", "clonal")
DENSITY, TWO_AGE, PREDATOR_PREY, FOX, WRIGHT_FISHER, CLONAL = range(6)
LAWS = (None, "linear", "exponential", "ricker", "logistic", "verhulst")  # of fitness, and of limitation
NO_LAW, LINEAR, EXPONENTIAL, RICKER, LOGISTIC, VERHULST = range(6)
SELECTIONS = (None, "offspring", "parents", "mother")
NO_SELECTION, OFFSPRING, PARENTS, MOTHER = range(4)
UNSIZED, POISSON, NEGATIVE_BINOMIAL, LISTED = range(4)  # litters; UNSIZED ones have no `litter_size`
NO_PREY, COUNTED_PREY, MEASURED_PREY, INDIVIDUAL_PREY = range(4)

PARAMETERS = (
    *("growth", "crowding", "rate", "capacity", "fitness", "fecundity", "half_saturation", "pup_survival"),
    *("litter_size", "adult_survival", "prey_growth", "predation", "prey"),
)
GROWTH, CROWDING, RATE, CAPACITY, GIVEN_FITNESS, FECUNDITY, HALF_SATURATION, PUP_SURVIVAL = range(8)
LITTER_SIZE, ADULT_SURVIVAL, PREY_GROWTH, PREDATION, PREY_SERIES = range(8, 13)
LITTER_ROW = len(PARAMETERS)  # which listed litter law applies

# A census is [age, sex, class]. A class is a clone, or copies of A plus three times the copies of the neutral marker.
JUVENILE, ADULT = 0, 1
FEMALE, MALE = 0, 1  # hermaphrodites and clones count as female

# Rows of the vital rates [row, genotype or clone]. Row PUP_CHANCE + g is the survival of the pups of a mother g.
FITNESS, SURVIVAL, MATURATION, PREY_MEAN, LITTER_MEAN, SIRE_WEIGHT, PUP_CHANCE = range(7)
VITAL_ROWS = PUP_CHANCE + 3

# Columns of a replicate's outcome. Years and the survivor are -1 until they happen.
FIXATION_YEAR, SURVIVOR, EXTINCTION_YEAR, CUT_YEARS = range(4)
# Entries of a chunk's cursor. The year is -1 before a replicate's founders are placed.
DONE, YEAR, PREY, ROWS, WORK = range(5)
FINISHED, PAUSED, CROWDED, UNCOUNTABLE = range(4)
NEVER, WHEN_EXTINCT, WHEN_SEALED = range(3)  # when a replicate may stop early


class Rules(NamedTuple):
    model: int
    law: int
    limitation: int
    selection: int
    litter: int
    litter_variance: float
    monogamy: bool
    mutation: float
    prey: int
    size: float
    prey_size: float


class Schedule(NamedTuple):
    years: int
    record_every: int
    record_from: int
    stop: int


class Tables(NamedTuple):
    parameters: Array  # [year of the period, parameter, genotype or clone]
    litters: Array  # [listed law, litter size]: chances
    founders: Array  # a census
    founding_prey: int
    key: Array


class Pen(NamedTuple):
    """The individuals of the `agents` engine. A census says how much of each array is in use."""

    females: Array
    males: Array
    juveniles: Array
    unborn: Array  # this year's litters, pup after pup
    sires: Array  # each female's mate, or -1
    order: Array  # indices of the possible parents, by genotype


FEMALES, MALES, JUVENILES, UNBORN, SIRES, ORDER = range(6)  # the pen's arrays, by index


class Scratch(NamedTuple):
    room: Array  # how long each array of the pen must be, when the year did not fit
    groups: Array  # where each genotype starts in the order, and how many it has
    bits: Array  # a block of random bits
    block: Array  # of records
    litters: Array  # and of litter sizes
    words: Array  # the stream as the year began, in case it must begin again
    chances: Array  # rows of chances, weights or their sums
    counts: Array  # rows of counts
    aliases: Array  # the alias tables of litter size, by mother's genotype
    means: Array  # the mean of each of those tables
    lengths: Array  # and its length, or 0 if the law is too long to tabulate


class Trace(NamedTuple):
    """What a year did to each individual, for ids and traits to follow."""

    mothers: Array  # of each pup born, as indices
    fathers: Array
    lived: Array  # for the females, males, juveniles and pups in turn
    pup_chances: Array  # [mother, pup's genotype]; if not empty, these and the pen's sires are given by traits
