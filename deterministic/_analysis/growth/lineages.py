"""Which classes of females the founders' descendants can reach, and which of those classes mix with one another.

Only the pattern of the rates matters here: whether each is ever above 0.
"""

from typing import NamedTuple

import numpy as np

from deterministic._analysis.growth.females import Females
from deterministic._runtime.jit import Array


def reachable(links: Array, start: Array) -> Array:
    """Whether each place can be reached from those in `start`, itself included, by the `links` [from, to]."""
    reached, newest = start.copy(), start
    while newest.any():
        newest = links[newest].any(axis=0) & ~reached
        reached |= newest
    return reached


def _loops(links: Array) -> list[Array]:
    """The groups of places that all lead to one another and back to themselves, each as a mask."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(links, connection="strong")[1]
    groups = (labels == label for label in dict.fromkeys(labels))
    return [group for group in groups if links[np.ix_(group, group)].any()]


def _takes_turns(links: Array) -> bool:
    """Whether the lengths of all round trips in one loop have a common divisor."""
    from scipy.sparse.csgraph import shortest_path

    distances = shortest_path(links, unweighted=True, indices=0).astype(int)
    sources, targets = np.nonzero(links)
    return bool(np.gcd.reduce(distances[sources] + 1 - distances[targets]) > 1)


def _cycle_links(females: Females) -> Array:
    """[from, to], by class: whether a female has herself or a descendant there one whole cycle later."""
    size = int(np.prod(females.shape))
    present = np.eye(size).reshape(size, *females.shape)
    for year in range(females.years):
        present = np.sign(females.forward(year, present))
    return present.reshape(size, size) > 0


class Part(NamedTuple):
    """Females that breed on among themselves, and so have a growth rate of their own."""

    demes: Array  # the indices of the demes that exchange females with it
    classes: Array  # [deme, age]: whether each belongs to it at year 0's place in the cycle
    is_cohort: bool  # whether other ages in the same demes form another part


class Lineages:
    """The arrays are masks [deme, age], at year 0's place in the cycle unless they say otherwise."""

    def __init__(self, females: Females, period: int, founders: Array) -> None:
        """`females` spans a whole number of cycles of `period` years, and `founders` is their number in each class."""
        shape, usual, cycle = females.shape, females.averaged(1), females.averaged(period)
        yearly, mothers = (
            _cycle_links(usual),
            (usual.daughters[0] * usual.passage[0, 0].sum(axis=1, keepdims=True)).ravel() > 0,
        )
        self.past_breeding = ~reachable(yearly.T, mothers).reshape(shape)
        """The classes whose females will never rear a daughter, in any year."""
        links = _cycle_links(cycle)
        self.reached = reachable(links, founders.ravel() > 0).reshape(shape)
        self.visited_demes = np.zeros(shape[0], bool)
        """By deme, whether descendants are there in any year of the cycle."""
        present = self.reached * 1.0
        for year in range(period):
            self.visited_demes |= present.any(axis=1)
            present = np.sign(cycle.forward(year, present))
        loops = [loop.reshape(shape) for loop in _loops(links)]
        absent = [loop for loop in loops if not (loop & self.reached).any()]
        self.counted = ~np.any([np.zeros(shape, bool), *absent], axis=0)
        """All classes but those of lineages that could last, and that the founders never start."""
        breeding = [loop for loop in loops if not self.past_breeding[loop].all()]
        present_loops = [loop for loop in breeding if (loop & self.reached).any()]
        self.has_absent_cohort = any(
            self.visited_demes[loop.any(axis=1)].any() for loop in breeding if not (loop & self.reached).any()
        )
        self.cohorts_take_turns = any(_takes_turns(links[np.ix_(loop.ravel(), loop.ravel())]) for loop in present_loops)
        moves = yearly.reshape(*shape, *shape) & ~self.past_breeding
        groups = _loops(moves.any(axis=(1, 3)) | np.eye(shape[0], dtype=bool))
        self.parts = [
            Part(np.flatnonzero(group), loop, sum(bool(other[group].any()) for other in present_loops) > 1)
            for group in groups
            for loop in present_loops
            if loop[group].any()
        ]
