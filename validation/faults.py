"""Proof of power: each fault is written into a copy of the source, and the one-step test must fail on that copy."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from deterministic._threads import all_cores
from validation.cases import CASES
from validation.findings import THRESHOLD, Finding
from validation.one_step import judge

_ROOT = Path(__file__).parent.parent
_INHERIT = "inherit(unborn, coins(bits[at(k)])) ^ pups[at(k)]"


class Fault(NamedTuple):
    name: str
    case: str
    file: str
    right: str
    wrong: str


FAULTS = [
    Fault(
        "adult survival 1% too high",
        "fox, normal litters, chaotic",
        "fox_year.py",
        "_limits(vital[L.SURVIVAL])",
        "_limits((1.01 * vital[L.SURVIVAL, 0], 1.01 * vital[L.SURVIVAL, 1], 1.01 * vital[L.SURVIVAL, 2]))",
    ),
    Fault(
        "segregation 51:49",
        "two-age, linear, cyclic rates",
        "fox_year.py",
        _INHERIT,
        f"({_INHERIT}) | (unborn >> 4 & 3) * ((start + k) % 50 == 49)",
    ),
    Fault(
        "fathers drawn without their weights",
        "predator-prey, stable",
        "mating.py",
        "rules.selection != L.PARENTS and ",
        "",
    ),
    Fault(
        "density read after deaths",
        "fox, normal litters, chaotic",
        "vital_rates.py",
        "fed * count / rules.size",
        "fed * count * given[L.ADULT_SURVIVAL, g] / rules.size",
    ),
    Fault(
        "one stream shared by two replicates",
        "two-age, linear, cyclic rates",
        "streams.py",
        "_U(replicate + 1)",
        "_U(replicate // 2 + 1)",
    ),
]


def _plant(fault: Fault) -> Finding:
    with tempfile.TemporaryDirectory() as copy:
        for package in ("ibm", "deterministic", "validation"):
            shutil.copytree(_ROOT / package, Path(copy, package), ignore=shutil.ignore_patterns("__pycache__"))
        path = Path(copy, "ibm", "_kernels", fault.file)
        source = path.read_text()
        if source.count(fault.right) != 1:
            return Finding(fault.name, f"cannot be planted: {fault.file} has changed", holds=False)
        path.write_text(source.replace(fault.right, fault.wrong))
        environment = os.environ | {"PYTHONPATH": copy, "NUMBA_CACHE_DIR": copy}
        command = [sys.executable, "-m", "validation.faults", fault.case]
        done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    if done.returncode:
        return Finding(fault.name, f"the faulty copy crashed: {done.stderr.strip()[-200:]}", holds=False)
    p_value = float(done.stdout)
    return Finding(
        fault.name, f"the one-step test gives p = {p_value:.0e} on '{fault.case}'", holds=p_value < THRESHOLD
    )


def faults(full: bool) -> Iterator[Finding]:
    with ThreadPoolExecutor(all_cores()) as pool:
        yield from pool.map(_plant, FAULTS)


if __name__ == "__main__":  # inside a faulty copy, at the quick tier's strength
    print(judge(next(case for case in CASES if case.name == sys.argv[1]), "agents", 5000, 300).p_value)
