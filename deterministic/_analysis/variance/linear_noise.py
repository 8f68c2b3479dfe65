"""The linear noise approximation predicts the variance round the limit, by carrying each year's covariance forward."""

from typing import NamedTuple

import numpy as np

from deterministic._analysis.variance.one_year import noise_of
from deterministic._formulas.syntax import constant
from deterministic._life_table import programs
from deterministic._life_table.births import EVEN
from deterministic._life_table.columns import Count, Frequency
from deterministic._life_table.start import start_of
from deterministic._life_table.structure import PAIRINGS, Formula, Slot, Value
from deterministic._life_table.table import LifeTable
from deterministic._runtime.jit import Array
from deterministic._runtime.threads import one_blas_thread

MOST_ENTRIES = 1300  # A state may have at most this many entries, since the work grows with their cube.
_NUMBERS_AT_ONCE = 2_000_000


class Prediction(NamedTuple):
    """A prediction has an array by year for each column. At size N, variances scale by 1/N and offsets by 1/sqrt(N)."""

    variance: dict[str, Array]
    # The offset of the mean from the limit is 0 except under monogamy, where the rarer sex limits the litters.
    offset: dict[str, Array]
    # This says what makes the prediction only a rough guide, if anything does. Fathers who are chosen by weight under
    # monogamy, and animals that are taken `first`, are treated as if they were drawn at random.
    obstacle: str | None
    kink_year: int | None  # the first year whose step meets a kink, after which the prediction is only rough too


def _column_gradients(life: LifeTable, states: Array) -> Array:
    """Return the gradient [case, column, entry] of each column at these `states` [case, entry]."""
    gradients, padding = np.zeros((len(states), len(life.columns), life.structure.entries)), (0, len(life.states))
    for k, column in enumerate(life.columns):
        if isinstance(column, Frequency):
            numerator, denominator = (np.pad(weights, padding) for weights in column.weights(life.classes))
            animals = states @ denominator[:, None]
            gradients[:, k] = (numerator - denominator * (states @ numerator[:, None]) / animals) / animals
        elif isinstance(column, Count):
            gradients[:, k] = np.pad(column.weights(life.classes), padding)
        else:
            gradients[:, k, life.classes.number :] = [name == column.name for name in life.states]
    return gradients


def _covariance_of_absolutes(covariance: Array) -> Array:
    """Return the covariance of |X|, for a normal X with mean 0 and this `covariance`."""
    spread = np.sqrt(np.einsum("nii->ni", covariance).clip(0))
    scales = spread[:, :, None] * spread[:, None]
    rho = np.divide(covariance, scales, out=np.zeros_like(scales), where=scales > 0).clip(-1, 1)
    return 2 / np.pi * scales * (np.sqrt(1 - rho**2) + rho * np.arcsin(rho) - 1)


def _propagate(life: LifeTable, weather: Array, kink_years: list[int]) -> Array:
    """Return the variances and the offsets [2, case, column, year], under the `weather` [case, year, variable].

    Any year in which a step meets a kink is added to `kink_years`.

    Under monogamy the litters number (F + M - |F - M|) / 2. So where the sexes are expected to be even, the normal
    surplus of one also enters by its absolute value, which is of the same order as the rest of the noise.
    """
    cases, years, _ = weather.shape
    length, tangent = life.structure.entries, programs.mean_year(life.structure).tangent
    states, covariance = np.tile(start_of(life), (cases, 1)), np.zeros((cases, length, length))
    surplus_covariance = np.zeros((cases, 0, 0))
    # For each past surplus of one sex, these hold the effect of its absolute value on the state, and its covariance
    # with the state.
    effects, cross_covariance = np.zeros((2, cases, length, 0))
    moments = np.zeros((2, cases, len(life.columns), years + 1))
    for year in range(years):
        values, slopes = tangent(*life.inputs(states[:, None], year, weather[:, year, None]), np.eye(length))
        after, jacobian = values[:, 0, :length], slopes[..., :length].swapaxes(1, 2)
        noise = noise_of(life, states, np.full(cases, year), after, weather[:, year])
        kink_years += [year] if np.any(noise.has_kink) else []
        females, males = values[:, 0, length::2], values[:, 0, length + 1 :: 2]
        kinked = (np.abs(females - males) <= EVEN * np.maximum(females, males)) & (life.structure.mating in PAIRINGS)
        demes = np.flatnonzero(kinked.any(axis=0))
        surplus = (slopes[..., length::2] - slopes[..., length + 1 :: 2])[..., demes]
        cross_covariance = np.concatenate([cross_covariance, covariance @ surplus], axis=2)
        if len(demes):
            new = surplus.swapaxes(1, 2) @ cross_covariance
            new[:, :, -len(demes) :] += noise.surplus_variance[:, demes, None] * np.eye(len(demes))
            surplus_covariance = np.block([[surplus_covariance, new[:, :, : -len(demes)].swapaxes(1, 2)], [new]])
        states, covariance = after, jacobian @ covariance @ jacobian.swapaxes(1, 2) + noise.covariance
        cross_covariance = jacobian @ cross_covariance
        lost = (noise.litter * kinked[..., None])[:, demes].swapaxes(1, 2) / 2
        earlier = cross_covariance.shape[2] - len(demes)
        cross_covariance[:, :, earlier:] += noise.surplus_covariance[:, demes].swapaxes(1, 2)
        effects, gradients = np.concatenate([jacobian @ effects, -lost], axis=2), _column_gradients(life, states)
        kinks = gradients @ effects
        mean_absolutes = np.sqrt(2 / np.pi * np.einsum("nii->ni", surplus_covariance).clip(0))
        moments[0, ..., year + 1] = (gradients @ covariance * gradients).sum(axis=2)
        moments[0, ..., year + 1] += (kinks @ _covariance_of_absolutes(surplus_covariance) * kinks).sum(axis=2)
        moments[1, ..., year + 1] = (kinks * mean_absolutes[:, None]).sum(axis=2)
    return moments


def _is_one_number(value: Value) -> bool:
    return isinstance(value, Slot) or (isinstance(value, Formula) and constant(value.text) is not None)


def linear_noise(life: LifeTable, weather: Array) -> Prediction:
    """Return the prediction for the years of the `weather` [case, year, variable], averaged over its cases."""
    step, names = max(1, _NUMBERS_AT_ONCE // life.structure.entries**2), [column.name for column in life.columns]
    kink_years: list[int] = []
    with np.errstate(all="ignore"), one_blas_thread():
        parts = [_propagate(life, weather[first : first + step], kink_years) for first in range(0, len(weather), step)]
        variances, offsets = np.concatenate(parts, axis=1)
        variance, offset = variances.mean(axis=0) + offsets.var(axis=0), offsets.mean(axis=0)
    obstacles = [f"{removal.key}.first" for removal in life.structure.removals if not _is_one_number(removal.first)]
    obstacles += ["selection among fathers under monogamy"] * (life.structure.mating == "weighted-monogamy")
    return Prediction(
        dict(zip(names, variance)), dict(zip(names, offset)), next(iter(obstacles), None), min(kink_years, default=None)
    )
