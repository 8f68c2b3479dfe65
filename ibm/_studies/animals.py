"""The states of a map, which knows no size, as animals at the scenario's size."""

import pandas as pd

from deterministic._models.registry import life_table_of
from deterministic._schema.population import has_weather
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import in_head_counts


def head_count_columns(scenario: Scenario) -> list[str]:
    """The columns that count the animals."""
    return ["prey", "predators"] if scenario.model == "coevolution" else list(life_table_of(scenario).heads)


def whole(animals: float) -> str:
    return "under 1" if 0 < animals < 1 else f"{animals:,.0f}" if animals < 1e12 else f"{animals:.0e}"


def span(animals: pd.Series) -> str:
    """From the fewest to the most, in whole ones."""
    return " to ".join(dict.fromkeys(map(whole, animals.agg(["min", "max"]))))


def animals_in_words(scenario: Scenario, states: pd.DataFrame) -> str:
    """Of every age, over the rows of `states`."""
    counts = states[head_count_columns(scenario)] * scenario.individuals.size
    if scenario.model == "coevolution":
        return " and ".join(f"{span(counts[species])} {species}" for species in counts)
    numbers = span(counts.sum(axis=1))
    return f"{numbers} animal{'s' * (numbers not in ('1', 'under 1'))}"


def survivors_in_words(cells: pd.DataFrame) -> list[str]:
    """Over the rows of a sweep or a sensitivity."""
    means = cells.get("final_animals", pd.Series()).dropna()
    return [f"The survivors end with {span(means)} animals on average."] if len(means) else []


def without_chance(scenario: Scenario) -> str:
    """How an answer about a map begins. It names the size, unless the tables are in animals too."""
    size = scenario.individuals.size
    sized = "" if in_head_counts(scenario) and size == 1 else f"at size {size:,} and "
    return f"{scenario.name}: {sized}without chance{' and in ordinary years' * has_weather(scenario)},"
