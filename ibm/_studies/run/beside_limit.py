"""These functions set the individuals' means in a run's last year beside the limit's values."""

import math

import numpy as np
import pandas as pd

from ibm._engines.diversity import frequency
from ibm._scenario.scenario import Scenario
from ibm._studies.sizes import head_counts
from ibm._studies.statistics.intervals import bounded_interval
from ibm._studies.statistics.outcomes import Outcome


def _mean_frequency(values: pd.Series) -> dict[str, float]:
    mean, low, high = values.mean(), math.nan, math.nan
    if values.count() > 1:
        low, high = bounded_interval(mean, values.sem() ** 2, values.count(), 1.0)
    return {"mean_p": float(mean), "mean_p_low": float(low), "mean_p_high": float(high)}


def means_beside_limit(scenario: Scenario, replicates: pd.DataFrame, limit: pd.DataFrame | None) -> dict[str, float]:
    """Return facts on the last year, from `replicates` that reached it and any last rows of the `limit`."""
    years = scenario.run.years
    facts: dict[str, float] = {}
    if "_animals" in replicates:
        facts |= Outcome(replicates["_animals"].to_numpy(float), np.ones(len(replicates))).columns("mean_animals")
    facts |= _mean_frequency(replicates["_p"]) if "_p" in replicates else {}
    facts |= {"final_limit_p": replicates["_limit_p"].mean()} if "_limit_p" in replicates else {}
    if limit is not None:
        for name, numbers in head_counts(scenario, limit.set_index("year")).items():
            facts[f"deterministic_{name}"] = numbers.get(years, math.nan)
        if "p" in limit:
            facts["deterministic_p"] = pd.Series(frequency(limit), limit["year"]).get(years, math.nan)
    return facts
