"""These functions turn a fit's weighted sample into its tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from deterministic._life_table.priors import Prior
from deterministic._models.forecast import class_names
from deterministic._runtime.jit import Array
from deterministic._schema.fitted import ANIMALS as ANIMALS_IN
from deterministic._schema.fitted import FROM_LIMIT, MISFIT, ROWS_A_DRAW, STATE, VALUE
from ibm._engines.filters import Likelihood
from ibm._engines.values import score_headings
from ibm._kernels.particles.filter import ANIMALS, COPIES, EXPECTED
from ibm._studies.fit.sampler import Sample

_ENDS = {"low": 0.025, "high": 0.975}
_HARDLY_NARROWED = 0.8  # The data have hardly narrowed a value whose sd is still this share of the prior's.


def equally_weighted(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Return the indices of so many draws, in random order. Each comes as often as its weight says, within one."""
    running = weights.cumsum()
    return rng.permutation(np.searchsorted(running, (np.arange(count) + rng.random()) * (running[-1] / count), "right"))


def estimates_of(posterior: pd.DataFrame, priors: Mapping[str, Prior]) -> pd.DataFrame:
    rows = [
        {"name": name, "mean": draws.mean(), "sd": draws.std(), "median": draws.median()}
        | {end: draws.quantile(share) for end, share in _ENDS.items()}
        | {"prior_sd": priors[name].sd}
        for name, draws in posterior.items()
    ]
    return pd.DataFrame(rows)


def _on_its_scale(prior: Prior, values: Array) -> Array:
    return np.log(values) if prior.law.startswith("log") else np.asarray(values)


def hardly_narrowed(posterior: pd.DataFrame, priors: Mapping[str, Prior]) -> list[str]:
    """Return the names whose posterior is nearly as wide as their prior. A prior on logs is judged on logs."""
    return [
        name
        for name, draws in posterior.items()
        if _on_its_scale(prior := priors[name], draws).std()
        > _HARDLY_NARROWED * _on_its_scale(prior, prior.evenly_drawn).std()
    ]


def pressed_bounds(posterior: pd.DataFrame, priors: Mapping[str, Prior]) -> dict[str, str]:
    """Return each name whose posterior presses against an end of its prior, with that end: low or high.

    For a prior with bounds, over 4% of the draws then lie within a quarter of their sd of one, and that is half as many
    again as the prior has there. For any other, over a quarter of them lie in its outer 2.5%. Each share
    must be passed by two standard errors.
    """
    pressed: dict[str, str] = {}
    for name, column in posterior.items():
        prior = priors[name]
        draws, before = _on_its_scale(prior, column), _on_its_scale(prior, prior.evenly_drawn)
        for side, (end, sign) in enumerate((("low", 1), ("high", -1))):
            if prior.bounds:
                edge = _on_its_scale(prior, np.array(prior.bounds))[side] + sign * draws.std() / 4
                least = max(0.04, 1.5 * np.mean(sign * before <= sign * edge))
            else:
                edge, least = np.quantile(before, _ENDS[end]), 0.25
            noise = np.sqrt(least * ROWS_A_DRAW / len(draws))
            pressed |= {name: end} if np.mean(sign * draws <= sign * edge) > least + 2 * noise else {}
    return pressed


def _mean_and_interval(name: str, values: Array) -> dict[str, Array]:
    """Return the mean and the 95% interval of `values` [draw, year], among the draws that have a value."""
    table = pd.DataFrame(np.where(np.isfinite(values), values, np.nan), dtype=float)
    return {name: table.mean().to_numpy()} | {f"{name}_{end}": table.quantile(s).to_numpy() for end, s in _ENDS.items()}


def states_of(likelihood: Likelihood, sample: Sample, chosen: Array) -> pd.DataFrame:
    """Return the table `states`, from the histories of the `chosen` draws."""
    paths, years = sample.filtered.paths, np.arange(likelihood.years)
    columns = {"year": years, "calendar_year": likelihood.scenario.initial.year + years}
    columns |= _mean_and_interval("animals", animals := paths[chosen, :, ANIMALS])
    if likelihood.has_genotypes:
        with np.errstate(invalid="ignore"):
            columns |= _mean_and_interval("p", paths[chosen, :, COPIES] / (2 * animals))
    for series, name in enumerate(likelihood.laws):
        columns |= _mean_and_interval(f"expect.{name}", paths[chosen, :, EXPECTED + series])
    return pd.DataFrame(columns)


def start_of_forecasts(
    likelihood: Likelihood,
    sample: Sample,
    chosen: Array,
    values: Mapping[str, Array],
    misfit: bool,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return the table `start`, for the `chosen` draws, whose uncertain `values` are given.

    The limit's amounts are rounded at random to whole animals, in such a way that their total is kept within one.
    """
    scenario, life, year = likelihood.scenario, likelihood.plan.life, likelihood.years - 1
    names = class_names(life.classes, likelihood.has_genotypes)
    animals, states = np.split(sample.filtered.last_particles[chosen], [len(names)], axis=1)
    if likelihood.limit:
        animals = np.diff(np.floor(animals.cumsum(axis=1) + rng.random((len(chosen), 1))), axis=1, prepend=0)
    columns = {"year": year, "calendar_year": scenario.initial.year + year, "size": scenario.individuals.size}
    columns |= {FROM_LIMIT: int(likelihood.limit), MISFIT: int(misfit)}
    columns |= {VALUE + name: draws for name, draws in values.items()}
    columns |= zip((ANIMALS_IN + name for name in names), animals.astype(np.int64).T)
    columns |= zip((STATE + name for name in life.states), states.T)
    return pd.DataFrame(columns | dict(zip(score_headings(life), sample.filtered.last_scores[chosen].T)))
