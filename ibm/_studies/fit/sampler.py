"""The posterior is sampled by importance, with each filter's unbiased estimate of the likelihood in its weight.

A search first moves the proposal from the prior to the posterior, through powers of the likelihood, and chooses the
number of particles. Its filters are then put aside. The result comes from new ones under a fixed proposal, so nothing
that the search did can bias it.
"""

import logging
import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from deterministic._life_table.priors import UnitCube
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import Array
from ibm._engines.filters import Filtered, joined
from ibm._statistics.intervals import effective_number
from ibm._studies.fit.checks import check_observations, has_collapsed, is_unexplained
from ibm._studies.fit.filtering import Filtering
from ibm._studies.fit.proposal import Proposal, log_prior

_FEWEST_EFFECTIVE_DRAWS = 100  # With fewer than this, a fit has failed.
_FIRST_PARTICLES, _FEWEST_PARTICLES, _MANY_PARTICLES, _MOST_PARTICLES = 48, 24, 1024, 16_384
_NUMBERS_IN_A_FILTER, _NUMBERS_KEPT = 1.5e7, 2e7  # These bound the memory of one filter, and of all the results.
# These are variances of a filter's log-likelihood: the aim, what calls for more particles, and what is past mending.
_AIMED_NOISE, _TOO_NOISY, _HOPELESS = 0.8, 1.5, 4.0
_MOST_ROUNDS, _POOLED_ROUNDS, _BLANK_ROUNDS, _MOST_ATTEMPTS = 80, 6, 3, 3
# A fit of up to 1,000 draws may do so much work, as `Filtering.work_of` counts it. It announces the second amount.
_MOST_WORK, _LONG_WORK = 4e9, 6e8


class Sample(NamedTuple):
    """These are the points of the last stage, with the log of each one's weight and the results of its filter."""

    points: Array
    log_weights: Array
    filtered: Filtered
    particles: int

    @property
    def weights(self) -> Array:
        return _weights(self.log_weights)

    @property
    def effective_draws(self) -> float:
        return effective_number(self.weights)

    def log_evidence(self) -> tuple[float, float]:
        """Return the log of the mean weight, and its standard error."""
        count = len(self.points)
        error = math.sqrt(max(0.0, count / self.effective_draws - 1) / (count - 1))
        return float(logsumexp(self.log_weights)) - math.log(count), error


class Collapse(Exception):
    """The weights have collapsed. `points` are the best that were found, and `reason` names the stage."""

    def __init__(self, reason: str, points: Array, particles: int) -> None:
        self.reason, self.points, self.particles = reason, points, particles


IMPOSSIBLE, NOISY, UNEVEN = "impossible", "noisy", "uneven"  # These are the reasons for a collapse.


def _weights(log_weights: Array) -> Array:
    return np.exp(log_weights - top) if np.isfinite(top := log_weights.max()) else np.zeros(len(log_weights))


class _Round(NamedTuple):
    proposal: Proposal
    points: Array
    log_likelihood: Array


def _tempered(rounds: list[_Round], wanted: float) -> tuple[float, Array, Array]:
    """Return the highest power of the likelihood that leaves the `wanted` effective points, and the points' weights.

    The points of all the `rounds` are weighted as draws from the mixture of their proposals.
    """
    points, logs = (np.concatenate(part) for part in zip(*(each[1:] for each in rounds)))
    mixture = logsumexp([math.log(len(each.points)) + each.proposal.log_density(points) for each in rounds], axis=0)
    ratios, best = log_prior(points) - mixture, (0.0, 1.0, np.zeros(len(points)))
    for power in 0.8 ** np.arange(160):
        weights = _weights(ratios + power * logs)
        if (effective := effective_number(weights)) >= wanted:
            return power, points, weights
        best = (effective, power, weights) if effective > 1.05 * best[0] else best
    return best[1], points, best[2]


class Sampler:
    """This samples the posterior of the names on a `cube`, until it has so many effective `draws`."""

    def __init__(self, filtering: Filtering, cube: UnitCube, draws: int) -> None:
        self.filtering, self.cube, self.draws, likelihood = filtering, cube, draws, filtering.likelihood
        self.rng = np.random.default_rng([likelihood.scenario.run.seed, 2])
        affordable = max(_FEWEST_PARTICLES, int(_NUMBERS_IN_A_FILTER / likelihood.numbers_a_particle))
        self.most_particles = 1 if likelihood.is_exact else min(_MOST_PARTICLES, affordable)
        self.most_filters = int(_NUMBERS_KEPT / (likelihood.numbers_a_particle / 2 + len(cube.names) + 8))
        if 5 * draws > self.most_filters:
            raise InputError(
                f"draws = {draws:,}: with so many years and classes, at most {self.most_filters // 5:,} fit in memory."
            )
        self.most_work = _MOST_WORK * max(1.0, draws / 1000)
        self.particles, self.proposal = min(_FIRST_PARTICLES, self.most_particles), Proposal.prior(len(cube.names))

    def _filter(self, points: Array, doing: str, particles: int = 0, keeps_paths: bool = False) -> Filtered:
        draws = self.cube.values(ndtr(points))
        return self.filtering.run(draws, len(points), particles or self.particles, doing, keeps_paths=keeps_paths)

    def _by_weight(self, points: Array, weights: Array, count: int) -> Array:
        return points[self.rng.choice(len(points), count, p=weights / weights.sum())]

    def _noise(self, points: Array, power: float = 1.0, particles: int = 0) -> Array:
        """Return for each point an estimate of the variance of this `power` of the log-likelihood, from two filters.

        A filter that finds the observations impossible counts as a variance of 2, and no pair as more than 12.
        """
        if self.most_particles == 1:
            return np.zeros(len(points))
        logs = self._filter(np.repeat(points, 2, axis=0), "Choosing the particles", particles).log_likelihood
        pairs, impossible = np.nan_to_num(logs, neginf=0.0).reshape(-1, 2), np.isinf(logs).reshape(-1, 2).sum(axis=1)
        return np.where(impossible, 2.0 * impossible, np.minimum(12.0, (power * np.ptp(pairs, axis=1)) ** 2 / 2))

    def _use_particles(self, wanted: float, points: Array, weights: Array) -> None:
        """Take about the `wanted` particles. Before first taking many, raise `Collapse` if even the most won't do."""
        particles = int(min(self.most_particles, max(_FEWEST_PARTICLES, wanted)))
        if self.particles <= min(_MANY_PARTICLES, self.most_particles - 1) < particles:
            best = points[np.argsort(-weights, kind="stable")[:12]]
            if self._noise(best, particles=self.most_particles).mean() > _HOPELESS:
                raise Collapse(NOISY, best, self.most_particles)
            self._warn_of_misfit(best)
        self.particles = particles

    def _warn_of_misfit(self, points: Array) -> None:
        """Name the years that make a fit slow, so that the user need not wait for its end to mend the model."""
        checks = check_observations(
            self.filtering, self.cube.values(ndtr(points)), len(points), _MANY_PARTICLES, failed=True
        )
        years = sorted(set(checks["calendar_year"][is_unexplained(checks) | has_collapsed(checks, _MANY_PARTICLES)]))
        listed = ", ".join(map(str, years[:12])) + " and more" * (len(years) > 12)
        logging.getLogger("lagopus").warning(
            f"This fit needs over {_MANY_PARTICLES:,} particles, and may take minutes."
            + f" So far the model hardly explains {listed}. With more weather or a wider law it would be quicker."
            * bool(years)
        )

    def _first_points(self, count: int) -> Array:
        """Return quasi-random draws from the prior, which leave no large gap."""
        from scipy.stats import qmc

        if not self.cube.names:
            return np.empty((count, 0))
        shares = qmc.Sobol(len(self.cube.names), seed=self.rng).random_base2(math.ceil(math.log2(count)))
        return ndtri(shares.clip(1e-12, 1 - 1e-12))

    def _first_round(self, count: int) -> _Round:
        """Return draws from the prior of which some make the observations possible, or raise `Collapse`."""
        for _ in range(_BLANK_ROUNDS):
            points = self._first_points(count)
            if np.isfinite(logs := self._filter(points, "Searching").log_likelihood).any():
                return _Round(self.proposal, points, logs)
            tried, self.particles = self.particles, min(4 * self.particles, self.most_particles)
        raise Collapse(IMPOSSIBLE, points, tried)

    def _search(self) -> None:
        """Fit the proposal to the posterior, and choose the number of particles."""
        count = 128 * max(2, len(self.cube.names)) if self.cube.names else 32
        rounds, at_posterior = [self._first_round(count)], 0
        enough = max(count / 2, min(self.draws, 2000) / 4) * bool(self.cube.names)
        for _ in range(_MOST_ROUNDS):
            power, points, weights = _tempered(rounds, count / 6 * bool(self.cube.names))
            self.proposal, at_posterior = self.proposal.refitted(self.rng, points, weights), at_posterior + (power == 1)
            noise = self._noise(self._by_weight(points, weights, 24), power).mean()
            if noise > _HOPELESS and self.particles == self.most_particles:
                raise Collapse(NOISY, self._by_weight(points, weights, 12), self.particles)
            if noise > _TOO_NOISY and self.particles < self.most_particles:
                self._use_particles(self.particles * min(4.0, noise / _AIMED_NOISE), points, weights)
                rounds = []  # Their noisier estimates would outweigh those to come.
            elif power == 1 and at_posterior > 1 and effective_number(weights) >= enough:
                break
            if self.filtering.work > self.most_work / 2:
                break
            new = self.proposal.draw(self.rng, count * (1 + min(at_posterior, 6) // 2))
            if np.isfinite(logs := self._filter(new, "Searching").log_likelihood).any() or not rounds:
                rounds = [*rounds[1 - _POOLED_ROUNDS :], _Round(self.proposal, new, logs)]
            if not any(np.isfinite(each.log_likelihood).any() for each in rounds):
                raise Collapse(NOISY, self._by_weight(points, weights, 12), self.particles)
        noise = self._noise(self._by_weight(points, weights, 64)).mean()
        self._use_particles(self.particles * min(4.0, noise / _AIMED_NOISE), points, weights)

    def _more(self, sample: Sample | None, count: int) -> Sample:
        """Return the `sample` with so many more draws from the proposal."""
        points, reached = self.proposal.draw(self.rng, count), sample.effective_draws if sample else 0
        filtered = self._filter(points, f"{reached:,.0f} of {self.draws:,} effective draws", keeps_paths=True)
        log_weights = filtered.log_likelihood + log_prior(points) - self.proposal.log_density(points)
        if sample:
            points, log_weights = np.vstack([sample.points, points]), np.append(sample.log_weights, log_weights)
        return Sample(points, log_weights, joined([sample.filtered, filtered]) if sample else filtered, self.particles)

    def _announce(self, filters: float) -> None:
        if filters * self.filtering.work_of(self.particles) > _LONG_WORK:
            logging.getLogger("lagopus").warning(
                f"This fit needs about {float(f'{filters:.1g}'):,.0f} filters of {self.particles:,} particles, which "
                "takes some minutes. Fewer --draws need less."
            )

    def _attempt(self, may_give_up: bool) -> tuple[Sample, bool]:
        """Draw from the proposal until there are enough draws or no more can be had. Also return whether it gave up.

        It gives up if a few weights turn out so large that beginning again with a better proposal is quicker.
        """
        sample, best_yield = self._more(None, max(256, self.draws // 2)), 0.0
        while (effective := sample.effective_draws) < self.draws:
            filters, each = len(sample.points), self.filtering.work_of(self.particles)
            needed = filters * self.draws / max(1.0, effective)
            if not best_yield:
                self._announce(needed)
            best_yield = max(best_yield, max(1.0, effective) / filters)
            if may_give_up and effective and needed - filters > 2 * self.draws / best_yield:
                return sample, True
            affordable = min(self.most_filters - filters, (self.most_work - self.filtering.work) / each)
            if affordable < 64:
                break
            sample = self._more(sample, int(min(affordable, 2 * filters, max(128, 1.03 * needed - filters))))
        return sample, False

    def sample(self) -> Sample:
        """Return the weighted sample, which may be short of the draws that were asked for, or raise `Collapse`."""
        self._search()
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            sample, gave_up = self._attempt(may_give_up=attempt < _MOST_ATTEMPTS and bool(self.cube.names))
            if not gave_up:
                break
            self.proposal = self.proposal.refitted(self.rng, sample.points, sample.weights)
        if sample.effective_draws < min(self.draws, _FEWEST_EFFECTIVE_DRAWS):
            raise Collapse(UNEVEN, sample.points[np.argsort(-sample.log_weights, kind="stable")[:12]], self.particles)
        return sample
