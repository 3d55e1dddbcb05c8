"""A chain's course in time, by whichever method suits its size and the horizon."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pepa.markov import implicit, squaring, uniformisation
from pepa.markov.course import Course, Problem
from pepa.markov.stationary import cheap_ordering
from pepa.support import limits
from pepa.support.arrays import Flags, Floats, Integers
from pepa.support.errors import ConvergenceError, LimitError

_ALWAYS_UNIFORMISED = 5000
_DENSE = 800
_DENSE_AT_A_PINCH = 4000
# In multiplications: a second's worth, a minute's, and a quarter of an hour's.
_BRIEF, _LONG, _LAST_RESORT = 1e9, 6e10, 1e12


def follow(problem: Problem, times: Floats) -> tuple[Course, str]:
    """The course, each value to a relative 1e-6; and the methods that were used."""
    if problem.keep_distributions and 16 * len(times) * problem.chain.size > limits.memory_budget():
        raise LimitError(f"{len(times):,} times are too many for {problem.chain.size:,} states", "ask for fewer")
    if float(times.max()) * problem.pace > 1e300:
        raise LimitError("a time multiplied by a rate exceeds 1e300", "ask for an earlier time")
    run = _Run(problem, times)
    size, work = problem.chain.size, len(problem.chain.rates) + 4 * problem.chain.size
    if size <= _DENSE:
        run.uniformise(reach=max(_ALWAYS_UNIFORMISED, size**3 / work))
        run.square()
        return run.result()
    run.uniformise(reach=max(_ALWAYS_UNIFORMISED, _BRIEF / work))
    if run.pending.any():
        ordering = cheap_ordering(implicit.stepping_chain(problem, 1.0, problem.start)) if work < 2e6 else None
        if ordering is None:
            # The chain may well settle early. If not, implicit steps take over where that is cheaper.
            run.uniformise(np.inf, max(30_000, min(_LONG / work, 100_000)))
        try:
            run.fill(run.pending, "implicit", lambda late: implicit.march(problem, late, ordering))
        except ConvergenceError:
            run.uniformise(min(_LAST_RESORT / work, uniformisation.MOST_STEPS))
            if run.pending.any() and size > _DENSE_AT_A_PINCH:
                raise
            run.square()
    return run.result()


class _Run:
    """The rows that are known so far."""

    def __init__(self, problem: Problem, times: Floats) -> None:
        self.problem = problem
        self.times, self.order = np.unique(times, return_inverse=True)
        self.course = Course.blank(problem, len(self.times))
        self.pending = np.ones(len(self.times), np.bool_)
        self.methods: list[str] = []

    def uniformise(self, reach: float, most_steps: float = np.inf) -> None:
        rows = np.flatnonzero(self.pending & (self.times * self.problem.pace <= reach))
        if len(rows):
            course, done = uniformisation.uniformise(self.problem, self.times[rows], most_steps)
            self._store(rows[done], "uniformisation", Course(*(column[done] for column in course)))

    def square(self) -> None:
        self.fill(self.pending, "squaring", lambda late: squaring.square(self.problem, late))

    def fill(self, rows: Flags, method: str, solve: Callable[[Floats], Course]) -> None:
        if rows.any():
            self._store(np.flatnonzero(rows), method, solve(self.times[rows]))

    def _store(self, rows: Integers, method: str, course: Course) -> None:
        for column, values in zip(self.course, course, strict=True):
            column[rows] = values
        self.pending[rows] = False
        if len(rows) and method not in self.methods:
            self.methods.append(method)

    def result(self) -> tuple[Course, str]:
        return Course(*(column[self.order] for column in self.course)), " and ".join(self.methods)
