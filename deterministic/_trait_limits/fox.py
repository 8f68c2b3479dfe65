"""This module iterates the limit of the fox model with traits, as densities by age, genotype and trait."""

import itertools
from collections.abc import Iterator

import numpy as np

from deterministic._life_table.births import gametes
from deterministic._life_table.start import hardy_weinberg
from deterministic._runtime.jit import Array
from deterministic._schema.population import Population, by_year
from deterministic._trait_limits.community import TraitCensus
from deterministic._trait_limits.grid import TraitGrid, gaussian, support, trimmed


def _pups(population: Population, grid: TraitGrid, adults: Array, fitness: Array) -> Array:
    """Return the surviving pups, as [genotype, node].

    Under `offspring` selection a pup has its own genotype's fitness at the food that its mother finds.
    """
    selection, mutation = population.individuals.selection, population.individuals.allele_mutation
    traits = population.traits
    males = adults * fitness if selection == "parents" else adults
    mothers = [grid.per_mate(genotype / 2, males.sum(axis=0), traits.mating_range) for genotype in adults]
    pups = np.zeros_like(adults)
    for egg, (allele, sperm) in itertools.product(range(2), enumerate(gametes(males, mutation))):
        weights = [fitness[egg + allele]] * 3 if selection == "offspring" else fitness
        eggs = gametes([2 * w * amount for w, amount in zip(weights, mothers)], mutation)[egg]
        pups[egg + allele] += grid.young(eggs, sperm, traits.mating_range)
    return np.array([grid.mutated(genotype, traits.predator_mutation, traits.mutation_step) for genotype in pups])


def _frequency(animals: Array) -> float:
    none, one, two = animals.sum(axis=1)  # Dividing with the same sums keeps rounding from taking the frequency past 1.
    return (two + one / 2) / (two + one + none) if animals.any() else np.nan


def fox_limit(population: Population, grid: TraitGrid) -> Iterator[TraitCensus]:
    start, traits = population.initial, population.traits
    founders = grid.founders(start.predator_trait, start.trait_spread)
    adults = start.adults * np.outer(hardy_weinberg(start.p), founders)
    juveniles = start.juveniles * np.outer(hardy_weinberg(start.p_juveniles), founders)
    prey = start.prey * grid.founders(start.prey_trait, start.trait_spread)
    resources = np.maximum(gaussian(grid.traits - traits.optimum, traits.resource_width), np.exp(-600))
    for year in itertools.count():
        columns = {"juveniles": juveniles.sum(), "adults": adults.sum(), "prey": prey.sum()}
        yield columns | {"p": _frequency(adults), "p_juveniles": _frequency(juveniles)}, prey, adults.sum(axis=0)

        rates = {name: rows[year % len(rows), :, None] for name, rows in by_year(population).items()}
        food = grid.sums(prey, traits.capture_width, support(adults))
        hunger = 1 / (rates["half_saturation"] + food)
        hunted = grid.sums((adults * hunger).sum(axis=0), traits.capture_width, support(prey))
        crowding = grid.sums(prey, traits.competition_width, support(prey)) / resources
        broods = prey * np.maximum(0, rates["prey_growth"][0] * (1 - crowding) - rates["predation"][0] * hunted)
        young = grid.young(grid.per_mate(broods, broods, traits.mating_range), broods, traits.mating_range)
        prey = trimmed(grid.mutated(young, traits.prey_mutation, traits.mutation_step))

        pups = _pups(population, grid, adults, rates["litter_size"] * rates["pup_survival"] * food * hunger / 2)
        linear = population.parameters.limitation == "linear"
        matures = max(0.0, 1 - juveniles.sum()) if linear else np.exp(-juveniles.sum())
        juveniles, adults = trimmed(pups), trimmed(matures * juveniles + rates["adult_survival"] * adults)
