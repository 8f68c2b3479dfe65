"""The sizes at which theory promises no convergence."""

import math

import numpy as np
import pandas as pd

from deterministic._maps.lookup import limit_of
from deterministic._models.registry import species_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_weather
from ibm._scenario.scenario import Scenario
from ibm._studies.converge.fit import (
    ABOVE_THEORY,
    DIES_OUT,
    PAST_HORIZON,
    TOO_RARE,
)
from ibm._studies.converge.reference import Reference, far_off

_FEW_COPIES = 5  # with fewer, the founders' rounding is a large part of the error
_FAR_ABOVE = 10  # times the predicted variance


def rarest_copies(stick: Reference, rung: Scenario) -> float:
    """Among its founders, of the alleles or clones that the limit starts with."""
    founders = species_of(rung).founding_copies()
    if not len(founders):
        return math.inf
    if rung.traits:
        start = rung.initial.p, rung.initial.p_juveniles
        shares = np.array([max(start), 1 - min(start)])
    else:
        system = limit_of(stick.scenario)
        shares = np.array(system.makeup(list(system.start))[1])
    return min(founders[shares > 0], default=math.inf)


def exclusion_of(stick: Reference, rung: Scenario, runs: Array, limit: Array) -> str | None:
    """Why theory promises nothing at this size, if so."""
    if rarest_copies(stick, rung) < _FEW_COPIES:
        return TOO_RARE
    if stick.dies_out(runs, limit):
        return DIES_OUT
    measured, far = np.sqrt(np.nan_to_num(runs - limit).var(axis=0).sum(axis=1)).max(), far_off(limit.mean(axis=0))
    if not stick.has_noise:
        return PAST_HORIZON if measured > 2 * far else None
    predicted = stick.expected_spread(runs.shape[1] - 1).max() / math.sqrt(rung.individuals.size)
    # Noise that the limit magnifies may level off sooner, on a small attractor.
    return PAST_HORIZON if predicted > 2 * far or (predicted > 1.5 * measured and stick.magnifies) else None


def year_on_threshold(stick: Reference, years: int) -> int | None:
    """The first year in which the limit lies so exactly on a jump in some rate that no size can follow it."""
    if not stick.has_noise or has_weather(stick.scenario):
        return None
    limit = limit_of(stick.scenario)
    nudge = 1e-10 * (np.arange(limit.dimension) < limit.animals)
    for year, state in list(enumerate(limit.path(limit.start.copy(), years)))[1:]:
        fewer, more = (limit.path(state * (1 + sign * nudge), 2, year)[1] for sign in (-1, 1))
        if (np.abs(more - fewer) > 1e-5 * np.abs(more)).any():
            return year
    return None


def with_scatter_above_theory(table: pd.DataFrame) -> pd.Series:
    """The `excuse` column, with every size marked up to the last whose variance is far above the predicted.

    Near a threshold, errors stay level until the populations are too large to stray across it, and then fall
    steeply. Sizes on that plateau do not show whether larger ones converge.
    """
    far_above = (table["variance"] > _FAR_ABOVE * table["predicted_variance"])[::-1].cummax()[::-1]
    return table["excuse"].astype(object).mask(far_above & table["excuse"].isna(), ABOVE_THEORY)
