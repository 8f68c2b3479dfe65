"""A viability analysis of a few hundred animals, and how its cost grows with the classes."""

from collections.abc import Iterator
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
