"""A system is a discrete map with its numbers, ready to iterate and to analyse."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from deterministic._formulas.arithmetic import if_less
from deterministic._formulas.machine import machine_code
from deterministic._formulas.program import Program, trace
from deterministic._kernels.orbits import LANES, iterate
from deterministic._kernels.tangents import LEADING_DIRECTIONS, compose
from deterministic._runtime.jit import Array
from deterministic._schema.population import Population, kinds_of

WHOLE_FRAME = 16  # In a map with up to this many coordinates, every direction is followed at once.
_BLOCK = 2**19  # A block of states holds about this many numbers.


class System(ABC):
    limit: bool
    program: Program  # It takes a state and a row of the table, and gives the next state and its total and shares.
    table: Array  # The table holds the parameters and the initial values, as [year of the period, column].
    keys: Sequence[str]  # These are the scenario's keys for the columns of the table.
    across: Array  # This says, by [allele, coordinate], which coordinates lead off the plane without that allele.
    planes: Array  # This gives, by [allele, coordinate], their values on that plane.
    ceiling: Array  # This is the upper bound of each coordinate.
    idle: Any = False  # This says, for each column of the table, whether it is sure to change nothing.
    has_planes = True  # This is true if an absent allele stays absent.
    depends_on_year = False  # This is true if the last coordinate is the year, because a formula names it.

    def __init__(self, population: Population) -> None:
        self.population = population
        self.clonal = population.model == "clonal"
        self.alleles = kinds_of(population) if self.clonal else ("A", "a")
        self._addresses: dict[Any, int] = {}

    @abstractmethod
    def starts(self, tables: Array) -> Array:
        """Return the initial states [case, coordinate] for versions of the table [case, year, column]."""

    @abstractmethod
    def observe(self, states: Array, years: Array) -> dict[str, Array]:
        """Return the columns of an orbit's table, from states [..., coordinate]."""

    @abstractmethod
    def total_and_shares(self, state: Sequence[Any]) -> tuple[Any, Sequence[Any]]:
        """Return the density of animals of all ages, and the share of each allele (A, a) or clone among them."""

    @abstractmethod
    def scattered(self, rng: np.random.Generator, count: int, resident: int | None) -> Array:
        """Return random states [count, coordinate] over the likely range, with only the allele `resident` if given."""

    @abstractmethod
    def mirrored(self, state: Array, invader: int) -> Array:
        """Return `state`, which lacks the allele `invader`, with the two alleles swapped."""

    @cached_property
    def start(self) -> Array:
        return self.starts(self.table[None])[0]

    @property
    def period(self) -> int:
        return len(self.table)

    @property
    def dimension(self) -> int:
        return self.program.inputs[0]

    @property
    def frame(self) -> int:
        """Return the number of tangent directions that are followed at once."""
        return self.dimension if self.dimension <= WHOLE_FRAME else LEADING_DIRECTIONS

    def _step_with_margin(self) -> Program:
        """Return the step with one more input and output: the orbit's least distance so far from a bound, 0 or 1."""

        def step(state: Any, row: Any, margin: Any) -> list[Any]:
            after = self.program.within(state, row)[0]
            margins = [*margin, *after, *(1 - value for value, ceiling in zip(after, self.ceiling) if ceiling == 1)]
            return [after, [reduce(lambda least, value: if_less(value, least, value, least), margins)]]

        return trace(step, *self.program.inputs, 1)

    def code(self, purpose: str, directions: int = 1) -> int:
        """Return the address of the machine code for a `step`, a step of many orbits in `lanes`, or the `tangent`."""
        if (purpose, directions) not in self._addresses:
            if purpose == "tangent":
                code = machine_code(self.program.tangent, directions, wide=(2, 5))
            elif purpose == "lanes":
                code = machine_code(self._step_with_margin(), LANES, wide=(0, 1, 2, 3, 4))
            else:
                code = machine_code(self.program)
            self._addresses[purpose, directions] = code.address
        return self._addresses[purpose, directions]

    def lacking(self, states: Array, below: float = 0.0) -> Array:
        """Return, as [..., allele], whether each allele's share in `states` [..., coordinate] is at most `below`."""
        with np.errstate(all="ignore"):
            shares = self.total_and_shares(list(np.moveaxis(states, -1, 0)))[1]
        return np.stack(np.broadcast_arrays(*shares), axis=-1) <= below

    def absent(self, states: Array, below: float = 0.0) -> Array:
        """Return, as [..., allele], whether each allele's share is at most `below` and the allele cannot return."""
        return self.lacking(states, below) & self.has_planes

    def off_plane(self, absent: Array) -> Array:
        """Return a mask of the coordinates that lead off the plane on which these alleles are `absent`."""
        return absent @ self.across

    def genetics(self, absent: Array) -> str:
        """Return the word for a state in which these alleles or clones are `absent`."""
        if self.clonal:
            return " + ".join(name for name, gone in zip(self.alleles, absent) if not gone)
        return "lost" if absent[0] else "fixed" if absent[1] else "polymorphic"

    def path(self, state: Array, years: int, first: int = 0) -> Array:
        """Return `years` states, beginning with `state` in the year `first`. `state` is advanced past the last one."""
        block = np.empty((years, self.dimension))
        iterate(self.code("step"), self.table, state, first, block)
        return block

    def _path_in_run(self, state: Array, years: int, first: int) -> Array:
        """Return what `path` does, for years of the run itself. The long run may differ from those."""
        return self.path(state, years, first)

    def paths_and_jacobians(self, starts: Array, years: int) -> tuple[Array, Array, Array]:
        return compose(self.code("tangent", self.frame), self.frame, self.table, self.ceiling, starts, years)

    def states(self, years: int, keep: Callable[[Array], Array] | None = None) -> Iterator[tuple[Array, Array]]:
        """Yield the years 0 to `years` and their states, in blocks. Stop early at a state that is not finite."""
        state, length = self.start.copy(), max(64, _BLOCK // max(8, self.dimension))
        for first in range(0, years + 1, length):
            block = self._path_in_run(state, min(length, years + 1 - first), first)
            finite = np.logical_and.accumulate(np.isfinite(block).all(axis=1))
            when = np.arange(first, first + len(block))
            kept = finite & keep(when) if keep else finite
            yield when[kept], block[kept]
            if not finite[-1]:
                return

    def orbit(self, years: int, keep: Callable[[Array], Array] | None = None) -> Iterator[pd.DataFrame]:
        for when, states in self.states(years, keep):
            yield pd.DataFrame({"year": when, **self.observe(states, when)})

    def early_states(self) -> Array:
        """Return the absolute values of the states of the first 200 years, as a guide to each coordinate's scale."""
        return np.abs(np.concatenate([block for _, block in self.states(200)]))
