"""These benchmarks time the engines against plain NumPy and against each other."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import ibm
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from validation.benchmarks.timing import Measure, peak_bytes, race

_FITNESS, _SURVIVAL = {"AA": 1.1, "Aa": 1.3, "aa": 1.2}, 0.425
_START = {"juveniles": 0.53, "adults": 0.43, "p": 0.33}  # This start is at equilibrium.


def two_age(size: int, years: int, replicates: int, **run: Any) -> dict[str, Any]:
    return {
        "model": "two-age",
        "parameters": {"fitness": _FITNESS, "adult_survival": _SURVIVAL, "limitation": "linear"},
        "initial": _START,
        "individuals": {"size": size},
        "run": {"years": years, "replicates": replicates, "seed": 1, "workers": 1, **run},
    }


def typed_two_age(size: int, years: int, replicates: int) -> dict[str, Any]:
    """Return the two-age scenario as a user would type it in a life table."""
    return two_age(size, years, replicates) | {
        "model": "life-table",
        "parameters": {"w": _FITNESS},
        "life": {
            "oldest_class": 2,
            "breeding": {"1": 0, "2": 1},
            "litter_size": 2.6,
            "survival": {"0": "w / 1.3", "1": "1 - count(age == 1)", "2": _SURVIVAL},
        },
        "initial": {"animals": {"1": _START["juveniles"], "2": _START["adults"]}, "p": _START["p"]},
    }


def ours(tables: dict[str, Any]) -> Callable[[], float]:
    """Return a function that runs the engine alone on a scenario, and returns the animal-years simulated."""
    plan = Plan(ibm.scenario(tables))

    def animal_years() -> float:
        ((rows, _),) = collect([plan])
        return float(rows[list(plan.life.heads)][rows["year"] < plan.schedule.years].to_numpy(float).sum())

    return animal_years


def whole_run(tables: dict[str, Any]) -> Callable[[], float]:
    """Return a function that runs a scenario with its files and summary, and returns the animal-years simulated."""
    animal_years = ours(tables | {"run": tables["run"] | {"pedigree": False}})()
    return lambda: animal_years * bool(ibm.run(tables).facts["replicates"])


def numpy_foxes(size: int, years: int) -> float:
    """Simulate the two-age model in vectorised NumPy, as a baseline, and return the animal-years simulated."""
    rng, w = np.random.default_rng(1), np.array([_FITNESS[name] for name in ("aa", "Aa", "AA")])
    adults, young = (
        rng.binomial(2, _START["p"], round(_START[age] * size)).astype(np.int8) for age in ("adults", "juveniles")
    )
    female, young_female = rng.random(len(adults)) < 0.5, rng.random(len(young)) < 0.5
    ages, animal_years = np.ones(len(adults), np.int16), 0
    for _ in range(years):
        animal_years += len(adults) + len(young)
        mothers, males = adults.compress(female), adults.compress(~female)
        fathers, litters = males[rng.integers(len(males), size=len(mothers))], rng.poisson(2 * w.max(), len(mothers))
        coins = rng.integers(0, 2, (3, litters.sum()), dtype=np.int8)
        pups = (np.repeat(mothers, litters) + coins[0] >> 1) + (np.repeat(fathers, litters) + coins[1] >> 1)
        reared = rng.random(len(pups)) < (w / w.max())[pups]
        stay, mature = rng.random(len(adults)) < _SURVIVAL, rng.random(len(young)) < 1 - len(young) / size
        adults = np.concatenate([adults.compress(stay), young.compress(mature)])
        female = np.concatenate([female.compress(stay), young_female.compress(mature)])
        ages = np.concatenate([ages.compress(stay) + 1, np.ones(np.count_nonzero(mature), np.int16)])
        young, young_female = pups.compress(reared), coins[2].compress(reared) == 1
    return animal_years


def nanoseconds(our_seconds: float, their_seconds: float) -> str:
    return f"{our_seconds * 1e9:.3g} against {their_seconds * 1e9:.3g} ns an animal-year"


def engine() -> Iterator[Measure]:
    for size, years, replicates, target in (
        (100, 500, 400, ">= 30"),
        (1000, 500, 100, ">= 15"),
        (10**5, 500, 1, ">= 8"),
    ):
        baseline = partial(numpy_foxes, size, min(2000, 10**7 // size))
        our_seconds, their_seconds = race(ours(two_age(size, years, replicates)), baseline, rounds=9)
        yield Measure(
            f"agents, times faster than NumPy at size {size:,}",
            their_seconds / our_seconds,
            target,
            nanoseconds(our_seconds, their_seconds),
        )
    one, two = race(*(ours(two_age(100_000, 200, 16, workers=workers)) for workers in (1, 2)))
    yield Measure("two cores, times faster than one", one / two, ">= 1.8", nanoseconds(two, one))
    small, large, counts = race(
        ours(two_age(10**5, 2000, 1)),
        ours(two_age(10**7, 30, 1)),
        ours(two_age(10**7, 20_000, 1, engine="counts")),
        rounds=3,
    )
    yield Measure("cost of a fox at size 1e7, over that at 1e5", large / small, "<= 1.5", nanoseconds(large, small))
    yield Measure("counts, times faster than agents at size 1e7", large / counts, ">= 1000", nanoseconds(counts, large))
    counts, agents = race(*(ours(two_age(1000, 500, 200, engine=name)) for name in ("counts", "agents")))
    yield Measure("counts, times faster than agents at size 1,000", agents / counts, "", nanoseconds(counts, agents))
    ibm.run(two_age(1000, 5, 1))
    little, much = (peak_bytes(f"import ibm; ibm.run({two_age(size, 60, 1)})") for size in (1000, 10**7))
    yield Measure(
        "bytes a fox at size 1e7", (much - little) / 0.96e7, "<= 32", "peak resident memory, less that at size 1,000"
    )


def whole_runs() -> Iterator[Measure]:
    typed, built_in = race(*(whole_run(tables(1000, 500, 400)) for tables in (typed_two_age, two_age)))
    what = "cost of that model typed as a life table, over built in, at size 1,000"
    yield Measure(what, typed / built_in, "<= 1.3", nanoseconds(typed, built_in))
    with_pedigree, plain, baseline = race(
        whole_run(two_age(200, 200, 100, pedigree=True)),
        whole_run(two_age(200, 200, 2000)),
        partial(numpy_foxes, 200, 2000),
    )
    yield Measure(
        "cost of a pedigree, over none, at size 200", with_pedigree / plain, "<= 50", nanoseconds(with_pedigree, plain)
    )
    what = "with that pedigree, times faster than NumPy without one"
    yield Measure(what, baseline / with_pedigree, "", nanoseconds(with_pedigree, baseline))


def scaling() -> Iterator[Measure]:
    """Measure how the time and memory of a whole run, with its files, grow with size, years and replicates."""

    def runner(tables: dict[str, Any]) -> Callable[[], float]:
        return lambda: float(ibm.run(tables).facts["replicates"] > 0)

    base = (300, 4000, 50)
    runs = [two_age(*base), *(two_age(*(n * (10 if k == j else 1) for k, n in enumerate(base))) for j in range(3))]  # type: ignore[arg-type]
    seconds, memory = race(*map(runner, runs), rounds=3), [peak_bytes(f"import ibm; ibm.run({run})") for run in runs]
    for k, name in enumerate(("size", "years", "replicates"), 1):
        yield Measure(
            f"time for ten times the {name}",
            seconds[k] / seconds[0],
            "<= 10",
            f"{seconds[k]:.2f} against {seconds[0]:.2f} s",
        )
        if name != "size":
            detail = f"{memory[k] / 1e6:.0f} against {memory[0] / 1e6:.0f} MB"
            yield Measure(f"memory for ten times the {name}", memory[k] / memory[0], "<= 1.15", detail)
