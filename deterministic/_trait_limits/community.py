"""Bukin's equation (1), and the limit of his algorithm as numbers grow. Masses are numbers at size 1."""

import itertools
import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array
from deterministic._schema.population import Population, by_year
from deterministic._trait_limits.grid import TraitGrid, gaussian, support, trimmed

Year = tuple[dict[str, float], Array, Array]  # the columns of the orbit, and the masses of prey and predators
_GONE = 1e-12  # of one animal at size 1: none is left at the largest size


def _years(population: Population, grid: TraitGrid) -> Iterator[Any]:
    """Each unit of time's parameters, with the kernels' heights and the resources at each node."""
    for year in itertools.count():
        given = SimpleNamespace(**{name: rows[year % len(rows), 0] for name, rows in by_year(population).items()})
        competition, resources, capture = (
            1 / (width * math.sqrt(2 * math.pi)) if population.parameters.kernels == "area" else 1.0
            for width in (given.competition_width, given.resource_width, given.capture_width)
        )
        richness = np.maximum(gaussian(grid.traits - given.optimum, given.resource_width), math.exp(-600))
        given.crowding = given.prey_growth * competition / (given.capacity * resources * richness)
        given.meetings = given.interaction * capture
        yield given


def _prey_deaths(given: Any, grid: TraitGrid, prey: Array, predators: Array, where: slice) -> Array:
    """Deaths a head in unit time."""
    hunted = given.predation * given.meetings * grid.sums(predators, given.capture_width, where)
    return given.crowding * grid.sums(prey, given.competition_width, where) + hunted


def _predator_births(given: Any, grid: TraitGrid, prey: Array, where: slice) -> Array:
    return given.conversion * given.meetings * grid.sums(prey, given.capture_width, where)


def _founders(population: Population, grid: TraitGrid) -> tuple[Array, Array]:
    start = population.initial
    return (
        start.prey * grid.founders(start.prey_trait, start.trait_spread),
        start.predators * grid.founders(start.predator_trait, start.trait_spread),
    )


def _observed(prey: Array, predators: Array) -> Year:
    return {"prey": prey.sum(), "predators": predators.sum()}, prey, predators


def equation_one(population: Population, grid: TraitGrid) -> Iterator[Year]:
    """No mating and no mutation, so no trait appears that the founders lack. Integrated in log numbers."""
    from scipy.integrate import solve_ivp

    masses = np.stack(_founders(population, grid))
    held, where = masses > 0, [support(species) for species in masses]
    logs = np.log(masses[held])

    def slopes(time: float, logs: Array, given: Any) -> Array:
        masses[held] = np.exp(np.minimum(logs, 600.0))
        prey = given.prey_growth - _prey_deaths(given, grid, masses[0], masses[1], where[0])
        predators = _predator_births(given, grid, masses[0], where[1]) - given.predator_mortality
        return np.stack([prey, predators])[held]

    for given in _years(population, grid):
        masses[held] = np.exp(logs)
        yield _observed(*masses.copy())
        if len(logs):
            first = 0.1 / max(1.0, np.abs(slopes(0.0, logs, given)).max())
            with np.errstate(all="ignore"):
                logs = solve_ivp(slopes, (0, 1), logs, args=(given,), first_step=first, rtol=1e-9, atol=1e-9).y[:, -1]


def _without_highest(masses: Array, scores: Array, deaths: float) -> Array:
    """Take `deaths` from the nodes of highest score."""
    held = np.flatnonzero(masses)
    order, left = held[np.argsort(-scores[held], kind="stable")], np.zeros_like(masses)
    left[order] = np.clip(np.cumsum(masses[order]) - deaths, 0, masses[order])
    return left


def _prey_step(
    choices: Any, given: Any, grid: TraitGrid, prey: Array, predators: Array, step: float
) -> tuple[Array, float]:
    young = prey
    if choices.reproduction == "sexual":
        young = grid.young(grid.for_each_mate(prey, prey, given.mating_range), prey, given.mating_range)
    young = given.prey_growth * grid.mutated(young, given.prey_mutation, given.mutation_step)
    while True:
        grown = trimmed(prey + step * young)
        risks = step * _prey_deaths(given, grid, grown, predators, support(grown))
        change = abs(given.prey_growth * step * prey.sum() - risks @ grown)
        if change <= 0.1 * prey.sum():
            break
        step *= max(0.1, 0.09 * prey.sum() / change)
    left = (
        _without_highest(grown, risks, float(risks @ grown))
        if choices.prey_deaths == "rank"
        else grown * (1 - risks).clip(0)
    )
    return left * (left.sum() > _GONE), step


def _predator_step(choices: Any, given: Any, grid: TraitGrid, prey: Array, predators: Array, step: float) -> Array:
    gains, reach = step * _predator_births(given, grid, prey, support(predators)), given.mating_range
    young = predators * gains
    if choices.reproduction == "sexual":
        mothers = grid.for_each_mate(predators / 2, predators, reach)
        young = grid.young(mothers * gains, predators, reach) + grid.young(mothers, young, reach)
    grown = trimmed(predators + grid.mutated(young, given.predator_mutation, given.mutation_step))
    dying = min(1.0, given.predator_mortality * step)
    if choices.predator_deaths == "random":
        return grown * (1 - dying)
    return _without_highest(grown, -grid.sums(prey, given.capture_width, support(grown)), dying * grown.sum())


def community_limit(population: Population, grid: TraitGrid) -> Iterator[Year]:
    """The appendix's steps, on masses."""
    prey, predators = _founders(population, grid)
    for given in _years(population, grid):
        yield _observed(prey, predators)
        left = step = 1.0
        while left > 1e-9:
            step = min(given.time_step, left, 10 * step)
            prey, step = _prey_step(population.parameters, given, grid, prey, predators, step)
            predators = _predator_step(population.parameters, given, grid, prey, predators, step)
            left -= step
