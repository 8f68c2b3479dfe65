"""These functions find a model's limit and its published map, and say when the two differ."""

from typing import Any

import numpy as np
import pandas as pd

from deterministic._maps.limit import Limit
from deterministic._maps.published_system import PublishedMap
from deterministic._maps.system import System
from deterministic._models.registry import MODELS, life_table_of
from deterministic._runtime.errors import InputError
from deterministic._schema.population import Population, by_year, has_traits, once
from deterministic._schema.values import within
from deterministic._trait_limits.grid_limit import GridLimit
from deterministic._trait_limits.orbit import CommunityOrbit

_AGREED = 1e-9


@once
def limit_of(population: Population) -> Limit:
    """Return the limit of infinite size, or raise `InputError` if the animals have traits."""
    if has_traits(population):
        raise InputError(
            "With a trait the limit is a density on a grid, and not a map of a few variables whose Jacobian this "
            "analysis needs. Use `run`, `map`, `sweep` or `converge`, or a scenario without traits."
        )
    return Limit(population, life_table_of(population))


def _run_setting(population: Population, name: str, default: Any = None) -> Any:
    return getattr(getattr(population, "run", None), name, default)


@once
def grid_limit_of(population: Population) -> GridLimit:
    """Return the limit of a life table whose animals have a trait."""
    spacing, years = _run_setting(population, "trait_grid"), _run_setting(population, "years", 100)
    return GridLimit(population, life_table_of(population), spacing, years)


@once
def map_of(population: Population, limit: bool) -> System:
    """Return the published map, or the limit if `limit` is set or no paper has the model."""
    published = MODELS[population.model].published
    return limit_of(population) if limit or not published else PublishedMap(population, published(population))


def deterministic_model(population: Population, limit: bool) -> System | GridLimit | CommunityOrbit:
    """Return what `map_of` does, or for animals with traits the deterministic model on a trait grid."""
    if isinstance(population, Population) and has_traits(population):
        if MODELS[population.model].state:
            return grid_limit_of(population)
        return CommunityOrbit(population, limit, _run_setting(population, "trait_grid"))
    return map_of(population, limit)


def early_end(system: System | GridLimit | CommunityOrbit, years: int) -> str | None:
    """Return a sentence if the orbit ends before so many years, as when a rate is not a number."""
    reason = system.reason_for_early_end(years) if isinstance(system, Limit | GridLimit) else None
    return reason and f"In the limit, {reason}"


def orbit(scenario: Population, *, years: int, limit: bool = False) -> pd.DataFrame:
    """Return the published map's orbit from year 0 to `years`, at size 1.

    It is the limit's orbit if `limit` is set or no paper has the model.
    """
    system, years = deterministic_model(scenario, limit), within("years", years, 0, 10**7)
    table = pd.concat(system.orbit(years), ignore_index=True)
    if len(table) <= years and (reason := early_end(system, years)):
        raise InputError(reason)
    return table


def why_published_differs(population: Population, years: int) -> str | None:
    """Return why the published map is not the limit over so many years, or None if they agree or there is none."""
    model, individuals = MODELS[population.model], population.individuals
    if model.departure:
        return model.departure
    if not model.published or not model.selection:
        return None
    limit, published = limit_of(population), map_of(population, False)
    alleles = getattr(population.parameters, "form", None) == "alleles"
    reasons = {
        "the allele form leaves selection among adults out of p": alleles
        and np.ptp(by_year(population)["adult_survival"], axis=1).any(),
        f"the paper does not have selection = '{individuals.selection}'": individuals.selection != model.selection,
        "monogamy removes selection among fathers": limit.life.structure.mating == "weighted-monogamy",
        "the paper has no mutation": individuals.allele_mutation > 0,
        "the paper lets a fitness or a chance turn negative, where individuals use 0": limit.cuts(years),
    }
    if not any(reasons.values()):
        return None
    for ours, theirs in zip(limit.orbit(years), published.orbit(years)):
        if len(ours) != len(theirs) or (ours - theirs).abs().max(axis=None) > _AGREED:
            return "; ".join(reason for reason, holds in reasons.items() if holds)
    return None
