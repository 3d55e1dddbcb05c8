"""A large stiff chain at a long horizon: implicit Euler steps, extrapolated to a step of 0.

A step is an occupation time of the chain, so it keeps every probability's relative accuracy at any length.
The logarithms are extrapolated, over more and more steps, until every state's value has settled.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pepa.markov.chain import NEGLIGIBLE, Chain
from pepa.markov.course import Course, Problem
from pepa.markov.elimination import Ordering
from pepa.markov.stationary import MULTILEVEL, Accuracy, stationary
from pepa.support import progress
from pepa.support.arrays import Floats
from pepa.support.errors import ConvergenceError

SMALLEST = 1e-100
"""Smaller probabilities are given as 0."""
_TOLERANCE = 5e-8
_ORDER = 7
_DIVISIONS = sorted({*(2**n for n in range(13)), *(3 * 2**n for n in range(11))})


def march(problem: Problem, times: Floats, ordering: Ordering | None) -> Course:
    """`times` are in rising order. With the ordering of `stepping_chain`, each step is solved by elimination."""
    course, now = Course.blank(problem, len(times)), 0.0
    state, integrals = problem.start, np.zeros(len(problem.rewards))
    for at, time in enumerate(times):
        if time > now and state.any():
            state, gained = _leg(problem, state, time - now, ordering)
            integrals = integrals + gained
        now, course.rewards[at], course.integrals[at] = time, problem.rewards @ state, integrals
        course.distributions[at] = state[: course.distributions.shape[1]]
    course.distributions[course.distributions < SMALLEST] = 0
    course.rewards[course.rewards < SMALLEST * problem.rewards.max(axis=1)] = 0
    return course


def stepping_chain(problem: Problem, step: float, start: Floats) -> Chain:
    """The chain, ended after an exponential time of mean `step`, and then restarted."""
    ending = problem.chain._replace(exits=problem.chain.exits + 1 / step)
    return ending.with_hub(problem.leaks + 1 / step, np.maximum(start / start.sum(), NEGLIGIBLE) / step)


def _stepper(problem: Problem, step: float, ordering: Ordering | None) -> Callable[[Floats], Floats]:
    if ordering is not None:
        factors = ordering.factorise(stepping_chain(problem, step, problem.start))
        return lambda state: factors.occupation(np.append(0.0, state))[1:] / step

    accuracy = Accuracy(1e-10)

    def iterate(state: Floats) -> Floats:
        nonlocal accuracy
        if not (total := state.sum()):
            return state
        guess = np.append(total, state) if state.all() else None
        weights, method, _ = stationary(stepping_chain(problem, step, state), accuracy, guess)
        if method == MULTILEVEL:  # the next step would fail with sweeps alone, too
            accuracy = Accuracy(accuracy.tolerance, MULTILEVEL)
        after: Floats = weights[1:] * (total / (weights[1:] @ (1 + step * problem.leaks)))
        return after

    return iterate


def _leg(problem: Problem, start: Floats, length: float, ordering: Ordering | None) -> tuple[Floats, Floats]:
    size, row, agreed = len(start), list[Floats](), 0
    for level, steps in enumerate(_DIVISIONS):
        advance, state, gained = (
            _stepper(problem, length / steps, ordering),
            start,
            np.zeros(len(problem.rewards)),
        )
        for number in range(steps):
            progress.report(f"following the chain: implicit step {number + 1} of {steps}")
            state = advance(state)
            gained += problem.rewards @ state * (length / steps)
        values = np.concatenate([state, gained])
        earlier, row = row, [np.log(np.maximum(values, NEGLIGIBLE))]
        for order, previous in enumerate(earlier[: _ORDER - 1], 1):  # Neville's scheme
            row.append(row[-1] + (row[-1] - previous) / (steps / _DIVISIONS[level - order] - 1))
        if earlier:
            counts = values > 1e-10 * SMALLEST
            close = np.abs(row[-1] - earlier[-1]) <= _TOLERANCE
            # A decay comes out too slow, so a value far below the smallest that keeps falling is none.
            gone = (row[0] < earlier[0]) & (values < SMALLEST)
            agreed = agreed + 1 if (close | gone | ~counts).all() else 0
            if agreed >= (2 if level < 4 else 1):
                values = np.where(close, np.exp(np.minimum(row[-1], 700)), values) * (values > 0)
                return values[:size], values[size:]
    raise ConvergenceError("the distribution at that time did not settle to 1e-6", "ask for times closer together")
