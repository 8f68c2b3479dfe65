"""The limits that a container or a batch system sets on this process, through Linux's control groups."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

_ROOT, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _groups(controller: str) -> Iterator[Path]:
    """Its own and all above it, in both versions' layouts. SLURM sets its limits on a parent."""
    lines = ["0::/", f"1:{controller}:/"]
    with contextlib.suppress(OSError):
        lines += _MEMBERSHIP.read_text().splitlines()
    for _, names, group in (line.split(":", 2) for line in lines if line.count(":") > 1):
        if not names or controller in names.split(","):
            own = Path(group.lstrip("/"))
            yield from (_ROOT / top / path for top in {names, names and controller} for path in (own, *own.parents))


def _numbers(path: Path) -> list[int]:
    """None if there is no such file, or it says "max"."""
    try:
        return list(map(int, path.read_text().split()))
    except (OSError, ValueError):
        return []


def _used(group: Path, own: float) -> float:
    """By all its processes, without the cache of files, which gives way."""
    usage = _numbers(group / "memory.current") or _numbers(group / "memory.usage_in_bytes")
    if not usage:
        return own
    cache = 0
    with contextlib.suppress(OSError, ValueError):
        stat = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        cache = sum(int(stat.get(f"total_{name}", stat.get(name, 0))) for name in ("active_file", "inactive_file"))
    return usage[0] - cache


def free_memory(own: float) -> float:
    """Bytes under the tightest limit. `own` is what this process holds."""
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    limits = ((group, limit) for group in set(_groups("memory")) for name in names for limit in _numbers(group / name))
    return min((limit - _used(group, own) for group, limit in limits), default=math.inf)


def core_quota() -> float:
    """The cores' worth of time under the tightest limit."""
    quotas = (
        _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for group in set(_groups("cpu"))
    )
    return min((own[0] / own[1] for own in quotas if len(own) == 2 and min(own) > 0), default=math.inf)
