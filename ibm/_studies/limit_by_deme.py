"""These functions give the limit's counterparts of the outcomes of demes: their numbers, their occupancy and F_ST."""

from typing import Any

import numpy as np

from deterministic._analysis.neutral_markers import marker_fst
from deterministic._maps.limit import Limit
from deterministic._models.families import marker_columns
from deterministic._runtime.jit import Array
from ibm._engines.diversity import between_demes, fst_of_limit, heterozygosity
from ibm._engines.extinction import is_extant_in_limit
from ibm._engines.markers import founders_frequencies
from ibm._scenario.scenario import Scenario


def marker_fst_by_year(scenario: Scenario, limit: Any) -> dict[str, Array]:
    """Return the markers' F_ST in each year of the `limit`, under its heading. Return nothing if it is not known."""
    if not scenario.markers or len(scenario.demes) < 2:
        return {}
    heading, years = marker_columns(scenario)["marker_fst"], scenario.run.years
    frequencies, mutation = founders_frequencies(scenario), scenario.markers.mutation
    if frequencies is None:  # Among infinitely many unique alleles, any two copies differ.
        return {heading: np.zeros(years + 1)}
    if not mutation and (frequencies == frequencies[0]).all():
        return {heading: np.full(years + 1, 0.0 if (frequencies.max(axis=2) < 1).any() else np.nan)}
    return {heading: marker_fst(limit, frequencies, mutation, years)} if isinstance(limit, Limit) else {}


def deterministic_by_deme(scenario: Scenario, last: Any) -> dict[str, Array]:
    """Return the facts that stand beside the outcomes of demes, from the limit's columns in the `last` year."""
    demes, facts = scenario.demes, {}
    for deme in demes:
        animals = np.asarray(last[f"animals_{deme}"]) * scenario.individuals.size
        facts[f"deterministic_animals_in_{deme}"] = animals
        occupied = is_extant_in_limit(scenario, last, deme)
        facts[f"deterministic_occupancy_{deme}"] = np.where(np.isnan(animals), np.nan, occupied)
    if len(demes) > 1:
        facts["deterministic_fst"] = fst_of_limit(between_demes(last, demes), heterozygosity(last))
        if (heading := marker_columns(scenario).get("marker_fst")) in last:
            facts["deterministic_marker_fst"] = np.asarray(last[heading])
    return facts
