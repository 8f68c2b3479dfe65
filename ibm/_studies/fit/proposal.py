"""A proposal is the law from which a fit draws the values that it tries.

Its points are normal scores: the prior of each coordinate is the standard normal law, whatever the user's priors are.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import gammaln, logsumexp

from deterministic._runtime.jit import Array
from ibm._statistics.intervals import effective_number

_FREEDOM = 6  # The components are Student's t laws with so many degrees of freedom, for their heavy tails.
# These shares of the points come from the prior, and from one component twice as wide as the whole posterior. They
# bound the weights wherever the other components have missed something.
_FROM_PRIOR, _FROM_WIDE = 0.05, 0.1
_MOST_COMPONENTS, _POINTS_A_PARAMETER = 12, 4
_EM_STEPS, _MOST_FITTED = 25, 3000


def log_prior(points: Array) -> Array:
    return -0.5 * (points**2).sum(axis=1) - points.shape[1] / 2 * math.log(2 * math.pi)


def _distances(points: Array, means: Array, roots: Array) -> tuple[Array, Array]:
    """Return the squared Mahalanobis distances [component, point], and the log volume of each component."""
    scaled = (solve_triangular(root, (points - mean).T, lower=True) for mean, root in zip(means, roots))
    return np.array([(each**2).sum(axis=0) for each in scaled]), np.log(np.einsum("kii->ki", roots)).sum(axis=1)


class Proposal(NamedTuple):
    """This is a mixture of t laws, with some of the prior. Without any component it is the prior itself."""

    shares: Array
    means: Array  # [component, coordinate]
    roots: Array  # for each component, the Cholesky factor of its scale matrix
    spread: Array  # the covariance of the points that it was fitted to

    @classmethod
    def prior(cls, dimension: int) -> "Proposal":
        return cls(np.empty(0), np.empty((0, dimension)), np.empty((0, dimension, dimension)), np.eye(dimension))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        points = rng.standard_normal((count, len(self.spread)))
        components = np.searchsorted(self.shares.cumsum(), rng.random(count))
        for k, (mean, root) in enumerate(zip(self.means, self.roots)):
            chosen = components == k
            scales = np.sqrt(rng.chisquare(_FREEDOM, (chosen.sum(), 1)) / _FREEDOM)
            points[chosen] = mean + points[chosen] @ root.T / scales
        return points

    def log_density(self, points: Array) -> Array:
        if not len(self.shares):
            return log_prior(points)
        (distances, volumes), dimension = _distances(points, self.means, self.roots), points.shape[1]
        power = (_FREEDOM + dimension) / 2
        scale = gammaln(power) - gammaln(_FREEDOM / 2) - dimension / 2 * math.log(_FREEDOM * math.pi)
        parts = (np.log(self.shares) + scale - volumes)[:, None] - power * np.log1p(distances / _FREEDOM)
        return logsumexp([*parts, math.log(_FROM_PRIOR) + log_prior(points)], axis=0)

    def refitted(self, rng: np.random.Generator, points: Array, weights: Array) -> "Proposal":
        """Return a proposal that is fitted to weighted `points`. With few of them, it stays about as wide as this."""
        if not (dimension := points.shape[1]):
            return self
        heaviest = np.argsort(-weights, kind="stable")[:_MOST_FITTED]
        effective = effective_number(weights)
        if weights[heaviest].sum() > 0.99 * weights.sum():
            points, weights = points[heaviest], weights[heaviest]
        weights = weights * (effective / weights.sum())
        mean, scatter = _mean_and_scatter(points, weights)
        spread = (scatter + self.spread) / (effective + 1)
        parameters = (dimension + 1) * (dimension + 2) / 2
        components = int(np.clip(effective / (_POINTS_A_PARAMETER * parameters), 1, _MOST_COMPONENTS))
        shares, means, roots = _normal_mixture(rng, points, weights, components, spread)
        shares = np.append(shares * (1 - _FROM_PRIOR - _FROM_WIDE), _FROM_WIDE)
        return Proposal(shares, np.array([*means, mean]), np.array([*roots, 2 * _root(spread)]), spread)


def _root(covariance: Array) -> Array:
    return np.linalg.cholesky(covariance + 1e-12 * np.diag(np.diag(covariance)) + 1e-24 * np.eye(len(covariance)))


def _mean_and_scatter(points: Array, weights: Array) -> tuple[Array, Array]:
    mean = weights @ points / weights.sum()
    return mean, (points - mean).T * weights @ (points - mean)


def _normal_mixture(
    rng: np.random.Generator, points: Array, weights: Array, components: int, spread: Array
) -> tuple[Array, Array, Array]:
    """Fit a mixture of normal laws by expectation and maximisation. Return its shares, means and Cholesky factors.

    The `weights` add up to the effective number of points. Each component has one more point's worth of the whole
    `spread`, and one with too few points for a covariance is dropped.
    """
    means = points[rng.choice(len(points), components, replace=False, p=weights / weights.sum())]
    shares, roots = np.full(components, 1 / components), np.array([_root(spread / components)] * components)
    for _ in range(_EM_STEPS if components > 1 else 1):
        distances, volumes = _distances(points, means, roots)
        logs = (np.log(shares) - volumes)[:, None] - distances / 2
        parts = np.exp(logs - logs.max(axis=0))
        parts *= weights / parts.sum(axis=0)
        totals = parts.sum(axis=1)
        kept = totals >= min(totals.max(), 2 * (points.shape[1] + 1))
        fitted = [_mean_and_scatter(points, part) for part in parts[kept]]
        shares, means = totals[kept] / totals[kept].sum(), np.array([mean for mean, _ in fitted])
        roots = np.array([_root((scatter + spread) / (total + 1)) for (_, scatter), total in zip(fitted, totals[kept])])
    return shares, means, roots
