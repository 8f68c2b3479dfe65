"""Along noisy runs, each year's standardised residual from its expected value has mean 0 and variance 1.

The expectation and the covariance are conditional on the census, so this holds at any size, and in chaos.
"""

from collections.abc import Iterator

import numpy as np

from deterministic._analysis.noise import YearMoments
from deterministic._jit import Array
from ibm._engines.plan import Plan
from ibm._engines.spread import collect
from ibm._scenario.scenario import Scenario
from validation.cases import CASES, Case, chosen
from validation.findings import Finding, jointly, mean_is, two_sided

_YEARS = 25
_LEAST_VARIANCE = 25  # in animals squared; below it a residual is too far from normal for far tails


def _readings(kinds: int) -> Array:
    """Sums of a census: by age, the number, copies of A, heterozygotes and surplus of females; and the prey."""
    rows = [np.kron(sexes, weights) for sexes, weights in (([1, 1], np.ones(kinds)), ([1, 1], np.arange(kinds)))]
    rows += [np.kron([1, 1], np.arange(kinds) == 1), np.kron([1, -1], np.ones(kinds))]
    readings = np.zeros((9, 4 * kinds + 1))
    readings[:8, :-1], readings[8, -1] = np.kron(np.eye(2), rows), 1
    return readings


def residuals(scenario: Scenario) -> Array:
    """[reading, replicate, year]; missing where the variance is slight."""
    moments, size, run = YearMoments(scenario), scenario.individuals.size, scenario.run
    ((table, _),) = collect([Plan(scenario, classes=True)])
    prey = table["prey"] / scenario.individuals.prey_size if "prey" in table else np.zeros(len(table))
    censuses = np.column_stack([table.filter(like="class_") / size, prey]).reshape(run.replicates, run.years + 1, -1)
    before, after = (part.reshape(-1, moments.length) for part in (censuses[:, :-1], censuses[:, 1:]))
    years, readings = np.tile(np.arange(run.years), run.replicates), _readings(moments.kinds)
    expected = np.stack(np.broadcast_arrays(*moments.mean(list(before.T), years)), axis=1)
    variance = np.einsum("ri,nij,rj->rn", readings, moments.covariance(before, years)[0], readings) / size
    units = np.array([size] * 8 + [getattr(scenario.individuals, "prey_size", None) or 1], float)
    variance[variance * units[:, None] ** 2 < _LEAST_VARIANCE] = np.nan
    return (readings @ (after - expected).T / np.sqrt(variance)).reshape(-1, run.replicates, run.years)


def judge(case: Case, engine: str, size: int, replicates: int) -> Finding:
    scenario = case.scenario(f"one step {engine}", years=_YEARS, replicates=replicates, engine=engine)
    tests, means, variances = [], [], []
    for reading in residuals(scenario._resized(size, {})):
        values = reading[np.isfinite(reading)]
        if len(values) >= 2000:
            products = (reading[::2] * reading[1::2]).ravel()  # replicates are independent
            tests += [
                two_sided(values.sum() / np.sqrt(len(values))),
                mean_is(values**2, 1),
                mean_is(products[np.isfinite(products)], 0),
            ]
            means.append(values.mean())
            variances.append(values.var())
    words = f"means within {np.abs(means).max():.3f} of 0, variances {min(variances):.3f} to {max(variances):.3f}"
    return Finding(f"{case.name}; {engine} at {size:.0e}", words, jointly(tests))


def one_step(full: bool) -> Iterator[Finding]:
    for case in chosen(CASES, full):
        if YearMoments(case.scenario("")).derivable:
            for engine, size in (("agents", 5000), ("counts", 10**12)):
                yield judge(case, engine, size, 2000 if full else 300)
