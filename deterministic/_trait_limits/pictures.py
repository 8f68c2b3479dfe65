"""The widths of a model with traits, and the bins in which traits are pictured."""

import math
from typing import Any

import numpy as np

from deterministic._schema.population import Population

WIDTHS = ("resource_width", "competition_width", "capture_width", "mating_range")


def trait_values(population: Population, name: str) -> Any:
    return np.atleast_1d(getattr(population.traits or population.parameters, name))


def picture_bin(population: Population) -> float:
    """The width of a bin in pictures of trait against time."""
    return float(min(trait_values(population, name).min() for name in WIDTHS)) / 25


def picture_interval(years: int) -> int:
    return max(1, math.ceil(years / 400))
