"""The command `fit` gives the posterior of the uncertain values, the past states, and the start of forecasts."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from deterministic._life_table.priors import UnitCube
from deterministic._life_table.rate_checks import labels
from deterministic._models.registry import life_table_of
from deterministic._models.uncertain import priors_of, refuse_unused_priors
from deterministic._runtime.errors import InputError, ScenarioWarning, refusal
from deterministic._runtime.threads import one_blas_thread
from deterministic._schema.fitted import ROWS_A_DRAW
from deterministic._schema.sections import entries
from deterministic._schema.values import within
from ibm._engines.cluster import connected
from ibm._engines.filters import Likelihood
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.consistency import counts_obstacle, warn_of_settings
from ibm._scenario.scenario import Changes, Scenario, Source, resolve
from ibm._scenario.series_files import observations_of
from ibm._storage.provenance import PROGRESS
from ibm._studies.fit import tables
from ibm._studies.fit.answer import failure_in_words, fit_in_words
from ibm._studies.fit.checks import (
    check_observations,
    filters_for_checks,
    has_collapsed,
    is_unexplained,
    too_many_outside,
)
from ibm._studies.fit.filtering import Filtering
from ibm._studies.fit.sampler import Collapse, Sample, Sampler
from ibm._studies.range_warnings import warn_of_cut_shares

MOST_YEARS, MOST_FITTED, FEWEST_DRAWS, MOST_DRAWS = 1000, 30, 20, 100_000
_DIAGNOSING_PARTICLES = 1024
_NEGLIGIBLE = 10  # A log-likelihood so far below the best has no weight to speak of.


def _observed_years(scenario: Scenario) -> int:
    """Return the last observed year. Raise `InputError` unless there are observations, all within the calendar."""
    if not scenario.life:
        raise InputError(f"fit needs model = 'life-table', and this is {scenario.model!r}. Write it as a life table.")
    if not entries(scenario.observed):
        raise InputError("There are no observations to fit. Add [observed.NAME], with file, column, expect and law.")
    if (origin := scenario.initial.year) is None:
        raise refusal("initial.year", None, "fit needs the calendar year of the first census, to match observations.")
    last = origin
    for name, keys in entries(scenario.observed).items():
        if not (years := list(observations_of(name, keys, scenario._measured))):
            raise InputError(f"observed.{name} has no observations: no year has both a value and some trials.")
        if years[0] < origin:
            mend = f"Begin earlier, or set observed.{name}.first_year = {origin}."
            mend = "Give its file a column of calendar years, headed Year." if years[0] == 0 else mend
            raise InputError(f"observed.{name} begins in {years[0]}, before initial.year = {origin}. {mend}")
        last = max(last, years[-1])
    if last - origin > MOST_YEARS:
        advice = f"the observations end in {last}, and a fit can follow at most {MOST_YEARS:,} years. Begin later."
        raise refusal("initial.year", origin, advice)
    return last - origin


def _fittable(scenario: Scenario) -> Scenario:
    """Return the scenario with `run.years` ending at its last observation, or raise `InputError` if `fit` can't."""
    years = _observed_years(scenario)
    if scenario._fitted:
        raise refusal("initial.fit", scenario.initial.fit, "that makes this a forecast, which cannot be fitted.")
    if obstacle := counts_obstacle(scenario):
        raise InputError(f"fit runs the counts engine, which cannot do {obstacle} exactly. Remove that to fit.")
    refuse_unused_priors(scenario, life_table_of(scenario))
    if (fitted := len(UnitCube(priors_of(scenario)).names)) > MOST_FITTED:
        raise InputError(f"[uncertain] has {fitted} values, and fit takes at most {MOST_FITTED}. Fix some of them.")
    scenario = scenario._with({"run.years": max(1, years)})
    Likelihood(scenario, False).program  # noqa: B018 (This refuses an `expect` that is not one of the whole population.)
    warn_of_settings(scenario)
    if (size := scenario.individuals.size) != 1:
        message = f"At individuals.size = {size:,}, N and count() in `expect` are the animals divided by that size."
        warnings.warn(message, ScenarioWarning, stacklevel=3)
    return scenario


def _warn_of_cuts(likelihood: Likelihood, sample: Sample, states: pd.DataFrame) -> None:
    shares = pd.Series(np.average(sample.filtered.cuts, axis=0, weights=sample.weights), labels(likelihood.plan.life))
    cut = []
    for name, law in likelihood.laws.items():
        low, high = states[f"expect.{name}_low"].min(), states[f"expect.{name}_high"].max()
        if (law != "normal" and low < 0) or (law == "binomial" and high > 1):
            cut.append(f"observed.{name}.expect, which reaches {low if low < 0 else high:.3g}")
    warn_of_cut_shares(shares, "the fitted years", least=1e-3, others=cut)


def _succeeded(folder: Folder, filtering: Filtering, cube: UnitCube, sample: Sample, facts: dict[str, Any]) -> Result:
    scenario, likelihood, filtered = folder.scenario, filtering.likelihood, sample.filtered
    rng = np.random.default_rng([scenario.run.seed, 4])
    chosen = tables.equally_weighted(sample.weights, ROWS_A_DRAW * facts["draws"], rng)
    values = cube.values(ndtr(sample.points[chosen]))
    posterior = pd.DataFrame({name: values[name] for name in cube.names})
    estimates = tables.estimates_of(posterior, cube.priors) if cube.names else None
    filters = filters_for_checks(sample.particles)
    for_checks = {name: np.resize(draws, filters) for name, draws in values.items()}
    checks = check_observations(filtering, for_checks, filters, sample.particles, failed=False)
    states = tables.states_of(likelihood, sample, chosen)
    folder.write(posterior=posterior if cube.names else None, estimates=estimates, states=states, checks=checks)
    misfit = bool(is_unexplained(checks).any() or too_many_outside(checks))
    folder.write(start=tables.start_of_forecasts(likelihood, sample, chosen, values, misfit, rng))
    facts |= zip(("log_evidence", "log_evidence_se"), sample.log_evidence())
    facts |= {
        "effective_draws": sample.effective_draws,
        "particles": sample.particles,
        "hardly_narrowed": tables.hardly_narrowed(posterior, cube.priors),
        "at_bound": tables.pressed_bounds(posterior, cube.priors),
        "unexplained_years": np.unique(checks["calendar_year"][is_unexplained(checks)]).tolist(),
        "overflowed": bool(filtered.before_overflow.max() > filtered.log_likelihood.max() - _NEGLIGIBLE),
    }
    _warn_of_cuts(likelihood, sample, states)
    return folder.finish(fit_in_words(scenario, estimates, states, checks, facts), facts)


def _failed(folder: Folder, filtering: Filtering, cube: UnitCube, collapse: Collapse, facts: dict[str, Any]) -> Result:
    particles = 1 if filtering.likelihood.is_exact else _DIAGNOSING_PARTICLES
    filters = filters_for_checks(particles)
    points = collapse.points[np.arange(filters) % len(collapse.points)]
    checks = check_observations(filtering, cube.values(ndtr(points)), filters, particles, failed=True)
    at_fault = checks[is_unexplained(checks) | has_collapsed(checks, particles)]
    folder.write(checks=checks)
    facts |= {"failure": collapse.reason, "particles": collapse.particles}
    facts["unexplained_years"] = np.unique(at_fault["calendar_year"]).tolist()
    return folder.finish(failure_in_words(folder.scenario, checks, at_fault, facts), facts)


def fit(
    source: Source,
    *,
    set: Changes = None,
    draws: int = 1000,
    limit: bool = False,
    out: Out = None,
    overwrite: bool = False,
    resume: bool = False,
    scheduler: Any = None,
    plot: bool = True,
) -> Result:
    """Fit the uncertain values to the observations. The tables are `posterior`, `estimates`, `states` and `checks`.

    `draws` is the number of effective draws to reach. With `limit`, the deterministic model is fitted in place of the
    animals. `facts` holds `log_evidence`, `log_evidence_se` and `effective_draws`. If the fit has failed, its fact
    `failure` is not None, and its only table is `checks`. `run`, `sweep`, `drift` and `rare` take the result as their
    `start`. The other arguments are as in `run`.
    """
    draws = within("draws", draws, FEWEST_DRAWS, MOST_DRAWS)
    options = {"draws": draws, "limit": bool(limit)}
    folder = Folder("fit", _fittable(resolve(source, set)), options, out, overwrite, plot, resume)
    if folder.complete:
        return folder.result()
    facts = options | {"failure": None, "log_evidence": math.nan, "log_evidence_se": math.nan, "effective_draws": 0.0}
    cube = UnitCube(priors_of(folder.scenario))
    with connected(scheduler) as client, one_blas_thread():
        filtering = Filtering(
            Likelihood(folder.scenario, bool(limit)), client, None if out is None else folder.path / PROGRESS
        )
        sampler = Sampler(filtering, cube, draws)
        with folder:
            folder.begin()
            try:
                sample = sampler.sample()
            except Collapse as collapse:
                return _failed(folder, filtering, cube, collapse, facts)
            return _succeeded(folder, filtering, cube, sample, facts)
