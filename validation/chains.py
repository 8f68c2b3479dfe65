"""These tiny populations are exact Markov chains, written by hand from the manual's year. They share no engine code."""

import itertools
import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import gammaln, xlogy

from deterministic._runtime.jit import Array


def _normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)


class _Food:
    """This lognormal weather has its score on an even grid, on which sums equal the integrals to many digits."""

    def __init__(self, sd: float, autocorrelation: float) -> None:
        spacing, variance = 0.8 * math.sqrt(1 - autocorrelation**2), math.log1p(sd**2)
        scores = np.arange(-(steps := int(8.5 / spacing)), steps + 1) * spacing if sd else np.zeros(1)
        innovations = (scores - autocorrelation * scores[:, None]) / math.sqrt(1 - autocorrelation**2)
        self.first, self.next = _normalised(np.exp(-(scores**2) / 2)), _normalised(np.exp(-(innovations**2) / 2))
        self.values = np.exp(math.sqrt(variance) * scores - variance / 2)

    @staticmethod
    def table(sd: Any, autocorrelation: float) -> dict[str, Any]:
        return {"food": {"mean": 1, "sd": sd, "law": "lognormal", "autocorrelation": autocorrelation}} if sd else {}


class Crowded:
    """This population has one age class, crowding among its pups, and lognormal weather that may be autocorrelated.

    A distribution is an array [weather, females, males]. Each sex stops at `most`, which must be far in the tail.
    """

    def __init__(
        self, survival: float, pups: float, room: float, sd: float = 0.0, autocorrelation: float = 0.0, most: int = 26
    ) -> None:
        self.numbers = numbers = np.arange(most + 1)
        self.animals, self._food = np.add.outer(numbers, numbers), _Food(sd, autocorrelation)
        food = self._food.values[:, None, None]
        each_sex = numbers[:, None] * (numbers > 0) * 2 * np.minimum(1, pups * food / (1 + self.animals / room))
        born = stats.poisson.pmf(numbers, each_sex[..., None])
        survivors = stats.binom.pmf(numbers - numbers[:, None], numbers[:, None, None], survival)
        self._females, self._males = (np.einsum(f"zfmb,{sex}bn->zfmn", born, survivors, optimize=True) for sex in "fm")

    @staticmethod
    def tables(survival: Any, pups: Any, room: Any, sd: Any = 0.0, autocorrelation: float = 0.0) -> dict[str, Any]:
        """Return the same population as a scenario's tables. Each value but the last may be an uncertain name."""
        of_pups = f"min(1, {pups} * {'food' if sd else 1} / (1 + N / {room}))"
        life = {"oldest_class": 1, "litter_size": 4, "survival": {"0": of_pups, "1+": survival}}
        return {"life": life, "environment": _Food.table(sd, autocorrelation)}

    def start(self, females: int, males: int) -> Array:
        chances = np.zeros((len(self._food.values), *self.animals.shape))
        chances[:, females, males] = self._food.first
        return chances

    def step(self, chances: Array) -> Array:
        shape = len(self._food.values), -1, len(self.numbers)
        after = (chances[..., None] * self._females).reshape(shape).swapaxes(1, 2) @ self._males.reshape(shape)
        return np.tensordot(self._food.next, after, (0, 0))


class Annual:
    """This population breeds once, in autocorrelated weather, and its mothers crowd the pups. It can be large.

    A distribution is an array [weather, females], in which 0 stands for any population that lacks a sex.
    """

    def __init__(self, pups: float, room: float, sd: float, autocorrelation: float, most: int) -> None:
        self.females, self._food = np.arange(most + 1), _Food(sd, autocorrelation)
        each_sex = self.females * 4 * np.minimum(1, pups * self._food.values[:, None] / (1 + self.females / room))
        no_males = np.exp(-each_sex)
        self._matrices = stats.poisson.pmf(self.females, each_sex[..., None]) * (1 - no_males[..., None])
        self._matrices[..., 0] += no_males

    @staticmethod
    def tables(pups: float, room: float, sd: float, autocorrelation: float) -> dict[str, Any]:
        of_pups = f"min(1, {pups} * food / (1 + count(female) / {room}))"
        life = {"max_age": 1, "litter_size": 8, "survival": {"0": of_pups}}
        return {"life": life, "environment": _Food.table(sd, autocorrelation), "run": {"extinction": "one-sex"}}

    def start(self, females: int) -> Array:
        return np.outer(self._food.first, self.females == females)

    def step(self, chances: Array) -> Array:
        return self._food.next.T @ (chances[:, None] @ self._matrices)[:, 0]


class FatalYear:
    """This population dies all at once, with the same `chance` in every year. It is alive or dead."""

    def __init__(self, chance: float) -> None:
        self._chance, self.is_dead = chance, np.array([False, True])

    def start(self) -> Array:
        return np.array([1.0, 0.0])

    def step(self, chances: Array) -> Array:
        return chances[0] * np.array([1 - self._chance, self._chance])


class FatalSpell:
    """This population dies in a year in which an autocorrelated normal score is above a `threshold`.

    Its states are narrow cells of the score below that, then a score above it, and last death.
    """

    def __init__(self, threshold: float, autocorrelation: float) -> None:
        edges, spread = np.linspace(-7, threshold, 2001), math.sqrt(1 - autocorrelation**2)
        above = stats.norm.sf(edges, autocorrelation * (edges[1:, None] + edges[:-1, None]) / 2, spread)
        self._next, self._first = -np.diff(above, append=0.0), -np.diff(stats.norm.sf(edges), append=0.0)
        self.is_dead = np.arange(len(edges) + 1) == len(edges)

    def start(self) -> Array:
        return np.append(self._first, 0.0)

    def step(self, chances: Array) -> Array:
        return np.append(chances[:-2] @ self._next, chances[-2])


class Fitness(NamedTuple):
    """These are the chances that a pup of each genotype survives, or its fitness."""

    aa: Any
    Aa: Any
    AA: Any


class Ceilinged:
    """This population breeds once, promiscuously, and a ceiling keeps at most `ceiling` of the pups.

    A distribution is a vector over the rows of `censuses` [state, sex, genotype].
    """

    def __init__(self, ceiling: int, litter_size: float, fitness: Fitness) -> None:
        kept = (itertools.combinations_with_replacement(range(6), size) for size in range(ceiling + 1))
        counts = np.array([np.bincount(animals, minlength=6) for animals in itertools.chain(*kept)], int)
        self.censuses, self.animals = counts.reshape(-1, 2, 3), counts.sum(axis=1)
        self.copies = self.censuses.sum(axis=1) @ np.arange(3)
        by_sex = self.censuses.sum(axis=2)
        eggs, sperm = (self.censuses @ np.arange(3) / np.maximum(1, 2 * by_sex)).T
        kinds = np.column_stack([(1 - eggs) * (1 - sperm), eggs * (1 - sperm) + sperm * (1 - eggs), eggs * sperm])
        means = np.tile((litter_size / 2 * by_sex[:, 0] * (by_sex[:, 1] > 0))[:, None] * kinds * fitness, 2)
        totals = means.sum(axis=1, keepdims=True)
        by_size = np.where(
            self.animals < ceiling, stats.poisson.pmf(self.animals, totals), stats.poisson.sf(ceiling - 1, totals)
        )
        shares, ways = means / np.maximum(totals, 1e-300), gammaln(self.animals + 1) - gammaln(counts + 1).sum(axis=1)
        self.matrix = by_size * np.exp(ways + sum(xlogy(counts[:, k], shares[:, k, None]) for k in range(6)))

    @staticmethod
    def tables(ceiling: int, litter_size: float, fitness: Fitness) -> dict[str, Any]:
        life = {"max_age": 1, "litter_size": litter_size, "survival": {"0": fitness._asdict()}}
        return {"life": life, "ceiling": {"room": {"animals": ceiling}}, "individuals": {"mating": "promiscuous"}}

    def start(self, census: list[list[int]]) -> Array:
        return (self.censuses == census).all(axis=(1, 2)) * 1.0

    def step(self, chances: Array) -> Array:
        return chances @ self.matrix


class WrightFisher:
    """This is the Wright-Fisher population, with selection among the young. A distribution is over the copies of A."""

    def __init__(self, size: int, fitness: Fitness) -> None:
        self.copies, p = np.arange(2 * size + 1), np.linspace(0, 1, 2 * size + 1)
        viable = _normalised(np.column_stack([(1 - p) ** 2, 2 * p * (1 - p), p**2]) * fitness)
        self.matrix = np.array([reduce(np.convolve, [chances] * size) for chances in viable])

    def start(self, copies: int) -> Array:
        return (self.copies == copies) * 1.0

    def step(self, chances: Array) -> Array:
        return chances @ self.matrix
