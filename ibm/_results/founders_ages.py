"""The sentence that shows the founders' ages, where Lagopus chose them."""

from deterministic._interface.inputs import life_of
from deterministic._interface.life import chooses_ages, founding_census
from ibm._scenario.scenario import Scenario

_MOST_NUMBERS = 20


def founders_by_age(scenario: Scenario) -> list[int] | None:
    """Their numbers from age 1, or None if the scenario gives every founder's age."""
    if scenario.life is None or not chooses_ages(life_of(scenario)):
        return None
    return [int(number) for number in founding_census(life_of(scenario)).sum(axis=(0, 2, 3))]


def founders_ages_in_words(scenario: Scenario, varied: bool) -> list[str]:
    """`varied` says that the study changes the scenario's size or its values, and so its founders too."""
    numbers = founders_by_age(scenario)
    if numbers is None:
        return []
    width = -(-len(numbers) // _MOST_NUMBERS)
    groups = ", ".join(f"{sum(numbers[first : first + width]):,}" for first in range(0, len(numbers), width))
    ages = "from age 1" + f" in groups of {width} ages" * (width > 1)
    when = " of the scenario as written" * varied
    return [f"The founders{when} were given the stable ages. Their numbers {ages} are {groups}."]
