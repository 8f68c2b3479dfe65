"""This module works out the expected litters of one deme in one year."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Number, apply, if_equal, if_less, objects, ratio, total, weigh
from deterministic._life_table.rates import Rates
from deterministic._life_table.structure import FEMALE, MALE, PAIRINGS, Structure

EVEN = 1e-9  # The sexes count as equal in number if they differ by less than this fraction.


def nearly_equal(first: Any, second: Any) -> Any:
    """Return where two amounts are above 0, and so close that the lesser of them has a kink there."""
    return np.abs(first - second) < EVEN * np.minimum(first, second)


def gametes(parents: Any, mutation: Number) -> tuple[Number, Number]:
    """Return the amounts of the alleles a and A that `parents`, the amounts of aa, Aa and AA, pass on."""
    kept, half = 1 - mutation, parents[1] * 0.5
    return parents[0] * kept + half + parents[2] * mutation, parents[2] * kept + half + parents[0] * mutation


def zygotes(eggs: Any, sperm: Any) -> list[Number]:
    """Return the amounts of aa, Aa and AA that random union gives, from the amounts of a and A in each gamete."""
    return [eggs[0] * sperm[0], eggs[0] * sperm[1] + eggs[1] * sperm[0], eggs[1] * sperm[1]]


def _sum_ages(amounts: Any) -> list[Number]:
    return [total(kind) for kind in amounts.T]


class Brood(NamedTuple):
    """A brood is all the young of those mothers whose litters have the same rates."""

    mother: tuple[int, int]  # the age and kind of the first class of mothers
    litters: Number
    born: Number
    pups: Any  # the number born [sex, kind]


class Births:
    def __init__(self, mating: str, mutation: Number, census: Any, rates: Rates) -> None:
        """Take the `census` [age, sex, kind] and the `rates` of one deme."""
        self.mating, self.mutation, self.census, self.rates = mating, mutation, census, rates

    @cached_property
    def mothers(self) -> list[list[tuple[int, int]]]:
        """Return, for each brood, the age and kind of each class of its mothers."""
        rates, alike = self.rates, {}  # type: ignore[var-annotated]
        for mother in np.ndindex(rates.breeding.shape):
            litter = mother[1], rates.litter_size[mother], rates.male_share[mother], *rates.pup_survival[mother].flat
            alike.setdefault(litter, []).append(mother)
        return list(alike.values())

    @cached_property
    def _sires(self) -> list[Number]:
        """Return the males' total weight as fathers, by kind. Under weighted monogamy each weight is 0 or 1."""
        weights = self.rates.mean_siring()
        if self.mating == "weighted-monogamy":
            weights = if_less(0.0, weights, 1.0, 0.0)
        return _sum_ages(weigh(self.census[:, MALE], weights))

    @cached_property
    def _breeders(self) -> Any:
        """Return the females [age, kind] that breed. Where places are limited, each class gets the same share."""
        willing, places = weigh(self.census[:, FEMALE], self.rates.breeding), self.rates.max_litters
        if places == np.inf:
            return willing
        everyone = total(_sum_ages(willing))
        share = if_less(everyone, places, 1.0, if_equal(places, 0.0, 0.0, apply("divide", places, everyone)))
        return weigh(willing, share)

    @cached_property
    def females_and_males(self) -> tuple[Number, Number]:
        """Return the number of breeding females and the number of available males."""
        return total(_sum_ages(self._breeders)), total(self._sires)

    @cached_property
    def _mated_share(self) -> Number:
        """Return the share of breeding females that find a mate.

        The share has a kink where the sexes are equal in number, and there it takes the mean of the two slopes.
        """
        females, males = self.females_and_males
        if self.mating not in PAIRINGS:
            return if_equal(males, 0.0, 0.0, 1.0)
        pairs = if_less(females, males * (1 - EVEN), females, (females + males) * 0.5)
        return ratio(if_less(males, females * (1 - EVEN), males, pairs), females)

    def _brood_of(self, mothers: list[tuple[int, int]]) -> Brood:
        first, sires = mothers[0], self.females_and_males[1]
        litters = weigh(total(self._breeders[mother] for mother in mothers), self._mated_share)
        born, sons = weigh(litters, self.rates.litter_size[first]), self.rates.male_share[first]
        sperm = [ratio(amount, sires) for amount in gametes(self._sires, self.mutation)]
        kinds = zygotes(gametes(np.eye(3)[first[1]], self.mutation), sperm)
        return Brood(first, litters, born, weigh(weigh(born, objects([[1 - sons], [sons]])), objects(kinds)))

    @cached_property
    def broods(self) -> list[Brood]:
        return [self._brood_of(mothers) for mothers in self.mothers]

    def reared(self) -> Any:
        """Return the pups [sex, kind] that survive to their first census."""
        return total(weigh(brood.pups, self.rates.pup_survival[brood.mother]) for brood in self.broods)

    def without_sexes(self) -> list[Number]:
        """Return the next generation of clones or of hermaphrodites, by kind."""
        parents, fitness = self.census[0, FEMALE], self.rates.litter_size[0]
        if self.mating == "clonal":
            return list(parents * fitness)
        pool = gametes(parents, self.mutation)
        viable = fitness * objects(zygotes(pool, pool))
        return [ratio(amount, total(viable)) for amount in viable]


def births_by_deme(structure: Structure, census: Any, rates: Rates, numbers: Any) -> list[Births]:
    """Return the expected litters of each deme of this `census` [deme, age, sex, kind]."""
    mutation = numbers[structure.mutation.index] if structure.mutation else 0.0
    return [Births(structure.mating, mutation, animals, rates.in_deme(deme)) for deme, animals in enumerate(census)]
