"""This module turns Vortex's carrying capacity, harvest and supplementation into a ceiling, quotas and releases."""

import math
from collections.abc import Iterator

from deterministic._formulas.syntax import constant
from ibm._vortex.draft import Value, plain, product
from ibm._vortex.project import Inputs
from ibm._vortex.species import SEXES, Ages
from ibm._vortex.variation import Variation

_LONGEST_INTERVAL = 1000


def _yearly_capacity(variation: Variation, deme: int, inputs: Inputs, base: Value) -> tuple[Value, float]:
    """Return the formula for a population's K in each year, and a bound that it hardly ever passes."""
    capacity: Value = "K"
    most = math.inf if isinstance(base, str) else base
    if inputs.is_on("Ktrend"):
        years, change = inputs.number("Kyears"), inputs.number("Kchange", -100) / 100
        capacity = f"K * (1 {'-' if change < 0 else '+'} {plain(abs(change))} * min(year, {plain(years)}))"
        most *= 1 + max(0.0, change) * years
    if (sd := inputs.value("EVK", "Y")) != 0:
        capacity = f"{capacity} + {product(sd, variation.score(deme, 'room'))}"
        most += math.inf if isinstance(sd, str) else 3 * sd
    return capacity if capacity == "K" and not isinstance(base, str) else f"max(0, {capacity})", most


def add_capacity(variation: Variation, populations: list[Inputs]) -> float:
    """Add the parameter K and its ceiling, and return a bound that all populations together hardly ever pass."""
    draft, inputs = variation.draft, [population.part("CarryingCapacity") for population in populations]
    bases = [each.value("K", "Y") for each in inputs]  # Vortex would work out an N here in the middle of the year.
    draft.set("parameters", "K", draft.by_deme(bases), "the carrying capacity")
    yearly, bounds = zip(*(_yearly_capacity(variation, deme, *each) for deme, each in enumerate(zip(inputs, bases))))
    if set(yearly) != {"K"}:
        draft.capacity = "yearly_K"
        draft.set("parameters", draft.capacity, draft.by_deme(yearly), "K with any trend and variation")
    comment = "Above K, each animal is kept with the chance K / N, as in Vortex. With exact = true, just K are kept."
    draft.add_table("ceiling.capacity", comment, animals=draft.capacity, exact=False)
    return sum(bounds)


def _condition(inputs: Inputs, path: str) -> Value:
    """Return 0, 1 or a formula that is one of them, from a criterion. Vortex takes a fraction as a chance."""
    if not inputs.text(path) or (piece := inputs.formula(path, "Y")) is None:
        return 0.0
    if (number := constant(piece.text)) is not None and not 0 < number < 1:
        return float(number >= 1)
    if not piece.is_test:
        inputs.refuse(path, "only 0, 1 or a test of the year, such as Y > 5, is translated")
    return piece.text


def _years(inputs: Inputs, criterion: str, name: str) -> Value:
    """Return what is 1 in the years of a harvest or a supplementation, as a parameter of this `name`, or else 0."""
    first, last, interval = (
        inputs.whole("StartYear"),
        inputs.whole("EndYear"),
        inputs.whole("Interval", 1, _LONGEST_INTERVAL),
    )
    in_turn = [int((year + 1 - first) % interval == 0) for year in range(interval)]
    when = product(f"{first} <= year + 1 <= {last}", _condition(inputs, criterion))
    if when == 0 or last < max(1, first):
        return 0.0
    when = product(when, inputs.draft.cycle(in_turn) if interval > 1 else 1.0)
    inputs.draft.set("parameters", name, when, "Vortex counts the years from 1, and `year` from 0.")
    return name


def _numbers(inputs: Inputs, ages: Ages) -> Iterator[tuple[str, int, Value]]:
    """Yield the sex, the age and the number of each class that is not empty."""
    for sex, word in SEXES.items():
        for age in range(ages.breeding[sex].start + 1):
            path = f"{word}sAge[@age='{age}']"
            if (age or inputs.text(path)) and (number := inputs.value(path, "Y")) != 0:
                yield sex, age, f"max(0, {number})" if isinstance(number, str) else number


def add_harvest(population: Inputs, deme: int, ages: Ages) -> None:
    inputs, draft = population.named_part("Harvest"), population.draft
    numbers = [entry for entry in _numbers(inputs, ages) if entry[1]] if inputs.is_on("Harvest") else []
    if not numbers or (when := _years(inputs, "HarvCriteria", draft.name_in(deme, "harvest_year"))) == 0:
        return
    if inputs.text("IHarvCriteria") not in ("1", "=1"):
        inputs.refuse("IHarvCriteria", "only 1 is translated. A quota's `among` can choose animals")
    for sex, age, number in numbers:
        is_adult = age == ages.breeding[sex].start
        among = (
            f"{draft.demes[deme]} and " * (len(draft.demes) > 1) + f"{sex} and age {'>=' if is_adult else '=='} {age}"
        )
        name = draft.name_in(deme, f"adult_{sex}s" if is_adult else f"{sex}s_aged_{age}")
        draft.add_table(f"quota.{name}", "", animals=product(number, when), among=among)


def add_supplementation(population: Inputs, deme: int, ages: Ages) -> None:
    inputs, draft = population.named_part("Supplementation"), population.draft
    numbers = list(_numbers(inputs, ages)) if inputs.is_on("Supplement") else []
    if not numbers or (when := _years(inputs, "Criteria", draft.name_in(deme, "release_year"))) == 0:
        return
    for age in sorted({age for _, age, _ in numbers}):
        if age == 0:
            inputs.refuse("age 0", "the youngest animals of a census have age 1")
        by_sex = {sex: product(number, when) for sex, of_age, number in numbers if of_age == age}
        place = {"deme": draft.demes[deme]} if len(draft.demes) > 1 else {}
        draft.add_table(f"release.{draft.name_in(deme, f'aged_{age}')}", "", animals=by_sex, age=age, **place)
