"""Each survivor leaves its deme with the chance `dispersal`, along its deme's routes or else for any other deme.

It arrives with the chance `dispersal_survival`.
"""

import itertools
from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import apply, total, weigh
from deterministic._life_table.steps.step import Animals, Conditions, Step
from deterministic._runtime.errors import refusal
from deterministic._schema.population import Population
from deterministic._schema.sections import entries


def _from_all_others(by_deme: list[Any]) -> list[Any]:
    """Return, for each deme, the sum over the other demes. Subtracting it from the total would lose digits."""
    before, after = ([0.0, *itertools.accumulate(demes[:-1])] for demes in (by_deme, by_deme[::-1]))
    return [apply("add", *pair) for pair in zip(before, after[::-1])]


class Dispersal(Step):
    rate = "dispersal"

    def check(self, population: Population) -> list[str]:
        life = population.life
        if life.dispersal == 0:
            given = {"[routes]": entries(population.routes), "life.dispersal_survival": life.dispersal_survival != 1}
            return [f"{key} is ignored: life.dispersal is 0." for key in given if given[key]]
        if len(population.demes) < 2:
            example = 'demes = ["coast", "inland"]'
            advice = f"there is no other deme to move to. Name two or more beside the model, as {example}."
            raise refusal("life.dispersal", life.dispersal, advice)
        return []

    def exposure(self, animals: Animals, year: Conditions) -> dict[str, Any]:
        return {self.rate: animals.by_class, "dispersal_survival": weigh(animals.by_class, year.rates.of(self.rate))}

    def mean(self, animals: Animals, year: Conditions) -> Animals:
        chance, routes = year.rates.of(self.rate), dict(year.structure.routes)
        leaving = np.moveaxis(weigh(weigh(animals.by_class, chance), year.rates.of("dispersal_survival")), -4, 0)
        to_each = [
            leavers * (0.0 if home in routes else 1 / (len(leaving) - 1)) for home, leavers in enumerate(leaving)
        ]
        after = weigh(animals.by_class, 1 - chance) + np.stack(_from_all_others(to_each), axis=-4)
        for home, weights in routes.items():
            all_weights = total(year.numbers[weight.index] for _, weight in weights)
            for deme, weight in weights:
                after[..., deme, :, :, :] += apply("multiply", leaving[home], year.numbers[weight.index] / all_weights)
        return animals._replace(by_class=after)
