"""When clocks tick, and after how long their pattern repeats. Times are exact fractions, so that ticks can coincide."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import count, permutations
from typing import NamedTuple

from pepa.support.diagnostics import listing
from pepa.support.errors import LimitError

MOST_TICKS = 100_000
"""In a common period. Daily, weekly and monthly tests beside a ten-year overhaul make 30,047 in 70 years."""
_MOST_TRIED = 12
"""Intervals, in the search for a remedy."""
_ROUNDING = Fraction(1, 10**14)
"""Times that differ by less than this share are the same time, written in two ways."""


class Schedule(NamedTuple):
    """A clock ticks at `first`, and then after every `interval`."""

    interval: float
    first: float

    @staticmethod
    def of(interval: float, first: float | None = None) -> Schedule:
        return Schedule(interval, interval if first is None else first)


class Leg(NamedTuple):
    """A stretch of time with no tick in it, and the clocks that tick at its end, in their order."""

    length: float
    ticks: tuple[int, ...]


class NoCommonPeriodError(LimitError):
    def __init__(self, intervals: Sequence[Fraction]) -> None:
        distinct = sorted(set(intervals))
        shown = listing(f"{float(each):.10g}" for each in distinct)
        message = f"the intervals {shown} have no common period of at most {MOST_TICKS:,} tests or other timed events"
        remedy = "make the shortest interval longer"
        if changes := min(_mendings(distinct), key=_disturbance, default=None):
            said = (f"{float(new):.15g} in the place of {float(old):.10g}" for old, new in changes.items())
            remedy = f"let them divide each other, as with {', and '.join(said)}"
        super().__init__(message, f"{remedy}; `pepa transient` needs no common period")


def _mendings(intervals: list[Fraction]) -> Iterator[dict[Fraction, Fraction]]:
    """Changes that give a common period: of one interval to fit another, or of all to fit the longest."""

    def fitted(own: Fraction, other: Fraction) -> Fraction:
        return other * round(own / other) if own > other else other / round(other / own)

    singly = ({own: fitted(own, other)} for own, other in permutations(intervals[-_MOST_TRIED:], 2))
    every = {own: new for own in intervals if (new := fitted(own, intervals[-1])) != own}
    return (each for each in (*singly, every) if _repeats({each.get(own, own) for own in intervals}))


def _disturbance(changes: dict[Fraction, Fraction]) -> tuple[int, Fraction]:
    return len(changes), sum((abs(new / old - 1) for old, new in changes.items()), Fraction(0))


def _multiple(intervals: Iterable[Fraction]) -> Fraction:
    numerators, denominators = zip(*(each.as_integer_ratio() for each in intervals), strict=True)
    return Fraction(math.lcm(*numerators), math.gcd(*denominators))


def _repeats(intervals: set[Fraction]) -> bool:
    period = _multiple(intervals)
    return sum(period / interval for interval in intervals) <= MOST_TICKS


def exact(time: float) -> Fraction:
    """The simple fraction that a float stands for: a week is 7/365 years."""
    value = Fraction(time)
    guesses = (value.limit_denominator(10**digits) for digits in count())
    return next(guess for guess in guesses if abs(guess - value) <= _ROUNDING * value)


class Timetable:
    def __init__(self, schedules: Iterable[Schedule]) -> None:
        self.schedules = list(schedules)
        self.intervals = [exact(each.interval) for each in self.schedules]
        self.firsts = [exact(each.first) for each in self.schedules]
        self._clocks = list(zip(self.intervals, self.firsts, strict=True))
        self.opening = tuple(clock for clock, first in enumerate(self.firsts) if not first)
        """The clocks that tick at time 0."""
        latest = max(first - interval for interval, first in self._clocks)
        self.origin = latest if latest >= 0 else min(self.firsts)
        """After this time the ticks repeat, and each period ends with one."""

    @cached_property
    def repeats(self) -> bool:
        """Whether there is a common period within the limit."""
        return _repeats(set(self.intervals))

    @cached_property
    def period(self) -> Fraction:
        if not self.repeats:
            raise NoCommonPeriodError(self.intervals)
        return _multiple(self.intervals)

    @cached_property
    def cycle(self) -> list[Leg]:
        """One period, from the origin."""
        return self.legs(self.origin, self.origin + self.period)

    def legs(self, after: Fraction, until: Fraction) -> list[Leg]:
        """They lead from just after one time to just after another."""
        if sum((until - after) / interval for interval in set(self.intervals)) > 2 * MOST_TICKS:
            message = f"over {2 * MOST_TICKS:,} tests or other timed events come before the time {float(until):g}"
            raise LimitError(
                message, "ask for an earlier time, or give earlier offsets and intervals that fit together"
            )
        scale = math.lcm(*(each.denominator for each in (after, until, *self.intervals, *self.firsts)))
        now, end = int(after * scale), int(until * scale)
        due: dict[int, tuple[int, ...]] = {end: ()} if end > now else {}
        for clock, (interval, first) in enumerate(self._clocks):
            coming = first + max(0, (after - first) // interval + 1) * interval
            for time in range(int(coming * scale), end + 1, int(interval * scale)):
                due[time] = (*due.get(time, ()), clock)
        times = sorted(due)
        return [Leg((time - before) / scale, due[time]) for before, time in zip([now, *times], times, strict=False)]

    def instant(self, time: float) -> Fraction:
        """A time that misses a tick only by rounding is that of the tick."""
        value = Fraction(time)
        nearest = (first + round((value - first) / interval) * interval for interval, first in self._clocks)
        return next((tick for tick in nearest if abs(tick - value) <= 4 * _ROUNDING * value), None) or exact(time)
