import os
import shutil
import subprocess
import sys

import numba
import pytest

from deterministic._runtime.cache import fingerprint
from deterministic._runtime.jit import kernel
from tests.helpers import ROOT

KERNEL = """
from deterministic._runtime.jit import inlined, kernel
from inner import number

def with_closures():
    @inlined
    def enclosed():
        return number()

    def outer():
        return enclosed()

    return kernel(outer)

outer = with_closures()
"""
INNER = "from deterministic._runtime.jit import compiled\n\n@compiled\ndef number():\n    return {}\n"


def call(folder, cache, **more):
    code = "import logging, outer; logging.basicConfig(level='INFO'); print(outer.outer())"
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment | more, capture_output=True, text=True, check=True
    )
    return int(done.stdout), "compiling" in done.stderr


def test_the_cache_serves_any_copy_of_the_source_but_is_never_stale_and_never_needed(tmp_path):
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "outer.py").write_text(KERNEL)
    (tmp_path / "here" / "inner.py").write_text(INNER.format(1))
    here, there, cache = tmp_path / "here", tmp_path / "there", tmp_path / "cache"
    shutil.copytree(here, there)
    locator = {"NUMBA_CACHE_LOCATOR_CLASSES": "InTreeCacheLocator"}  # numba's, which would miss the change below
    assert [call(here, cache, **locator), call(there, cache)] == [(1, True), (1, False)]
    (here / "inner.py").write_text(INNER.format(2))
    assert call(here, cache, **locator) == (2, True)
    assert call(here, here / "inner.py" / "not-a-folder") == (2, True)
    assert not (here / "__pycache__").exists()


def test_a_damaged_cache_is_compiled_again_and_each_processor_has_its_own(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    call(tmp_path, cache := tmp_path / "cache")
    (file,) = cache.glob("*/*/*")
    whole = file.read_bytes()
    for damaged in (whole[:500], whole[:900] + bytes(300) + whole[1200:]):
        file.write_bytes(damaged)
        assert call(tmp_path, cache) == (1, True)
    assert call(tmp_path, cache, NUMBA_CPU_NAME="generic") == (1, True)
    (other,) = set(cache.glob("*/*/*")) - {file}
    other.replace(file)
    assert [call(tmp_path, cache) for _ in range(2)] == [(1, True), (1, False)]
    file.unlink()
    file.mkdir()  # it can be neither read nor written, even by root
    assert call(tmp_path, cache) == (1, True)


def multiplier(factor):
    def times(number):
        return factor * number

    return kernel(times)


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("deterministic._runtime.cache.cache_folder", lambda source: str(tmp_path))
    return tmp_path


def test_closures_over_other_values_do_not_share_their_code(empty_cache):
    kernels = [multiplier(factor) for factor in (2, 3, 2)]
    assert [times(10) for times in kernels] == [20, 30, 20]
    assert [bool(times.stats.cache_hits) for times in kernels] == [False, False, True]


@pytest.mark.parametrize("private", ["_reduce", "_rebuild"])
def test_kernels_run_without_a_cache_if_numba_changes_its_private_parts(empty_cache, monkeypatch, private):
    monkeypatch.delattr(numba.core.compiler.CompileResult, private)
    kernels = [multiplier(2) for _ in range(2)]
    assert [times(10) for times in kernels] == [20, 20] and not kernels[1].stats.cache_hits


def test_the_fingerprint_follows_the_code_and_not_its_line_ends(tmp_path):
    for name, text in {"unix": b"a = 1\n", "windows": b"a = 1\r\n", "other": b"a = 2\n"}.items():
        (tmp_path / name / "_inputs").mkdir(parents=True)
        (tmp_path / name / "_inputs" / "values.py").write_bytes(text)
    assert fingerprint(tmp_path / "unix") == fingerprint(tmp_path / "windows") != fingerprint(tmp_path / "other")
