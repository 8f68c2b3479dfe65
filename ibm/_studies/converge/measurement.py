"""These functions run the individuals at each size, and measure their distance from the limit."""

from typing import Any

import numpy as np
import pandas as pd

from deterministic._analysis.variance.linear_noise import Prediction
from deterministic._maps.lookup import why_published_differs
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits
from ibm._scenario.scenario import Scenario
from ibm._studies.converge.exclusions import exclusion_of, with_scatter_above_theory, year_on_threshold
from ibm._studies.converge.fit import (
    ABOVE_THEORY,
    against_grid,
    fit_slope,
    line_fits,
    rms_and_error,
    size_from_which_theory_holds,
    verdict_with_exclusions,
)
from ibm._studies.converge.reference import Reference, far_off, first_year
from ibm._studies.sizes import can_count

MOST_AGENTS = 10**6
_LONG_REPLICATES, _LONG_YEARS, _NEARBY_ORBITS = 20, (200, 500), 200


def scenario_at_size(reference: Reference, size: float, years: int) -> Scenario:
    """Return the scenario at one size, with the engine that suits that size and a seed that depends on it."""
    scenario, entropy = reference.scenario, size.as_integer_ratio() if size % 1 else [int(size)]
    seed = int(np.random.SeedSequence([scenario.run.seed, *entropy]).generate_state(1, np.uint64)[0] >> np.uint64(1))
    engine = "counts" if size * reference.most_animals > MOST_AGENTS and can_count(scenario) else scenario.run.engine
    run = {"years": years, "seed": seed, "engine": engine, "record_every": 1, "pedigree": False}
    return scenario._resized(size, {f"run.{key}": value for key, value in run.items()})


def _squares(runs: Array, orbit: Array) -> Array:
    """Return each replicate's squared distance from an orbit, averaged over the years from 1."""
    return np.nansum((runs - orbit) ** 2, axis=2)[:, 1:].mean(axis=1)


def _bias_and_variance(by_year: pd.DataFrame, reference: Reference) -> dict[str, Any]:
    """Return the last year's least likely bias, and the variances summed over variables and averaged over years."""
    last = by_year[by_year["year"] == by_year["year"].max()]
    # A smaller error is only rounding.
    errors = last["bias_se"].where(last["bias_se"] > 1e-14 * (last["limit"].abs() + last["bias"].abs()))
    scores = ((last["bias"] - last["predicted_bias"].fillna(0)) / errors).fillna(0)
    worst = last.loc[scores.abs().idxmax()]
    weights = by_year["variable"].map(dict(zip(reference.variables, reference.units**-2))) / by_year["year"].max()
    row = {
        "bias_variable": worst["variable"],
        **worst[["bias", "bias_se", "predicted_bias"]],
        "bias_z": scores[worst.name] if errors.notna().any() else np.nan,
    }
    return row | {name: (by_year[name] * weights).sum(min_count=1) for name in ("variance", "predicted_variance")}


def _by_year_table(
    reference: Reference, size: float, runs: Array, limits: Array, noise: Prediction | None
) -> pd.DataFrame:
    """Return the bias and variance of each variable in each year from 1, in the units of the result tables."""
    tables, limit = [], limits.mean(axis=0)
    for k, name in enumerate(reference.variables):
        errors = pd.DataFrame((runs[:, 1:, k] - limits[:, 1:, k]) * reference.units[k])
        columns = {
            "size": size,
            "variable": name,
            "year": np.arange(1, len(limit)),
            "limit": limit[1:, k] * reference.units[k],
        }
        columns |= {"bias": errors.mean(), "bias_se": errors.sem(), "variance": errors.var()}
        columns["predicted_bias"] = noise.offset[name][1 : len(limit)] / np.sqrt(size) if noise else np.nan
        columns["predicted_variance"] = noise.variance[name][1 : len(limit)] / size if noise else np.nan
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def measure_convergence(
    reference: Reference, scenarios: list[Scenario]
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """Run the scenario of each size, and return a row for each, the details by year, and the fit's facts."""
    scenario, years, sizes = reference.scenario, scenarios[0].run.years, [sized.individuals.size for sized in scenarios]
    limit, noise = reference.limits(years), reference.noise(years)
    reason = why_published_differs(scenario, max(years, min(scenario.run.years, 1000)))
    far_off(limit.mean(axis=0))
    published = np.nan_to_num(reference.orbit(years, limit=False), nan=np.inf) if reason else None
    rows, details = [], []
    for size, sized in zip(sizes, scenarios):
        runs = reference.simulate(sized)
        rms, error = rms_and_error(_squares(runs, limit))
        details.append(_by_year_table(reference, size, runs, limit, noise))
        rows.append({"size": size, "engine": sized.run.engine, "rms_error": rms, "rms_se": rms * error})
        rows[-1] |= _bias_and_variance(details[-1], reference) | {"excuse": exclusion_of(reference, sized, runs, limit)}
        if published is not None:
            with np.errstate(over="ignore"):
                rows[-1]["rms_published"] = np.sqrt(_squares(runs, np.where(np.isnan(limit), np.nan, published)).mean())
    table, threshold_year = pd.DataFrame(rows), year_on_threshold(reference, years)
    above_theory = with_scatter_above_theory(table)
    if threshold_year is None:
        table["excuse"] = above_theory
    measured = (
        np.array(sizes, float),
        table["rms_error"].to_numpy(),
        (table["rms_se"] / table["rms_error"]).to_numpy(),
    )
    slope = fit_slope(*measured, scenario.run.replicates)
    exclusions = [exclusion if isinstance(exclusion, str) else None for exclusion in table["excuse"]]
    verdict = verdict_with_exclusions(*measured, scenario.run.replicates, exclusions)
    facts: dict[str, Any] = {"verdict": verdict, "slope": slope.value, "slope_se": slope.error}
    facts |= {"slope_low": slope.low, "slope_high": slope.high, "horizon": years}
    facts["line_fits"] = line_fits(*measured) and not (above_theory == ABOVE_THEORY).any()
    facts["theory_holds_from"] = size_from_which_theory_holds(table, scenario.run.replicates)
    facts |= {"threshold_year": threshold_year, "departure": reason, "grid_error": None}
    facts["no_predicted_variance"] = reference.why_no_prediction(years)
    if has_traits(scenario):
        facts["grid_error"] = np.sqrt(_squares(reference.orbit(years, refined=False)[None], reference.orbit(years))[0])
        facts["verdict"] = against_grid(verdict, table["rms_error"].iloc[-1], facts["grid_error"])
    return table, pd.concat(details, ignore_index=True), facts


def measure_long_run(reference: Reference, scenarios: list[Scenario]) -> dict[str, Any]:
    """Return how long individuals follow a chaotic limit, and how far apart their later distributions are."""
    from scipy.stats import wasserstein_distance

    years = int(np.clip(reference.scenario.run.years, *_LONG_YEARS))
    replicates, limit = min(reference.scenario.run.replicates, _LONG_REPLICATES), reference.orbit(years)
    others, nearby = np.split(reference.nearby_orbits(replicates + _NEARBY_ORBITS, years), [replicates])

    def distance(runs: Array) -> float:
        pairs = zip(*(sample[:, years // 2 :].reshape(-1, len(reference.variables)).T for sample in (runs, nearby)))
        known = [(a[np.isfinite(a)], b[np.isfinite(b)]) for a, b in pairs]
        return float(np.linalg.norm([wasserstein_distance(a, b) for a, b in known if len(a) and len(b)]))

    horizons, distances = [], []
    for sized in scenarios:
        runs = reference.simulate(sized._with({"run.years": years, "run.replicates": replicates}))
        apart = np.nansum((runs - limit) ** 2, axis=2) > far_off(limit) ** 2
        horizons.append(np.sort([first_year(flags) - 1 for flags in apart])[(replicates - 1) // 2])
        distances.append(distance(runs))
    expected = reference.expected_horizon([sized.individuals.size for sized in scenarios], years)
    return {
        "horizon": horizons,
        "predicted_horizon": expected,
        "long_run_distance": distances,
        "long_run_floor": distance(others),
    }
