"""A population's published map or limit, ready to iterate."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from deterministic._errors import InputError
from deterministic._inputs.population import Form, Population
from deterministic._jit import Array
from deterministic._kernels.orbits import LANES, iterate
from deterministic._maps import limits
from deterministic._maps.arithmetic import Number, differentiate
from deterministic._maps.compiler import compile_function
from deterministic._maps.equations import Equations, Rates, State, Values
from deterministic._maps.published import PUBLISHED

_BLOCK = 65_536


def _equations(form: Form, limit: bool) -> Equations:
    return limits.limit(form) if limit else PUBLISHED[form.model](form)


def named_rates(form: Form, row: Any) -> Rates:
    """A row of a rates table, by name and kind."""
    kinds = len(form.kinds)
    return {name: row[n * kinds : (n + 1) * kinds] for n, name in enumerate(form.rates)}


@cache
def _code(form: Form, limit: bool, dimension: int, purpose: str) -> Any:
    """Machine code that writes the next state; for one orbit, then its makeup; for `tangent`, then the Jacobian."""
    equations = _equations(form, limit)

    def results(state: list[Number], row: list[Number]) -> State:
        def step(point: State) -> State:
            return equations.step(point, named_rates(form, row))

        if purpose == "lanes":
            return step(state)
        after, jacobian = differentiate(step, state) if purpose == "tangent" else (step(state), [])
        foxes, shares = equations.makeup(after)
        return [*after, foxes, *shares, *(entry for line in jacobian for entry in line)]

    sizes = dimension, len(form.rates) * len(form.kinds)
    return compile_function(results, sizes, LANES if purpose == "lanes" else 1)


class System:
    """The published map, or the limit if `limit` is set or no paper has the model."""

    def __init__(self, population: Population, limit: bool) -> None:
        if not isinstance(population, Population):
            raise InputError(f"{population!r} is not a scenario object. Pass ibm.scenario({population!r}).")
        if population._has_traits:
            raise InputError(
                "A scenario with traits has no map of a few variables to analyse. "
                "Use `run`, `map` or `converge`, or a scenario without traits."
            )
        self.population = population
        self.form = population._form
        self.limit = limit or population.model not in PUBLISHED
        self.equations = _equations(self.form, self.limit)
        self.table = np.concatenate(list(population._schedule.values()), axis=1)  # [year of the period, rate and kind]
        self.period = len(self.table)
        self.alleles = self.form.kinds if population.model == "clonal" else ("A", "a")
        self.given: dict[str, float] = {}
        for name, value in population.initial:
            self.given |= {f"{name}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {name: value}
        self.start = self.state({})
        self.dimension = len(self.start)
        # [allele, coordinate]: which coordinates lead off the plane without that allele, and their values on it
        self.across = np.array([np.isin(range(self.dimension), indices) for indices in self.equations.across])
        self.planes = np.zeros(self.across.shape)
        self.ceiling = np.full(self.dimension, 1e300)
        if population.model != "clonal":
            self.planes = np.array([self.state({"p": p, "p_juveniles": p}) for p in (0.0, 1.0)])
            self.ceiling[self.across.any(axis=0) & (not self.limit)] = 1.0

    @property
    def has_planes(self) -> bool:
        """Whether an absent allele stays absent."""
        return not (self.limit and self.form.mutation)

    def state(self, changes: Values) -> Array:
        """The starting state with some `[initial]` values changed; arrays of values give [coordinate, ...]."""
        return np.array(np.broadcast_arrays(*self.equations.start({**self.given, **changes})), dtype=float)

    def absent(self, states: Array, below: float = 0.0) -> Array:
        """[..., allele]: whether its share in `states` [..., coordinate] is no more than `below`."""
        with np.errstate(all="ignore"):
            shares = self.equations.makeup(list(np.moveaxis(states, -1, 0)))[1]
        return (np.stack(np.broadcast_arrays(*shares), axis=-1) <= below) & self.has_planes

    def off_plane(self, absent: Array) -> Array:
        """Which coordinates lead off the plane that lacks these alleles."""
        return absent @ self.across

    def genetics(self, absent: Array) -> str:
        """A word for a state that lacks these alleles or clones."""
        if self.population.model == "clonal":
            return " + ".join(name for name, gone in zip(self.alleles, absent) if not gone)
        return "lost" if absent[0] else "fixed" if absent[1] else "polymorphic"

    def code(self, purpose: str) -> int:
        """The address of the machine code for `step`, `tangent` or `lanes`."""
        return _code(self.form, self.limit, self.dimension, purpose).address

    def observe(self, states: Array, years: Array) -> dict[str, Array]:
        """The columns of an orbit, from states [..., coordinate]."""
        with np.errstate(all="ignore"):
            columns = dict(self.equations.observe(list(np.moveaxis(states, -1, 0))))
        if "prey" in self.form.rates:
            series = self.population._schedule["prey"][years % self.period, 0]
            frequencies = {name: columns.pop(name) for name in ("p", "p_juveniles")}
            columns |= {"prey": np.broadcast_to(series, states.shape[:-1]), **frequencies}
        return columns

    def states(self, years: int, keep: Callable[[Array], Array] | None = None) -> Iterator[tuple[Array, Array]]:
        """Years 0 to `years` and their states, in blocks. They end early if the numbers overflow."""
        state = self.start.copy()
        for first in range(0, years + 1, _BLOCK):
            block = np.empty((min(_BLOCK, years + 1 - first), self.dimension))
            iterate(self.code("step"), self.table, state, first, block)
            finite = np.logical_and.accumulate(np.isfinite(block).all(axis=1))
            when = np.arange(first, first + len(block))
            kept = finite & keep(when) if keep else finite
            yield when[kept], block[kept]
            if not finite[-1]:
                return

    def orbit(self, years: int, keep: Callable[[Array], Array] | None = None) -> Iterator[pd.DataFrame]:
        for when, states in self.states(years, keep):
            yield pd.DataFrame({"year": when, **self.observe(states, when)})
