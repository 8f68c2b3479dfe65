"""Individuals approach the limit at the rate, and with the variance, that theory gives."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

import deterministic
import ibm
from ibm._scenario.scenario import Scenario
from ibm._studies.converge.fit import CONVERGES
from ibm._studies.converge.measurement import measure_convergence, scenario_at_size
from ibm._studies.converge.reference import Reference
from ibm._studies.sizes import nearest_size
from validation.cases import CASES, CLONAL_HAZARD, DISRUPTIVE, TRAIT_CASES, Case, chosen
from validation.findings import Finding, jointly, two_sided

_YEARS = 8
CURVES: dict[str, pd.DataFrame] = {}  # The report's figure draws each case's errors by size from these tables.


def _judge(case: Case, scenario: Scenario, sizes: list[float], years: int) -> Finding:
    reference, replicates = Reference(scenario), scenario.run.replicates
    scenarios = [scenario_at_size(reference, size, years)._with({"run.engine": "agents"}) for size in sizes]
    table, by_year, facts = measure_convergence(reference, scenarios)
    CURVES[case.name], largest, details = table, table.iloc[-1], by_year[by_year["size"] == sizes[-1]]
    tests = [two_sided((facts["slope"] + 0.5) / facts["slope_se"], replicates)]
    words = f"slope {facts['slope']:.3f} +- {facts['slope_se']:.3f}"
    if pd.notna(largest["predicted_variance"]):
        units = details["variable"].map(dict(zip(reference.variables, reference.units)))
        ratio = largest["rms_error"] ** 2 / (
            largest["predicted_variance"] + ((details["predicted_bias"] / units) ** 2).sum() / years
        )
        tests.append(two_sided(np.log(ratio) / (2 * largest["rms_se"] / largest["rms_error"]), replicates))
        tests.append(min(1.0, len(reference.variables) * two_sided(largest["bias_z"], replicates)))
        words += f", squared error {ratio:.2f} of predicted, bias {largest['bias_z']:+.1f} se"
    fine_grid = facts["grid_error"] is None or facts["grid_error"] < largest["rms_error"] / 2
    if facts["grid_error"] is not None:
        words += f", error {largest['rms_error']:.1e} at the top, of which the grid {facts['grid_error']:.1e}"
    return Finding(case.name, words, jointly(tests), facts["verdict"] == CONVERGES and fine_grid)


def ladder(case: Case, full: bool, years: int | None = None) -> Finding:
    """Test that a case converges to its limit, with up to a million individuals in the full tier.

    By default it runs for as many `years` as chaos allows, up to 8.
    """
    scenario = case.scenario("convergence", replicates=100)
    limit = deterministic.orbit(scenario, years=years or _YEARS, limit=True)
    mean_density = limit.filter(["juveniles", "adults", "animals"]).sum(axis=1).mean()
    sizes = [
        nearest_size(scenario, animals / mean_density) for animals in ((1e4, 1e5, 1e6) if full else (3e3, 1.5e4, 8e4))
    ]
    return _judge(case, scenario, sizes, years or min(_YEARS, Reference(scenario).default_horizon(sizes[0])))


def convergence(full: bool) -> Iterator[Finding]:
    for case in chosen(CASES, full):
        yield ladder(case, full)


def trait_ladder(case: Case, full: bool) -> Finding:
    scenario = case.scenario("convergence", replicates=100 if full else 60)
    steps = (1, 8, 64) if full else (1, 5, 25)
    smallest = {"coevolution": 1, "life-table": 4, "fox": 200}[scenario.model]
    return _judge(case, scenario, [step * smallest for step in steps], 3)


def traits(full: bool) -> Iterator[Finding]:
    """Test convergence to the limits on a trait grid, whose error must be small beside that of the individuals."""
    for case in chosen(TRAIT_CASES, full):
        yield trait_ladder(case, full)
    yield trait_ladder(DISRUPTIVE, full)._replace(known_limit=True)

    case, errors = Case("the step's limit against equation (1)", "bukin", CLONAL_HAZARD), []
    for step in (0.02, 0.01, 0.005):
        scenario = case.scenario("")._with({"parameters.time_step": step})
        stepped, equation = (deterministic.orbit(scenario, years=10, limit=limit) for limit in (True, False))
        errors.append((stepped / equation - 1).abs().max(axis=None))
    orders = np.log2(np.divide(errors[:-1], errors[1:]))
    words = f"relative error {errors[-1]:.1e} at step 0.005, falling with order {orders[-1]:.2f} (theory 1)"
    yield Finding(case.name, words, holds=bool(np.allclose(orders, 1, atol=0.1)))


def chaos(full: bool) -> Iterator[Finding]:
    """In chaos the horizon grows by ln(size) / 2 lambda, and long-run distributions come to agree."""
    case = Case("2022 Fig. 5, chaotic", "2022-fig5", {})
    result = ibm.converge(
        case.scenario("chaos", years=400, replicates=20, engine="counts"), sizes=10 ** np.arange(3, 13)
    )
    table, expected = result.convergence, 1 / (2 * result.facts["lyapunov_exponent"])
    growth = stats.linregress(np.log(table["size"]), table["horizon"]).slope
    gaps = table["long_run_distance"]
    words = f"{growth:.2f} years for each e-fold of size (theory {expected:.2f} in the long run); "
    words += f"long-run distance {gaps.iloc[0]:.2g} at 1e3, {gaps.iloc[-1]:.2g} at 1e12"
    yield Finding(case.name, words, holds=0.5 < growth / expected < 2 and gaps.iloc[-1] < gaps.iloc[0] / 2)
