"""Along noisy runs, each year's standardised residual from its expected value has mean 0 and variance 1.

The expectation and the covariance are conditional on the census, so this holds at any size, and in chaos.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import block_diag

from deterministic._analysis.variance.birth_variance import Noise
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
_LEAST_VARIANCE = 25  # in animals squared; below it a residual is too far from normal for far tails


def _readings(life: LifeTable) -> Array:
    """Sums of a state: for the youngest and for the rest, the number, copies of A, heterozygotes and surplus of
    females; the sum of all ages; the number and copies in each deme but the first; and each state of the environment.
    """
    deme, age, sex, kind = np.indices(life.classes.shape).reshape(4, -1)
    sums = [own * group for group in (age == 0, age > 0) for own in (1, kind, kind == 1, 1 - 2 * sex)]
    by_deme = [own * (deme == k) for k in range(1, life.classes.demes) for own in (1, kind)]
    return block_diag(np.array([*sums, *[age] * (life.classes.ages > 2), *by_deme]), np.eye(len(life.states)))


def _of_pairing(life: LifeTable, inputs: Any, noise: Noise, readings: Array) -> tuple[Array, Array]:
    """What monogamy adds to the mean state, and to each reading's variance at size 1.

    The limit counts pairs by the sex that is expected to be scarcer. Now and then the other one is, by a normal
    surplus, and so many pairs fewer form.
    """
    size, sexes = life.individuals.size, programs.mean_year(life.structure)(*inputs)[0][:, life.structure.entries :]
    surplus, spread = sexes[:, ::2] - sexes[:, 1::2], np.sqrt(noise.surplus_variance / size)
    score = np.abs(surplus) / np.maximum(spread, np.abs(surplus) / 40).clip(1e-300)
    height, chance = stats.norm.pdf(score), stats.norm.sf(score)
    fewer = spread * (height - score * chance)
    variance = size * (spread**2 * ((1 + score**2) * chance - score * height) - fewer**2)
    litter, covariance = noise.litter @ readings.T, noise.surplus_covariance @ readings.T
    added = litter * (litter * variance[..., None] + 2 * covariance * (np.sign(surplus) * chance)[..., None])
    return -(fewer[..., None] * noise.litter).sum(axis=1), added.sum(axis=1)


def residuals(scenario: Scenario) -> Array:
    """[reading, replicate, year]; missing where the variance is slight."""
    plan, size, run = Plan(scenario, classes=True), scenario.individuals.size, scenario.run
    ((table, _),) = collect([plan])
    life, states = plan.life, states_in(plan, table).reshape(run.replicates, run.years + 1, -1)
    before, after = (part.reshape(-1, states.shape[2]) for part in (states[:, :-1], states[:, 1:]))
    years, readings = np.tile(np.arange(run.years), run.replicates), _readings(life)
    weather = weather_in(plan, table[table["year"] < run.years])
    means, variances = expected(life, before, years, weather), []
    for part in np.array_split(np.arange(len(years)), 1 + before.size * before.shape[1] // 10**7):
        noise = noise_of(life, before[part], years[part], means[part], weather[part])
        variances.append(((readings @ noise.covariance) * readings).sum(axis=2))
        if life.structure.mating in PAIRINGS:
            shift, added = _of_pairing(life, life.inputs(before[part], years[part], weather[part]), noise, readings)
            means[part] += shift
            variances[-1] += added
    variance = np.concatenate(variances).T / size
    counted = [size if name == "harvested" else own.units or 1 for name, own in life.states.items()]
    units = np.array([size] * (len(readings) - len(counted)) + counted, float)
    variance[variance * units[:, None] ** 2 < _LEAST_VARIANCE] = np.nan
    return (readings @ (after - means).T / np.sqrt(variance)).reshape(-1, run.replicates, run.years)


def judge(case: Case, engine: str, size: int, replicates: int) -> Finding:
    scenario = case.scenario(f"one step {engine}", years=_YEARS, replicates=replicates, engine=engine)
    tests, means, variances = [], [], []
    for reading in residuals(with_animals(scenario, size)):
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
        if case.exact_year:
            for engine, size in SIZES.items():
                yield judge(case, engine, size, 2000 if full else 300)
