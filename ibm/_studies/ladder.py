"""Ladders of sizes, and counts as densities."""

from collections.abc import Iterable

import pandas as pd

from deterministic._errors import InputError
from deterministic._inputs.values import within
from ibm._scenario.consistency import counts_obstacle
from ibm._scenario.scenario import Scenario

MOST_SIZES = 30


def checked_sizes(sizes: Iterable[int], fewest: int) -> list[int]:
    ladder = sorted({within("sizes", size, 1, 10**13) for size in sizes})
    if not fewest <= len(ladder) <= MOST_SIZES:
        raise InputError(
            f"sizes = {ladder}: give {fewest} to {MOST_SIZES} different sizes, as in --sizes 100,1000,10000."
        )
    return ladder


def can_count(scenario: Scenario) -> bool:
    return counts_obstacle(scenario._with({"run.pedigree": False})) is None


def as_densities(scenario: Scenario, trajectories: pd.DataFrame) -> pd.DataFrame:
    """Counts divided by their sizes, as the limit has them."""
    size = scenario.individuals.size
    divisors = dict.fromkeys(trajectories.filter(regex="^(juveniles|adults|predators|prey)$|^clone_"), size)
    if getattr(scenario.individuals, "prey_size", None) and "prey" in divisors:
        divisors["prey"] = scenario.individuals.prey_size
    return trajectories.assign(**{name: trajectories[name] / divisor for name, divisor in divisors.items()})
