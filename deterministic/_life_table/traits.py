"""These records hold the numbers of a life table's heritable trait and of its prey."""

import math
from statistics import NormalDist
from typing import NamedTuple

_QUANTILES = 16


class PreyRules(NamedTuple):
    """The fields are the keys of `[prey]`, except that `size` is S, which includes the scenario's size."""

    start: float
    size: float
    mean: float
    variance: float
    optimum: float
    resource_width: float
    competition_width: float
    capture_width: float
    mating_range: float
    mutation: float
    mutation_step: float

    @property
    def founders(self) -> int:
        """The number of founding prey in each deme."""
        return round(self.start * self.size)


class TraitRules(NamedTuple):
    """The fields are the keys of `[trait]`, with 0 for a range or a width that is not given."""

    mean: float
    genetic_variance: float = 0.0
    environmental_variance: float = 0.0
    segregation_variance: float = 0.0  # the variance among the pups of parents that are not inbred
    erodes: bool = False  # whether inbreeding lessens that variance
    mutation: float = 0.0
    mutation_step: float = 0.0
    mating_range: float = 0.0
    competition_width: float = 0.0
    even_spread: float = 0.0  # If this is above 0, founders and prey are evenly spaced within it of their means.
    described_from_age: int = 1  # The tables and figures describe the traits of the animals of this age or more.
    prey: PreyRules | None = None

    @property
    def variance(self) -> float:
        """The variance of the founders' traits."""
        return self.genetic_variance + self.environmental_variance + self.even_spread**2 / 3

    def founders_deviations(self) -> list[float]:
        """Return a few equally likely deviations of a founder's trait from the mean."""
        return [math.sqrt(self.variance) * NormalDist().inv_cdf((k + 0.5) / _QUANTILES) for k in range(_QUANTILES)]

    def typical_values(self) -> tuple[float, float, float]:
        """Return the founders' mean trait, their mean `rivals` as a share of N, and their mean `found`."""

        def mean_kernel(width: float, gap: float, variance: float) -> float:
            widened = width**2 + variance
            return width / math.sqrt(widened) * math.exp(-(gap**2) / widened / 2) if width else 0.0

        prey, found = self.prey, 0.0
        if prey:
            found = prey.start * mean_kernel(prey.capture_width, self.mean - prey.mean, self.variance + prey.variance)
        return self.mean, mean_kernel(self.competition_width, 0.0, 2 * self.variance), found
