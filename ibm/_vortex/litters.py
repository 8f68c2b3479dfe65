"""This module turns Vortex's broods into a table of litter sizes."""

import math
from typing import Any, NamedTuple

import numpy as np

from ibm._vortex.draft import Value, as_chance, as_share
from ibm._vortex.project import Inputs
from ibm._vortex.species import OF_AN_ANIMAL

_LARGEST_BROOD = 200


class Broods(NamedTuple):
    """These are each population's mean brood, and the share of sons."""

    means: list[Value]
    male_share: Value


def _normal_sizes(mean: float, sd: float) -> Any:
    """Return the chance of each size from 0, for a normal cut to 0 and twice its mean, and rounded at random."""

    def excess(size: float) -> float:
        """Return by how much an uncut normal brood passes `size`, on average."""
        if sd == 0:
            return max(0.0, mean - size)
        score = (size - mean) / sd
        return sd * (math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi) - score * math.erfc(score / math.sqrt(2)) / 2)

    # With rounding at random, the chance of more than k young is the mean of the part that lies from k to k + 1.
    excesses = [excess(min(size, 2 * mean)) for size in range(math.ceil(2 * mean) + 2)]
    return -np.diff([1.0, *-np.diff(excesses)])


def _listed_sizes(births: Inputs, largest: int) -> Any:
    """Return the chance of each size from 0. The `largest` size takes what the others leave."""
    chances = [births.number(f"BroodSize[@size='{size}']", high=100) / 100 for size in range(1, largest)]
    if sum(chances) > 1 + 1e-9:
        births.refuse("BroodSize", "the percentages add up to more than 100")
    return np.array([0.0, *chances, max(0.0, 1 - sum(chances))])


def _sizes(system: Inputs, births: Inputs) -> Any:
    if system.is_on("UseNormal"):
        return _normal_sizes(births.number("BroodMean", 1e-3, _LARGEST_BROOD / 2), births.number("BroodSD"))
    return _listed_sizes(births, system.whole("maxBroodSize", 1, _LARGEST_BROOD))


def add_litters(system: Inputs, populations: list[Inputs]) -> Broods:
    """Add the law of litters to the draft. `system` has the inputs of `ReproductiveSystem`."""
    draft, laws = system.draft, [_sizes(system, population.part("ReproductiveRates")) for population in populations]
    if system.whole("maxBroods", 1) > 1:
        system.refuse("maxBroods", "a female has at most one litter a year")
    chances = np.array([np.pad(law, (0, max(map(len, laws)) - len(law))) for law in laws]).round(12)
    means = (chances @ np.arange(chances.shape[1]) / chances.sum(axis=1)).tolist()
    sizes = {size: float(f"{100 * chance:.9g}") for size, chance in enumerate(chances.mean(axis=0)) if chance > 0}
    source = "Vortex's normal broods" if system.is_on("UseNormal") else "BroodSize"
    draft.set("individuals", "litter", sizes, f"The per cent of litters of each size, from {source}.")
    if np.ptp(chances, axis=0).any():
        draft.set("life", "litter_size", draft.by_deme(means), "mean young in a litter")
        draft.differs(
            "The populations share one table of litter sizes, which is tilted to each one's mean. So their means are "
            "Vortex's, and the spread of their litters is not."
        )
    male_share = as_chance(as_share(system.value("SexRatio", OF_AN_ANIMAL.replace("S", ""), high=100)))
    draft.set("life", "male_share", male_share, "SexRatio")
    return Broods(means, male_share)
