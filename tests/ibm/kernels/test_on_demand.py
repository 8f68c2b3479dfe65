"""Functions that are compiled only once a kernel calls them."""

import os
import subprocess
import sys

import pytest

from tests.helpers import ROOT

PROGRAM = """
from deterministic._runtime.jit import kernel
from ibm._kernels.on_demand import on_demand

@on_demand
def total(values, start) -> int:
    for value in values:
        start += value
    return start

@on_demand
def broken(values) -> int:
    return values.no_such_thing

def choose(values, choice):
    return 0 if choice == 0 else total(values, 1) + total(values[::2], choice) if choice == 1 else broken(values)

choose = kernel(choose, allocates=False)
"""


@pytest.fixture
def call(tmp_path):
    """Return a function that runs some code in a new process, and gives what it prints and what is then cached."""
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(code):
        start = "import logging, numpy, program; logging.basicConfig(level='INFO'); values = numpy.arange(5)\n"
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True, "timeout": 120}
        done = subprocess.run([sys.executable, "-c", start + code], check=True, **options)
        cached = sorted(path.name.partition(".")[0] for path in tmp_path.rglob("*.nbc"))
        return done.stdout.split(), "compiling" in done.stderr, cached

    return run


def test_a_function_is_compiled_at_its_first_call_from_any_thread_and_then_cached(call):
    assert call("print(program.choose(values, 0))") == (["0"], True, ["choose"])
    threads = "from concurrent.futures import ThreadPoolExecutor\n"
    threads += "print(*set(ThreadPoolExecutor(8).map(program.choose, [values] * 64, [1] * 64)))"
    for compiles in (True, False):
        assert call(threads) == (["18"], compiles, ["choose", "total", "total"])


def test_a_failure_to_compile_is_raised_by_the_kernel_which_still_works(call):
    code = "try: program.choose(values, 2)\nexcept Exception as error: print(type(error).__name__)\n"
    assert call(code + "print(program.choose(values, 1))")[0] == ["TypingError", "18"]
