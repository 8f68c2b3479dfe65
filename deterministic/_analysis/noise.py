"""The mean and covariance of one year, derived from the life cycle, and the linear-noise prediction built on them.

A census here is a vector of densities: by age (juvenile, adult), sex and genotype or clone, and then the prey.
Covariances are those at size 1, and fall as 1 / size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deterministic._inputs.litters import excess_dispersion
from deterministic._inputs.population import Population
from deterministic._jit import Array
from deterministic._maps.arithmetic import Number, differentiate, total
from deterministic._maps.mean_year import Census, mean_year, parents, surviving_pups, vital_rates
from deterministic._maps.system import System, named_rates


class Prediction(NamedTuple):
    """By variable, for each year from 0. At size N they scale by 1 / N and by 1 / sqrt(N)."""

    variance: dict[str, Array]
    offset: dict[str, Array]  # of the mean from the limit: 0 but for monogamy, whose rarer sex limits the litters


class YearMoments:
    def __init__(self, population: Population) -> None:
        self.population, self.form, self.limit = population, population._form, System(population, limit=True)
        self.kinds = len(self.form.kinds)
        self.length = 4 * self.kinds + 1
        self.adult_females = slice(2 * self.kinds, 3 * self.kinds)

    @property
    def derivable(self) -> bool:
        """Weighted draws without replacement have no covariance in closed form."""
        return not (self.form.mating == "monogamy" and self.form.selection == "parents")

    def start(self) -> Array:
        census, state = np.zeros(self.length), self.limit.start
        if not self.form.selection:
            census[self.adult_females] = state
            return census
        census[6:12] = np.tile(state[:3] / 2, 2)
        census[:6] = np.tile(state[3:6] / 2, 2) if self.form.two_ages else 0.0
        census[12] = state[-1] if self.form.living_prey else 0.0
        return census

    def observe(self, census: Sequence[Number]) -> dict[str, Number]:
        k = self.kinds
        juveniles, adults = ([census[at + g] + census[at + k + g] for g in range(k)] for at in (0, 2 * k))
        return dict(
            self.limit.equations.observe(
                [*adults, *juveniles * self.form.two_ages, *[census[-1]] * self.form.living_prey]
            )
        )

    def _rates(self, years: Array | int) -> dict[str, Sequence[Number]]:
        return dict(named_rates(self.form, self.limit.table[years % self.limit.period].T))

    @staticmethod
    def _classes(census: Sequence[Number]) -> Census:
        return Census([census[0:3], census[3:6]], [census[6:9], census[9:12]], census[12])

    def mean(self, census: Sequence[Number], years: Array | int, lean: float = 1.0) -> list[Number]:
        """The expected next census. Entries may be arrays, with one of `years` each."""
        if not self.form.selection:
            after = self.limit.equations.step(census[self.adult_females], self._rates(years))
            return [*[0.0] * 2 * self.kinds, *after, *[0.0] * (self.kinds + 1)]
        year = mean_year(self.form, self._classes(census), self._rates(years), lean)
        return [*year.juveniles[0], *year.juveniles[1], *year.adults[0], *year.adults[1], year.prey]

    def _pups(self, census: Census, fitness: list[Number], years: Array) -> tuple[Array, Array]:
        """The covariance [n, 6, 6] of the surviving pups by sex and genotype, and their mean for one litter."""
        n, unit = len(years), np.eye(3).tolist()
        mothers, fathers = (_stacked(amounts, n) for amounts in parents(self.form, census, fitness))
        by_pair = [[_stacked(surviving_pups(self.form, fitness, g, h), n) for h in unit] for g in unit]
        litter = np.tile(np.moveaxis(np.array(by_pair), 2, 0) / 2, 2)  # [n, mother, father, pup]
        dispersion = np.zeros((n, 3))
        if "litter_size" in self.form.rates:
            sizes, which = np.unique(self.population._schedule["litter_size"], return_inverse=True)
            by_size = np.array([excess_dispersion(self.population.individuals, size) for size in sizes])
            dispersion = by_size[which.reshape(-1, 3)][years % self.limit.period]

        def squares(weights: Array, vectors: Array) -> Array:
            vectors = np.broadcast_to(vectors, litter.shape)
            return np.einsum("ngh,nghi,nghj->nij", weights, vectors, vectors)

        pairs, litters = mothers[:, :, None] * fathers[:, None, :], mothers.sum(axis=1)
        expected = np.einsum("ngh,nghi->ni", pairs, litter)
        within = expected[:, :, None] * np.eye(6) + squares(pairs * dispersion[:, :, None], litter)
        by_mother = np.einsum("nh,nghi->ngi", fathers, litter)[:, :, None]
        typical = expected / np.maximum(litters, 1e-300)[:, None]
        if self.form.mating == "polygyny":
            return within + squares(pairs, litter - by_mother), typical
        # A random matching: each sex adds its own variation only as far as some of that sex go unpaired.
        shares, middle = mothers / np.maximum(litters, 1e-300)[:, None], typical[:, None, None]
        by_father = np.einsum("ng,nghi->nhi", shares, litter)[:, None]
        covariance = within + squares(pairs, litter - by_mother - by_father + middle)
        for sex, effect in zip(census.adults, (by_mother, by_father)):
            unpaired = 1 - litters / np.maximum(total(sex), 1e-300)
            covariance += unpaired[:, None, None] * squares(pairs, effect - middle)
        return covariance, typical

    def covariance(self, censuses: Array, years: Array) -> tuple[Array, Array]:
        """Of the next census, for `censuses` [n, entry]; and what one more litter adds to it."""
        n, columns = len(years), list(censuses.T)
        covariance, litter = np.zeros((n, self.length, self.length)), np.zeros((n, self.length))
        after, diagonal = _stacked(self.mean(columns, years), n), np.einsum("nii->ni", covariance)
        if not self.form.selection:  # Poisson clones, or a multinomial generation
            diagonal += after
            return covariance - (self.form.model == "wright-fisher") * after[:, :, None] * after[:, None, :], litter
        census = self._classes(columns)
        vital = vital_rates(self.form, census, self._rates(years))
        pups = slice(0, 6) if self.form.two_ages else slice(6, 12)
        covariance[:, pups, pups], litter[:, pups] = self._pups(census, vital.fitness, years)
        survival, maturation = np.tile(_stacked(vital.survival, n), 2), _stacked([vital.maturation], n)
        diagonal[:, 6:12] += censuses[:, 6:12] * survival * (1 - survival) + censuses[:, :6] * maturation * (
            1 - maturation
        )
        if self.form.living_prey:
            diagonal[:, 12] = after[:, 12] * self.population.individuals.size / self.population.individuals.prey_size
        return covariance, litter


def _stacked(entries: Sequence[Number], n: int) -> Array:
    return np.stack([np.broadcast_to(entry, n) for entry in entries], axis=1)


def _covariance_of_sizes(covariance: Array) -> Array:
    """That of |X| for a centred normal X of this covariance."""
    scales = np.outer(*[np.sqrt(np.diag(covariance).clip(0))] * 2)
    rho = np.divide(covariance, scales, out=np.zeros_like(scales), where=scales > 0).clip(-1, 1)
    return 2 / np.pi * scales * (np.sqrt(1 - rho**2) + rho * np.arcsin(rho) - 1)


def linear_noise(moments: YearMoments, years: int) -> Prediction:
    """Carry each year's covariance forward with the limit's Jacobian.

    Under monogamy the litters number (F + M - |F - M|) / 2, so each year's normal surplus of one sex also enters by its
    absolute value, which is of the same order as the rest of the noise.
    """
    census, length = moments.start(), moments.length
    covariance = np.zeros((length, length))
    surplus = np.zeros(length)
    if moments.form.mating == "monogamy":
        surplus[6:12] = [1, 1, 1, -1, -1, -1]
    effects, echoes = np.zeros((2, length, years))  # of each past year's |surplus|; and the covariance with its surplus
    surpluses, names = np.zeros((years, years)), list(moments.observe(list(census)))
    variances, offsets = np.zeros((2, len(names), years + 1))
    with np.errstate(all="ignore"):
        for year in range(years):
            echoes[:, year] = covariance @ surplus
            surpluses[year, :] = surpluses[:, year] = surplus @ echoes
            after, slopes = differentiate(lambda point: moments.mean(point, year, lean=0.0), list(census))  # noqa: B023
            fresh, litter = moments.covariance(census[None], np.array([year]))
            census, jacobian = np.array(after, float), np.array(slopes, float)
            covariance, echoes, effects = (
                jacobian @ covariance @ jacobian.T + fresh[0],
                jacobian @ echoes,
                jacobian @ effects,
            )
            effects[:, year] = -litter[0] / 2
            reading = np.array(
                differentiate(lambda point: list(moments.observe(point).values()), list(census))[1], float
            )
            variances[:, year + 1] = np.diag(reading @ covariance @ reading.T)
            if surplus.any():
                kinks = reading @ effects
                variances[:, year + 1] += np.diag(kinks @ _covariance_of_sizes(surpluses) @ kinks.T)
                offsets[:, year + 1] = kinks @ np.sqrt(2 / np.pi * np.diag(surpluses).clip(0))
    return Prediction(dict(zip(names, variances)), dict(zip(names, offsets)))
