"""These functions set the individuals' means in a run's last year beside the limit's values."""

import math

import pandas as pd

from deterministic._schema.population import column_name, last_year
from ibm._engines.diversity import frequency
from ibm._engines.extinction import TRAIT_OUTCOMES
from ibm._scenario.scenario import Scenario
from ibm._scenario.units import counts_of
from ibm._studies.limit_by_deme import deterministic_by_deme
from ibm._studies.sizes import head_counts
from ibm._studies.statistics.by_cell import final_means


def means_beside_limit(scenario: Scenario, replicates: pd.DataFrame, limit: pd.DataFrame | None) -> dict[str, float]:
    """Return facts on the last year, from `replicates` that reached it and any last rows of the `limit`."""
    years = last_year(scenario)
    facts = final_means(replicates)
    if limit is not None:
        for name, numbers in head_counts(scenario, limit.set_index("year")).items():
            facts[f"deterministic_{name}"] = numbers.get(years, math.nan)
        if "p" in limit:
            facts["deterministic_p"] = pd.Series(frequency(limit), limit["year"]).get(years, math.nan)
        last = limit.set_index("year").reindex([years])
        facts |= {name: float(values[0]) for name, values in deterministic_by_deme(scenario, last).items()}
        for name in (*TRAIT_OUTCOMES, "prey", "prey_trait") if scenario.trait else ():
            if (column := column_name(scenario, name)) in limit:
                facts[f"deterministic_{name}"] = last[column].iloc[0] * counts_of(scenario).get(column, 1.0)
    return facts
