"""Along noisy runs, each year's standardised residual from its expected value has mean 0 and variance 1.

The expectation and the covariance are conditional on the census, so this holds at any size, and in chaos.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import block_diag

from deterministic._analysis.variance.birth_variance import YearNoise
from deterministic._analysis.variance.one_year import expected, noise_of
from deterministic._life_table import programs
from deterministic._life_table.structure import PAIRINGS
from deterministic._life_table.table import LifeTable
from deterministic._runtime.jit import Array
from ibm._engines.columns import states_in, weather_in
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._scenario.scenario import Scenario
from validation.cases import CASES, Case, chosen, with_animals
from validation.findings import Finding, jointly, mean_is, two_sided

SIZES = {"agents": 5000, "counts": 10**12}
_YEARS = 25
_LEAST_VARIANCE = 25  # A residual with a smaller variance, in animals squared, is too far from normal in its tails.


def _summary_weights(life: LifeTable) -> Array:
    """Return the weights [summary, entry] of the sums of a state that are tested.

    For the youngest animals and for the rest, the sums are the number, the copies of A, the heterozygotes and the
    surplus of females. Then come the sum of all ages, the number and the copies in each deme but the first, and each
    state of the environment.
    """
    deme, age, sex, kind = np.indices(life.classes.shape).reshape(4, -1)
    sums = [weight * group for group in (age == 0, age > 0) for weight in (1, kind, kind == 1, 1 - 2 * sex)]
    by_deme = [weight * (deme == k) for k in range(1, life.classes.demes) for weight in (1, kind)]
    return block_diag(np.array([*sums, *[age] * (life.classes.ages > 2), *by_deme]), np.eye(len(life.states)))


def _monogamy_corrections(life: LifeTable, inputs: Any, noise: YearNoise, weights: Array) -> tuple[Array, Array]:
    """Return what monogamy adds to the mean state, and to each summary's variance at size 1.

    The deterministic model counts pairs by the sex that is expected to be scarcer. Now and then the other sex is
    scarcer, by a normally distributed amount, and that many fewer pairs form.
    """
    size, sexes = life.individuals.size, programs.mean_year(life.structure)(*inputs)[0][:, life.structure.entries :]
    surplus, spread = sexes[:, ::2] - sexes[:, 1::2], np.sqrt(noise.surplus_variance / size)
    score = np.abs(surplus) / np.maximum(spread, np.abs(surplus) / 40).clip(1e-300)
    height, chance = stats.norm.pdf(score), stats.norm.sf(score)
    fewer = spread * (height - score * chance)
    variance = size * (spread**2 * ((1 + score**2) * chance - score * height) - fewer**2)
    litter, covariance = noise.litter @ weights.T, noise.surplus_covariance @ weights.T
    added = litter * (litter * variance[..., None] + 2 * covariance * (np.sign(surplus) * chance)[..., None])
    return -(fewer[..., None] * noise.litter).sum(axis=1), added.sum(axis=1)


def residuals(scenario: Scenario) -> Array:
    """Return the standardised residuals [summary, replicate, year], with NaN where the variance is too small."""
    plan, size, run = Plan(scenario, classes=True), scenario.individuals.size, scenario.run
    ((table, _),) = collect([plan])
    life, states = plan.life, states_in(plan, table).reshape(run.replicates, run.years + 1, -1)
    before, after = (part.reshape(-1, states.shape[2]) for part in (states[:, :-1], states[:, 1:]))
    years, weights = np.tile(np.arange(run.years), run.replicates), _summary_weights(life)
    weather = weather_in(plan, table[table["year"] < run.years])
    means, variances = expected(life, before, years, weather), []
    for part in np.array_split(np.arange(len(years)), 1 + before.size * before.shape[1] // 10**7):
        noise = noise_of(life, before[part], years[part], means[part], weather[part])
        variances.append(((weights @ noise.covariance) * weights).sum(axis=2))
        if life.structure.mating in PAIRINGS:
            shift, added = _monogamy_corrections(
                life, life.inputs(before[part], years[part], weather[part]), noise, weights
            )
            means[part] += shift
            variances[-1] += added
    variance = np.concatenate(variances).T / size
    counted = [size if name == "harvested" else state.units or 1 for name, state in life.states.items()]
    units = np.array([size] * (len(weights) - len(counted)) + counted, float)
    variance[variance * units[:, None] ** 2 < _LEAST_VARIANCE] = np.nan
    return (weights @ (after - means).T / np.sqrt(variance)).reshape(-1, run.replicates, run.years)


def judge(case: Case, engine: str, size: int, replicates: int) -> Finding:
    """Test the residuals of one case for a mean of 0, a variance of 1 and no correlation between replicates."""
    scenario = case.scenario(f"one step {engine}", years=_YEARS, replicates=replicates, engine=engine)
    tests, means, variances = [], [], []
    for summary in residuals(with_animals(scenario, size)):
        values = summary[np.isfinite(summary)]
        if len(values) >= 2000:
            products = (summary[::2] * summary[1::2]).ravel()  # Independent replicates give these a mean of 0.
            tests += [
                two_sided(values.sum() / np.sqrt(len(values))),
                mean_is(values**2, 1),
                mean_is(products[np.isfinite(products)], 0),
            ]
            means.append(values.mean())
            variances.append(values.var())
    description = f"means within {np.abs(means).max():.3f} of 0, variances {min(variances):.3f} to {max(variances):.3f}"
    return Finding(f"{case.name}; {engine} at {size:.0e}", description, jointly(tests))


def one_step(full: bool) -> Iterator[Finding]:
    for case in chosen(CASES, full):
        if case.exact_year:
            for engine in SIZES if case.exact_at_any_size else ["counts"]:
                yield judge(case, engine, SIZES[engine], 2000 if full else 300)
