"""Each survivor is taken with the chance `harvest`."""

from deterministic._formulas.arithmetic import weigh, weighted_sum
from deterministic._life_table.steps.step import Animals, Conditions, Step


class Harvest(Step):
    rate = "harvest"

    def mean(self, animals: Animals, year: Conditions) -> Animals:
        chance = year.rates.of(self.rate)
        if animals.by_class.dtype == object:
            # A recorded formula is shorter if classes with one chance are added first.
            taken = weighted_sum(animals.by_class, chance)
        else:
            taken = weigh(animals.by_class, chance).sum(axis=(-4, -3, -2, -1))
        return Animals(weigh(animals.by_class, 1 - chance), animals.harvested + taken)
