"""These functions choose the bins of trait and of time for the histograms of a model with traits, and fill them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array
from deterministic._schema.population import Population

WIDTHS = ("resource_width", "competition_width", "capture_width", "mating_range")


def trait_values(population: Population, name: str) -> Any:
    return np.atleast_1d(getattr(population.traits or population.parameters, name))


def species_names(population: Population) -> tuple[str, str]:
    """Return what the histograms call the prey, and what they call the animals."""
    return "prey", "animal" if population.trait else "predator"


def histogram_bin(population: Population) -> float:
    """Return the width of a trait bin in figures of trait against time."""
    if not (trait := population.trait):
        return float(min(trait_values(population, name).min() for name in WIDTHS)) / 25
    spread = math.sqrt(trait.genetic_variance + trait.environmental_variance) or trait.mutation_step or 1.0
    if prey := population.prey:
        spread = min(spread, max(math.sqrt(prey.variance), prey.mutation_step, prey.capture_width / 10))
    return spread / 6


def histogram_interval(years: int) -> int:
    return max(1, math.ceil(years / 400))


def histogram(year: int, species: str, traits: Array, masses: Array, width: float) -> dict[str, Array]:
    """Return the rows of a density's table for the `masses` at these evenly spaced `traits`, in bins of a `width`."""
    # Each node's mass is shared by two bins, or the figure would show stripes.
    places, fractions = np.divmod(traits / width, 1)
    index = (places - places[0]).astype(int)
    density = np.bincount(
        np.concatenate([index, index + 1]), np.concatenate([masses * (1 - fractions), masses * fractions])
    )
    shown = np.flatnonzero(density > 1e-9 * density.sum())
    labels = {"year": np.full(len(shown), year), "species": np.full(len(shown), species)}
    return labels | {"trait": (places[0] + shown) * width, "density": density[shown]}


def density_table(histograms: Iterable[dict[str, Array]]) -> pd.DataFrame:
    listed = list(histograms)
    return pd.DataFrame({name: np.concatenate([rows[name] for rows in listed]) for name in listed[0]})
