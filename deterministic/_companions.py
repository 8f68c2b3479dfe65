"""The two deterministic companions of any model, and when they part."""

import numpy as np
import pandas as pd

from deterministic._grids.orbit import TraitOrbit
from deterministic._inputs.population import MODELS, Population
from deterministic._inputs.values import within
from deterministic._maps.limits import census_of
from deterministic._maps.mean_year import vital_rates
from deterministic._maps.published import PUBLISHED
from deterministic._maps.system import System, named_rates

_AGREED = 1e-9


def companion(population: Population, limit: bool) -> System | TraitOrbit:
    if isinstance(population, Population) and population._has_traits:
        return TraitOrbit(population, limit, getattr(getattr(population, "run", None), "trait_grid", None))
    return System(population, limit)


def orbit(scenario: Population, *, years: int, limit: bool = False) -> pd.DataFrame:
    """The published map from year 0 to `years`, as densities; the limit if `limit` is set or no paper has the model."""
    return pd.concat(companion(scenario, limit).orbit(within("years", years, 0, 10**7)), ignore_index=True)


def _is_cut(limit: System, years: int) -> bool:
    for when, states in limit.states(years - 1):
        rates = named_rates(limit.form, limit.table[when % limit.period].T)
        with np.errstate(all="ignore"):
            if any(
                np.any(rate < 0) for rate in vital_rates(limit.form, census_of(limit.form, list(states.T)), rates).uncut
            ):
                return True
    return False


def departure(population: Population, years: int) -> str | None:
    """Why the published map is not the limit over so many years; None if they agree or no paper has the model."""
    form = population._form
    if population.model == "coevolution":
        return "equation (1) has no steps, no mating, no mutation and no deaths by rank"
    if population.model not in PUBLISHED or population.model == "clonal":
        return None
    limit, published = System(population, True), System(population, False)
    survival = population._schedule.get("adult_survival", np.zeros((1, 3)))

    reasons = {
        "the allele form leaves selection among adults out of p": form.form == "alleles"
        and np.ptp(survival, axis=1).any(),
        f"the paper does not have selection = '{form.selection}'": form.selection != MODELS[form.model].selection,
        "monogamy removes selection among fathers": form.mating == "monogamy" and form.selection == "parents",
        "the paper has no mutation": form.mutation > 0,
        "the paper lets a fitness or a chance turn negative, where individuals use 0": _is_cut(limit, years),
    }
    if not any(reasons.values()):
        return None
    for ours, theirs in zip(limit.orbit(years), published.orbit(years)):
        if len(ours) != len(theirs) or (ours - theirs).abs().max(axis=None) > _AGREED:
            return "; ".join(reason for reason, holds in reasons.items() if holds)
    return None
