"""Uniformisation: one pass for all times, in which only positive numbers are added.

Poisson weights are dropped only below 1e-300, so a small value is as accurate as a large one.

Jensen, "Markoff chains as an aid in the study of Markoff processes", Skandinavisk Aktuarietidskrift 36 (1953).
The weights are built outwards from the mode, as in Fox and Glynn, "Computing Poisson probabilities",
Communications of the ACM 31 (1988).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from pepa.markov.chain import NEGLIGIBLE, Chain, inflow
from pepa.markov.steady_state.elimination import ROUNDING
from pepa.markov.transient.problem import Problem, TransientSolution
from pepa.support import progress, threads
from pepa.support.arrays import Floats, Integers
from pepa.support.kernels import kernel

MOST_STEPS = 1e8
"""Beyond this, rounding alone could add up to the tolerance."""
_CUT_ERROR, _TAIL_ERROR = 1e-12, 1e-7
"""The relative errors allowed for ending the series, and for taking its shape as settled. Both are within 1e-6."""
_DEVIATIONS, _SKEW = 38, 250
"""Poisson weights are negligible beyond so many standard deviations and, on the long side, so many more steps."""
_LEAST_WEIGHT = NEGLIGIBLE / 100
"""As a share of the greatest."""
_BLOCK = 2**21
"""The numbers in a block of steps, with 8 transitions counted as one: it stays in the cache, and ends soon."""
_FEWEST_STEPS, _FIRST_STEPS, _MOST_IN_BLOCK = 4, 64, 4096
"""The steps in a block. Blocks start short and double, so that an early time wastes little."""
_INTACT = 1e20 * NEGLIGIBLE
"""A smaller probability may lack much of its inflow, which was dropped as negligible."""
_LEAST_FACTOR = 1e-5
"""Keeps the drift finite when a state empties."""


def _span(means: Floats) -> tuple[Floats, Floats]:
    """The numbers of steps from which, and up to which, the Poisson weights count."""
    reach = _DEVIATIONS * np.sqrt(means)
    return np.floor(np.maximum(0, means - reach)), np.floor(means + reach) + np.where(means > 0, _SKEW, 1)


def _poisson(means: Floats, chosen: Integers, first: int, count: int) -> Iterator[tuple[Integers, Floats, Floats]]:
    """A few of the `chosen` times at once: the probability of each of some numbers of steps, and of more."""
    stride = max(1, _BLOCK // (count + _SKEW))
    for some in (chosen[at : at + stride] for at in range(0, len(chosen), stride)):
        weights, more = np.zeros((len(some), count)), np.ones((len(some), count))
        _weigh(means[some], first, weights, more)
        yield some, weights, more


@kernel
def _weigh(means: Floats, first: int, weights: Floats, more: Floats) -> None:
    """Fills in the rows whose weights begin before their end."""
    last = first + weights.shape[1]
    for row in range(len(means)):
        mean, total, beyond = means[row], 0.0, 0.0
        if mean - _DEVIATIONS * math.sqrt(mean) >= last:
            continue
        for way in (1, -1):
            steps = int(mean) if way == 1 else int(mean) - 1
            weight = 1.0 if way == 1 else (steps + 1) / max(mean, 1.0)
            while weight > _LEAST_WEIGHT:
                total += weight
                if steps >= last:
                    beyond += weight
                elif steps >= first:
                    weights[row, steps - first] = weight
                weight *= mean / (steps + 1) if way == 1 else steps / mean
                steps += way
        scale = 1 / total
        for column in range(last - first - 1, -1, -1):
            more[row, column] = beyond * scale
            beyond += weights[row, column]
            weights[row, column] *= scale


def uniformise(problem: Problem, times: Floats) -> TransientSolution:
    chain, q = problem.chain, problem.uniformisation_rate
    solution, done = TransientSolution.blank(problem, len(times)), np.zeros(len(times), np.bool_)
    means, stay, step = q * times, (q - chain.exits) / q, 0
    rows = int(np.clip(_BLOCK // (chain.size + len(chain.rates) // 8), _FEWEST_STEPS, _MOST_IN_BLOCK))
    block, lasts = np.empty((rows + 1, chain.size)), _span(means)[1]
    block[0] = problem.start
    while not done.all():
        count = min(rows, _FIRST_STEPS + step)
        _advance(chain, stay, 1 / q, block[: count + 1])
        rewards = block[:count] @ problem.rewards.T
        for some, weights, more in _poisson(means, np.flatnonzero(~done), step, count):
            solution.rewards[some] += weights @ rewards
            solution.integrals[some] += more @ rewards / q
            if problem.keep_distributions:
                _add_rows(solution.distributions, some, weights, block[:count])
            solution.errors[some] = _CUT_ERROR + ROUNDING * (step + count)
            if (is_ending := more[:, -1] < _CUT_ERROR).any():
                done[some[is_ending]] = more[is_ending, -1] <= _negligible_tails(problem, solution, some[is_ending])
        step += count
        errors = _drift(block[count - 1], block[count]) * np.maximum(lasts - step, 0)
        block[0] = block[count]
        if len(settled := np.flatnonzero(~done & (errors <= _TAIL_ERROR))):
            _add_tails(problem, block[0], means, step, solution, settled)
            solution.errors[settled] += errors[settled]
            done[settled] = True
        progress.report(f"following the chain: step {step:,}")
    return solution


def _add_rows(distributions: Floats, chosen: Integers, weights: Floats, block: Floats) -> None:
    """Row by row, since a copy of many long ones would double the memory."""
    for row in np.flatnonzero(weights.any(axis=1)):
        distributions[chosen[row]] += weights[row] @ block


def _negligible_tails(problem: Problem, solution: TransientSolution, chosen: Integers) -> Floats:
    """For some times, the Poisson weight that could change no value by more than the tolerance."""
    largest = problem.rewards.max(axis=1, initial=0)
    values = np.minimum(solution.rewards[chosen], solution.integrals[chosen] * problem.uniformisation_rate)
    shares = (values[:, largest > 0] / largest[largest > 0]).min(axis=1, initial=1)
    if problem.keep_distributions:
        shares = np.minimum(shares, [solution.distributions[at].min(initial=1) for at in chosen])
    return np.asarray(_CUT_ERROR * shares)


def _drift(before: Floats, after: Floats) -> float:
    """How far apart the states' factors of growth are.

    All later factors lie between the present extremes (Collatz-Wielandt), so this bounds the relative
    error that each further step adds if the shape is taken as settled.
    """
    seen = np.maximum(before, after) > _INTACT
    if not seen.any():
        return 0.0
    factors = after[seen] / np.maximum(before[seen], NEGLIGIBLE)
    return float(factors.max() / max(factors.min(), _LEAST_FACTOR) - 1) + ROUNDING


def _add_tails(
    problem: Problem, shape: Floats, means: Floats, step: int, solution: TransientSolution, chosen: Integers
) -> None:
    decay = float(problem.leaks @ shape) / problem.uniformisation_rate / max(float(shape.sum()), NEGLIGIBLE)
    (weights, integrals), rewards = _geometric_tails(means[chosen], step, decay), problem.rewards @ shape
    solution.rewards[chosen] += weights[:, None] * rewards
    solution.integrals[chosen] += integrals[:, None] / problem.uniformisation_rate * rewards
    if problem.keep_distributions:
        _add_rows(solution.distributions, chosen, weights[:, None], shape[None])


def _geometric_tails(means: Floats, step: int, decay: float) -> Floats:
    """Two rows: the weight of the rest, and of its integral, if each step from `step` on loses the share `decay`."""
    (firsts, lasts), found = _span(means), np.zeros((2, len(means)))
    is_ahead = step <= firsts
    exponents = -means[is_ahead] * decay - step * math.log1p(-decay)
    found[:, is_ahead] = np.exp(exponents), -np.expm1(exponents) / decay if decay else means[is_ahead] - step
    if len(begun := np.flatnonzero(~is_ahead & (step < lasts))):
        later = np.arange(lasts[begun].max() - step)
        logarithms = later * math.log1p(-decay)
        factors = np.array([np.exp(logarithms), -np.expm1(logarithms) / decay if decay else later])
        for some, weights, _ in _poisson(means, begun, step, len(later)):
            found[:, some] = factors @ weights.T
    return found


def _advance(chain: Chain, stay: Floats, scale: float, block: Floats) -> None:
    shares = chain.shares()
    # Threads must meet after each step.
    for rows in [block] if len(shares) == 1 else (block[row : row + 2] for row in range(len(block) - 1)):
        threads.side_by_side(partial(_steps, chain, stay, scale, rows), shares)


@kernel
def _steps(chain: Chain, stay: Floats, scale: float, block: Floats, share: tuple[int, int]) -> None:
    for row in range(len(block) - 1):
        before, after = block[row], block[row + 1]
        for state in range(share[0], share[1]):
            value = stay[np.uint64(state)] * before[np.uint64(state)] + scale * inflow(chain, before, state)
            after[np.uint64(state)] = value if value > NEGLIGIBLE else 0.0
