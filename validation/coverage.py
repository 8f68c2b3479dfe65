"""These checks measure how often each kind of interval covers the truth, with few replicates and with many.

Where the truth has no formula, it is the value from all the trials' replicates together.
"""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import deterministic
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._scenario.scenario import Scenario
from ibm._statistics.intervals import bounded_interval, median_columns, wilson
from ibm._studies.converge.fit import fit_slope, rms_and_error
from ibm._studies.drift.effective_size import effective_size
from ibm._studies.drift.smallest_size import search
from ibm._studies.sensitivity.command import partial_rank_correlations
from ibm._studies.statistics.outcomes import Outcome, outcomes_of
from validation.cases import Case, density, life_table
from validation.findings import Finding, jointly

SAMPLES = (10, 20, 100)
# Coverage must reach these floors, with 100 replicates and with fewer. No interval of a skewed mean is exact.
_FLOOR_WITH_MANY, _FLOOR_WITH_FEW = 0.93, 0.88
_ENDANGERED: dict[str, Any] = {
    "demes": ["north", "south"],
    "life": {
        "max_age": 5,
        "litter_size": 5,
        "survival": {"0": "0.55 * (1 - 0.8 * winter) / (1 + N / 25)", "1+": 0.55},
        "harvest": 0.03,
        "dispersal": 0.05,
    },
    "environment": {"winter": {"chance": 0.15}},
    "inbreeding": {"lethal_equivalents": 1},
    "initial": {"animals": {"2": 40}},
}
_MEANS = ("growth_stochastic", "final_animals", "heterozygosity_kept", "final_inbreeding", "yearly_harvest", "fst")


def _finding(name: str, covers: Mapping[int, list[bool]], unit: str = "replicates", miss: float = 1.0) -> Finding:
    """Judge the coverage at each sample size. `miss` is the interval's stated chance of missing, divided by 5%."""
    floors = {n: 1 - miss * (1 - (_FLOOR_WITH_MANY if n >= SAMPLES[-1] else _FLOOR_WITH_FEW)) for n in covers}
    tests = [stats.binom.cdf(sum(hits), len(hits), floors[n]) for n, hits in covers.items()]
    shares = ", ".join(f"{np.mean(hits):.1%} from {n:,}" for n, hits in covers.items())
    return Finding(name, f"{shares} {unit}; {min(map(len, covers.values())):,} trials or more", jointly(tests))


def _covers(columns: Mapping[str, float], name: str, truth: float) -> list[bool]:
    """Return a list of one entry that says whether the interval covers the truth, or none if it has no interval."""
    low, high = columns[f"{name}_low"], columns[f"{name}_high"]
    return [] if math.isnan(low) else [low <= truth and not truth > high]


def _rng(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))


@cache
def _replicates(harvest: float, number: int) -> tuple[Scenario, pd.DataFrame]:
    scenario = life_table("coverage", {"years": 40, "replicates": number}, **_ENDANGERED)
    scenario = scenario._with({"life.harvest": harvest})
    return scenario, collect([Plan(scenario, record_from=40)])[0][1]


def _trials(name: str, number: int, cover: Callable[[Any], list[bool]]) -> dict[int, list[bool]]:
    """Return whether each trial covered the truth, by sample size. Trials resample `number` replicates."""
    rng = _rng(name)
    return {n: [hit for _ in range(2000) for hit in cover(rng.integers(number, size=n))] for n in SAMPLES}


def _resampled(outcome: Outcome, chosen: Any) -> Outcome:
    return outcome._replace(top=outcome.top[chosen], bottom=None if outcome.bottom is None else outcome.bottom[chosen])


def outcomes(full: bool) -> Iterator[Finding]:
    number = 20_000 if full else 4000
    (scenario, replicates), other = _replicates(0.03, number), _replicates(0.06, number)
    first, second = outcomes_of(scenario, replicates), outcomes_of(*other)
    for name in ("extinct", *_MEANS):
        outcome, truth = first[name], first[name].influences()[0]

        def cover(chosen: Any, outcome: Outcome = outcome, truth: float = truth, name: str = name) -> list[bool]:
            return _covers(_resampled(outcome, chosen).columns(name), name, truth)

        yield _finding(f"{name}, of {truth:.3g}", _trials(name, number, cover))
    for name in ("extinct", "final_animals"):
        pair, truth = (second[name], first[name]), second[name].minus(first[name], "gap")["gap"]

        def cover_gap(chosen: Any, pair: tuple[Outcome, Outcome] = pair, truth: float = truth) -> list[bool]:
            return _covers(_resampled(pair[0], chosen).minus(_resampled(pair[1], chosen), "gap"), "gap", truth)

        yield _finding(f"{name}_difference, of {truth:.3g}", _trials(f"{name} gap", number, cover_gap))


def medians() -> Finding:
    """Check the interval of a median on waiting times whose median is 100 years, in a run of 150 years."""
    years = _rng("waits").exponential(100 / math.log(2), 100_000)
    years[years > 150] = np.nan
    covers = _trials("median", len(years), lambda chosen: _covers(median_columns("year", years[chosen]), "year", 100))
    return _finding("a median year, with a third censored", covers)


def shares() -> Finding:
    """Compute the exact coverage of the interval of a share, over true shares from 0 to 1."""
    truths, found = np.linspace(0, 1, 1001)[1:-1, None], {}
    for n in SAMPLES:
        low, high = wilson(np.arange(n + 1), n)
        found[n] = (stats.binom.pmf(np.arange(n + 1), n, truths) * (low <= truths) * (truths <= high)).sum(axis=1)
    words = ", ".join(f"{coverages.mean():.1%} from {n}" for n, coverages in found.items())
    words += f" replicates; at worst {min(map(min, found.values())):.0%}, where about 0.2 events are expected"
    return Finding("any share", words, holds=all(abs(coverages.mean() - 0.95) < 0.005 for coverages in found.values()))


def heterozygosity() -> Iterator[Finding]:
    rng, size, p = _rng("heterozygosity"), 10, np.full(2000 * SAMPLES[-1], 0.5)
    for year in range(1, 51):
        p = rng.binomial(2 * size, p) / (2 * size)
        if year in (2, 50):
            truth, covers = 0.5 * (1 - 0.5 / size) ** year, {}
            for n in SAMPLES:
                samples = (2 * p * (1 - p)).reshape(2000, -1)[:, :n]
                low, high = bounded_interval(samples.mean(axis=1), samples.var(axis=1, ddof=1) / n, n, 0.5)
                covers[n] = list((low <= truth) & (truth <= high))
            yield _finding(f"drift's heterozygosity, of {truth:.2f}", covers)


def effective_sizes(full: bool) -> Finding:
    """Check the interval of the effective size, with overlapping generations. The truth is from 4,000 replicates."""
    case = Case("coverage of the effective size", "continental", {"parameters.fitness": 1.3, "individuals.size": 150})

    def measured(trial: int, replicates: int) -> dict[str, Any]:
        return effective_size(case.scenario(f"{trial} of {replicates}", years=300, replicates=replicates))

    truth, trials = measured(0, 4000)["effective_size"], range(300 if full else 30)
    found = {n: pd.DataFrame(measured(trial, n) for trial in trials) for n in (5, 20, 100)}
    covers = {
        n: [c for row in table.to_dict("records") for c in _covers(row, "effective_size", truth)]
        for n, table in found.items()
    }
    width = ((found[100]["effective_size_high"] - found[100]["effective_size_low"]) / (2 * truth)).median()
    finding = _finding(f"effective_size, of {truth:.0f}", covers)
    return finding._replace(measured=f"{finding.measured}; +-{width:.0%} from 100", holds=width < 0.115)


def smallest_sizes() -> Finding:
    """Check the interval of the smallest size, where nine replicates in ten keep both alleles from size 900."""
    rng, covers = _rng("smallest size"), {n: [] for n in (20, 100, 1000)}  # type: ignore[var-annotated]
    for n in [*covers] * 300:
        facts = search(lambda size, n=n: (rng.binomial(n, size / (size + 100)), n, ""), [100, 3000], 10**9, 0.9)[1]  # type: ignore[misc]
        covers[n].append((facts["smallest_size_low"] or 0) < 900 <= (facts["smallest_size_high"] or math.inf))
    return _finding("smallest_size", covers)


def slopes() -> Finding:
    """Check the interval of converge's slope with one normal error per replicate, the most skewed case it meets."""
    rng, sizes, covers = _rng("slope"), 10.0 ** np.arange(3, 6), {n: [] for n in SAMPLES}  # type: ignore[var-annotated]
    for n in [*covers] * 2000:
        rms, errors = np.array([rms_and_error(rng.normal(size=n) ** 2 / size) for size in sizes]).T
        slope = fit_slope(sizes, rms, errors, n)
        covers[n].append(slope.low <= -0.5 <= slope.high)
    return _finding("converge's slope, at 99%", covers, miss=0.2)


def correlations() -> Finding:
    def found(samples: int) -> tuple[Any, Any, Any]:
        inputs = stats.qmc.LatinHypercube(3, seed=rng).random(samples)
        outcome = np.exp(2 * inputs[:, 0]) + inputs[:, 1] + rng.normal(size=samples)
        return partial_rank_correlations(inputs, outcome)

    rng = _rng("prcc")
    truth = found(200_000)[0]
    ends = {n: [found(n)[1:] for _ in range(700)] for n in SAMPLES}
    covers = {
        n: [low[k % 3] <= truth[k % 3] <= high[k % 3] for k, (low, high) in enumerate(intervals)]
        for n, intervals in ends.items()
    }
    return _finding("prcc", covers, "samples")


def exponent_errors() -> Iterator[Finding]:
    """Check the standard errors of an exponent and of a dimension, on many chaotic orbits."""
    scenario = Case("", "2016-fig2", density("verhulst", growth=3.9)).scenario("")
    truth, starts = deterministic.lyapunov(scenario, years=10**7).exponents[0], _rng("exponent").uniform(0.1, 0.9, 300)
    covers = {}
    for years in (1000, 20_000):
        found = [deterministic.lyapunov(scenario._with({"initial.adults": start}), years=years) for start in starts]
        covers[years] = [abs(spectrum.exponents[0] - truth) <= 2 * spectrum.errors[0] for spectrum in found]
    yield _finding("an exponent +- two errors", covers, "years")
    scenario = Case("", "2011-fig4", {}).scenario("")
    long_run = deterministic.lyapunov(scenario, years=3 * 10**6)
    for years in covers:
        found = [deterministic.lyapunov(scenario, years=years, burn_in=10**4 + k * years) for k in range(100)]
        pairs = [(spectrum.dimension, spectrum.dimension_error) for spectrum in found if spectrum.dimension is not None]
        covers[years] = [abs(value - (long_run.dimension or 0)) <= 2 * (error or 0) for value, error in pairs]
    yield _finding("a dimension +- two errors", covers, "years")


def coverage(full: bool) -> Iterator[Finding]:
    yield from (shares(), medians())
    yield from outcomes(full)
    yield from heterozygosity()
    yield effective_sizes(full)
    if full:
        yield from (smallest_sizes(), slopes(), correlations(), *exponent_errors())
