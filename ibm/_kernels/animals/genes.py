"""An animal's genes are one byte, and these are the bit tricks on it.

Bits 0-1 are the alleles from its mother and father (1 is A), and bits 2-3 are those of an unlinked neutral marker.
"""

from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, compiled, inlined
from ibm._kernels.random.samplers import bernoulli
from ibm._kernels.random.simd import having
from ibm._kernels.random.streams import Stream, at

_GENES = 0b1111
_FROM_MOTHER, _FROM_FATHER = 0b0101 * 0x0101010101010101, 0b1010 * 0x0101010101010101
DEAD = 6  # A dead pup has this in place of its class.


@inlined
def genotype(genes: Any) -> Any:
    """Return the number of copies of A."""
    return (genes & 1) + ((genes >> 1) & 1)


@inlined
def genotypes_among(genes: Array, start: int) -> tuple[int, int, int]:
    """Return the masks of the animals with 0, 1 and 2 copies of A, in the group that begins at `start`."""
    hers, his = having(genes, start, 0b01), having(genes, start, 0b10)
    return ~(hers | his), hers ^ his, hers & his


@inlined
def founder_genes(copies: int) -> int:
    """Return the genes of an animal that has so many copies of A, and no marker."""
    return (1 << copies) - 1


@inlined
def parental_genes(mother: Any, father: Any) -> Any:
    """Pack the genes of both parents into the one byte from which `inherit` draws a pup's."""
    return mother | father << 4


@inlined
def inherit(unborn: Any, coins: Any) -> Any:
    """Return the genes of a pup, or of a word's eight pups. Four coins pick each parent's allele at each locus."""
    egg = unborn ^ (unborn ^ unborn >> 1) & coins
    sperm = unborn >> 3 ^ (unborn >> 3 ^ unborn >> 4) & coins
    return egg & _FROM_MOTHER | sperm & _FROM_FATHER


@inlined
def mutated(stream: Stream, genes: Any, chance: float) -> tuple[Any, Stream]:
    """Return a pup's genes after the allele from each parent has changed with this `chance`."""
    for parent in range(2 if chance else 0):
        mutates, stream = bernoulli(stream, chance)
        genes ^= int(mutates) << parent
    return genes, stream


@inlined
def with_alleles(genes: Any, from_mother: Any, from_father: Any) -> Any:
    """Return the `genes` with their marker kept and their selected alleles replaced."""
    return (genes & 0b1100) | from_mother | from_father << 1


@inlined
def newborn(genes: Any, pup_class: Any) -> Any:
    """Pack a pup's class into the byte of its genes, until it is given its place."""
    return genes | pup_class << 4


@inlined
def class_of(pup: Any) -> Any:
    return pup >> 4


@inlined
def genes_of(pup: Any) -> Any:
    return pup & _GENES


@inlined
def living_among(pups: Array, start: int, number: int) -> Any:
    """Return a mask with a bit for each of up to 64 pups, which is set if the pup lives."""
    alive = np.uint64(0)
    for k in range(number):
        alive |= np.uint64(pups[at(start + k)] < DEAD << 4) << np.uint64(k)
    return alive


@compiled
def count_pups(pups: Array, number: int, counts: Array) -> None:
    """Write into `counts` the number of living pups of each class."""
    counts[:DEAD] = 0
    for start in range(0, number, 511):  # Tallies of nine bits share one word, so that the sum vectorises.
        tallies = 0
        for k in range(start, min(number, start + 511)):
            tallies += 1 << 9 * class_of(pups[at(k)])
        for pup_class in range(DEAD):
            counts[pup_class] += tallies >> 9 * pup_class & 511


@compiled
def deal_marker(genes: Array, number: int) -> None:
    """Give one copy of the marker to each of the first `number` animals, which have none yet."""
    for k in range(number):
        genes[at(k)] |= 0b0100


@compiled
def marker_copies(genes: Array, number: int) -> int:
    copies = 0
    for k in range(number):
        copies += genotype(genes[at(k)] >> 2)
    return copies
