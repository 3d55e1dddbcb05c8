"""Long work says how far it is; whoever listens shows it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_BAR_WIDTH = 24
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(message: str) -> None:
    if listener := _listener.get():
        listener(message)


@contextmanager
def listening(listener: Callable[[str], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def counter(total: int, noun: str) -> Callable[[int], None]:
    """Reports that none of many like steps is done, and returns what reports how many are."""
    first: list[float] = []  # when the first step ended: it bears the start-up, so the pace is that of the others

    def count(done: int) -> None:
        filled, now = _BAR_WIDTH * done // max(total, 1), time.monotonic()
        message = f"{done:,} of {total:,} {noun} [{'#' * filled:-<{_BAR_WIDTH}}]"
        if first and done < total:
            message += f" about {_duration((now - first[0]) / (done - 1) * (total - done))} left"
        elif done:
            first.append(now)
        report(message)

    count(0)
    return count


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
