"""Each fault is written into a copy of the source, where its checks must fail. That shows their power."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from deterministic._runtime.threads import all_cores
from validation.faults import FAULTS, Check, Fault
from validation.findings import Finding
from validation.patching import PatternError, patched
from validation.slip import SIZE

_ROOT = Path(__file__).parent.parent
_SLIPS = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 0.0)


def product_sources(root: Path = _ROOT) -> dict[Path, str]:
    """Return the text of each source file in which a fault may be planted, by its path within the `root`."""
    paths = (path for package in ("ibm", "deterministic") for path in sorted((root / package).rglob("*.py")))
    return {path.relative_to(root): path.read_text("utf-8") for path in paths}


def _caught(fault: Fault, check: Check, slip: float | None, full: bool) -> Finding:
    """Return whether the check catches the fault. It must also pass without any slip, or it proves nothing.

    In the full tier, smaller slips follow until one is missed.
    """
    SIZE[0] = slip or 0
    found, sound = check(), True
    if found.passed or slip is None:
        words = f"gives {found.measured if found.p_value is None else f'p = {found.p_value:.0e}'}"
        return Finding(fault.name, f"'{found.case}' {words}", holds=not found.passed)
    for smaller in [size for size in _SLIPS if size < slip] if full else [0.0]:
        SIZE[0] = smaller
        if sound := check().passed:
            break
        slip = smaller
    return Finding(fault.name, f"'{found.case}' catches {100 * slip:g}%", holds=sound)


def _plant(full: bool, fault: Fault) -> list[Finding]:
    """Write the fault into a copy of the source, and run its checks there in another process."""
    try:
        path, source = patched(product_sources(), fault.pattern, fault.replacement)
    except PatternError as error:
        return [Finding(fault.name, f"cannot be planted: {error}", holds=False)]
    with tempfile.TemporaryDirectory() as copy:
        for package in ("ibm", "deterministic", "validation"):
            shutil.copytree(_ROOT / package, Path(copy, package), ignore=shutil.ignore_patterns("__pycache__"))
        Path(copy, path).write_text(source + "from validation.slip import slip\n", "utf-8")
        separate_cache = {"NUMBA_CACHE_DIR": copy} if "_kernels" in path.parts else {}
        command = [sys.executable, "-m", "validation.planting", fault.name, *["full"] * full]
        done = subprocess.run(
            command, cwd=copy, env=os.environ | separate_cache | {"PYTHONPATH": copy}, capture_output=True, text=True
        )
    if done.returncode:
        return [Finding(fault.name, f"the faulty copy crashed: {done.stderr.strip()[-200:]}", holds=False)]
    return [Finding(*fields) for fields in json.loads(done.stdout)]


def faults(full: bool) -> Iterator[Finding]:
    with ThreadPoolExecutor(all_cores()) as pool:
        for found in pool.map(partial(_plant, full), [fault for fault in FAULTS if full or fault.quick]):
            yield from found


def _inside_a_faulty_copy(name: str, full: str = "") -> None:
    fault = next(fault for fault in FAULTS if fault.name == name)
    checks = fault.checks if isinstance(fault.checks, dict) else {fault.checks: None}
    print(json.dumps([_caught(fault, check, slip, bool(full)) for check, slip in checks.items()], default=bool))


if __name__ == "__main__":
    _inside_a_faulty_copy(*sys.argv[1:])
