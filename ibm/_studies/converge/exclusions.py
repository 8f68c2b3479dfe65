"""These functions find the sizes at which theory promises no convergence."""

import math

import numpy as np
import pandas as pd

from deterministic._life_table.start import start_of
from deterministic._maps.lookup import limit_of
from deterministic._models.registry import life_table_of, species_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits, has_weather
from ibm._scenario.scenario import Scenario
from ibm._studies.converge.fit import ABOVE_THEORY, DIES_OUT, PAST_HORIZON, TOO_RARE
from ibm._studies.converge.reference import Reference, far_off

_FEW_COPIES = 5  # With fewer copies, the founders' rounding is a large part of the error.
_FAR_ABOVE = 10  # A variance this many times the predicted one excludes a size.


def rarest_copies(reference: Reference, sized: Scenario) -> float:
    """Return the founders' copies of the rarest allele or clone that the limit starts with, at one size."""
    founders = species_of(sized).founding_copies()
    if not len(founders):
        return math.inf
    if has_traits(sized):
        life = life_table_of(sized)
        shares = life.census(start_of(life)).sum(axis=(0, 1, 2)) @ [[0, 2], [1, 1], [2, 0]]
    else:
        system = limit_of(reference.scenario)
        shares = np.array(system.total_and_shares(list(system.start))[1])
    return min(founders[shares > 0], default=math.inf)


def exclusion_of(reference: Reference, sized: Scenario, runs: Array, limit: Array) -> str | None:
    """Return why theory promises nothing at this size, or None if it does promise convergence."""
    if rarest_copies(reference, sized) < _FEW_COPIES:
        return TOO_RARE
    if reference.dies_out(runs, limit):
        return DIES_OUT
    measured, far = np.sqrt(np.nan_to_num(runs - limit).var(axis=0).sum(axis=1)).max(), far_off(limit.mean(axis=0))
    if not reference.has_noise:
        return PAST_HORIZON if measured > 2 * far else None
    predicted = reference.expected_spread(runs.shape[1] - 1).max() / math.sqrt(sized.individuals.size)
    # Noise that the limit magnifies may level off sooner, on a small attractor.
    return PAST_HORIZON if predicted > 2 * far or (predicted > 1.5 * measured and reference.magnifies) else None


def year_on_threshold(reference: Reference, years: int) -> int | None:
    """Return the first year in which the limit lies so exactly on a jump in a rate that no size can follow it."""
    if not reference.has_noise or has_weather(reference.scenario):
        return None
    limit = limit_of(reference.scenario)
    nudge = 1e-10 * (np.arange(limit.dimension) < limit.animals)
    for year, state in list(enumerate(limit.path(limit.start.copy(), years)))[1:]:
        fewer, more = (limit.path(state * (1 + sign * nudge), 2, year)[1] for sign in (-1, 1))
        if (np.abs(more - fewer) > 1e-5 * np.abs(more)).any():
            return year
    return None


def with_scatter_above_theory(table: pd.DataFrame) -> pd.Series:
    """Return the `excuse` column, with each size marked up to the last whose variance is far above theory's.

    Near a threshold, errors stay level until the populations are too large to stray across it, and then fall steeply.
    Sizes on that plateau do not show whether larger ones converge.
    """
    far_above = (table["variance"] > _FAR_ABOVE * table["predicted_variance"])[::-1].cummax()[::-1]
    return table["excuse"].astype(object).mask(far_above & table["excuse"].isna(), ABOVE_THEORY)
