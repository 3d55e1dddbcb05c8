"""A small chain at a long horizon: square its transition matrix again and again.

Nothing is subtracted. Each square is rescaled so that its rows sum to 1, which stops rounding errors
from doubling; so the cost, and the error, grow only with the logarithm of the horizon.

This is scaling and squaring (Moler and Van Loan, "Nineteen dubious ways to compute the exponential of a matrix,
twenty-five years later", SIAM Review 45, 2003), with uniformisation for the first step.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from pepa.markov.chain import NEGLIGIBLE
from pepa.markov.course import Course, Problem
from pepa.markov.uniformisation import uniformise
from pepa.support import progress
from pepa.support.arrays import Floats

_ERROR = 1e-11
"""Rounding, in a value that has decayed by 1e-300 or come through a thousand squarings."""
_JUMPS, _TERMS = 0.5, 20
"""The mean number of jumps in the first step, at most; and the terms of its series. The rest weighs under 1e-24."""


def square(problem: Problem, times: Floats) -> Course:
    """Each time must span thousands of steps, so that no path needs many jumps within one."""
    size, step = problem.chain.size, 2.0 ** math.floor(math.log2(_JUMPS / problem.pace))
    counts, rests = zip(*(divmod(Fraction(time), Fraction(step)) for time in times.tolist()), strict=True)
    _, integrals, states, errors = uniformise(problem._replace(keep_distributions=True), np.array(rests, float))
    matrix, gains = _first_step(problem, step)
    doublings = max(counts).bit_length()
    for bit in range(doublings):
        due = [at for at, count in enumerate(counts) if count >> bit & 1]
        integrals[due] += states[due] @ gains[:size]
        states[due] = states[due] @ matrix[:size, :size]
        gains += matrix @ gains
        matrix = matrix @ matrix
        matrix[matrix < NEGLIGIBLE] = 0
        matrix /= matrix.sum(axis=1, keepdims=True)
        progress.report(f"following the chain: doubling {bit + 1} of {doublings}")
    kept = states if problem.keep_distributions else states[:, :0]
    return Course(states @ problem.rewards.T, integrals, kept, errors + _ERROR)


def _first_step(problem: Problem, step: float) -> tuple[Floats, Floats]:
    """The transition matrix over `step`, with a last state for what leaks; and the rewards gained in it."""
    from scipy.sparse import csr_array

    size, pace = problem.chain.size, problem.pace
    dense = np.zeros((size + 1, size + 1))
    dense[:size, :size], dense[:size, size] = problem.chain.matrix().toarray(), problem.leaks
    np.fill_diagonal(dense, np.append(pace - problem.chain.exits, pace))
    jumps = csr_array(dense / pace)
    weights = math.exp(-pace * step) * np.cumprod([1.0, *(pace * step / np.arange(1, _TERMS + 1))])
    rewards = np.vstack([problem.rewards.T, np.zeros(len(problem.rewards))])
    power, matrix, gains = np.eye(size + 1), np.zeros_like(dense), np.zeros_like(rewards)
    for term in range(_TERMS):
        matrix += weights[term] * power
        gains += weights[term + 1 :].sum() / pace * (power @ rewards)
        power = np.asarray(jumps @ power)
    return matrix, gains
