"""A published map gives these equations, so that it can be iterated and analysed."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from deterministic._formulas.arithmetic import Number

MapState = Sequence[Number]
# Each of this year's parameters is indexed by copies of A, or by clone.
YearParameters = Mapping[str, Sequence[Number]]
NamedValues = Mapping[str, Number]


class Equations(NamedTuple):
    start: Callable[[NamedValues], MapState]
    """This function gives the state from the `[initial]` values."""
    step: Callable[[MapState, YearParameters], MapState]
    observe: Callable[[MapState], NamedValues]
    """This function gives the columns of `orbit.csv` from a state."""
    total_and_shares: Callable[[MapState], tuple[Number, Sequence[Number]]]
    """This function gives the density of animals of all ages, and the share of each allele (A, a) or clone."""
    across: Sequence[Sequence[int]]
    """For each allele or clone, these coordinates lead off the plane on which it is absent."""
