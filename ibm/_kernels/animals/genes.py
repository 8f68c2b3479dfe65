"""A fox as one byte, and the bit tricks on it.

Bits 0-1 are the alleles from its mother and father (1 is A), and bits 2-3 those of an unlinked neutral marker. Its
place in the pen gives its class, and so its age and sex.
"""

from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.random.simd import having
from ibm._kernels.random.streams import at

_GENES = 0b1111
_FROM_MOTHER, _FROM_FATHER = 0b0101 * 0x0101010101010101, 0b1010 * 0x0101010101010101
DEAD = 6  # in place of a pup's class


@inlined
def genotype(fox: Any) -> Any:
    """Copies of A."""
    return (fox & 1) + ((fox >> 1) & 1)


@inlined
def genotypes_among(foxes: Array, start: int) -> tuple[int, int, int]:
    """The masks of a group's foxes with 0, 1 and 2 copies."""
    hers, his = having(foxes, start, 0b01), having(foxes, start, 0b10)
    return ~(hers | his), hers ^ his, hers & his


@inlined
def founder(copies: int) -> int:
    return (1 << copies) - 1


@inlined
def couple(mother: Any, father: Any) -> Any:
    """An unborn pup holds the genes of both."""
    return mother | father << 4


@inlined
def inherit(unborn: Any, coins: Any) -> Any:
    """The genes of a pup, or of a word's eight: four coins pick one allele of each parent at each locus."""
    egg = unborn ^ (unborn ^ unborn >> 1) & coins
    sperm = unborn >> 3 ^ (unborn >> 3 ^ unborn >> 4) & coins
    return egg & _FROM_MOTHER | sperm & _FROM_FATHER


@inlined
def with_alleles(genes: Any, from_mother: Any, from_father: Any) -> Any:
    """This marker, and the given alleles."""
    return (genes & 0b1100) | from_mother | from_father << 1


@inlined
def newborn(genes: Any, own_class: Any) -> Any:
    """Until it has its place, a pup carries its class."""
    return genes | own_class << 4


@inlined
def class_of(pup: Any) -> Any:
    return pup >> 4


@inlined
def genes_of(pup: Any) -> Any:
    return pup & _GENES


@inlined
def living_among(pups: Array, start: int, number: int) -> Any:
    """A bit for each of up to 64 pups, set if it lives."""
    living = np.uint64(0)
    for k in range(number):
        living |= np.uint64(pups[at(start + k)] < DEAD << 4) << np.uint64(k)
    return living


@compiled
def count_pups(pups: Array, number: int, counts: Array) -> None:
    """By class, leaving out the dead."""
    counts[:DEAD] = 0
    for start in range(0, number, 511):  # tallies of nine bits in one word: a sum that vectorises
        tallies = 0
        for k in range(start, min(number, start + 511)):
            tallies += 1 << 9 * class_of(pups[at(k)])
        for own in range(DEAD):
            counts[own] += tallies >> 9 * own & 511


@compiled
def deal_marker(foxes: Array, number: int) -> None:
    """One copy each, to foxes that have none."""
    for k in range(number):
        foxes[at(k)] |= 0b0100


@compiled
def marker_copies(foxes: Array, number: int) -> int:
    copies = 0
    for k in range(number):
        copies += genotype(foxes[at(k)] >> 2)
    return copies
