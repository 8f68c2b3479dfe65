"""How much the surviving pups of one deme vary, by sex and genotype, given the census."""

import math
from typing import NamedTuple

import numpy as np

from deterministic._life_table.births import EVEN, gametes, zygotes
from deterministic._life_table.rates import Rates
from deterministic._life_table.structure import FEMALE, MALE, PAIRINGS
from deterministic._life_table.table import LifeTable
from deterministic._runtime.jit import Array
from deterministic._schema.litters import excess_dispersion


class Noise(NamedTuple):
    """Of the next state. Each has a leading axis of cases, and all but the first then one of demes."""

    covariance: Array
    litter: Array  # what one more litter adds to it
    surplus_variance: Array  # of the breeding females less the available males, given the census
    surplus_covariance: Array  # of that surplus with the next state


def _share(part: Array, whole: Array) -> Array:
    return part / np.maximum(whole, 1e-300)


def _squares(weights: Array, vectors: Array) -> Array:
    """The weighted sum of each vector's outer product, over all axes between the first and the last."""
    shape = np.broadcast_shapes(weights.shape, vectors.shape[:-1])
    rows = len(weights), math.prod(shape[1:])
    flat = np.broadcast_to(vectors, (*shape, vectors.shape[-1])).reshape(*rows, vectors.shape[-1])
    return (flat * np.broadcast_to(weights, shape).reshape(*rows, 1)).transpose(0, 2, 1) @ flat


def noise_of_pups(life: LifeTable, census: Array, rates: Rates) -> Noise:
    """Of one deme's surviving pups by sex and genotype, less the covariance of Poisson counts.

    Axes are [case, mother's class, father's genotype, pup's class].
    """
    n, mating = len(census), life.structure.mating
    mutation = life.numbers[0, life.structure.mutation.index] if life.structure.mutation else 0.0
    passed = [gametes(own, mutation) for own in np.eye(3)]
    mendel = np.array([[zygotes(eggs, sperm) for sperm in passed] for eggs in passed])
    by_sex = rates.litter_size[..., None] * np.stack([1 - rates.male_share, rates.male_share], axis=-1)
    litter = np.einsum("nags,nagsk,ghk->naghsk", by_sex, rates.pup_survival, mendel).reshape(n, -1, 3, 6)
    dispersion = excess_dispersion(life.individuals, rates.litter_size).reshape(n, -1, 1)

    siring = (rates.siring > 0) * 1.0 if mating == "weighted-monogamy" else rates.siring
    breeders, sires = (
        (census[:, :, FEMALE] * rates.breeding).reshape(n, -1, 1),
        (census[:, :, MALE] * siring).sum(axis=1),
    )
    females, males = breeders.sum(axis=1, keepdims=True), sires.sum(axis=1)[:, None, None]
    litters = np.minimum(females, males) if mating in PAIRINGS else females * (males > 0)
    mothers, fathers = _share(breeders, females), _share(sires[:, None], males)
    pairs = litters * mothers * fathers
    by_mother = (fathers[..., None] * litter).sum(axis=2, keepdims=True)
    by_father = (mothers[..., None] * litter).sum(axis=1, keepdims=True)
    typical = (mothers[..., None] * by_mother).sum(axis=1, keepdims=True)

    covariance = _squares(pairs * dispersion, by_mother if mating == "promiscuous" else litter)
    choosy = breeders * (1 - rates.breeding.reshape(n, -1, 1))  # the variance of those that breed
    if mating not in PAIRINGS:
        covariance += _squares(choosy * (males > 0), by_mother) + _squares(
            pairs * (mating == "polygyny"), litter - by_mother
        )
        return Noise(covariance, typical[:, 0, 0], np.zeros(n), np.zeros((n, 6)))

    # A random matching: each sex adds its own variation only as far as some of that sex go unpaired.
    covariance += _squares(pairs, litter - by_mother - by_father + typical)
    scarce = np.where(np.abs(females - males) <= EVEN * np.maximum(females, males), 0.5, females < males)
    available = (census[:, :, MALE] * siring * (1 - siring)).sum(axis=1)[:, None]
    surplus = np.zeros((n, 6))
    for sign, everyone, variance, effect, limiting in (
        (1, females, choosy, by_mother, scarce),
        (-1, males, available, by_father, 1 - scarce),
    ):
        paired = _share(litters, everyone)
        one_more = limiting[..., None] * typical + paired[..., None] * (effect - typical)
        covariance += _squares(pairs * (1 - paired), effect - typical) + _squares(variance, one_more)
        surplus += sign * (variance[..., None] * one_more).sum(axis=(1, 2))
    return Noise(covariance, typical[:, 0, 0], choosy.sum(axis=(1, 2)) + available.sum(axis=(1, 2)), surplus)
