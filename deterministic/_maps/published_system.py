"""This module makes a published map's equations into a `System` that can be iterated and analysed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from deterministic._formulas.program import trace
from deterministic._maps.equations import Equations, NamedValues
from deterministic._maps.system import System
from deterministic._runtime.jit import Array
from deterministic._schema.population import Population, by_year, kinds_of
from deterministic._schema.sections import entries

_FREQUENCIES = ("p", "p_juveniles")


class PublishedMap(System):
    limit = False

    def __init__(self, population: Population, equations: Equations) -> None:
        super().__init__(population)
        self.equations, rates, kinds = equations, by_year(population), len(kinds_of(population))
        self.initial_values: dict[str, float] = {}
        for name, value in entries(population.initial).items():
            self.initial_values |= (
                {f"{name}.{k}": v for k, v in value.items()} if isinstance(value, Mapping) else {name: value}
            )
        parameters = np.concatenate(list(rates.values()), axis=1)
        self.table = np.concatenate(
            [parameters, np.tile(list(self.initial_values.values()), (len(parameters), 1))], axis=1
        )
        self.keys = [f"parameters.{name}" for name in rates for _ in range(kinds)]
        self.keys += [f"initial.{name}" for name in self.initial_values]

        def step(state: Any, row: Any) -> list[Any]:
            after = equations.step(state, {name: row[n * kinds : (n + 1) * kinds] for n, name in enumerate(rates)})
            animals, shares = equations.total_and_shares(after)
            return [after, [animals, *shares]]

        self.program = trace(step, len(self.start), self.table.shape[1])
        self.across = np.array([np.isin(range(self.dimension), indices) for indices in equations.across])
        self.planes, self.ceiling = np.zeros(self.across.shape), np.full(self.dimension, 1e300)
        if not self.clonal:
            self.planes = np.array(
                [self._state(self.initial_values | dict.fromkeys(_FREQUENCIES, p)) for p in (0.0, 1.0)]
            )
            self.ceiling[self.across.any(axis=0)] = 1.0

    def _state(self, values: NamedValues) -> Array:
        return np.stack(np.broadcast_arrays(*self.equations.start(values)), axis=-1).astype(float)

    def starts(self, tables: Array) -> Array:
        return self._state(dict(zip(self.initial_values, tables[:, 0, -len(self.initial_values) :].T)))

    def observe(self, states: Array, years: Array) -> dict[str, Array]:
        with np.errstate(all="ignore"):
            return dict(self.equations.observe(list(np.moveaxis(states, -1, 0))))

    def total_and_shares(self, state: Sequence[Any]) -> tuple[Any, Sequence[Any]]:
        return self.equations.total_and_shares(state)

    def scattered(self, rng: np.random.Generator, count: int, resident: int | None) -> Array:
        scale, values = max(1.0, float(np.quantile(self.early_states(), 0.99))), {}
        for name, initial in self.initial_values.items():
            values[name] = rng.random(count) * (
                1 if name in _FREQUENCIES else scale * rng.choice([0.2, 1, 1, 3], count)
            )
            values[name][0] = initial
            if resident is not None and name in _FREQUENCIES:
                values[name][:] = 1 - resident
            elif resident is not None and self.clonal:
                values[name] *= name == f"adults.{self.alleles[resident]}"
        return self._state(values)

    def mirrored(self, state: Array, invader: int) -> Array:
        return np.where(self.across[invader], self.planes[1 - invader], state)
