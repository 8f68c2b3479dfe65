"""These benchmarks time a life table's trait: against the same life table without one, and as its numbers grow."""

import time
from collections.abc import Iterator
from typing import Any

import deterministic
import ibm
from validation.benchmarks.engines import nanoseconds, ours
from validation.benchmarks.timing import Measure, peak_bytes, race


def _under_a_ceiling(animals: int, life: dict[str, Any], **tables: Any) -> dict[str, Any]:
    run = {"years": 100, "replicates": max(1, 60_000 // animals), "seed": 1, "workers": 1}
    founders = {"ceiling": {"room": {"animals": animals}}, "initial": {"animals": animals}}
    return {"model": "life-table", "life": {"max_age": 5} | life, "run": run} | founders | tables


def moving_optimum(animals: int, with_trait: bool = True, **trait: Any) -> dict[str, Any]:
    """Return a scenario in which survival at every age falls with the distance from an optimum that moves."""
    matched = "exp(-(trait - 0.02 * year)^2 / 18)" if with_trait else "0.94"
    life = {"litter_size": 6, "survival": {"0": f"0.3 * {matched}", "1+": f"0.5 * {matched}"}}
    tables = {"trait": {"genetic_variance": 1, "erosion": False} | trait} if with_trait else {}
    return _under_a_ceiling(animals, life, **tables)


def _major_gene(animals: int, with_trait: bool = True) -> dict[str, Any]:
    """Return the manual's scenario, in which a major gene and polygenes set the size of litters."""
    survival = {"0": "0.3 * exp(-(mother.litter_size / 14)^2)", "1+": 0.45}
    life = {"litter_size": "major + trait" if with_trait else "major", "survival": survival}
    tables = {"trait": {"genetic_variance": 0.24, "erosion": False}} if with_trait else {}
    return _under_a_ceiling(animals, life, parameters={"major": {"AA": 12.33, "Aa": 12.33, "aa": 8.61}}, **tables)


def _with_kernels(animals: int) -> dict[str, Any]:
    tables = moving_optimum(animals, mating_range=2, competition_width=1)
    tables["life"]["breeding"] = "1 - 0.1 * rivals / N"
    return tables


def _bytes_an_animal() -> float:
    """Return how much the peak memory of a whole run grows with each animal."""
    scenarios = (moving_optimum(animals) | {"run": {"years": 5, "replicates": 1}} for animals in (10**6, 5 * 10**6))
    small, large = (peak_bytes(f"import ibm; ibm.run({tables})") for tables in scenarios)
    return (large - small) / (4 * 10**6)


def heritable_trait() -> Iterator[Measure]:
    for animals in (200, 100_000):
        runs = (ours(scenario(animals, has)) for scenario in (moving_optimum, _major_gene) for has in (True, False))
        seconds = race(*runs)
        with_trait, without = max(zip(seconds[::2], seconds[1::2]), key=lambda pair: pair[0] / pair[1])
        what = f"cost of an animal's year with a trait, over none, among {animals:,} animals"
        yield Measure(what, with_trait / without, "<= 3", f"{nanoseconds(with_trait, without)}, the dearer of two")
    large, small = race(ours(_with_kernels(100_000)), ours(_with_kernels(1000)), rounds=2)
    what = "cost of an animal's year with mate choice and `rivals`, among 100,000 over that among 1,000"
    yield Measure(what, large / small, "<= 2", nanoseconds(large, small))
    yield Measure("bytes for each animal with a trait", _bytes_an_animal(), "<= 200", "without kinship")
    times = []
    for _ in range(3):
        scenario, started = ibm.scenario(_major_gene(200)), time.perf_counter()
        deterministic.orbit(scenario, years=100)
        times.append(time.perf_counter() - started)
    yield Measure("seconds for 100 years of the limit with a major gene and polygenes", min(times), "<= 1", "")
