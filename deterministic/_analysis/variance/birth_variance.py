"""This module works out how much the surviving pups of one deme vary by sex and genotype, given the census."""

import math
from typing import Any, NamedTuple

import numpy as np

from deterministic._life_table.births import EVEN, gametes, zygotes
from deterministic._life_table.rates import Rates
from deterministic._life_table.structure import FEMALE, MALE, PAIRINGS
from deterministic._life_table.table import LifeTable
from deterministic._runtime.jit import Array
from deterministic._schema.litters import excess_dispersion


class YearNoise(NamedTuple):
    """This is the next state's noise. Each array has an axis of cases, and the middle three then one of demes."""

    covariance: Array
    litter: Array  # what one more litter adds to the next state
    surplus_variance: Array  # the variance of the breeding females less the available males, given the census
    surplus_covariance: Array  # the covariance of the surplus of breeding females with the next state
    has_kink: Any = False  # by case, whether a number of animals lies exactly at a quota, a ceiling or `max_litters`


def _share(part: Array, whole: Array) -> Array:
    return part / np.maximum(whole, 1e-300)


def _outer_sum(weights: Array, vectors: Array) -> Array:
    """Return the weighted sum of each vector's outer product, over all axes between the first and the last."""
    shape = np.broadcast_shapes(weights.shape, vectors.shape[:-1])
    rows = len(weights), math.prod(shape[1:])
    flat = np.broadcast_to(vectors, (*shape, vectors.shape[-1])).reshape(*rows, vectors.shape[-1])
    return (flat * np.broadcast_to(weights, shape).reshape(*rows, 1)).transpose(0, 2, 1) @ flat


def noise_of_pups(life: LifeTable, census: Array, rates: Rates) -> YearNoise:
    """Return the noise of one deme's surviving pups by sex and genotype, less the covariance of Poisson counts.

    The arrays within have the axes [case, mother's class, father's genotype, pup's class].
    """
    cases, mating = len(census), life.structure.mating
    mutation = life.numbers[0, life.structure.mutation.index] if life.structure.mutation else 0.0
    passed = [gametes(parent, mutation) for parent in np.eye(3)]
    mendel = np.array([[zygotes(eggs, sperm) for sperm in passed] for eggs in passed])
    by_sex = rates.litter_size[..., None] * rates.sex_shares()
    litter = np.einsum("nags,nagsk,ghk->naghsk", by_sex, rates.pup_survival, mendel).reshape(cases, -1, 3, 6)
    dispersion = excess_dispersion(life.individuals, rates.litter_size).reshape(cases, -1, 1)

    siring = (rates.siring > 0) * 1.0 if mating == "weighted-monogamy" else rates.mean_siring()
    breeders = (census[:, :, FEMALE] * rates.breeding).reshape(cases, -1, 1)
    sires = (census[:, :, MALE] * siring).sum(axis=1)
    willing, males = breeders.sum(axis=1, keepdims=True), sires.sum(axis=1)[:, None, None]
    females = np.minimum(willing, places := rates.max_litters[:, None, None])
    litters = np.minimum(females, males) if mating in PAIRINGS else females * (males > 0)
    mothers, fathers = _share(breeders, willing), _share(sires[:, None], males)
    pairs = litters * mothers * fathers
    by_mother = (fathers[..., None] * litter).sum(axis=2, keepdims=True)
    by_father = (mothers[..., None] * litter).sum(axis=1, keepdims=True)
    mean_litter = (mothers[..., None] * by_mother).sum(axis=1, keepdims=True)

    def of_one_sex(candidates: Array, variance: Array, effect: Array, limiting: Array) -> tuple[Array, Array]:
        """Return what chance in who breeds adds to the covariance, and the effect of one more candidate.

        The parents are a random sample of the `candidates`. Where those are `limiting`, each one more adds a litter.
        """
        chosen = _share(litters, candidates)
        one_more = limiting[..., None] * mean_litter + chosen[..., None] * (effect - mean_litter)
        return _outer_sum(pairs * (1 - chosen), effect - mean_litter) + _outer_sum(variance, one_more), one_more

    covariance = _outer_sum(pairs * dispersion, by_mother if mating == "promiscuous" else litter)
    breeder_variance, has_room = breeders * (1 - rates.breeding.reshape(cases, -1, 1)), 1.0 * (willing < places)
    if mating not in PAIRINGS:
        covariance += of_one_sex(willing, breeder_variance, by_mother, has_room * (males > 0))[0]
        covariance += _outer_sum(pairs * (mating == "polygyny"), litter - by_mother)
        # Chance in who joins the pool shifts the fathers' genotypes for all litters at once.
        pool_variance = (census[:, :, MALE] * siring * rates.siring * (1 - rates.male_pool)).sum(axis=1)[:, None]
        covariance += _outer_sum(
            pool_variance, (litters * (males > 0))[..., None] * _share(by_father - mean_litter, males[..., None])
        )
        return YearNoise(covariance, mean_litter[:, 0, 0], np.zeros(cases), np.zeros((cases, 6)))

    # Pairs are matched at random, so each sex adds variation only as far as some of that sex go unpaired.
    covariance += _outer_sum(pairs, litter - by_mother - by_father + mean_litter)
    scarce = np.where(np.abs(females - males) <= EVEN * np.maximum(females, males), 0.5, females < males)
    sire_variance = (census[:, :, MALE] * siring * (1 - siring)).sum(axis=1)[:, None]
    of_females, one_more_female = of_one_sex(willing, breeder_variance, by_mother, scarce * has_room)
    of_males, one_more_male = of_one_sex(males, sire_variance, by_father, 1 - scarce)
    breeder_variance *= has_room  # Where the places are all filled, the number of breeding females is fixed.
    surplus = (breeder_variance[..., None] * one_more_female).sum(axis=(1, 2))
    surplus -= (sire_variance[..., None] * one_more_male).sum(axis=(1, 2))
    surplus_variance = breeder_variance.sum(axis=(1, 2)) + sire_variance.sum(axis=(1, 2))
    return YearNoise(covariance + of_females + of_males, mean_litter[:, 0, 0], surplus_variance, surplus)
