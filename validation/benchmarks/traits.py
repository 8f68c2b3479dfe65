"""This benchmark times a whole step of the coevolution model against one all-pairs kernel sum in NumPy."""

from collections.abc import Iterator

import numpy as np

import ibm
from ibm._engines.coevolution import CoevolutionReplicate
from ibm._engines.plan import Job, Plan
from validation.benchmarks.timing import Measure, peak_bytes, race


def _against_all_pairs(size: int) -> tuple[int, float, float]:
    """Return the number of predators, and the seconds for our step and for NumPy's sum.

    The community has already split, and has 1,500 prey for each unit of size.
    """
    changes = {"individuals.size": size, "parameters.time_step": 0.125}
    community = CoevolutionReplicate(Plan(ibm.scenario("bukin", set=changes | {"run.years": 10**6})), Job(10, 1), 1e10)
    while community.year < 300 or len(community.prey[0]) < 1500 * size:
        community.live_a_year()
    prey = community.prey[0][: 1500 * size].copy()

    def steps() -> float:
        for _ in range(10):
            community.live_a_year()
        return 80

    def all_pairs() -> float:
        sums = [np.exp(-0.5 * ((block[:, None] - prey) / 0.05) ** 2).sum(axis=1) for block in np.split(prey, size)]
        return float(len(np.concatenate(sums)) == len(prey))

    ours, theirs = race(steps, all_pairs, rounds=5 if size == 1 else 2)
    return len(community.predators[0]), ours, theirs


def traits() -> Iterator[Measure]:
    for size, target in ((1, ">= 30"), (10, ">= 300")):
        predators, ours, theirs = _against_all_pairs(size)
        detail = f"{ours * 1e3:.3g} against {theirs * 1e3:.3g} ms, with {predators:,} predators"
        yield Measure(f"a step, times faster than all pairs at {1500 * size:,} prey", theirs / ours, target, detail)
    changes = {
        "individuals.size": 1000,
        "initial.prey": 1000,
        "initial.predators": 500,
        "run.years": 2,
        "run.replicates": 1,
    }
    yield Measure(
        "GB for a million prey",
        peak_bytes(f"import ibm; ibm.run('bukin', set={changes})") / 1e9,
        "<= 1",
        "the whole process",
    )
