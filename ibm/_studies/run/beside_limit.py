"""The individuals' means in the last year of a run, beside the limit's values."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from deterministic._schema.population import has_weather
from ibm._engines.diversity import frequency
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import in_head_counts
from ibm._studies.animals import head_count_columns
from ibm._studies.statistics.intervals import bounded_interval, t_interval
from ibm._studies.statistics.outcomes import Outcome
from ibm._studies.wording import number_in_words, with_interval

_SWING = 0.1  # The limit's range over its last years is given if it is wider than this share of its top.


def _limit_numbers(scenario: Scenario, limit: pd.DataFrame) -> dict[str, pd.Series]:
    """In animals by year: of each species under coevolution, and otherwise of all ages together."""
    counts = limit.set_index("year")[head_count_columns(scenario)] * scenario.individuals.size
    return dict(counts.items()) if scenario.model == "coevolution" else {"animals": counts.sum(axis=1)}


def _mean_frequency(values: pd.Series) -> dict[str, float]:
    mean, low, high = values.mean(), math.nan, math.nan
    if values.count() > 1:
        low, high = bounded_interval(mean, values.sem() ** 2, values.count(), 1.0)
    return {"mean_p": float(mean), "mean_p_low": float(low), "mean_p_high": float(high)}


def means_beside_limit(scenario: Scenario, replicates: pd.DataFrame, limit: pd.DataFrame | None) -> dict[str, float]:
    """As `facts`, from `replicates` that ran to the last year, and from any last rows of the `limit`."""
    years = scenario.run.years
    facts: dict[str, float] = {}
    if "_animals" in replicates:
        facts |= Outcome(replicates["_animals"].to_numpy(float), np.ones(len(replicates))).columns("mean_animals")
    facts |= _mean_frequency(replicates["_p"]) if "_p" in replicates else {}
    facts |= {"final_limit_p": replicates["_limit_p"].mean()} if "_limit_p" in replicates else {}
    if limit is not None:
        for name, by_year in _limit_numbers(scenario, limit).items():
            facts[f"deterministic_{name}"] = by_year.get(years, math.nan)
        if "p" in limit:
            facts["deterministic_p"] = pd.Series(frequency(limit), limit["year"]).get(years, math.nan)
    return facts


def means_of_species(scenario: Scenario, last: pd.Series) -> dict[str, float]:
    """As `facts` of the coevolution model, from the `last` row of the summary."""
    facts: dict[str, float] = {}
    for name in head_count_columns(scenario) if scenario.model == "coevolution" else ():
        facts |= t_interval(f"mean_{name}", last[f"{name}_mean"], last[f"{name}_sd"], scenario.run.replicates)
    return facts


def _model_has(scenario: Scenario, ordinary: str, under_weather: str | None = None) -> str:
    if not has_weather(scenario):
        return f"The deterministic model has {ordinary}."
    same_weather = f"{under_weather} under the same weather, and " if under_weather else ""
    return f"The deterministic model has {same_weather}{ordinary} in ordinary years."


def _animals_in_words(animals: float) -> str:
    return "no value" if math.isnan(animals) else "under 0.01" if 0 < animals < 0.01 else number_in_words(animals)


def _frequency_in_words(p: float) -> str:
    """It is never rounded to 0 or 1 unless it is so."""
    return "no value" if math.isnan(p) else f"{p:.3g}" if p in (0, 1) or p < 0.9995 else "over 0.999"


def beside_limit_in_words(
    scenario: Scenario, facts: dict[str, Any], limit: pd.DataFrame, alleles: bool
) -> Iterator[str]:
    """A sentence each for the numbers, the growth and, with `alleles`, the frequency of A."""
    for name, by_year in _limit_numbers(scenario, limit).items() if scenario.model != "wright-fisher" else ():
        value = _animals_in_words(facts[f"deterministic_{name}"])
        if by_year.max() - by_year.min() > max(1.0, _SWING * by_year.max()):
            low, high = map(_animals_in_words, (by_year.min(), by_year.max()))
            value += f" (from {low} to {high} since year {by_year.index[0]:,})"
        under_weather = _animals_in_words(facts["final_limit_animals"]) if has_weather(scenario) else None
        mean = (
            f"Mean {name}{', with the extinct as 0' * bool(facts['extinct'])}: {with_interval(facts, f'mean_{name}')}"
        )
        yield f"{mean}. {_model_has(scenario, value, under_weather)}"
    if alleles and not math.isnan(facts.get("mean_p", math.nan)):
        under_weather = _frequency_in_words(facts["final_limit_p"]) if has_weather(scenario) else None
        among, mean = " among survivors" * bool(facts["extinct"]), with_interval(facts, "mean_p", _frequency_in_words)
        ordinary = _frequency_in_words(facts["deterministic_p"])
        yield f"Mean p{among}: {mean}. {_model_has(scenario, ordinary, under_weather)}"
    if in_head_counts(scenario) and not math.isnan(facts["growth_stochastic"]):
        mean = f"Mean log growth a year: {with_interval(facts, 'growth_stochastic', _log_rate)}."
        known = not math.isnan(facts["growth_deterministic"])
        yield mean + f" {_model_has(scenario, _log_rate(facts['growth_deterministic']))}" * known


def _log_rate(rate: float) -> str:
    return f"{round(rate, 4) + 0.0:.4f}"
