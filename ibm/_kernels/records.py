"""A fox as one 32-bit record, and the bit tricks on it.

Bits 0-1 are the alleles from its mother and father (1 is A), bits 2-3 those of an unlinked neutral marker, bit 4 is set
in males, bit 5 marks a fox that is to die, and bits 8-31 are its age in years. A clone's number takes the place of the
alleles.
"""

from typing import Any

import numpy as np

from deterministic._jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.streams import at

GENES = 0b1111
_MALE_BIT = 4
IS_MALE, DIES = 1 << _MALE_BIT, 1 << 5
_AGE_BIT = 8
ONE_YEAR = 1 << _AGE_BIT
_FROM_MOTHER, _FROM_FATHER = 0b0101, 0b1010


@inlined
def genotype(fox: Any) -> Any:
    """Copies of A."""
    return (fox & 1) + ((fox >> 1) & 1)


@inlined
def by_genotype(g: Any, values: Any) -> Any:
    """`values[g]` of a tuple of three, in a form that vectorises."""
    return values[0] + (g > 0) * (values[1] - values[0]) + (g > 1) * (values[2] - values[1])


@inlined
def sex(fox: Any) -> Any:
    return (fox >> _MALE_BIT) & 1


def age(fox: Any) -> Any:
    return fox >> _AGE_BIT


@inlined
def founder(kind: int, clonal: bool, of_sex: int, years: int) -> int:
    """The record of a founder of a census class."""
    genes = kind if clonal else ((1 << kind % 3) - 1) | ((1 << kind // 3) - 1) << 2
    return genes | of_sex << _MALE_BIT | years << _AGE_BIT


@inlined
def couple(mother: Any, father: Any) -> Any:
    """All that an unborn pup needs of its parents: each first allele, where the second differs, and her genotype."""
    first = (mother & _FROM_MOTHER) | (father & _FROM_MOTHER) << 1
    second = (mother >> 1 & _FROM_MOTHER) | (father & _FROM_FATHER)
    return first | (first ^ second) << 4 | genotype(mother) << 8


@inlined
def mothers_genotype(unborn: Any) -> Any:
    return unborn >> 8


@inlined
def inherit(unborn: Any, coins: Any) -> Any:
    """A pup: four coins pick one allele of each parent at each locus, and a fifth its sex."""
    return ((unborn ^ (unborn >> 4 & coins)) & GENES) | (coins & IS_MALE)


@inlined
def with_alleles(fox: Any, from_mother: Any, from_father: Any) -> Any:
    """A hermaphrodite with this record's marker and the given alleles."""
    return (fox & 0b1100) | from_mother | from_father << 1


@compiled
def count_classes(foxes: Array, number: int, clonal: bool, counts: Array) -> None:
    """Add the first `number` of `foxes` to `counts` [sex, class]."""
    if clonal or counts.shape[1] > 3:
        for k in range(number):
            fox = foxes[at(k)]
            counts[sex(fox), fox & GENES if clonal else genotype(fox) + 3 * genotype(fox >> 2)] += 1
        return
    for start in range(0, number, 1023):  # six tallies of ten bits in one word: a sum that vectorises
        tallies = 0
        for k in range(start, min(number, start + 1023)):
            fox = np.int64(foxes[at(k)])
            tallies += 1 << (10 * genotype(fox) + 30 * sex(fox))
        for g in range(3):
            counts[L.FEMALE, g] += tallies >> 10 * g & 1023
            counts[L.MALE, g] += tallies >> 10 * g + 30 & 1023
