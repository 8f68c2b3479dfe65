"""The variance that theory predicts round the limit: each year's covariance, carried forward with the Jacobian."""

from typing import NamedTuple

import numpy as np

from deterministic._analysis.variance.one_year import noise_of
from deterministic._life_table import programs
from deterministic._life_table.births import EVEN
from deterministic._life_table.columns import Count, Frequency
from deterministic._life_table.start import start_of
from deterministic._life_table.structure import PAIRINGS
from deterministic._life_table.table import LifeTable
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import one_blas_thread

MOST_ENTRIES = 1300  # of a state; the work grows with their cube
_NUMBERS_AT_ONCE = 2_000_000


class Prediction(NamedTuple):
    """By column, for each year from 0. At size N they scale by 1 / N and by 1 / sqrt(N)."""

    variance: dict[str, Array]
    offset: dict[str, Array]  # of the mean from the limit: 0 but for monogamy, whose rarer sex limits the litters
    exact: bool  # weighted draws without replacement have no covariance in closed form, and are taken as even ones


def _readings(life: LifeTable, states: Array) -> Array:
    """[case, column, entry]: the gradient of each column."""
    found, spare = np.zeros((len(states), len(life.columns), life.structure.entries)), (0, len(life.states))
    for k, column in enumerate(life.columns):
        if isinstance(column, Frequency):
            top, bottom = (np.pad(weights, spare) for weights in column.weights(life.classes))
            animals = states @ bottom[:, None]
            found[:, k] = (top - bottom * (states @ top[:, None]) / animals) / animals
        elif isinstance(column, Count):
            found[:, k] = np.pad(column.weights(life.classes), spare)
        else:
            found[:, k, life.classes.number :] = [own == column.name for own in life.states]
    return found


def _covariance_of_sizes(covariance: Array) -> Array:
    """That of |X| for a centred normal X of this covariance."""
    spread = np.sqrt(np.einsum("nii->ni", covariance).clip(0))
    scales = spread[:, :, None] * spread[:, None]
    rho = np.divide(covariance, scales, out=np.zeros_like(scales), where=scales > 0).clip(-1, 1)
    return 2 / np.pi * scales * (np.sqrt(1 - rho**2) + rho * np.arcsin(rho) - 1)


def _along(life: LifeTable, weather: Array) -> Array:
    """[variance or offset, case, column, year], under each case's `weather` [case, year, variable].

    Under monogamy the litters number (F + M - |F - M|) / 2. So where the sexes are expected to be even, the normal
    surplus of one also enters by its absolute value, which is of the same order as the rest of the noise.
    """
    (cases, years, _), length, tangent = (
        weather.shape,
        life.structure.entries,
        programs.mean_year(life.structure).tangent,
    )
    states, covariance = np.tile(start_of(life), (cases, 1)), np.zeros((cases, length, length))
    surpluses = np.zeros((cases, 0, 0))
    effects, echoes = np.zeros((2, cases, length, 0))  # of each past |surplus|; and the covariance with that surplus
    found = np.zeros((2, cases, len(life.columns), years + 1))
    for year in range(years):
        values, slopes = tangent(*life.inputs(states[:, None], year, weather[:, year, None]), np.eye(length))
        after, jacobian = values[:, 0, :length], slopes[..., :length].swapaxes(1, 2)
        fresh = noise_of(life, states, np.full(cases, year), after, weather[:, year])
        females, males = values[:, 0, length::2], values[:, 0, length + 1 :: 2]
        kinked = (np.abs(females - males) <= EVEN * np.maximum(females, males)) & (life.structure.mating in PAIRINGS)
        demes = np.flatnonzero(kinked.any(axis=0))
        surplus = (slopes[..., length::2] - slopes[..., length + 1 :: 2])[..., demes]
        echoes = np.concatenate([echoes, covariance @ surplus], axis=2)
        if len(demes):
            new = surplus.swapaxes(1, 2) @ echoes
            new[:, :, -len(demes) :] += fresh.surplus_variance[:, demes, None] * np.eye(len(demes))
            surpluses = np.block([[surpluses, new[:, :, : -len(demes)].swapaxes(1, 2)], [new]])
        states, covariance = after, jacobian @ covariance @ jacobian.swapaxes(1, 2) + fresh.covariance
        echoes, lost = jacobian @ echoes, (fresh.litter * kinked[..., None])[:, demes].swapaxes(1, 2) / 2
        echoes[:, :, echoes.shape[2] - len(demes) :] += fresh.surplus_covariance[:, demes].swapaxes(1, 2)
        effects, reading = np.concatenate([jacobian @ effects, -lost], axis=2), _readings(life, states)
        kinks, sizes = reading @ effects, np.sqrt(2 / np.pi * np.einsum("nii->ni", surpluses).clip(0))
        found[0, ..., year + 1] = (reading @ covariance * reading).sum(axis=2)
        found[0, ..., year + 1] += (kinks @ _covariance_of_sizes(surpluses) * kinks).sum(axis=2)
        found[1, ..., year + 1] = (kinks * sizes[:, None]).sum(axis=2)
    return found


def linear_noise(life: LifeTable, weather: Array) -> Prediction:
    """Over as many years as the `weather` [case, year, variable] has, and as a mean over its cases."""
    step, names = max(1, _NUMBERS_AT_ONCE // life.structure.entries**2), [column.name for column in life.columns]
    with np.errstate(all="ignore"), one_blas_thread():
        parts = [_along(life, weather[first : first + step]) for first in range(0, len(weather), step)]
        variances, offsets = np.concatenate(parts, axis=1)
        variance, offset = variances.mean(axis=0) + offsets.var(axis=0), offsets.mean(axis=0)
    return Prediction(
        dict(zip(names, variance)), dict(zip(names, offset)), life.structure.mating != "weighted-monogamy"
    )
