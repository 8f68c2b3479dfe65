"""These functions give the chances of gametes and zygotes."""

import numpy as np

from deterministic._runtime.jit import Array, inlined


@inlined
def passes_A(copies: float, mutation: float) -> float:
    """Return the chance that a gamete carries A, from the (mean) copies of A in its parent."""
    return copies / 2 * (1 - mutation) + (2 - copies) / 2 * mutation


@inlined
def mendel(egg: float, sperm: float, copies: int) -> float:
    """Return the chance of a zygote with so many copies, from each gamete's chance to carry the allele."""
    if copies == 1:
        return egg * (1 - sperm) + (1 - egg) * sperm
    return egg * sperm if copies == 2 else (1 - egg) * (1 - sperm)


def inheritance(mutation: float, marker: bool) -> Array:
    """Return the chance of each kind of pup, as an array [mother's kind, father's kind, pup's kind].

    An animal's kind is its copies of A, plus three times its copies of any `marker`.
    """

    def one_locus(chance: float) -> Array:
        gametes = [passes_A(copies, chance) for copies in range(3)]
        return np.array([[[mendel(egg, sperm, pup) for pup in range(3)] for sperm in gametes] for egg in gametes])

    return np.kron(one_locus(0.0), one_locus(mutation)) if marker else one_locus(mutation)
