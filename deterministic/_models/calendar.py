"""With `initial.year`, a measured series gives each year of the run the value of that calendar year."""

import math
from collections.abc import Iterator
from typing import Any

from deterministic._runtime.errors import InputError, refusal
from deterministic._schema.population import Population, calendar_origin, first_year, last_year
from deterministic._schema.sections import entries


def _calendar_years(population: Population) -> range:
    """Return the calendar years of the run's censuses."""
    origin = calendar_origin(population) or 0
    return range(origin + first_year(population), origin + last_year(population) + 1)


def known_values(population: Population, name: str) -> tuple[float, ...]:
    """Return a series' value in each year from the run's first to the series' last. NaN stands for a random draw."""
    by_year, first = population._dated[name], _calendar_years(population).start
    fills_mean = entries(population.environment)[name].get("fill") == "mean"
    filling = math.fsum(by_year.values()) / len(by_year) if fills_mean else math.nan
    return tuple(by_year.get(year, filling) for year in range(first, max(by_year) + 1))


def _lacking_years(population: Population, name: str) -> list[int]:
    """Return the years of the run, up to the series' last, in which it has no value."""
    by_year, years = population._dated[name], _calendar_years(population)
    return [year for year in range(years.start, min(years.stop, max(by_year))) if year not in by_year]


def variables_with_random_years(population: Population) -> dict[str, Any]:
    """Return the environment's variables, without any series that follows the calendar through the whole run."""
    dated, last = population._dated, _calendar_years(population)[-1]
    covering = [name for name in dated if max(dated[name]) >= last]
    return {
        name: keys
        for name, keys in entries(population.environment).items()
        if name not in covering or (keys.get("fill") == "random" and _lacking_years(population, name))
    }


def check_calendar(population: Population) -> Iterator[str]:
    """Yield a warning for each series that ignores the calendar. Raise `InputError` if one lacks a year of the run."""
    origin = calendar_origin(population)
    for name, variable in entries(population.environment).items():
        key, order = f"environment.{name}", variable.get("order")
        if order == "cycle" and origin is not None:
            yield f'{key} has order = "cycle", so its first value falls in year 0, whatever its calendar year.'
        if order != "calendar":
            continue
        if origin is None:
            raise refusal(f"{key}.order", order, "it needs initial.year, the calendar year of the first census.")
        if min(by_year := population._dated[name]) == 0 and max(by_year) < origin:
            raise InputError(
                f"{key} has no calendar years to match with initial.year = {origin}. Give its file a column headed "
                f'Year, or set {key}.order to "cycle" or "random".'
            )
        if (lacking := _lacking_years(population, name)) and "fill" not in variable:
            others = f", nor in {len(lacking) - 1:,} later years" * (len(lacking) > 1)
            raise InputError(
                f"{key} has no value in {lacking[0]}{others}, which the run needs. "
                f'Set {key}.fill to "mean" or "random", or add the values.'
            )


def calendar_in_words(population: Population, long_run: bool) -> Iterator[str]:
    """Yield a sentence for each series whose years do not all have their own values, in the run or the `long_run`."""
    years = _calendar_years(population)
    for name, by_year in population._dated.items():
        key, last = f"environment.{name}", max(by_year)
        if long_run:
            yield f"In the long run, each year of {key} is a random one of those measured, and ordinary is their mean."
            continue
        if lacking := _lacking_years(population, name):
            fill = entries(population.environment)[name]["fill"]
            takes = "the series' mean" if fill == "mean" else "the value of a random year"
            yield f"{key} lacks {len(lacking):,} of the run's years, first {lacking[0]}. Each takes {takes}."
        if last < years[-1]:
            yield f"{key} ends in {last}. Each later year is drawn at random from it, and an ordinary one has its mean."
