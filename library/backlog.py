"""The work that a system's failures make. It bounds the time to repair them all, from any state."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pepa.language.formulas import Count

_MOST_LOAD = 0.99
"""Nearer 1, rounding in the load would count."""


class Arrival(NamedTuple):
    """Events that happen at no more than `rate`, in any state, and each add no more than `work`."""

    rate: float
    work: float


class Backlog(NamedTuple):
    """`work` is at least the mean time that all repairs, detections and recoveries would take, one after another.

    It is 0 in one state alone. In every other, some of that work is under way. Only the `arrivals` add to it,
    and only they can begin an outage.
    """

    work: Count
    arrivals: Sequence[Arrival]
    endless: str | None = None
    """Names any work that has no mean time. Then the arrivals' rates still hold, but nothing else does."""

    @staticmethod
    def total(backlogs: Iterable[Backlog]) -> Backlog:
        """Of systems side by side. They may share crews, if no crew rests while a unit waits for it."""
        works, arrivals, endless = zip(*backlogs, strict=True)
        return Backlog(
            Count.total(works), [each for some in arrivals for each in some], next(filter(None, endless), None)
        )

    @property
    def load(self) -> float:
        return sum(rate * work for rate, work in self.arrivals)

    @property
    def drains(self) -> bool:
        """Whether all the work is soon done, even one task at a time."""
        return self.endless is None and self.load <= _MOST_LOAD

    @property
    def failure_rate(self) -> float:
        return sum(rate for rate, _ in self.arrivals)
