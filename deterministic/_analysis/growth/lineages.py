"""This module finds which classes of females the founders' descendants can reach, and which of those classes mix.

Only the pattern of the rates matters here: whether each is ever above 0.
"""

from typing import NamedTuple

import numpy as np

from deterministic._analysis.growth.females import FemaleProjection
from deterministic._runtime.jit import Array


def reachable(links: Array, start: Array) -> Array:
    """Return whether each node can be reached along the `links` [from, to] from those in `start`, or is one of them."""
    reached, newest = start.copy(), start
    while newest.any():
        newest = links[newest].any(axis=0) & ~reached
        reached |= newest
    return reached


def _strong_components(links: Array) -> list[Array]:
    """Return a mask for each group of nodes that all lead to one another and back to themselves."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(links, connection="strong")[1]
    groups = (labels == label for label in dict.fromkeys(labels))
    return [group for group in groups if links[np.ix_(group, group)].any()]


def _is_periodic(links: Array) -> bool:
    """Return whether the lengths of all round trips in one strongly connected component have a common divisor."""
    from scipy.sparse.csgraph import shortest_path

    distances = shortest_path(links, unweighted=True, indices=0).astype(int)
    sources, targets = np.nonzero(links)
    return bool(np.gcd.reduce(distances[sources] + 1 - distances[targets]) > 1)


def _cycle_links(females: FemaleProjection) -> Array:
    """Return whether a female of each class is, or has a descendant, in each class a cycle later, as [from, to]."""
    size = int(np.prod(females.shape))
    present = np.eye(size).reshape(size, *females.shape)
    for year in range(females.years):
        present = np.sign(females.forward(year, present))
    return present.reshape(size, size) > 0


class Subpopulation(NamedTuple):
    """A subpopulation is a group of females that breed on among themselves, and so have a separate growth rate."""

    demes: Array  # the indices of the demes that exchange females with the subpopulation
    classes: Array  # [deme, age]; whether each class belongs to the subpopulation at year 0's phase of the cycle
    is_cohort: bool  # whether other ages in the same demes form another subpopulation


class Lineages:
    """This class maps the founders' descendants. Its arrays are masks [deme, age] at year 0's phase, unless noted."""

    def __init__(self, females: FemaleProjection, period: int, founders: Array) -> None:
        """Take a projection over whole cycles of `period` years, and the number of `founders` in each class."""
        shape, usual, cycle = females.shape, females.averaged(1), females.averaged(period)
        yearly = _cycle_links(usual)
        mothers = (usual.daughters[0] * usual.passage[0, 0].sum(axis=1, keepdims=True)).ravel() > 0
        self.past_breeding = ~reachable(yearly.T, mothers).reshape(shape)
        """This mask marks the classes whose females will never rear a daughter, in any year."""
        links = _cycle_links(cycle)
        self.reached = reachable(links, founders.ravel() > 0).reshape(shape)
        self.visited_demes = np.zeros(shape[0], bool)
        """This mask [deme] marks the demes that hold descendants in any year of the cycle."""
        present = self.reached * 1.0
        for year in range(period):
            self.visited_demes |= present.any(axis=1)
            present = np.sign(cycle.forward(year, present))
        loops = [loop.reshape(shape) for loop in _strong_components(links)]
        absent = [loop for loop in loops if not (loop & self.reached).any()]
        self.counted = ~np.any([np.zeros(shape, bool), *absent], axis=0)
        """This mask marks all classes, except those of lineages that could last but that the founders never start."""
        breeding = [loop for loop in loops if not self.past_breeding[loop].all()]
        present_loops = [loop for loop in breeding if (loop & self.reached).any()]
        self.has_absent_cohort = any(
            self.visited_demes[loop.any(axis=1)].any() for loop in breeding if not (loop & self.reached).any()
        )
        self.cohorts_take_turns = any(_is_periodic(links[np.ix_(loop.ravel(), loop.ravel())]) for loop in present_loops)
        moves = yearly.reshape(*shape, *shape) & ~self.past_breeding
        groups = _strong_components(moves.any(axis=(1, 3)) | np.eye(shape[0], dtype=bool))
        self.parts = [
            Subpopulation(np.flatnonzero(group), loop, sum(bool(other[group].any()) for other in present_loops) > 1)
            for group in groups
            for loop in present_loops
            if loop[group].any()
        ]
