import os
import subprocess
import sys

from tests.helpers import ROOT

KERNEL = """
from deterministic._jit import kernel
from inner import number

@kernel
def outer():
    return number()
"""
INNER = "from deterministic._jit import compiled\n\n@compiled\ndef number():\n    return {}\n"


def call(folder, cache):
    code = "import logging, outer; logging.basicConfig(level='INFO'); print(outer.outer())"
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True, check=True
    )
    return int(done.stdout), "compiling" in done.stderr


def test_the_cache_is_used_but_never_stale_and_never_needed(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    assert [call(tmp_path, tmp_path / "cache") for _ in range(2)] == [(1, True), (1, False)]
    (tmp_path / "inner.py").write_text(INNER.format(2))
    assert call(tmp_path, tmp_path / "cache") == (2, True)
    assert call(tmp_path, tmp_path / "inner.py" / "not-a-folder") == (2, True)
    assert not (tmp_path / "__pycache__").exists()
