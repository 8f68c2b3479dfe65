"""These functions gather the growth of a rare population as tables and facts."""

import math
from typing import Any, NamedTuple

import pandas as pd

from deterministic._analysis.growth.demography import Demography, demography
from deterministic._analysis.growth.long_run_mean import Estimate
from deterministic._maps.lookup import limit_of
from deterministic._models.registry import life_table_of
from deterministic._schema.population import has_weather
from ibm._scenario.scenario import Scenario

_FACTS = ["growth_rate", "generation_time", "log_growth_when_rare", "log_growth_when_rare_error"]


class GrowthWhenRare(NamedTuple):
    """This is how a rare population grows. For a model without sexes, every field is empty."""

    tables: dict[str, pd.DataFrame]
    facts: dict[str, Any]
    cut: list[str]  # These rates were cut to their range.
    demography: Demography | None


def log_growth_of(row: Any) -> Estimate:
    """Return the log growth when rare, with its error, from a row of the table `growth`."""
    return Estimate(row.log_growth_when_rare, row.log_growth_when_rare_error)


def survival_elasticities(elasticities: pd.DataFrame) -> dict[str, float]:
    """Return the founders' elasticities of growth to pups' survival and to all later survival."""
    survival = elasticities.query("population == 'founders' and rate == 'survival'")
    groups = {"reproduction": survival["age"] == 0, "survival": survival["age"] > 0}
    return {f"{name}_elasticity": survival["elasticity"][rows].sum(min_count=1) for name, rows in groups.items()}


def growth_when_rare(scenario: Scenario) -> GrowthWhenRare:
    """Return how the scenario's population grows when it is rare."""
    if life_table_of(scenario).classes.sexes == 1:
        return GrowthWhenRare({}, {}, [], None)
    found, weather = demography(limit_of(scenario)), has_weather(scenario)
    founders = next(found.growth.itertuples())
    in_the_end = found.selection.log_growth if found.selection else log_growth_of(founders)
    facts = {name: getattr(founders, name) for name in _FACTS} | survival_elasticities(found.elasticities)
    facts |= {"log_growth_after_selection": in_the_end.mean, "log_growth_after_selection_error": in_the_end.error}
    if not weather:
        facts["growth_rate_after_selection"] = math.exp(in_the_end.mean) if found.selection else founders.growth_rate
    facts |= {"parts": found.separation.parts, "unreached_demes": found.separation.unreached_demes}
    tables = {"growth": found.growth, "stable_ages": found.ages, "elasticities": found.elasticities}
    cut = found.cut * (scenario.life is not None)
    return GrowthWhenRare(tables, facts, cut, found)
