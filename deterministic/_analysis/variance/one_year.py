"""The mean and covariance of one year, derived from the life cycle.

States are the life table's: a census by class, and then the environment. Covariances are those at size 1, and fall as
1 / size.
"""

import math
from typing import NamedTuple

import numpy as np

from deterministic._life_table import programs
from deterministic._life_table.births import EVEN, gametes, zygotes
from deterministic._life_table.rates import Rates
from deterministic._life_table.start import hardy_weinberg
from deterministic._life_table.structure import FEMALE, MALE, PAIRINGS
from deterministic._life_table.table import HARVESTED, LifeTable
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


def _pups(life: LifeTable, census: Array, rates: Rates) -> Noise:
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


def expected(life: LifeTable, states: Array, years: Array, weather: Array | None = None) -> Array:
    """The mean of the next state, for `states` [case, entry] in these `years`."""
    return programs.mean_year(life.structure)(*life.inputs(states, years, weather))[0][:, : life.structure.entries]


def _destinations(life: LifeTable, rates: Rates) -> Array:
    """[case, deme, age from 0, sex and kind, entry]: the chance that a survivor is counted there a year later."""
    demes, ages = life.classes.shape[:2]
    taken, moving = (rate.reshape(-1, demes, 1 + ages, 6, 1) for rate in (rates.harvest, rates.dispersal))
    home, age, own, deme = np.indices((demes, 1 + ages, 6, demes))
    chances = np.zeros((*taken.shape[:-1], life.structure.entries))
    reached = (1 - moving) * (home == deme) + moving * life.routes[home, deme]
    chances[:, home, age, own, (deme * ages + np.minimum(age, ages - 1)) * 6 + own] = (1 - taken) * reached
    chances[..., -1:] += taken
    return chances


def _released(life: LifeTable) -> Array:
    """[release, entry]: the chances of one animal."""
    chances = np.zeros((len(life.structure.releases), *life.classes.shape))
    for own, release in zip(chances, life.structure.releases):
        kinds = np.array(hardy_weinberg(life.numbers[0, release.p.index]))
        own[release.deme, release.age - 1, list(release.sexes)] = kinds / len(release.sexes)
    return np.pad(chances.reshape(-1, life.classes.number), ((0, 0), (0, len(life.states))))


def noise_of(life: LifeTable, states: Array, years: Array, after: Array, weather: Array | None = None) -> Noise:
    """Of the next state, whose mean is `after`. It is that of Poisson counts, plus what departs from them."""
    (n, length), demes = states.shape, life.classes.demes
    units = [life.individuals.size / own.units if own.units else name == HARVESTED for name, own in life.states.items()]
    covariance = (after * np.array([*[1.0] * life.classes.number, *units]))[:, None] * np.eye(length)
    if life.classes.sexes == 1:  # Poisson clones, or a multinomial generation
        covariance -= (life.structure.mating == "wright-fisher") * after[:, :, None] * after[:, None, :]
        return Noise(covariance, np.zeros((n, 1, length)), np.zeros((n, 1)), np.zeros((n, 1, length)))
    census, rates = life.census(states), Rates(*map(np.nan_to_num, life.rates(states, years, weather)))
    destinations, pups = _destinations(life, rates), _pups(life, np.concatenate(census), rates.deme_by_deme())
    young, old = destinations[:, :, 0], destinations[:, :, 1:].reshape(n, -1, length)
    excess = (pups.covariance.reshape(n, demes, 6, 6) @ young).reshape(n, -1, length)
    covariance += young.reshape(n, -1, length).swapaxes(1, 2) @ excess
    covariance -= _squares((census * rates.survival**2).reshape(n, -1), old) + _squares(rates.releases, _released(life))
    litter, surplus = ((own.reshape(n, demes, 1, 6) @ young)[:, :, 0] for own in (pups.litter, pups.surplus_covariance))
    return Noise(covariance, litter, pups.surplus_variance.reshape(n, demes), surplus)
