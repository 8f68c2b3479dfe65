"""These benchmarks measure the wait for the first answer."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator

import ibm
from validation.benchmarks.timing import Measure, race


def _new_formula() -> Measure:
    """Time one run with a formula that this process has compiled, and with one that it has not."""
    numbers = itertools.count(2)

    def run(number: int) -> float:
        formula = f"logistic(0.1 * mother.age - 1 + 0.1 * copies) * exp(-N / room / {number})"
        return float(ibm.run("island", set={"life.survival.0": formula, "run.replicates": 2}).facts["replicates"] > 0)

    new, known = race(lambda: run(next(numbers)), lambda: run(1))
    return Measure("seconds that a new formula adds to a run", new - known, "<= 2", f"{new:.2f} against {known:.2f} s")


def start() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as folder:

        def python(*arguments: str) -> Callable[[], float]:
            environment, command = os.environ | {"NUMBA_CACHE_DIR": folder}, [sys.executable, *arguments]
            return lambda: 1.0 + subprocess.run(command, env=environment, capture_output=True, check=True).returncode

        job, imports = (
            python("-m", "ibm", "run", "arctic-fox", "--out", f"{folder}/out", "--overwrite"),
            python("-c", "import numba, pandas, seaborn"),
        )
        imports()
        started = time.perf_counter()
        job()
        yield Measure(
            "seconds for the first `lagopus run arctic-fox`",
            time.perf_counter() - started,
            "<= 20",
            "with an empty cache",
        )
        ours, theirs = race(job, imports, rounds=3)
    detail = f"{ours:.1f} against {theirs:.1f} s"
    yield Measure(
        "a later run's time, divided by that of importing numba, pandas and seaborn", ours / theirs, "<= 5", detail
    )
    yield _new_formula()
