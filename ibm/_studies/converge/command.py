"""`converge`: whether individuals approach the limit as theory promises."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from deterministic._maps.lookup import limit_of, why_published_differs
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits
from deterministic._schema.values import within
from ibm._engines.cluster import connected
from ibm._engines.kinship import MOST_KIN, peak_animals
from ibm._engines.plan import Plan
from ibm._engines.scheduling import check_and_announce
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Scenario, Source
from ibm._scenario.scenario import scenario as checked
from ibm._scenario.units import in_head_counts
from ibm._studies.converge.answer import convergence_in_words
from ibm._studies.converge.exclusions import exclusion_of, rarest_copies, with_scatter_above_theory, year_on_threshold
from ibm._studies.converge.fit import (
    ABOVE_THEORY,
    against_grid,
    fair_verdict,
    fit_slope,
    line_fits,
    rms_and_error,
    size_from_which_theory_holds,
)
from ibm._studies.converge.reference import Reference, by_year_table, far_off, first_year
from ibm._studies.range_warnings import warn_of_cuts
from ibm._studies.sizes import animals_per_size, can_count, checked_sizes, nearest_size

MOST_AGENTS = 10**6
_LONG_REPLICATES, _LONG_YEARS, _ENSEMBLE = 20, (200, 500), 200


def _default_sizes(stick: Reference) -> list[float]:
    """From about a thousand founders up."""
    scenario = stick.scenario
    if has_traits(scenario):
        return [1, 10, 100] if scenario.model == "coevolution" else [300, 3000, 30_000]
    if scenario.inbreeding:  # kinship is slow, and has a limit
        top = MOST_KIN / 4 / max(1.0, peak_animals(scenario._with({"run.years": min(scenario.run.years, 30)})))
        return [nearest_size(scenario, top / step) for step in (9, 3, 1)]
    first = math.ceil(math.log10(1000 / animals_per_size(scenario)))
    sizes = [10.0 ** max(-6, first + step) for step in (0, 1, 2, *([4, 6] if can_count(scenario) else [3]))]
    return sizes[:2] + [size for size in sizes[2:] if size * stick.most_animals < 1e13]


def scenario_at_size(stick: Reference, size: float, years: int) -> Scenario:
    """The scenario at one size, with a seed of its own."""
    scenario, entropy = stick.scenario, size.as_integer_ratio() if size % 1 else [int(size)]
    seed = int(np.random.SeedSequence([scenario.run.seed, *entropy]).generate_state(1, np.uint64)[0] >> np.uint64(1))
    engine = "counts" if size * stick.most_animals > MOST_AGENTS and can_count(scenario) else scenario.run.engine
    run = {"years": years, "seed": seed, "engine": engine, "record_every": 1, "pedigree": False}
    return scenario._resized(size, {f"run.{key}": value for key, value in run.items()})


def _squares(runs: Array, orbit: Array) -> Array:
    """Each replicate's squared distance from an orbit, averaged over the years from 1."""
    return np.nansum((runs - orbit) ** 2, axis=2)[:, 1:].mean(axis=1)


def _bias_and_variance(by_year: pd.DataFrame, stick: Reference) -> dict[str, Any]:
    """The last year's least likely bias, and the variances summed over variables and averaged over years."""
    last = by_year[by_year["year"] == by_year["year"].max()]
    errors = last["bias_se"].where(last["bias_se"] > 1e-14 * (last["limit"].abs() + last["bias"].abs()))  # or rounding
    scores = ((last["bias"] - last["predicted_bias"].fillna(0)) / errors).fillna(0)
    worst = last.loc[scores.abs().idxmax()]
    weights = by_year["variable"].map(dict(zip(stick.variables, stick.units**-2))) / by_year["year"].max()
    row = {
        "bias_variable": worst["variable"],
        **worst[["bias", "bias_se", "predicted_bias"]],
        "bias_z": scores[worst.name] if errors.notna().any() else np.nan,
    }
    return row | {name: (by_year[name] * weights).sum(min_count=1) for name in ("variance", "predicted_variance")}


def climb(stick: Reference, rungs: list[Scenario]) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """Run every rung. Returns a row for each, the details by year, and the fit."""
    scenario, years, ladder = stick.scenario, rungs[0].run.years, [rung.individuals.size for rung in rungs]
    limit, noise, reason = (
        stick.limits(years),
        stick.noise(years),
        why_published_differs(scenario, max(years, min(scenario.run.years, 1000))),
    )
    far_off(limit.mean(axis=0))
    published = np.nan_to_num(stick.orbit(years, limit=False), nan=np.inf) if reason else None
    rows, details = [], []
    for size, rung in zip(ladder, rungs):
        runs = stick.simulate(rung)
        rms, error = rms_and_error(_squares(runs, limit))
        details.append(by_year_table(stick, size, runs, limit, noise))
        rows.append({"size": size, "engine": rung.run.engine, "rms_error": rms, "rms_se": rms * error})
        rows[-1] |= _bias_and_variance(details[-1], stick) | {"excuse": exclusion_of(stick, rung, runs, limit)}
        if published is not None:
            with np.errstate(over="ignore"):
                rows[-1]["rms_published"] = np.sqrt(_squares(runs, np.where(np.isnan(limit), np.nan, published)).mean())
    table, threshold_year = pd.DataFrame(rows), year_on_threshold(stick, years)
    above_theory = with_scatter_above_theory(table)
    if threshold_year is None:
        table["excuse"] = above_theory
    measured = (
        np.array(ladder, float),
        table["rms_error"].to_numpy(),
        (table["rms_se"] / table["rms_error"]).to_numpy(),
    )
    slope = fit_slope(*measured, scenario.run.replicates)
    excuses = [excuse if isinstance(excuse, str) else None for excuse in table["excuse"]]
    verdict = fair_verdict(*measured, scenario.run.replicates, excuses)
    facts: dict[str, Any] = {"verdict": verdict, "slope": slope.value, "slope_se": slope.error}
    facts |= {"slope_low": slope.low, "slope_high": slope.high, "horizon": years}
    facts["line_fits"] = line_fits(*measured) and not (above_theory == ABOVE_THEORY).any()
    facts["theory_holds_from"] = size_from_which_theory_holds(table, scenario.run.replicates)
    facts |= {"threshold_year": threshold_year, "departure": reason, "grid_error": None}
    if has_traits(scenario):
        facts["grid_error"] = np.sqrt(_squares(stick.orbit(years, refine=1)[None], limit)[0])
        facts["verdict"] = against_grid(verdict, table["rms_error"].iloc[-1], facts["grid_error"])
    return table, pd.concat(details, ignore_index=True), facts


def _long_run(stick: Reference, rungs: list[Scenario]) -> dict[str, Any]:
    """In chaos: how long individuals follow the limit, and how far apart the later distributions are."""
    from scipy.stats import wasserstein_distance

    years, replicates = (
        int(np.clip(stick.scenario.run.years, *_LONG_YEARS)),
        min(stick.scenario.run.replicates, _LONG_REPLICATES),
    )
    limit, (others, ensemble) = (
        stick.orbit(years),
        np.split(stick.ensemble(replicates + _ENSEMBLE, years), [replicates]),
    )

    def distance(runs: Array) -> float:
        pairs = zip(*(sample[:, years // 2 :].reshape(-1, len(stick.variables)).T for sample in (runs, ensemble)))
        known = [(a[np.isfinite(a)], b[np.isfinite(b)]) for a, b in pairs]
        return float(np.linalg.norm([wasserstein_distance(a, b) for a, b in known if len(a) and len(b)]))

    horizons, distances = [], []
    for rung in rungs:
        runs = stick.simulate(rung._with({"run.years": years, "run.replicates": replicates}))
        apart = np.nansum((runs - limit) ** 2, axis=2) > far_off(limit) ** 2
        horizons.append(np.sort([first_year(flags) - 1 for flags in apart])[(replicates - 1) // 2])
        distances.append(distance(runs))
    expected = stick.expected_horizon([rung.individuals.size for rung in rungs], years)
    return {
        "horizon": horizons,
        "predicted_horizon": expected,
        "long_run_distance": distances,
        "long_run_floor": distance(others),
    }


def converge(
    source: Source,
    *,
    set: Changes = None,
    sizes: Iterable[float] | None = None,
    horizon: int | None = None,
    out: Out = None,
    overwrite: bool = False,
    scheduler: Any = None,
    plot: bool = True,
) -> Result:
    """Measure the distance from the limit over a ladder of `sizes`. The tables are `convergence` and `by_year`.

    `facts` holds the `verdict` on these sizes, the size that `theory_holds_from`, and the `slope` if a line fits. By
    default the `horizon` is as long as linear noise stays small at the smallest size, up to 30 years. Over a million
    animals use the counts engine where it is exact. `scheduler` is as in `run`.
    """
    scenario = checked(source, set=set)
    stick = Reference(scenario)
    ladder = checked_sizes(scenario, _default_sizes(stick) if sizes is None else sizes, 2)
    lacking = [size for size in ladder if not rarest_copies(stick, scenario._resized(size, {}))]
    left_out = lacking if len(ladder) - len(lacking) > 1 else []
    ladder = [size for size in ladder if size not in left_out]
    years = stick.default_horizon(ladder[0]) if horizon is None else within("horizon", horizon, 1, 1000)
    folder = Folder("converge", scenario, {"sizes": ladder, "horizon": years}, out, overwrite, plot)
    rungs = [scenario_at_size(stick, size, years) for size in ladder]
    with connected(scheduler) as stick.client, folder:
        check_and_announce([Plan(rung) for rung in rungs], stick.client, any_engine=False)
        table, details, facts = climb(stick, rungs)
        if not facts["line_fits"]:
            facts |= dict.fromkeys(("slope", "slope_se", "slope_low", "slope_high"), math.nan)
        warn_of_cuts([], limit_of(scenario).cuts(years) if in_head_counts(scenario) else {})
        facts |= {"lyapunov_exponent": stick.chaos, "sizes_left_out": left_out}
        facts["unstable"] = stick.spectrum is not None and stick.spectrum.status == "unstable"
        facts["years_for_tenfold"] = math.log(10) / 2 / stick.chaos if stick.chaos else None
        if stick.chaos:
            table = table.assign(**_long_run(stick, rungs))
        folder.write(convergence=table, by_year=details)
        folder.write_facts("convergence", facts)
        return folder.finish(convergence_in_words(scenario, table, details, facts), facts)
