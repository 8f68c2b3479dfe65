"""This module defines what every step of the year is given, and what it must work out."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import weigh, weighted_sum
from deterministic._life_table.rates import Rates
from deterministic._life_table.structure import Structure
from deterministic._schema.population import Population


class Animals(NamedTuple):
    """These are the expected animals between two steps, as numbers or as the nodes of a formula being recorded."""

    by_class: Any  # [..., deme, age from 0, sex, kind]; the pups have age 0 until they grow older
    harvested: Any  # [...]; the animals that have been taken so far this year

    def number_with(self, chance: Any) -> Any:
        """Return how many animals of all classes are expected to meet an event that has this `chance` by class."""
        if self.by_class.dtype == object:  # In a formula, classes that share a chance are added before they multiply.
            return weighted_sum(self.by_class, chance)
        return weigh(self.by_class, chance).sum(axis=(-4, -3, -2, -1))

    def flattened(self) -> Any:
        """Return one vector [..., entry] of the classes and then the harvest."""
        *cases, demes, ages, sexes, kinds = self.by_class.shape
        classes = self.by_class.reshape(*cases, demes * ages * sexes * kinds)
        return np.concatenate([classes, np.broadcast_to(self.harvested, cases)[..., None]], axis=-1)


class Conditions(NamedTuple):
    """The conditions are fixed by the census at the start of a year, and hold throughout that year."""

    structure: Structure
    census: Any  # [..., deme, age, sex, kind]
    rates: Rates
    numbers: Any  # [slot]; steps read only the numbers that are the same in every year
    births: Any = None  # each deme's `Births`, while a formula is being recorded
    # The pups' covariance beyond that of Poisson counts has the axes [case, deme, pup's class, pup's class].
    pups_excess: Any = None

    def unflattened(self, vectors: Any) -> Animals:
        """Return the animals whose `flattened` form is `vectors`."""
        demes, ages, sexes, kinds = self.structure.classes.shape
        shape = (demes, 1 + ages, sexes, kinds)
        return Animals(vectors[..., : math.prod(shape)].reshape(*vectors.shape[:-1], *shape), vectors[..., -1])


class Step(ABC):
    """A step is one thing that happens to the animals in a year.

    A step in which each animal meets its own fate, independently of the others, needs only its `mean`.
    """

    rate: str | None = None
    """This key of `[life]` gives the step's chance for each survivor. The step is skipped if that is simply 0."""

    def check(self, population: Population) -> list[str]:
        """Return warnings about this step's keys in a user's life table. Raise `InputError` if they do not fit."""
        return []

    def instances(self, structure: Structure) -> list["Step"]:
        """Return this step as often as a life table takes it in a year."""
        return [self] if self.rate in (None, *structure.optional_rates) else []

    def exposure(self, animals: Animals, year: Conditions) -> dict[str, Any]:
        """Return by name each chance that this step reads, with the `animals` to which it applies."""
        return {self.rate: animals.by_class} if self.rate else {}

    def has_kink(self, before: Any, year: Conditions) -> Any:
        """Return by case whether the step has no one Jacobian at the means `before` it [case, entry]."""
        return False

    @abstractmethod
    def mean(self, animals: Animals, year: Conditions) -> Animals:
        """Return the expected animals after this step."""

    def carry(self, changes: Any, before: Any, year: Conditions) -> Any:
        """Apply the step's Jacobian: return what small `changes` [..., case, entry] in the means `before` it become."""
        return self.mean(year.unflattened(changes), year).flattened()

    def covariance(self, covariance: Any, before: Any, after: Any, year: Conditions) -> Any:
        """Return the `covariance` [entry, case, entry] after this step, given the means [case, entry] round it.

        Independent fates are multinomial. With the Jacobian J, they add diag(after) - J diag(before) J'.
        """
        one_side = self.carry(covariance - diagonal(before), before, year)
        return self.carry(one_side.swapaxes(0, 2), before, year) + diagonal(after)


def diagonal(variances: Any) -> Any:
    """Return the covariance [entry, case, entry] of independent entries with these `variances` [case, entry]."""
    return np.eye(variances.shape[-1])[:, None] * variances
