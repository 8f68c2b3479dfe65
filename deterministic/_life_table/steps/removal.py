"""Quotas and ceilings both remove a number of animals, and share this arithmetic.

Classes that tie for `first` each lose the same fraction. The covariance is known only where all classes tie.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import Node, Number, apply, if_equal, if_known, if_less, objects, ratio, total
from deterministic._life_table.births import nearly_equal
from deterministic._life_table.steps.step import Conditions, Step, diagonal
from deterministic._runtime.errors import InputError

_MOST_CHANGING_RANKS = 100  # Each pair of such values of `first` must be compared in each year.


def _ahead_and_level(amounts: dict[Number, Number], key: str) -> dict[Number, tuple[Number, Number]]:
    """Return for each rank the total of the `amounts` of higher ranks, and the total of those of equal rank."""
    if not any(isinstance(rank, Node) for rank in amounts):
        ahead, found = 0.0, {}
        for rank in sorted(amounts, reverse=True):
            found[rank], ahead = (ahead, amounts[rank]), ahead + amounts[rank]
        return found
    if len(amounts) > _MOST_CHANGING_RANKS:
        raise InputError(
            f"{key}.first has {len(amounts):,} values that can change, past the limit of {_MOST_CHANGING_RANKS}. "
            "Rank fewer groups, or use a formula of age, sex, genotype and deme alone."
        )
    return {
        rank: (
            total(if_less(rank, other, amount, 0.0) for other, amount in amounts.items()),
            total(amount if other is rank else if_equal(rank, other, amount, 0.0) for other, amount in amounts.items()),
        )
        for rank in amounts
    }


def shares_that_fit(places: Number, animals: Any, ranks: Any, key: str) -> Any:
    """Return the share of each class's `animals` that gets one of so many `places`, which go to high `ranks` first."""
    by_rank: dict[Number, list[Number]] = {}
    for amount, rank in zip(animals.flat, ranks.flat):
        if amount != 0:
            by_rank.setdefault(rank, []).append(amount)
    shares = {}
    for rank, (ahead, level) in _ahead_and_level({rank: total(group) for rank, group in by_rank.items()}, key).items():
        free = places - ahead
        share = if_less(0.0, free, if_less(free, level, apply("divide", free, level), 1.0), 0.0)
        shares[rank] = if_known(free + level + rank, share)
    return objects([shares.get(rank, 0.0) for rank in ranks.flat]).reshape(ranks.shape)


class RemovalStep(Step):
    """This step takes animals out of their classes. `index` is its place in the structure's `removals`."""

    axes: tuple[int, ...]
    """The animals are counted together along these axes of [..., deme, age, sex, kind]."""

    def __init__(self, index: int = 0) -> None:
        self.index = index

    @abstractmethod
    def taken_and_slope(self, counted: Any, number: Any) -> tuple[Any, Any]:
        """Return how many of the `counted` animals are taken, and how many more for each one more that is counted."""

    def put_away(self, taken: Any, year: Conditions) -> Any:
        """Return the change [..., entry] in all animals, when these animals [..., entry] are `taken`."""
        return -taken

    def values(self, year: Conditions) -> tuple[Any, Any, Any]:
        """Return this year's `animals` [..., deme], and `among` and `first` [..., deme, age, sex, kind]."""
        among, first = (rate[..., self.index, :, :, :] for rate in (year.rates.among, year.rates.first))
        return year.rates.removal_animals[..., self.index], among, first

    def _count(self, before: Any, year: Conditions) -> tuple[Any, Any, Any]:
        """Return the mask of the classes that count, their animals in all, and the number that the scenario gives."""
        number, among, _ = self.values(year)
        among = np.concatenate([np.zeros_like(among[:, :, :1]), among], axis=2)  # No pups are left at this step.
        counted = (year.unflattened(before).by_class * among).sum(axis=self.axes, keepdims=True)
        return among, counted, number[:, : counted.shape[1], None, None, None]

    def _change(self, taken: Any, year: Conditions) -> Any:
        """Return the change [..., entry] that goes with the animals `taken` [..., deme, age from 0, sex, kind]."""
        flat = taken.reshape(*taken.shape[:-4], -1)
        return self.put_away(np.concatenate([flat, np.zeros_like(flat[..., :1])], axis=-1), year)

    def has_kink(self, before: Any, year: Conditions) -> Any:
        _, counted, number = self._count(before, year)
        return nearly_equal(counted, number).any(axis=(1, 2, 3, 4))

    def carry(self, changes: Any, before: Any, year: Conditions) -> Any:
        among, counted, number = self._count(before, year)
        taken, slope = self.taken_and_slope(counted, number)
        share, mix = ratio(taken, counted, slope), ratio(year.unflattened(before).by_class * among, counted)
        more = year.unflattened(changes).by_class * among
        more_taken = share * more + mix * (slope - share) * more.sum(axis=self.axes, keepdims=True)
        return changes + self._change(more_taken, year)

    def covariance(self, covariance: Any, before: Any, after: Any, year: Conditions) -> Any:
        """The animals taken are a hypergeometric sample, or binomial counts where their number is not exact."""
        among, counted, number = self._count(before, year)
        share, animals = ratio(self.taken_and_slope(counted, number)[0], counted), year.unflattened(before).by_class
        variances = share * (1 - share) * animals * among
        taken = year.unflattened(diagonal(np.pad(variances.reshape(len(before), -1), ((0, 0), (0, 1))))).by_class
        if year.structure.removals[self.index].exact:
            taken = taken - ratio(animals * among, counted) * taken.sum(axis=self.axes, keepdims=True)
        drawn = self.put_away(self._change(taken, year).swapaxes(0, 2), year)
        return self.carry(self.carry(covariance, before, year).swapaxes(0, 2), before, year) + drawn
