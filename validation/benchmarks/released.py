"""These benchmarks time whole runs against those of version 0.2.1, which they take from the clone's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import ibm
from validation.benchmarks.engines import ours, two_age
from validation.benchmarks.timing import Measure, race

_ROOT, _COMMIT = Path(__file__).parents[2], "899a739"
# This program runs each scenario that it reads, in whichever version its folder holds.
_SERVER = """
import json, sys, warnings, ibm
warnings.simplefilter("ignore")
for line in sys.stdin:
    print(ibm.run(json.loads(line)).facts["replicates"], flush=True)
"""


def _foxes(room: int, founders: int, years: int, replicates: int, **life: Any) -> dict[str, Any]:
    life |= {"max_age": 9, "breeding": {"1": 0.3, "2+": 0.8}, "litter_size": 6}
    life["survival"] = {"0": f"0.5 / (1 + N / {room})", "1+": 0.6}
    run = {"years": years, "replicates": replicates, "seed": 1, "workers": 1}
    return {"model": "life-table", "life": life, "initial": {"animals": founders}, "run": run}


def _works() -> Iterator[tuple[str, dict[str, Any], float]]:
    """Yield each piece of work in words, with its scenario and its target."""
    managed = _foxes(25, 80, 100, 2000, dispersal={"0": 0.1, "1+": 0.01}, harvest={"0": 0, "1+": 0.05})
    managed |= {"demes": ["coast", "inland", "hills"], "release": {"pens": {"animals": 2, "deme": "hills"}}}
    yield "three demes with harvest and releases, about 80 animals", managed, 2
    yield "inbreeding among 50 animals", _foxes(55, 50, 50, 4000) | {"inbreeding": {"lethal_equivalents": 3}}, 3
    island = ibm.scenario("island", set={"engine": "counts", "replicates": 2000, "workers": 1})._given
    yield "`counts` on `island`", dict(island), 2
    yield "two ages at size 100", two_age(100, 500, 2000), 1.9
    yield "two ages at size 200, with a pedigree", two_age(200, 200, 100, pedigree=True), 2


def _export_release(folder: Path) -> None:
    try:
        archive = subprocess.run(["git", "archive", _COMMIT], cwd=_ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise ModuleNotFoundError(name=f"the commit {_COMMIT}") from None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def _in_version(folder: Path, **environment: str) -> dict[str, Any]:
    """Return the options with which a process uses the version in that `folder`."""
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder), **environment}, "text": True}


def _first_answer(folder: Path) -> Callable[[], float]:
    def run() -> float:
        with tempfile.TemporaryDirectory() as empty:
            command = [sys.executable, "-m", "ibm", "run", "island", "--no-plot", "--set", "run.workers=1"]
            options = _in_version(folder, NUMBA_CACHE_DIR=empty)
            subprocess.run([*command, "--out", f"{empty}/out"], capture_output=True, check=True, **options)
        return 1.0

    return run


def _whole_run(server: Any, tables: dict[str, Any], units: float) -> Callable[[], float]:
    def run() -> float:
        print(json.dumps(tables), file=server.stdin, flush=True)
        assert int(server.stdout.readline()) == tables["run"]["replicates"]
        return units

    return run


def released() -> Iterator[Measure]:
    with ExitStack() as stack:
        folders = _ROOT, Path(stack.enter_context(tempfile.TemporaryDirectory()))
        _export_release(folders[1])
        now, then = race(*map(_first_answer, folders), rounds=2)
        what = "the first `lagopus run island --no-plot`, times faster than 0.2.1"
        yield Measure(what, then / now, ">= 1.6", f"{now:.1f} against {then:.1f} s")
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        servers = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", _SERVER], **pipes, **_in_version(folder)))
            for folder in folders
        ]
        for words, tables, target in _works():
            run, by_counts = tables["run"], tables["run"].get("engine") == "counts"
            without_pedigree = tables | {"run": run | {"pedigree": False}}
            units = run["years"] * run["replicates"] if by_counts else ours(without_pedigree)()
            now, then = race(*(_whole_run(server, tables, units) for server in servers), rounds=7)
            detail = f"{1e9 * now:,.1f} against {1e9 * then:,.1f} ns {'a year' if by_counts else 'an animal-year'}"
            yield Measure(f"{words}, times faster than 0.2.1", then / now, f">= {target}", detail)
