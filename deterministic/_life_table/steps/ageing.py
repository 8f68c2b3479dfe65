"""Every animal grows a year older. Survivors of the oldest class stay in it, and with `max_age` there are none."""

from typing import Any

import numpy as np

from deterministic._life_table.steps.step import Animals, Conditions, Step


def a_year_older(by_class: Any) -> Any:
    """Return the animals [..., age from 0, sex, kind] a year older, with none left at age 0."""
    older = np.concatenate([np.full_like(by_class[..., :1, :, :], 0.0), by_class[..., :-1, :, :]], axis=-3)
    older[..., -1, :, :] += by_class[..., -1, :, :]
    return older


class Ageing(Step):
    def mean(self, animals: Animals, year: Conditions) -> Animals:
        return animals._replace(by_class=a_year_older(animals.by_class))
