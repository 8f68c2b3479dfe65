"""A viability analysis of a few hundred animals, and how its cost grows with the classes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import ibm
from validation.benchmarks.engines import nanoseconds, numpy_foxes, ours
from validation.benchmarks.timing import Measure, race


def viability(demes: int = 3, ages: int = 10, replicates: int = 1000) -> dict[str, Any]:
    """Return a scenario of about 200 animals, however many demes share them."""
    return {
        "model": "life-table",
        "demes": [f"deme{k}" for k in range(demes)],
        "life": {
            "max_age": ages,
            "breeding": {"1": 0.3, "2+": 0.8},
            "litter_size": "6 * food",
            "survival": {"0": "0.5 / (1 + total(1) / 170)", "1+": "0.65 - 0.3 * winter"},
            "dispersal": {"0": 0.1, "1+": 0.01},
        },
        "environment": {"food": {"law": "lognormal", "mean": 1, "sd": 0.2}, "winter": {"chance": 0.1}},
        "initial": {"animals": {"2": 200}},
        "run": {"years": 100, "replicates": replicates, "seed": 1, "workers": 1},
    }


def _sweep_beside_run() -> Measure:
    """Time a sweep of 1,000 cells of 10 replicates against one run of as many replicates in all."""
    small = {"run.years": 50, "run.workers": 1}

    def sweep() -> float:
        vary = {"parameters.room": "50:250:40", "life.survival.1+": "0.5:0.7:25"}
        return len(ibm.sweep("island", vary, set=small | {"run.replicates": 10}).sweep) * 10

    def run() -> float:
        return ibm.run("island", set=small | {"run.replicates": 10_000}).facts["replicates"]

    swept, ran = race(sweep, run, rounds=2)
    detail = f"{swept * 1e6:.0f} and {ran * 1e6:.0f} microseconds a replicate"
    return Measure("cost of 1,000 small cells against one run of as many replicates", swept / ran, "<= 2", detail)


def _at_equilibrium(size: int, engine: str = "agents", **tables: Any) -> dict[str, Any]:
    """Return a scenario of about 200 animals in two demes at size 1, with more `tables`."""
    life: dict[str, Any] = {"max_age": 10, "breeding": 0.7, "litter_size": 6, "dispersal": 0.05}
    life["survival"] = {"0": "0.5 / (1 + N / 60)", "1+": 0.65}
    replicates = max(1, 300 // size) if engine == "agents" else 50
    run = {"years": 100, "replicates": replicates, "seed": 1, "workers": 1, "engine": engine, "record_every": 100}
    scenario = {"model": "life-table", "demes": ["east", "west"], "life": life, "initial": {"animals": 200}}
    return scenario | {"individuals": {"size": size}, "run": run} | tables


def _animal_years(tables: dict[str, Any]) -> Callable[[], float]:
    """Return a function that runs the engine without recording the years, and returns the animal-years simulated."""
    animal_years, run = ours(tables | {"run": tables["run"] | {"record_every": 1}})(), ours(tables)
    return lambda: animal_years * bool(run())


def exact_numbers() -> Iterator[Measure]:
    """Time a ceiling and a quota that each take about a twentieth of the animals in every year."""
    ranked = {"first": "age + 0.1 * copies"}
    steps: dict[str, Any] = {
        "a ceiling": {"ceiling": {"ground": {"animals": 95}}},
        "a ceiling with `first`": {"ceiling": {"ground": {"animals": 95} | ranked}},
        "a quota": {"quota": {"hunt": {"animals": 10}}},
        "a quota with `first`": {"quota": {"hunt": {"animals": 10} | ranked}},
    }
    for size in (1, 500):
        with_each: list[Any] = [{}, *steps.values()]
        plain, *others = race(*(_animal_years(_at_equilibrium(size, **step)) for step in with_each), rounds=9)
        words, seconds = max(zip(steps, others), key=lambda entry: entry[1])
        what = f"cost of an animal's year with a ceiling or a quota, over none, among about {200 * size:,} animals"
        yield Measure(
            what, seconds / plain, "<= 1.33", f"{nanoseconds(seconds, plain)}, for {words}, the dearest of four"
        )
    both = steps["a ceiling with `first`"] | steps["a quota"]
    small, large = race(*(ours(_at_equilibrium(size, "counts", **both)) for size in (10**4, 10**10)))
    yield Measure("cost of `counts` with both, at size 1e10 over that at 1e4", large / small * 1e6, "<= 1.2", "")


def experiments() -> Iterator[Measure]:
    inbred = viability() | {"inbreeding": {"lethal_equivalents": 3}}
    plain, related, baseline = race(ours(viability()), ours(inbred), partial(numpy_foxes, 200, 2000), rounds=3)
    for words, seconds, target in (("ten ages, three demes and weather", plain, 10), ("and inbreeding", related, 2)):
        what = f"{words}, times faster than NumPy at size 200"
        yield Measure(what, baseline / seconds, f">= {target}", nanoseconds(seconds, baseline))
    base, *others = race(*(ours(viability(*shape, 200)) for shape in ((3, 10), (30, 10), (3, 100))), rounds=3)
    for words, seconds in zip(("demes", "ages"), others):
        yield Measure(
            f"cost of those foxes in ten times the {words}", seconds / base, "<= 10", nanoseconds(seconds, base)
        )
    yield _sweep_beside_run()
