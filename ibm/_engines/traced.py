"""A replicate that is followed individual by individual, for traits or a pedigree to ride on the life cycle."""

from typing import NamedTuple

import numpy as np

from deterministic._jit import Array
from ibm._engines.herd import Herd
from ibm._kernels import layout as L
from ibm._kernels.fox_year import SLACK
from ibm._kernels.records import sex


class Passage(NamedTuple):
    """One year's changes. Indices are into last year's foxes: females, then males, then juveniles."""

    sources: Array  # of this year's foxes in the same order; the reared pups follow last year's foxes
    mothers: Array  # of the reared pups
    fathers: Array  # -1 for a clone's young
    litter_fathers: Array  # of each female, -1 if she had no mate
    born: Array  # to each female

    def carry(self, old: Array, pups: Array) -> Array:
        """A value for each of this year's foxes, from those of last year's and of the pups."""
        return np.concatenate([old, pups])[self.sources]


def live_traced_year(herd: Herd) -> tuple[bool, Passage]:
    """Live one year. Returns whether it was the last."""
    rules, (females, males, juveniles) = herd.plan.rules, herd.numbers()
    young_sexes = sex(herd.living()[2])
    done = herd.advance(1, np.zeros(1, np.int64))
    assert herd.trace is not None
    sexless, before = rules.model in (L.WRIGHT_FISHER, L.CLONAL), females + males + juveniles
    born = herd.numbers()[0] if sexless else int(herd.scratch.room[L.UNBORN]) - SLACK
    reared = herd.trace.lived[before : before + born]
    mothers, fathers = herd.trace.mothers[:born], herd.trace.fathers[:born] + (0 if sexless else females)
    pups = before + np.arange(reared.sum())
    if rules.limitation == L.NO_LAW:
        sexes = np.zeros(len(pups)) if sexless else sex(herd.pen.juveniles[: len(pups)])
        sources = [pups[sexes == L.FEMALE], pups[sexes == L.MALE]]
    else:
        kept = np.flatnonzero(herd.trace.lived[:before])
        sexes = np.concatenate([np.repeat([L.FEMALE, L.MALE], [females, males]), young_sexes])[kept]
        sources = [kept[sexes == L.FEMALE], kept[sexes == L.MALE], pups]
    sires = herd.pen.sires[: 0 if sexless else females]
    return done, Passage(
        np.concatenate(sources),
        mothers[reared],
        fathers[reared],
        np.where(sires < 0, -1, sires + females),
        np.bincount(mothers, minlength=females),
    )
