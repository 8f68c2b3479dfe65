"""This module reads the limits that a container or a batch system sets through Linux's control groups."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

_ROOT, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _groups(controller: str) -> Iterator[Path]:
    """Yield this process's control group and its parents, in the layouts of v1 and v2. SLURM limits a parent."""
    lines = ["0::/", f"1:{controller}:/"]
    with contextlib.suppress(OSError):
        lines += _MEMBERSHIP.read_text().splitlines()
    for _, names, group in (line.split(":", 2) for line in lines if line.count(":") > 1):
        if not names or controller in names.split(","):
            leaf = Path(group.lstrip("/"))
            yield from (_ROOT / top / path for top in {names, names and controller} for path in (leaf, *leaf.parents))


def _numbers(path: Path) -> list[int]:
    """Return the integers in a file, or an empty list if the file is missing or says "max"."""
    try:
        return list(map(int, path.read_text().split()))
    except (OSError, ValueError):
        return []


def _used_bytes(group: Path, process_bytes: float) -> float:
    """Return the bytes that a group's processes use, less the file cache, or `process_bytes` if that is unknown."""
    usage = _numbers(group / "memory.current") or _numbers(group / "memory.usage_in_bytes")
    if not usage:
        return process_bytes
    cache = 0
    with contextlib.suppress(OSError, ValueError):
        stat = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        cache = sum(int(stat.get(f"total_{name}", stat.get(name, 0))) for name in ("active_file", "inactive_file"))
    return usage[0] - cache


def free_memory(process_bytes: float) -> float:
    """Return the bytes that are free under the tightest limit. `process_bytes` is what this process holds."""
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    limits = ((group, limit) for group in set(_groups("memory")) for name in names for limit in _numbers(group / name))
    return min((limit - _used_bytes(group, process_bytes) for group, limit in limits), default=math.inf)


def core_quota() -> float:
    """Return how many cores' worth of CPU time the tightest limit allows."""
    quotas = (
        _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for group in set(_groups("cpu"))
    )
    return min((quota[0] / quota[1] for quota in quotas if len(quota) == 2 and min(quota) > 0), default=math.inf)
