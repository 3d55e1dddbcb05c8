"""The memory and cores that this process may use: the machine's, less what a container, scheduler or shell allows."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def memory() -> int:
    """In bytes: the machine's memory, or the least limit of the process's control groups."""
    limits = [_physical_memory()]
    for folder in _control_groups("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(folder / name)
    return min(limits)


def address_space_left() -> int | None:
    """In bytes: how much more `ulimit -v` and `ulimit -d` let the process map. None if neither is set."""
    if sys.platform == "win32":
        return None
    import resource

    pages = _numbers(_PROCESS / "statm") or [0] * 6
    used = {resource.RLIMIT_AS: pages[0], resource.RLIMIT_DATA: pages[5]}
    limits = {kind: resource.getrlimit(kind)[0] for kind in used}
    left = [n - used[kind] * resource.getpagesize() for kind, n in limits.items() if n != resource.RLIM_INFINITY]
    return max(0, min(left)) if left else None


def cores() -> int:
    """Those that the process may run on, or fewer if its control groups have a quota of processor time."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _control_groups("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match version_1 or _numbers(folder / "cpu.max"):
            case [quota, period] if quota > 0 and period > 0:
                counts.append(math.ceil(quota / period))
    return min(counts)


def _physical_memory() -> int:
    if sys.platform == "win32":  # which has no sysconf; elsewhere psutil would only slow the start
        import psutil

        return int(psutil.virtual_memory().total)
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of the process's own Linux cgroups, version 1 or 2, and of all above them, whose limits hold too."""
    groups = {}
    for line in _lines(_PROCESS / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(_PROCESS / "mountinfo"):
        fields = line.split(" ")
        root, mounted, kind, options = fields[3], fields[4], fields[-3], fields[-1]
        if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
            # A container may be told its group's full path, and yet have only that group mounted.
            own = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else PurePosixPath()
            yield from (Path(mounted, group) for group in (own, *own.parents))


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return os.fsdecode(path.read_bytes()).split("\n")[:-1]
    return []


def _numbers(path: Path) -> list[int]:
    """Nothing for a file that is missing, or that says `max`."""
    with suppress(OSError, ValueError):
        return [int(word) for word in path.read_bytes().split()]
    return []
