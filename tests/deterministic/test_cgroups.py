"""Control groups laid out in a folder, as SLURM and containers have them."""

import math

import pytest

from deterministic._runtime import cgroups as _cgroups
from deterministic._runtime.threads import all_cores

SLURM = {"job/memory.max": 900, "job/memory.current": 500, "job/memory.stat": "anon 200\ninactive_file 300"}


def lay_out(tmp_path, monkeypatch, membership, files):
    for name, content in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(_cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(_cgroups, "_MEMBERSHIP", tmp_path / "membership")


@pytest.mark.parametrize(
    ("membership", "files", "free"),
    [
        ("0::/job/step/task", SLURM | {"job/step/task/memory.max": "max"}, 700),
        (
            "4:memory:/job/step",
            {"memory/job/memory.limit_in_bytes": 900, "memory/job/step/memory.limit_in_bytes": 2**62},
            890,
        ),
        ("0::/unseen/from/inside", {"memory.max": 400}, 390),
        ("0::/other", SLURM, math.inf),
    ],
)
def test_the_tightest_memory_limit_above_counts(tmp_path, monkeypatch, membership, files, free):
    lay_out(tmp_path, monkeypatch, membership, files)
    assert _cgroups.free_memory(10) == free


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/pod/box", {"pod/cpu.max": "50000 100000", "pod/box/cpu.max": "max 100000"}, 0.5),
        ("2:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": 100, "cpu,cpuacct/cpu.cfs_period_us": 100}, 1),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, math.inf),
    ],
)
def test_threads_keep_to_a_quota(tmp_path, monkeypatch, membership, files, quota):
    lay_out(tmp_path, monkeypatch, membership, files)
    assert _cgroups.core_quota() == quota and 1 <= all_cores() <= max(1, quota)
