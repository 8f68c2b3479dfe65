"""These records hold what the general engine needs for a heritable trait, besides its column in the table.

They include the formulas for each animal, which families need too. Families without a trait get one that is always 0.
"""

from typing import NamedTuple

import numpy as np

from deterministic._runtime.jit import Array

TRAIT = np.dtype([("value", float), ("breeding_value", float)])
FORMULA_LANES = 16  # A formula's machine code takes so many animals at once.

# These are the places of the values that a formula can read: the animal's own, and then the same five of its mother.
OWN_TRAIT, RIVALS, FOUND, INBREEDING, MEAN_KINSHIP, OF_MOTHER = range(6)
OWN_VALUES = 2 * OF_MOTHER

# `code` is an address, and `own` has a bit for each value that the formula reads. Its `common` coefficients begin at
# `start` among the year's, and are followed by a table with rows of this `width`.
FORMULA = np.dtype([(name, np.int64) for name in ("code", "own", "start", "common", "width")])


class AnimalFormulas(NamedTuple):
    """These formulas are worked out for each animal. Its key, such as its class, picks a row of coefficients."""

    records: Array  # by formula, a record of FORMULA
    rows: Array  # [formula, key]: the row
    ranges: Array  # [formula, key]: the index of the range in `out_of_range`
    sums: int  # So many of the first formulas are the terms of sums over the animals.
    lanes: Array  # working space for a formula's inputs and outputs
    coefficients: Array  # This is the array of the same name in the year's rates,
    out_of_range: Array  # and so is this.


class Inheritance(NamedTuple):
    """The spreads are standard deviations. `deterministic/_life_table/traits.py` describes the other fields."""

    founders_spread: float
    environmental_spread: float
    segregation_spread: float
    erodes: bool
    mutation: float
    mutation_step: float
    even_spread: float


class PreyRules(NamedTuple):
    """The fields are the keys of `[prey]`, except that `size` is S. It is 0 if there are no prey."""

    founders: int = 0
    size: float = 0.0
    mean: float = 0.0
    variance: float = 0.0
    optimum: float = 0.0
    resource_width: float = 0.0
    competition_width: float = 0.0
    capture_width: float = 0.0
    mating_range: float = 0.0
    mutation: float = 0.0
    mutation_step: float = 0.0


class SortedTraits(NamedTuple):
    """These traits are sorted by deme, and within each deme from low to high."""

    values: Array
    starts: Array  # for each deme where its traits begin, and last how many there are


class Histograms(NamedTuple):
    """The first replicates record histograms of their traits here, for the figure."""

    bin_width: float
    interval: int  # the years between histograms, or 0 for none
    bins: Array  # [replicate, year, species (0 for prey), middle of the bin or count; entry]
    used: Array  # one number: how many entries are filled


class TraitArrays(NamedTuple):
    """The arrays "by row" are working space that is as long as the table. They do not move with an animal."""

    inheritance: Inheritance
    mating_range: float  # It is 0 if mates are chosen regardless of their traits.
    competition_width: float  # It is 0 if no formula needs `rivals`.
    size: float  # the scenario's `individuals.size`
    means: Array  # the mean breeding value of each release, and last of the founders
    deme: Array  # for each class, the pups' too, its deme
    described: Array  # for each class, whether the tables describe its animals' traits
    counts_species: bool  # whether the tables also count the species that gaps in the traits set apart
    formulas: AnimalFormulas
    counting: Array  # the numbers from 0 upwards, at least one for each row and each group of a removal
    values: Array  # [one of three, row]: the results of formulas
    lists: Array  # [one of four, row]: the keys of formulas, and the parents and numbers of pups
    kernel_sums: Array  # [RIVALS or FOUND less 1, row]; it has no rows if no formula needs either
    sums_are_fresh: Array  # one flag: whether `kernel_sums` still belong to the rows
    rivals: SortedTraits  # the opening census, if a formula needs `rivals`
    prey_rules: PreyRules
    prey: SortedTraits
    young_prey: SortedTraits  # These replace the prey at the end of the year.
    histograms: Histograms


KEYS, MOTHERS, FATHERS, DRAWN = range(4)  # the rows of `TraitArrays.lists`
