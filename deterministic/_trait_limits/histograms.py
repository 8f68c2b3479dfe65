"""These functions choose the bins of trait and of time for the histograms of a model with traits."""

import math
from typing import Any

import numpy as np

from deterministic._schema.population import Population

WIDTHS = ("resource_width", "competition_width", "capture_width", "mating_range")


def trait_values(population: Population, name: str) -> Any:
    return np.atleast_1d(getattr(population.traits or population.parameters, name))


def histogram_bin(population: Population) -> float:
    """Return the width of a trait bin in figures of trait against time."""
    return float(min(trait_values(population, name).min() for name in WIDTHS)) / 25


def histogram_interval(years: int) -> int:
    return max(1, math.ceil(years / 400))
