"""This module reduces a life table to a projection by age, with fixed genotype shares and births set by females."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import ratio, weigh
from deterministic._life_table.births import gametes, zygotes
from deterministic._life_table.rates import Rates
from deterministic._life_table.steps.step import Animals, Conditions
from deterministic._life_table.steps.year import steps_of
from deterministic._life_table.structure import FEMALE, MALE, PAIRINGS
from deterministic._life_table.table import LifeTable


class VitalRates(NamedTuple):
    """These rates are averaged over genotypes. Each has a leading axis of cases, in which every deme is a case."""

    survival: Any  # [age, sex]
    young: Any  # [age, sex]; the young of each sex that a female of that age rears to their first census
    mated: Any  # the share of breeding females that find a mate
    fathers: Any  # the weight of all males that can sire
    genotypes: Any  # [age from 0, sex, kind]; the shares of the genotypes among those that survive


def pups_of_mothers(sperm: Any) -> Any:
    """Return the pups' shares [case, mother's kind, pup's kind], from the shares of a and A in each case's sperm."""
    return np.array([zygotes(gametes(mother, 0.0), sperm) for mother in np.eye(3)]).transpose(2, 0, 1)


def vitals_of(life: LifeTable, states: Any, rates: Rates, shares: Any) -> VitalRates:
    """Average the `rates` of these `states` over the genotypes, whose `shares` are [case and deme, kind]."""
    rates, census = rates.deme_by_deme(), life.census(states).reshape(-1, *life.classes.shape[1:])
    kinds = pups_of_mothers(gametes(shares.T, 0.0))
    with np.errstate(all="ignore"):
        reared = weigh(kinds[:, None, :, None], rates.pup_survival)
        born = weigh(weigh(shares[:, None], rates.breeding), rates.litter_size)[..., None]
        young, mated = weigh(weigh(born, rates.sex_shares())[..., None], reared).sum(axis=2), np.ones(len(census))
        fathers = weigh(census[:, :, MALE], rates.mean_siring()).sum(axis=(1, 2))
        willing = weigh(census[:, :, FEMALE], rates.breeding).sum(axis=(1, 2))
        placed = np.fmin(1, rates.max_litters / willing) * (rates.max_litters != 0)
        if life.structure.mating in PAIRINGS:
            available = rates.mean_siring() if life.structure.mating == "monogamy" else rates.siring > 0
            mated = np.fmin(1, weigh(census[:, :, MALE], available).sum(axis=(1, 2)) / (willing * placed))
        surviving = weigh(shares[:, None, None], rates.survival)
        # The pups' mix of genotypes is taken from one mother of each age.
        survivors = np.concatenate([young.sum(axis=1, keepdims=True), surviving], axis=1)
        genotypes = ratio(survivors, survivors.sum(axis=-1, keepdims=True), shares[:, None, None])
        return VitalRates(
            surviving.sum(axis=-1), young.sum(axis=-1) * (placed * mated)[:, None, None], mated, fathers, genotypes
        )


def after_survivor_steps(life: LifeTable, rates: Rates, survivors: Any) -> Iterator[Any]:
    """Take the `survivors` [case, deme, age from 0, sex, kind] of one deme after another through the later steps.

    Yields where that deme's survivors are after the steps that have a chance by class, in an array of the same shape.
    """
    year = Conditions(life.structure, None, rates, life.numbers[0])
    for deme in range(life.classes.demes):
        animals = Animals(np.zeros(survivors.shape), 0.0)
        animals.by_class[:, deme] = survivors[:, deme]
        for step in steps_of(life.structure):
            animals = step.mean(animals, year) if step.rate else animals
        yield animals.by_class
