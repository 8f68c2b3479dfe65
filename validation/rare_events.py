"""These checks test `rare` against exact Markov chains, and against plain replicates where there is no chain."""

import math
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import ibm
from deterministic._runtime.jit import Array
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._kernels.replicates import WHEN_EXTINCT
from validation.cases import life_table
from validation.chains import Annual, Crowded, FatalSpell, FatalYear, Fitness, WrightFisher
from validation.findings import Finding, jointly, two_sided, within_interval

_MEASURES = ("chance", "mean_year", "mean_time")
_LEAST_COVERAGE = 0.93


class Case(NamedTuple):
    """This is a rare event, both as a scenario and as an exact chain."""

    name: str
    tables: dict[str, Any]
    event: str
    years: int
    chain: Callable[[], Any]
    founders: tuple[int, ...]  # These are the arguments of the chain's `start`.
    has_happened: Callable[[Any], Array]  # It takes the chain, and returns a mask of its states.
    settles: bool = True
    finest: float = 0.1  # The full tier asks for this precision. The slowest cases keep the default one.

    def estimate(self, precision: float, seed: str = "", budget: float = 3e9) -> ibm.Result:
        run = self.tables.get("run", {}) | {"years": self.years, "seed": zlib.crc32((self.name + seed).encode())}
        return ibm.rare(self.tables | {"run": run}, self.event, precision=precision, budget=budget)


def _wright_fisher(size: int, fitness: Fitness, **initial: float) -> dict[str, Any]:
    parameters = {"fitness": fitness._asdict()}
    return {"model": "wright-fisher", "parameters": parameters, "initial": initial, "individuals": {"size": size}}


def _harmful_mutant(size: int, cost: float, years: int) -> Case:
    fitness, name = Fitness(1.0, 1 - cost / 2, 1 - cost), f"fixation of a mutant that costs {cost:g}, among {size}"
    tables, chain = _wright_fisher(size, fitness, mutants=1), partial(WrightFisher, size, fitness)
    return Case(name, tables, "fixed", years, chain, (1,), lambda chain: chain.copies == 2 * size, settles=False)


def _polymorphism(size: int, fitness: Fitness, event: str, years: int) -> Case:
    name, gone = f"loss of a balanced polymorphism among {size} ({event})", [0, 2 * size][: 1 + (event == "either")]
    tables, chain = _wright_fisher(size, fitness, p=0.5), partial(WrightFisher, size, fitness)
    return Case(name, tables, event, years, chain, (size,), lambda chain: np.isin(chain.copies, gone))


def _extinction(founders: int, pups: float, room: float, most: int, sd: float = 0.0, years: int = 100) -> Case:
    name = f"extinction under crowding{' and autocorrelated weather' * bool(sd)}, from {founders} animals"
    values, half = (0.7, pups, room, sd, 0.6), founders // 2
    tables = Crowded.tables(*values) | {"model": "life-table", "initial": {"animals": founders}}
    return Case(name, tables, "extinct", years, partial(Crowded, *values, most), (half, half), lambda c: c.animals == 0)


def _bad_years(females: int, sd: float) -> Case:
    name, values = f"a run of bad years, among {2 * females} annual animals", (0.5, females, sd, 0.6)
    tables = Annual.tables(*values) | {"model": "life-table", "initial": {"animals": 2 * females}}
    return Case(
        name, tables, "extinct", 60, partial(Annual, *values, 8 * females), (females,), lambda c: c.females == 0
    )


def _fatal_year(words: str, fatal: str, chain: Callable[[], Any], **environment: Any) -> Case:
    """Return a population that is safe from all else, and dies in a year in which the formula `fatal` is 1."""
    life = {"oldest_class": 1, "litter_size": 0, "survival": f"0.999 * (1 - {fatal})"}
    tables = {"model": "life-table", "life": life, "environment": environment, "initial": {"animals": {"1": 200}}}
    return Case(f"one fatal year, {words}", tables, "extinct", 30, chain, (), lambda chain: chain.is_dead)


_NORMAL = {"mean": 0, "sd": 1}
MUTANT = _harmful_mutant(100, 0.1, 300)
POLYMORPHISM = _polymorphism(100, Fitness(0.8, 1, 0.8), "either", 120)
WEATHER = _extinction(28, 0.8, 6.5, 62, 0.4, 60)
BAD_YEARS = _bad_years(100, 0.2)
FAR_TAIL = _fatal_year(
    "past 5.5 standard deviations", "(cold > 5.5)", partial(FatalYear, stats.norm.sf(5.5)), cold=_NORMAL
)
CATASTROPHES = _fatal_year(
    "with two catastrophes", "fire * flood", partial(FatalYear, 1e-8), fire={"chance": 1e-4}, flood={"chance": 1e-4}
)
SPELL = _fatal_year(
    "after a slow drift of the weather",
    "(cold > 6)",
    partial(FatalSpell, 6, 0.9),
    cold=_NORMAL | {"autocorrelation": 0.9},
)
_OTHERS = [
    _harmful_mutant(10, 0.02, 200),
    _harmful_mutant(50, 0.06, 300),
    _harmful_mutant(100, 0.122, 300),
    _polymorphism(8, Fitness(0.7, 1, 0.7), "either", 60),
    _polymorphism(160, Fitness(0.85, 1, 0.88), "lost", 200),
    _extinction(18, 0.4, 11, 50),
    _extinction(90, 0.4, 54, 110),
    _extinction(190, 0.4, 114, 170)._replace(finest=0.25),
    _extinction(70, 0.5, 30, 95, 0.2),
    _bad_years(200, 0.142)._replace(finest=0.25),
    _fatal_year(
        "in which five variables add up",
        "(a + b + c + d + e > 11)",
        partial(FatalYear, stats.norm.sf(11 / 5**0.5)),
        **dict.fromkeys("abcde", _NORMAL),
    )._replace(finest=0.25),
]
CASES = {
    case.name: case for case in (MUTANT, POLYMORPHISM, WEATHER, BAD_YEARS, FAR_TAIL, CATASTROPHES, SPELL, *_OTHERS)
}


@cache
def exact(name: str) -> dict[str, float]:
    """Return the chance, the mean year and the inverse of the settled risk."""
    case = CASES[name]
    chain, reached, waiting = case.chain(), [0.0], [1.0]
    chances, happened = chain.start(*case.founders), case.has_happened(chain)
    for _ in range(2 * case.years if case.settles else case.years):
        chances = chain.step(chances)
        reached.append((chances * happened).sum())
        waiting.append((chances := chances * ~happened).sum())
    assert abs(sum(reached) + waiting[-1] - 1) < 1e-3, f"{name}: the chain has too few states"
    within = np.array(reached[: case.years + 1])
    found = {"chance": within.sum(), "mean_year": np.average(np.arange(len(within)), weights=within)}
    return found | ({"mean_time": waiting[-2] / reached[-1]} if case.settles else {})


def against_chain(case: Case, full: bool) -> Finding:
    # A planted fault may keep the repeats from ever agreeing, so the quick tier has a small budget.
    facts, truth = (case.estimate(case.finest) if full else case.estimate(0.15, budget=2e7)).facts, exact(case.name)
    if missing := [name for name in _MEASURES if (facts[f"{name}_low"] is None) == (name in truth)]:
        return Finding(case.name, f"{missing[0]} is {facts[missing[0]]}: {facts['mean_time_reason']}", holds=False)
    words = "; ".join(f"{name.replace('_', ' ')} {facts[name]:.4g} for {value:.4g}" for name, value in truth.items())
    return Finding(case.name, words, jointly(within_interval(facts, *pair) for pair in truth.items()))


def route() -> Finding:
    """Compare the mean p ten generations before a fixation, over some seeds, with the chain's."""
    case, back = _harmful_mutant(50, 0.06, 300), 10
    chain = case.chain()
    going = chain.matrix * ~case.has_happened(chain)
    ends_then = np.linalg.matrix_power(going, back - 1) @ chain.matrix[:, -1] * ~case.has_happened(chain)
    visits = sum(chain.start(1) @ np.linalg.matrix_power(going, year) for year in range(case.years - back + 1))
    expected = np.average(chain.copies / chain.copies[-1], weights=visits * ends_then)
    found = np.array([case.estimate(0.25, f" {seed}").route["p"][back] for seed in range(12)])
    words = f"p is {found.mean():.4f} for {expected:.4f}"
    return Finding(
        "the route, ten generations before fixation", words, two_sided((found.mean() - expected) / stats.sem(found), 12)
    )


def coverage(case: Case, repeats: int = 200) -> Finding:
    facts, truth = pd.DataFrame([case.estimate(0.25, f" {seed}").facts for seed in range(repeats)]), exact(case.name)
    given = {name: facts[[f"{name}_low", f"{name}_high"]].dropna().to_numpy(float).T for name in truth}
    covered = {name: int(((low <= truth[name]) & (truth[name] <= high)).sum()) for name, (low, high) in given.items()}
    trials = {name: ends.shape[1] for name, ends in given.items()}
    words = "; ".join(f"{name.replace('_', ' ')} {covered[name]} of {trials[name]}" for name in truth)
    tests = (stats.binom.cdf(covered[name], trials[name], _LEAST_COVERAGE) for name in truth)
    return Finding(f"intervals that cover: {case.name}", words, jointly(tests), min(trials.values()) >= 0.9 * repeats)


def against_plain_replicates(batches: int = 20) -> Finding:
    name, years, each = "extinction with ages, demes and weather, against plain replicates", 20, 200_000
    life = {"max_age": 4, "breeding": {"1": 0.3, "2+": 0.8}, "litter_size": 5, "dispersal": {"0": 0.2, "1+": 0}}
    life["survival"] = {"0": "min(1, 0.85 * food / (1 + N / 30))", "1+": 0.6}
    food = {"mean": 1, "sd": 0.3, "law": "lognormal", "autocorrelation": 0.4}
    tables = {"demes": ["coast", "inland"], "life": life, "environment": {"food": food}, "initial": {"animals": 70}}
    facts, died = ibm.rare(life_table(name, {"years": years}, **tables), "extinct", precision=0.03).facts, 0
    for batch in range(batches):
        plan = Plan(life_table(f"{name} {batch}", {"years": years, "replicates": each}, **tables), WHEN_EXTINCT, years)
        died += int(collect([plan], lambda rows: rows[:0])[0][1]["extinction_year"].notna().sum())
    plain, error = died / (batches * each), math.log(facts["chance_high"] / facts["chance_low"]) / 3.92
    score = math.log(facts["chance"] / plain) / math.sqrt(error**2 + 1 / died)
    return Finding(name, f"{facts['chance']:.3g} for {plain:.3g}, from {died} extinctions", two_sided(score))


def rare_events(full: bool) -> Iterator[Finding]:
    for case in CASES.values() if full else (POLYMORPHISM, BAD_YEARS, FAR_TAIL):
        yield against_chain(case, full)
    if full:
        yield route()
        yield from map(coverage, (POLYMORPHISM, BAD_YEARS, FAR_TAIL, SPELL))
        yield against_plain_replicates()
