"""Each animal of the census survives or dies. The pups' survival is part of breeding, as it depends on the mother."""

import numpy as np

from deterministic._formulas.arithmetic import weigh
from deterministic._life_table.steps.step import Animals, Conditions, Step


class Survival(Step):
    def mean(self, animals: Animals, year: Conditions) -> Animals:
        pups, older = animals.by_class[..., :1, :, :], animals.by_class[..., 1:, :, :]
        return animals._replace(by_class=np.concatenate([pups, weigh(older, year.rates.survival)], axis=-3))
