"""These functions measure time and memory on a machine whose speed varies."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Measure(NamedTuple):
    what: str
    value: float
    target: str  # The target is text such as ">= 8", or "" for none.
    detail: str

    @property
    def met(self) -> bool:
        if not self.target:
            return True
        sign, bound = self.target.split()
        return self.value >= float(bound) if sign == ">=" else self.value <= float(bound)


def race(*runners: Callable[[], float], rounds: int = 5) -> list[float]:
    """Return each runner's best seconds per unit of the work that it reports. They take turns, after a warm-up."""
    best = [float("inf")] * len(runners)
    for lap in range(rounds + 1):
        for k, runner in enumerate(runners):
            started = time.perf_counter()
            work = runner()
            best[k] = min(best[k], (time.perf_counter() - started) / work) if lap else best[k]
    return best


def peak_bytes(code: str) -> int:
    """Return the most memory that a fresh Python holds while it runs `code`. This works only on Linux."""
    report = "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    done = subprocess.run([sys.executable, "-c", f"{code}\n{report}"], capture_output=True, text=True, check=True)
    return 1024 * int(done.stdout.split()[-1])
