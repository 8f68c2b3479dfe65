"""This benchmark times Vortex and Lagopus on one Vortex project, which Lagopus reads through its importer.

VORTEX_PROGRAM is the path of Vortex10Command.exe, and VORTEX_PROJECT that of a project with one scenario.
"""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import ibm
from validation.benchmarks.timing import Measure, race

_RUNS = 4000


def _with_runs(project: Path, runs: int, folder: Path) -> Path:
    copy = folder / f"{runs}.xml"
    copy.write_bytes(re.sub(rb"<nRuns>\d+", b"<nRuns>%d" % runs, project.read_bytes()))
    return copy


def _in_vortex(command: list[str], project: Path) -> Callable[[], float]:
    def run() -> float:
        subprocess.run([*command, project.name], cwd=project.parent, input=b"", capture_output=True, check=True)
        return 1.0

    return run


def vortex() -> Iterator[Measure]:
    program, project = (os.environ.get(f"VORTEX_{name}") for name in ("PROGRAM", "PROJECT"))
    if not program or not project or (os.name != "nt" and not shutil.which("mono")):
        raise ModuleNotFoundError(name="VORTEX_PROGRAM, VORTEX_PROJECT or the program mono")
    command = [*["mono"] * (os.name != "nt"), os.path.abspath(program)]
    with tempfile.TemporaryDirectory() as folder:
        few, many = (_with_runs(Path(project), runs, Path(folder)) for runs in (2, _RUNS))
        result = ibm.run(many, set={"run.workers": 1})
        start, theirs, ours = race(
            _in_vortex(command, few),
            _in_vortex(command, many),
            lambda: ibm.run(many, set={"run.workers": 1}).facts["replicates"] / _RUNS,
            rounds=2,
        )
    animals, scenario = result.summary["animals_mean"].mean(), result.scenario
    what = f"a project of about {animals:.0f} animals{' with inbreeding' * bool(scenario.inbreeding)}"
    detail = f"{ours:.2f} against {theirs - start:.1f} s for {_RUNS:,} runs of {scenario.run.years} years"
    yield Measure(f"{what}, times faster than Vortex", (theirs - start) / ours, "", detail)
