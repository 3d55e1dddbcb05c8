"""A chain's transient solution, by whichever method suits its size and the horizon."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from pepa.markov.transient import implicit, uniformisation
from pepa.markov.transient.problem import Problem, TransientSolution
from pepa.markov.transient.propagation import ERROR, Moves, Propagator
from pepa.markov.transient.resolvent import Resolvent
from pepa.support import limits
from pepa.support.arrays import Floats, Integers
from pepa.support.errors import ConvergenceError, LimitError

_DENSE, _DENSE_AT_A_PINCH = 800, 4000
"""States whose matrix is squared in a few hundredths of a second, and in a few seconds."""
_TINY = 12
"""With so few states, the calls of NumPy cost more than their arithmetic."""
_BEFORE_SQUARING = 5000
"""Up to so many steps, uniformisation is quicker than squaring however small the chain."""
_BEFORE_IMPLICIT = 500
"""So many steps of uniformisation cost about as much as getting ready for implicit ones."""
_SOLVES = 30
"""The linear solves that one time takes, as a rule."""
_BRIEF, _LAST_RESORT = 3e8, 1e12
"""Multiplications that take less time than importing SciPy does, and about a quarter of an hour."""
_LONGEST = 1e300
"""The most steps that floating point can count."""


def solve_transient(problem: Problem, times: Floats) -> tuple[TransientSolution, str]:
    """The transient solution, each value to a relative 1e-6; and the methods that were used."""
    if problem.keep_distributions and 16 * len(times) * problem.chain.size > limits.memory_budget():
        raise LimitError(f"{len(times):,} times are too many for {problem.chain.size:,} states", "ask for fewer")
    if float(times.max()) * problem.uniformisation_rate > _LONGEST:
        raise LimitError("a time multiplied by a rate exceeds 1e300", "ask for an earlier time")
    run = _Run(problem, times)
    size, work = problem.chain.size, problem.work
    if size <= _DENSE:
        reach = max(_BEFORE_SQUARING, size**3 / work)
        if size > _TINY or run.steps_left <= reach:  # where a tiny chain must be squared, its early times come free
            run.uniformise(reach)
        run.square()
    elif run.steps_left * work <= _BRIEF or run.steps_left <= _BEFORE_IMPLICIT:
        run.uniformise(np.inf)
    else:
        _solve_far(run)
    return run.result()


def _solve_far(run: _Run) -> None:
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
        raise ConvergenceError(f"the distribution at time {time:g} did not converge to 1e-6", "ask for earlier times")
    run.square()


def _squared(problem: Problem, times: Floats) -> TransientSolution:
    """By the powers of the full matrix, which has a last state for what leaks."""
    (sources, targets, rates, size), leaky = Moves.of(problem.chain), np.flatnonzero(problem.leaks)
    targets, rates = np.append(targets, np.full(len(leaky), size)), np.append(rates, problem.leaks[leaky])
    propagator = Propagator(Moves(np.append(sources, leaky), targets, rates, size + 1), squares=True)
    states, integrals = (
        each[:, :size] for each in propagator.along(np.append(problem.start, 0), times, integrates=True)
    )
    kept = states if problem.keep_distributions else states[:, :0]
    return TransientSolution(
        states @ problem.rewards.T, integrals @ problem.rewards.T, kept, np.full(len(times), ERROR)
    )


class _Run:
    """The rows that are known so far."""

    def __init__(self, problem: Problem, times: Floats) -> None:
        self.problem = problem
        self.times, self.order = np.unique(times, return_inverse=True)
        self.solution = TransientSolution.blank(problem, len(self.times))
        self.pending = np.ones(len(self.times), np.bool_)
        self.methods: list[str] = []

    @property
    def steps_left(self) -> float:
        """The steps of uniformisation that would reach all the pending times."""
        return float(self.times[self.pending].max(initial=0)) * self.problem.uniformisation_rate

    def uniformise(self, reach: float) -> None:
        rows = np.flatnonzero(self.pending & (self.times * self.problem.uniformisation_rate <= reach))
        if len(rows):
            self._store(rows, "uniformisation", uniformisation.uniformise(self.problem, self.times[rows]))

    def square(self) -> None:
        if len(rows := np.flatnonzero(self.pending)):
            self._store(rows, "squaring", _squared(self.problem, self.times[rows]))

    def march(self, resolvent: Resolvent, budget: float) -> None:
        if len(rows := np.flatnonzero(self.pending)):
            start, last = implicit.Point(0.0, self.problem.start, np.zeros(len(self.problem.rewards))), rows[0] - 1
            if last >= 0 and self.problem.keep_distributions:
                start = implicit.Point(
                    self.times[last], self.solution.distributions[last], self.solution.integrals[last]
                )
            solution = implicit.march(self.problem, self.times[rows], resolvent, start, budget)
            self._store(rows[: len(solution.rewards)], "implicit", solution)

    def _store(self, rows: Integers, method: str, solution: TransientSolution) -> None:
        for column, values in zip(self.solution, solution, strict=True):
            column[rows] = values
        self.pending[rows] = False
        if len(rows) and method not in self.methods:
            self.methods.append(method)

    def result(self) -> tuple[TransientSolution, str]:
        return TransientSolution(*(column[self.order] for column in self.solution)), " and ".join(self.methods)
