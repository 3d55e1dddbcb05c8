"""The threads on which kernels run side by side. No result depends on how many there are."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from pepa.support import machine

_T = TypeVar("_T")
_R = TypeVar("_R")

WORKERS = min(4, machine.cores())


MANY_TRANSITIONS = 400_000
"""Enough for a pass over them to be worth sharing."""


@cache
def pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(WORKERS, thread_name_prefix="pepa")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=pool.cache_clear)


def side_by_side(function: Callable[[_T], _R], items: Sequence[_T]) -> list[_R]:
    """`function` of each item. This thread takes the first, and then any that no worker has started."""
    others = [(item, pool().submit(function, item)) for item in items[1:]]
    return [function(items[0]), *(function(item) if other.cancel() else other.result() for item, other in others)]


def halves(size: int, worthwhile: int = 30_000) -> list[tuple[int, int]]:
    """`range(size)` as the bounds of two halves, or of one whole if a thread would not pay."""
    return [(0, size)] if size < worthwhile else [(0, size // 2), (size // 2, size)]
