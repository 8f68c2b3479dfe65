"""These checks test `fit` against the exact forward algorithm, and on data sets that are drawn from its own priors."""

import itertools
import math
import tempfile
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import ibm
from deterministic._runtime.jit import Array
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from validation.cases import life_table
from validation.chains import Ceilinged, Crowded, Fitness
from validation.findings import Finding, jointly, two_sided

_ORIGIN, _FURTHER_YEARS, _NODES = 2000, 3, 8
_SEEN, _SAMPLED = 0.8, 10  # These are the share of animals that a count expects, and the copies in an allele sample.


class Tiny(NamedTuple):
    """This is a tiny population with observations, both as a scenario and as an exact chain."""

    name: str
    priors: dict[str, tuple[float, float]]
    observed: list[int | None]  # by year from 0
    tables: dict[str, Any]
    chain: Callable[..., Any]  # It takes the uncertain values, and returns a chain.
    founders: tuple[Any, ...]  # These are the arguments of that chain's `start`.

    def chance_of(self, chain: Any, value: int) -> Array:
        """Return the chance of this observation in each state of the chain."""
        if isinstance(chain, Crowded):
            return stats.poisson.pmf(value, _SEEN * chain.animals)
        return stats.binom.pmf(value, _SAMPLED, chain.copies / np.maximum(1, 2 * chain.animals)) * (chain.animals > 0)

    def fit(self, draws: int, seed: str = "", fixed: dict[str, float] | None = None) -> ibm.Result:
        observed: dict[str, Any] = {"column": "seen", "expect": f"{_SEEN} * N", "law": "poisson"}
        if "ceiling" in self.tables:
            observed |= {"trials": "sampled", "expect": "count(copies) / (2 * N)", "law": "binomial"}
        priors: Any = fixed or {name: {"low": low, "high": high} for name, (low, high) in self.priors.items()}
        with tempfile.TemporaryDirectory() as folder:
            table = pd.DataFrame({"seen": self.observed, "sampled": _SAMPLED}, _ORIGIN + np.arange(len(self.observed)))
            table.to_csv(path := Path(folder, "seen.csv"), index_label="year")
            tables = self.tables | {"uncertain": priors, "observed": {"seen": observed | {"file": str(path)}}}
            return ibm.fit(life_table(self.name + seed, {}, **tables), draws=draws)


def _founders(animals: Any) -> dict[str, Any]:
    return {"initial": {"animals": animals, "year": _ORIGIN}}


DYING = Tiny(
    "a population that dies out",
    {"adult": (0.1, 0.9)},
    [7, 4, 5, None, 2, 1, 0, 1, 0, 0, 0],
    Crowded.tables("adult", 0.25, 12) | _founders(8),
    lambda adult: Crowded(adult, 0.25, 12),
    (4, 4),
)
WEATHER = Tiny(
    "autocorrelated weather, with missing years",
    {"adult": (0.2, 0.7), "swing": (0.3, 1.2)},
    [None, 9, 12, None, None, 14, 11, 6, 3, 2],
    Crowded.tables("adult", 0.7, 6, "swing", 0.8) | _founders(8),
    lambda adult, swing: Crowded(adult, 0.7, 6, swing, 0.8, most=36),
    (4, 4),
)
ALLELE = Tiny(
    "samples of an allele",
    {"cost": (0.0, 0.9)},
    [5, 6, None, 3, 2, 3, 0, 1, 0],
    Ceilinged.tables(6, 4, Fitness(0.8, "0.8 - 0.4 * cost", "0.8 - 0.8 * cost")) | _founders({"Aa": 6}),
    lambda cost: Ceilinged(6, 4, Fitness(0.8, 0.8 - 0.4 * cost, 0.8 - 0.8 * cost)),
    ([[0, 3, 0], [0, 3, 0]],),
)
CASES = {case.name: case for case in (DYING, WEATHER, ALLELE)}


def _forward(case: Tiny, chain: Any, weighted_in: int = -1, power: int = 1) -> Array:
    """Return the last state's chances jointly with the observations, times any `power` of one year's animals."""
    chances = chain.start(*case.founders)
    for year, value in enumerate(case.observed):
        chances = chain.step(chances) if year else chances
        chances = chances * (1.0 if value is None else case.chance_of(chain, value))
        chances = chances * chain.animals**power if year == weighted_in else chances
    return chances


@cache
def exact_posterior(name: str) -> dict[str, float]:
    """Return the log evidence, and the posterior means of a fit and its forecast, by Gauss and Legendre's rule."""
    case, totals = CASES[name], pd.Series(dtype=float)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES if len(case.priors) > 1 else 3 * _NODES)
    axes = [zip(low + (high - low) * (nodes + 1) / 2, weights / 2) for low, high in case.priors.values()]
    for point in itertools.product(*axes):
        values = dict(zip(case.priors, (value for value, _ in point)))
        last = later = _forward(case, chain := case.chain(**values))
        for _ in range(_FURTHER_YEARS):
            later = chain.step(later)
        sums = {"evidence": last.sum(), "last animals": (last * chain.animals).sum()}
        sums |= {key: last.sum() * value for key, value in values.items()}
        sums |= {f"{key} squared": last.sum() * value**2 for key, value in values.items()}
        sums |= {"later animals": (later * chain.animals).sum(), "extinct": (later * (chain.animals == 0)).sum()}
        sums |= {"later copies": later @ chain.copies} if isinstance(chain, Ceilinged) else {}
        totals = totals.add(pd.Series(sums) * math.prod(weight for _, weight in point), fill_value=0.0)
    return (totals / totals["evidence"]).to_dict() | {"evidence": math.log(totals["evidence"])}


def _mean_by_draw(values: pd.Series, draws: pd.Series, expected: float) -> float:
    """Return the p-value of a mean of `values`, of which those that come from the same posterior draw are alike."""
    sums = (values - values.mean()).groupby(draws.to_numpy()).sum()
    return two_sided((values.mean() - expected) / (math.sqrt((sums**2).sum()) / len(values)))


def posterior_and_forecast(case: Tiny, full: bool) -> Finding:
    fitted, exact, first = case.fit(40_000 if full else 4000), exact_posterior(case.name), next(iter(case.priors))
    run = {"years": _FURTHER_YEARS, "replicates": 100_000 if full else 12_000}
    forecast = ibm.run(fitted.scenario, start=fitted, set=run)
    rows, posterior, facts = forecast.trajectories, fitted.posterior, fitted.facts
    now, later = (rows[rows["year"] == year].reset_index() for year in rows["year"].agg(["min", "max"]))
    of_forecast = {"last animals": now["animals"], "later animals": later["animals"], "extinct": later["animals"] == 0}
    of_forecast["later copies"] = later["copies_1"] + 2 * later["copies_2"]
    p_values = [two_sided((facts["log_evidence"] - exact["evidence"]) / facts["log_evidence_se"])]
    for key, draws in posterior.items():
        p_values += [_mean_by_draw(draws, draws, exact[key]), _mean_by_draw(draws**2, draws, exact[f"{key} squared"])]
    drawn = forecast.replicates[first]
    p_values += [_mean_by_draw(1.0 * values, drawn, exact[key]) for key, values in of_forecast.items() if key in exact]
    words = (
        f"log evidence {facts['log_evidence']:.3f} for {exact['evidence']:.3f}; {first} {posterior[first].mean():.4f} "
        f"for {exact[first]:.4f}; later extinct {of_forecast['extinct'].mean():.4f} for {exact['extinct']:.4f}"
    )
    return Finding(f"the posterior, the evidence and the forecast: {case.name}", words, jointly(p_values))


def likelihood_and_history(case: Tiny, full: bool) -> Finding:
    """With nothing uncertain, compare the likelihood, and the mean animals halfway given all the observations."""
    values, year = {key: sum(ends) / 2 for key, ends in case.priors.items()}, len(case.observed) // 2 - 1
    fitted, chain = case.fit(20_000 if full else 2000, "fixed", values), case.chain(**values)
    likelihood, first, second = (_forward(case, chain, year, power).sum() for power in range(3))
    mean, facts, found = first / likelihood, fitted.facts, fitted.states["animals"][year]
    # The fit's error is that of its effective draws, and then that of four equally weighted rows for each.
    error = math.sqrt((second / likelihood - mean**2) * 1.25 / facts["effective_draws"])
    scores = (facts["log_evidence"] - math.log(likelihood)) / facts["log_evidence_se"], (found - mean) / error
    words = f"{facts['log_evidence']:.3f} for {math.log(likelihood):.3f}; {found:.3f} animals for {mean:.3f}"
    return Finding(f"the likelihood and a past year: {case.name}", words, jointly(map(two_sided, scores)))


def evidence_error(seeds: int = 150) -> Finding:
    facts = pd.DataFrame([DYING.fit(100, f" {seed}").facts for seed in range(seeds)])
    ratio = facts["log_evidence"].var() / (facts["log_evidence_se"] ** 2).mean()
    below = stats.chi2.cdf(ratio * (seeds - 1), seeds - 1)
    words = f"the spread between {seeds} seeds is {math.sqrt(ratio):.2f} of it"
    return Finding("log_evidence_se", words, 2 * min(below, 1 - below))


def _ranks(data_sets: int) -> pd.DataFrame:
    """Return for each data set the share of the posterior that lies below the truth, with ties broken at random.

    The data come from the `agents` engine and NumPy's laws, at values that are drawn from the priors.
    """
    name, rng = "simulation-based calibration", np.random.default_rng(zlib.crc32(b"calibration"))
    tables = Crowded.tables("adult", 0.5, "room", "swing", 0.5) | _founders("founders")
    tables["uncertain"] = {
        "adult": {"mean": 0.55, "sd": 0.12, "law": "beta"},
        "room": {"low": 10, "high": 100, "log": True},
        "swing": {"low": 0.0, "high": 0.6},
        "founders": {"mean": 30, "sd": 12, "law": "lognormal"},
    }
    ((rows, truths),) = collect([Plan(life_table(name, {"years": 15, "replicates": data_sets}, **tables))])
    found = []
    for replicate, animals in rows.set_index("year").groupby("replicate")["animals"]:
        counts = pd.Series(rng.negative_binomial(20, 20 / (20 + _SEEN * animals)), _ORIGIN + animals.index)
        observed = {"values": counts, "expect": f"{_SEEN} * N", "law": "negative-binomial", "shape": 20}
        fitted = ibm.fit(life_table(f"{name} {replicate}", {}, **tables, observed={"seen": observed}), draws=200)
        draws = fitted.posterior.assign(animals=fitted.start.filter(like="animals.").sum(axis=1))
        truth = {**truths.loc[replicate, list(tables["uncertain"])], "animals": animals.iloc[-1]}
        found.append({k: (draws[k] < v).mean() + rng.random() * (draws[k] == v).mean() for k, v in truth.items()})
    return pd.DataFrame(found)


def calibration(data_sets: int = 200) -> Iterator[Finding]:
    for name, ranks in _ranks(data_sets).items():
        covered = {level: int((abs(ranks - 0.5) <= level / 2).sum()) for level in (0.5, 0.95)}
        tests = [stats.binomtest(count, data_sets, level).pvalue for level, count in covered.items()]
        fifths = ", ".join(map(str, np.histogram(ranks, 5, (0, 1))[0]))
        words = f"ranks by fifth {fifths}; 50% and 95% intervals cover {covered[0.5]} and {covered[0.95]}"
        tests.append(stats.kstest(ranks, "uniform").pvalue)
        yield Finding(f"calibration over {data_sets} data sets: {name}", words, jointly(tests))


def fitting(full: bool) -> Iterator[Finding]:
    for case in CASES.values():
        yield likelihood_and_history(case, full)
        yield posterior_and_forecast(case, full)
    if full:
        yield evidence_error()
        yield from calibration()
