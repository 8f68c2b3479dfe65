"""Between counts of animals and the numbers of a map, which knows no size."""

import pandas as pd

from deterministic._life_table.columns import Count, Frequency
from deterministic._models.registry import life_table_of
from ibm._scenario.scenario import Scenario


def in_head_counts(scenario: Scenario) -> bool:
    """Whether its size multiplies a population, and need not be whole, or is the animals in a unit of density."""
    return scenario.model != "coevolution" and not life_table_of(scenario).structure.built_in


def counts_of(scenario: Scenario) -> dict[str, float]:
    """The columns that runs have as counts, and how many animals make one unit of each in the limit."""
    size = scenario.individuals.size
    if scenario.model == "coevolution":
        return {"prey": size, "predators": size}
    columns = [own for own in life_table_of(scenario).columns if not isinstance(own, Frequency)]
    units = {own.name: size if isinstance(own, Count) else own.counted for own in columns}
    return {name: own for name, own in units.items() if own}


def at_size_one(scenario: Scenario, trajectories: pd.DataFrame) -> pd.DataFrame:
    """Counts divided by their sizes, as the limit has them."""
    units = counts_of(scenario)
    return trajectories.assign(**{name: trajectories[name] / units[name] for name in units if name in trajectories})
