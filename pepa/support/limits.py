"""The limits that docs/limits.md states."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

FILE_BYTES = 32_000_000
NESTING = 5_000
GENERATED_ACTIVITIES = 5_000_000
COMPONENTS = 200_000
COPIES = 10**15
STATES = 2**31 - 2
TRANSITIONS_FROM_A_STATE = 2**24
GRID_POINTS = 100_000

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_MEMORY = 8 * 2**30


@cache
def memory_budget() -> int:
    """The bytes that one analysis may plan to use: two thirds of the machine's, or of the container's."""
    memory = _ASSUMED_MEMORY
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(path).read_text()))
    return memory * 2 // 3
