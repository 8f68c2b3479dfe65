"""Shared by the tests. Every statistical assertion has a fixed seed and fails a correct program with chance ALPHA."""

import contextlib
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import ibm
from ibm._cli.commands import lagopus
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect

ALPHA = 1e-5
ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"  # scenarios that once gave a plausible wrong result
COMMAND = [sys.executable, "-m", "ibm"]
unix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs Unix signals or file names")


def keys(**changes):
    """Dotted keys from keywords: run__years=5."""
    return {key.replace("__", "."): value for key, value in changes.items()}


def scenario(source, **changes):
    return ibm.scenario(source, set=keys(**changes))


def simulate(source, **changes):
    """Trajectories and replicates, without files."""
    return collect([Plan(scenario(source, **changes))])[0]


def genotypes(AA, Aa, aa):
    return {"AA": AA, "Aa": Aa, "aa": aa}


def words(seed=1):
    return np.random.SeedSequence(seed).generate_state(4, np.uint64)


def shell(*arguments, **options):
    """The real command, in a process of its own."""
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


def invoke(*arguments):
    """The command line in this process, which is quicker. Errors are raised."""
    result = CliRunner().invoke(lagopus, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@contextlib.contextmanager
def ctrl_c_raises():
    """Let Ctrl-C raise `KeyboardInterrupt`, as it does in a session. A job in the background would ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
