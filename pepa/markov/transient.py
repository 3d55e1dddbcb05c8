"""A chain's course in time, by whichever method suits its size and the horizon."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from pepa.markov import implicit, squaring, uniformisation
from pepa.markov.course import Course, Problem
from pepa.markov.resolvent import Resolvent
from pepa.support import limits
from pepa.support.arrays import Floats, Integers
from pepa.support.errors import ConvergenceError, LimitError

_DENSE, _DENSE_AT_A_PINCH = 800, 4000
"""States whose matrix is squared in a few hundredths of a second, and in a few seconds."""
_BEFORE_SQUARING = 5000
"""Uniformisation takes at least so many steps: squaring is accurate only for times that span thousands."""
_BEFORE_IMPLICIT = 500
"""So many steps of uniformisation cost about as much as getting ready for implicit ones."""
_SOLVES = 30
"""The linear solves that one time takes, as a rule."""
_BRIEF, _LAST_RESORT = 3e8, 1e12
"""Multiplications that take less time than importing SciPy does, and about a quarter of an hour."""
_LONGEST = 1e300
"""The most steps that floating point can count."""


def follow(problem: Problem, times: Floats) -> tuple[Course, str]:
    """The course, each value to a relative 1e-6; and the methods that were used."""
    if problem.keep_distributions and 16 * len(times) * problem.chain.size > limits.memory_budget():
        raise LimitError(f"{len(times):,} times are too many for {problem.chain.size:,} states", "ask for fewer")
    if float(times.max()) * problem.pace > _LONGEST:
        raise LimitError("a time multiplied by a rate exceeds 1e300", "ask for an earlier time")
    run = _Run(problem, times)
    size, work = problem.chain.size, problem.work
    if size <= _DENSE:
        run.uniformise(reach=max(_BEFORE_SQUARING, size**3 / work))
        run.square()
    elif run.steps_left * work <= _BRIEF or run.steps_left <= _BEFORE_IMPLICIT:
        run.uniformise(np.inf)
    else:
        _follow_far(run)
    return run.result()


def _follow_far(run: _Run) -> None:
    problem, resolvent = run.problem, Resolvent(run.problem)
    reach = max(_BEFORE_IMPLICIT, _SOLVES * resolvent.cost / problem.work)
    run.uniformise(reach)
    last_resort = min(_LAST_RESORT / problem.work, uniformisation.MOST_STEPS)
    # Implicit steps may cost as much as uniformisation would, so that the two together take at most twice that.
    with suppress(ConvergenceError):
        run.march(resolvent, min(run.steps_left * problem.work, _LAST_RESORT))
    run.uniformise(last_resort)
    if run.pending.any() and problem.chain.size > _DENSE_AT_A_PINCH:
        time = run.times[run.pending][0]
        raise ConvergenceError(f"the distribution at time {time:g} did not settle to 1e-6", "ask for earlier times")
    run.square()


class _Run:
    """The rows that are known so far."""

    def __init__(self, problem: Problem, times: Floats) -> None:
        self.problem = problem
        self.times, self.order = np.unique(times, return_inverse=True)
        self.course = Course.blank(problem, len(self.times))
        self.pending = np.ones(len(self.times), np.bool_)
        self.methods: list[str] = []

    @property
    def steps_left(self) -> float:
        """The steps of uniformisation that would reach all the pending times."""
        return float(self.times[self.pending].max(initial=0)) * self.problem.pace

    def uniformise(self, reach: float) -> None:
        rows = np.flatnonzero(self.pending & (self.times * self.problem.pace <= reach))
        if len(rows):
            self._store(rows, "uniformisation", uniformisation.uniformise(self.problem, self.times[rows]))

    def square(self) -> None:
        if len(rows := np.flatnonzero(self.pending)):
            self._store(rows, "squaring", squaring.square(self.problem, self.times[rows]))

    def march(self, resolvent: Resolvent, budget: float) -> None:
        if len(rows := np.flatnonzero(self.pending)):
            start, last = implicit.Point(0.0, self.problem.start, np.zeros(len(self.problem.rewards))), rows[0] - 1
            if last >= 0 and self.problem.keep_distributions:
                start = implicit.Point(self.times[last], self.course.distributions[last], self.course.integrals[last])
            course = implicit.march(self.problem, self.times[rows], resolvent, start, budget)
            self._store(rows[: len(course.rewards)], "implicit", course)

    def _store(self, rows: Integers, method: str, course: Course) -> None:
        for column, values in zip(self.course, course, strict=True):
            column[rows] = values
        self.pending[rows] = False
        if len(rows) and method not in self.methods:
            self.methods.append(method)

    def result(self) -> tuple[Course, str]:
        return Course(*(column[self.order] for column in self.course)), " and ".join(self.methods)
