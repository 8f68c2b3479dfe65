"""This module solves Bukin's equation (1), and the limit of his algorithm as numbers grow.

A mass is the number of animals at a node of the trait grid, in a population of size 1.
"""

import itertools
import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array
from deterministic._schema.population import Population, by_year
from deterministic._trait_limits.grid import TraitGrid, gaussian, support, trimmed

# These are the orbit's columns, and the masses of prey and of predators.
TraitCensus = tuple[dict[str, float], Array, Array]
_EXTINCT_BELOW = 1e-12  # A mass below this is less than one animal even at the largest size.


def _yearly_rates(population: Population, grid: TraitGrid) -> Iterator[Any]:
    """Yield the parameters of each unit of time, with the rate of meetings and the crowding at each node."""
    for year in itertools.count():
        rates = SimpleNamespace(**{name: rows[year % len(rows), 0] for name, rows in by_year(population).items()})
        competition, resources, capture = (
            1 / (width * math.sqrt(2 * math.pi)) if population.parameters.kernels == "area" else 1.0
            for width in (rates.competition_width, rates.resource_width, rates.capture_width)
        )
        richness = np.maximum(gaussian(grid.traits - rates.optimum, rates.resource_width), math.exp(-600))
        rates.crowding = rates.prey_growth * competition / (rates.capacity * resources * richness)
        rates.meetings = rates.interaction * capture
        yield rates


def _prey_deaths(rates: Any, grid: TraitGrid, prey: Array, predators: Array, where: slice) -> Array:
    """Return the prey's death rate per head at the nodes `where`."""
    hunted = rates.predation * rates.meetings * grid.sums(predators, rates.capture_width, where)
    return rates.crowding * grid.sums(prey, rates.competition_width, where) + hunted


def _predator_births(rates: Any, grid: TraitGrid, prey: Array, where: slice) -> Array:
    return rates.conversion * rates.meetings * grid.sums(prey, rates.capture_width, where)


def _founders(population: Population, grid: TraitGrid) -> tuple[Array, Array]:
    start = population.initial
    return (
        start.prey * grid.founders(start.prey_trait, start.trait_spread),
        start.predators * grid.founders(start.predator_trait, start.trait_spread),
    )


def _census(prey: Array, predators: Array) -> TraitCensus:
    return {"prey": prey.sum(), "predators": predators.sum()}, prey, predators


def equation_one(population: Population, grid: TraitGrid) -> Iterator[TraitCensus]:
    """Yield a census for each unit of time under equation (1), which is integrated in log numbers.

    The equation has no mating and no mutation, so no trait appears that the founders lack.
    """
    from scipy.integrate import solve_ivp

    masses = np.stack(_founders(population, grid))
    occupied, where = masses > 0, [support(species) for species in masses]
    logs = np.log(masses[occupied])

    def slopes(time: float, logs: Array, rates: Any) -> Array:
        masses[occupied] = np.exp(np.minimum(logs, 600.0))
        prey = rates.prey_growth - _prey_deaths(rates, grid, masses[0], masses[1], where[0])
        predators = _predator_births(rates, grid, masses[0], where[1]) - rates.predator_mortality
        return np.stack([prey, predators])[occupied]

    for rates in _yearly_rates(population, grid):
        masses[occupied] = np.exp(logs)
        yield _census(*masses.copy())
        if len(logs):
            first = 0.1 / max(1.0, np.abs(slopes(0.0, logs, rates)).max())
            with np.errstate(all="ignore"):
                logs = solve_ivp(slopes, (0, 1), logs, args=(rates,), first_step=first, rtol=1e-9, atol=1e-9).y[:, -1]


def _without_highest(masses: Array, scores: Array, deaths: float) -> Array:
    """Return the masses after `deaths` are taken from the nodes of highest score."""
    occupied = np.flatnonzero(masses)
    order, survivors = occupied[np.argsort(-scores[occupied], kind="stable")], np.zeros_like(masses)
    survivors[order] = np.clip(np.cumsum(masses[order]) - deaths, 0, masses[order])
    return survivors


def _prey_step(
    options: Any, rates: Any, grid: TraitGrid, prey: Array, predators: Array, step: float
) -> tuple[Array, float]:
    young = prey
    if options.reproduction == "sexual":
        young = grid.young(grid.per_mate(prey, prey, rates.mating_range), prey, rates.mating_range)
    young = rates.prey_growth * grid.mutated(young, rates.prey_mutation, rates.mutation_step)
    while True:
        grown = trimmed(prey + step * young)
        risks = step * _prey_deaths(rates, grid, grown, predators, support(grown))
        change = abs(rates.prey_growth * step * prey.sum() - risks @ grown)
        if change <= 0.1 * prey.sum():
            break
        step *= max(0.1, 0.09 * prey.sum() / change)
    survivors = (
        _without_highest(grown, risks, float(risks @ grown))
        if options.prey_deaths == "rank"
        else grown * (1 - risks).clip(0)
    )
    return survivors * (survivors.sum() > _EXTINCT_BELOW), step


def _predator_step(options: Any, rates: Any, grid: TraitGrid, prey: Array, predators: Array, step: float) -> Array:
    gains, reach = step * _predator_births(rates, grid, prey, support(predators)), rates.mating_range
    young = predators * gains
    if options.reproduction == "sexual":
        mothers = grid.per_mate(predators / 2, predators, reach)
        young = grid.young(mothers * gains, predators, reach) + grid.young(mothers, young, reach)
    grown = trimmed(predators + grid.mutated(young, rates.predator_mutation, rates.mutation_step))
    dying = min(1.0, rates.predator_mortality * step)
    if options.predator_deaths == "random":
        return grown * (1 - dying)
    return _without_highest(grown, -grid.sums(prey, rates.capture_width, support(grown)), dying * grown.sum())


def community_limit(population: Population, grid: TraitGrid) -> Iterator[TraitCensus]:
    """Yield a census for each unit of time, applying the steps of Bukin's appendix to masses."""
    prey, predators = _founders(population, grid)
    for rates in _yearly_rates(population, grid):
        yield _census(prey, predators)
        time_left = step = 1.0
        while time_left > 1e-9:
            step = min(rates.time_step, time_left, 10 * step)
            prey, step = _prey_step(population.parameters, rates, grid, prey, predators, step)
            predators = _predator_step(population.parameters, rates, grid, prey, predators, step)
            time_left -= step
