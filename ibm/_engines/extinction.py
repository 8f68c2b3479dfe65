"""These functions apply a scenario's definition of extinction, `run.extinction`, to the columns of trajectories."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from deterministic._models.families import marker_columns
from deterministic._runtime.jit import Array
from deterministic._schema.population import column_name
from ibm._scenario.scenario import Scenario

KIN_COLUMNS = ("inbreeding", "gene_diversity")
TRAIT_OUTCOMES = ("trait", "breeding_value", "trait_sd", "breeding_value_sd")
ONE_ANIMAL = 1 - 1e-9  # The limit counts as having an animal from this amount on, which allows for rounding.


def needs_both_sexes(scenario: Scenario) -> bool:
    return scenario.run.extinction == "one-sex"


def is_extant(scenario: Scenario, columns: Any, deme: str | None = None) -> Array:
    """Return for each row whether a life table's population, or one `deme` of it, does not count as extinct."""
    animals = np.asarray(columns[f"animals_{deme}" if deme else "animals"])
    if not needs_both_sexes(scenario):
        return animals > 0
    females = np.asarray(columns[column_name(scenario, "females", deme)])
    return (females > 0) & (females < animals)


def is_extant_in_limit(scenario: Scenario, columns: Any, deme: str) -> Array:
    """Return for each row of the limit whether a `deme` has an animal or more, or if need be one of each sex."""
    animals = fewest = np.asarray(columns[f"animals_{deme}"])
    if needs_both_sexes(scenario):
        females = np.asarray(columns[column_name(scenario, "females", deme)])
        fewest = np.minimum(females, animals - females)
    return fewest * scenario.individuals.size >= ONE_ANIMAL


def among_survivors(scenario: Scenario, columns: Mapping[str, Any], deme: str | None = None) -> dict[str, Any]:
    """Return the `columns`, with the means over the living left empty where the population or `deme` is extinct."""
    masked = dict(columns)
    if needs_both_sexes(scenario):
        means = [column_name(scenario, name, deme) for name in KIN_COLUMNS if scenario.inbreeding]
        means += [column_name(scenario, name, deme) for name in TRAIT_OUTCOMES[: 1 if deme else None] if scenario.trait]
        means += marker_columns(scenario).values() if deme is None else ()
        for name in [f"p_{deme}" if deme else "p", *means]:
            masked[name] = np.where(is_extant(scenario, columns, deme), columns[name], np.nan)
    return masked
