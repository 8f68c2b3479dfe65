"""The expected litters of one deme in one year."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Number, if_equal, if_less, objects, ratio, total, weigh
from deterministic._life_table.rates import Rates
from deterministic._life_table.structure import FEMALE, MALE, PAIRINGS, Structure

EVEN = 1e-9  # sexes this close in number are equal


def gametes(parents: Any, mutation: Number) -> tuple[Number, Number]:
    """The amounts of a and of A that these amounts of each genotype pass on."""
    kept, half = 1 - mutation, parents[1] * 0.5
    return parents[0] * kept + half + parents[2] * mutation, parents[2] * kept + half + parents[0] * mutation


def zygotes(eggs: Any, sperm: Any) -> list[Number]:
    return [eggs[0] * sperm[0], eggs[0] * sperm[1] + eggs[1] * sperm[0], eggs[1] * sperm[1]]


def _sum_ages(amounts: Any) -> list[Number]:
    return [total(kind) for kind in amounts.T]


class Brood(NamedTuple):
    """The young of mothers whose litters are alike."""

    mother: tuple[int, int]  # the age and kind of the first of them
    litters: Number
    born: Number
    pups: Any  # [sex, kind], at birth


class Births:
    def __init__(self, mating: str, mutation: Number, census: Any, rates: Rates) -> None:
        """The `census` and the `rates` are the deme's own."""
        self.mating, self.mutation, self.census, self.rates = mating, mutation, census, rates

    @cached_property
    def mothers(self) -> list[list[tuple[int, int]]]:
        """The ages and kinds of each brood's."""
        rates, alike = self.rates, {}  # type: ignore[var-annotated]
        for own in np.ndindex(rates.breeding.shape):
            litter = own[1], rates.litter_size[own], rates.male_share[own], *rates.pup_survival[own].flat
            alike.setdefault(litter, []).append(own)
        return list(alike.values())

    @cached_property
    def _sires(self) -> list[Number]:
        """By kind. Where every male is paired off, weights only bar those of weight 0."""
        weights = self.rates.siring
        if self.mating == "weighted-monogamy":
            weights = if_less(0.0, weights, 1.0, 0.0)
        return _sum_ages(weigh(self.census[:, MALE], weights))

    @cached_property
    def _breeders(self) -> Any:
        return weigh(self.census[:, FEMALE], self.rates.breeding)

    @cached_property
    def suitors(self) -> tuple[Number, Number]:
        """The breeding females, and the available males."""
        return total(_sum_ages(self._breeders)), total(self._sires)

    @cached_property
    def _mated(self) -> Number:
        """The share of breeding females that find a mate. With even sexes it has a kink, and takes the middle slope."""
        females, males = self.suitors
        if self.mating not in PAIRINGS:
            return if_equal(males, 0.0, 0.0, 1.0)
        pairs = if_less(females, males * (1 - EVEN), females, (females + males) * 0.5)
        return ratio(if_less(males, females * (1 - EVEN), males, pairs), females)

    def _brood_of(self, mothers: list[tuple[int, int]]) -> Brood:
        own, sires = mothers[0], self.suitors[1]
        litters = weigh(total(self._breeders[mother] for mother in mothers), self._mated)
        born, sons = weigh(litters, self.rates.litter_size[own]), self.rates.male_share[own]
        sperm = [ratio(amount, sires) for amount in gametes(self._sires, self.mutation)]
        kinds = zygotes(gametes(np.eye(3)[own[1]], self.mutation), sperm)
        return Brood(own, litters, born, weigh(weigh(born, objects([[1 - sons], [sons]])), objects(kinds)))

    @cached_property
    def broods(self) -> list[Brood]:
        return [self._brood_of(mothers) for mothers in self.mothers]

    def reared(self) -> Any:
        """The pups that survive, [sex, kind]."""
        return total(weigh(brood.pups, self.rates.pup_survival[brood.mother]) for brood in self.broods)

    def without_sexes(self) -> list[Number]:
        """The next generation of clones or of hermaphrodites, by kind."""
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
