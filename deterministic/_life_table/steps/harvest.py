"""Each survivor is killed with the chance `harvest`."""

from deterministic._formulas.arithmetic import weigh
from deterministic._life_table.steps.step import Animals, Conditions, Step


class Harvest(Step):
    rate = "harvest"

    def mean(self, animals: Animals, year: Conditions) -> Animals:
        chance = year.rates.of(self.rate)
        spared = weigh(animals.by_class, 1 - chance)  # `weigh` multiplies, and gives 0 for a class without animals.
        return Animals(spared, animals.harvested + animals.number_with(chance))
