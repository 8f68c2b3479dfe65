"""A life table as a demographer's projection by age: genotypes keep fixed shares, and females set the births."""

from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import ratio, weigh
from deterministic._life_table import programs
from deterministic._life_table.births import gametes, zygotes
from deterministic._life_table.structure import FEMALE, MALE, PAIRINGS
from deterministic._life_table.table import LifeTable


class VitalRates(NamedTuple):
    """Each has a leading axis of cases, with each deme as a case of its own."""

    survival: Any  # [age, sex]
    young: Any  # [age, sex]: those of each sex that a female of that age rears to their first census
    mated: Any  # the share of breeding females that find a mate
    fathers: Any  # the weight of all males that can sire
    harvest: Any  # [age from 0, sex], of those that survive
    dispersal: Any  # [age from 0, sex], of those that are left

    def after_harvest(self) -> "VitalRates":
        spared = 1 - self.harvest
        return self._replace(survival=self.survival * spared[:, 1:], young=self.young * spared[:, :1])


def pups_of_mothers(sperm: Any) -> Any:
    """[case, mother's kind, pup's kind], from the shares of a and of A among the sperm in each case."""
    return np.array([zygotes(gametes(mother, 0.0), sperm) for mother in np.eye(3)]).transpose(2, 0, 1)


def vitals_at(life: LifeTable, inputs: tuple[Any, Any, Any], shares: Any) -> VitalRates:
    """Averaged over the genotypes' `shares` [case, kind]."""
    rates = life.shaped(programs.plain_rates(life.structure)(*inputs)).deme_by_deme()
    census = life.census(inputs[0]).reshape(-1, *life.classes.shape[1:])
    kinds = pups_of_mothers(gametes(shares.T, 0.0))
    with np.errstate(all="ignore"):
        reared = weigh(kinds[:, None, :, None], rates.pup_survival)
        born = weigh(weigh(shares[:, None], rates.breeding), rates.litter_size)[..., None]
        sexes = np.stack([1 - rates.male_share, rates.male_share], axis=-1)
        young, mated = weigh(weigh(born, sexes)[..., None], reared).sum(axis=2), np.ones(len(census))
        fathers = weigh(census[:, :, MALE], rates.siring).sum(axis=(1, 2))
        if life.structure.mating in PAIRINGS:
            available = rates.siring if life.structure.mating == "monogamy" else rates.siring > 0
            females = weigh(census[:, :, FEMALE], rates.breeding).sum(axis=(1, 2))
            mated = np.fmin(1, weigh(census[:, :, MALE], available).sum(axis=(1, 2)) / females)
        living = weigh(shares[:, None, None], rates.survival)
        # The pups' mix of genotypes is taken from one mother of each age.
        survivors = np.concatenate([young.sum(axis=1, keepdims=True), living], axis=1)
        harvest, dispersal = (
            ratio(weigh(own, rate).sum(axis=-1), own.sum(axis=-1))
            for own, rate in ((survivors, rates.harvest), (weigh(survivors, 1 - rates.harvest), rates.dispersal))
        )
        return VitalRates(
            living.sum(axis=-1), young.sum(axis=-1) * mated[:, None, None], mated, fathers, harvest, dispersal
        )
