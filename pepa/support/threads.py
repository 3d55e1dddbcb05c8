"""The threads on which kernels run side by side. Their number changes a result only within its tolerance."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

from pepa.support import limits, machine

_T = TypeVar("_T")
_R = TypeVar("_R")

_CORES = machine.cores() if machine.address_space_left() is None else min(4, machine.cores())
"""Each thread maps a stack and a heap, and under `ulimit -v` only so many are allowed for."""
MANY_TRANSITIONS = 400_000
"""Enough for a pass over them to be worth sharing."""


def count() -> int:
    """The cores of this process, which may be one of several that share the machine."""
    return max(1, _CORES // limits.processes())


@cache
def pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count(), thread_name_prefix="pepa")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=pool.cache_clear)


def side_by_side(function: Callable[[_T], _R], items: Sequence[_T]) -> list[_R]:
    """`function` of each item. This thread takes the first, and then any that no worker has started."""
    others = [(item, pool().submit(function, item)) for item in items[1:]]
    return [function(items[0]), *(function(item) if other.cancel() else other.result() for item, other in others)]


def shares(size: int, worthwhile: int = 30_000) -> list[tuple[int, int]]:
    """The bounds of equal parts of `range(size)`, at most one for each core. A size that is `worthwhile` gets two.

    Each part costs the same to hand out, so the best number of them goes with the root of the size.
    """
    parts = max(1, min(count(), math.isqrt(4 * size // worthwhile)))
    return list(pairwise(size * part // parts for part in range(parts + 1)))
