"""The stationary distribution of an irreducible chain, by the cheapest method that reaches the tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pepa.markov.chain import Chain
from pepa.markov.errors import BelowRoundingError, ChosenMethodError, NoMethodError
from pepa.markov.steady_state import iteration, multilevel, relaxation
from pepa.markov.steady_state.elimination import Ordering, rounding_error, width
from pepa.markov.steady_state.iteration import Outcome, Patience
from pepa.support.arrays import Floats
from pepa.support.errors import ConvergenceError

ELIMINATION, GAUSS_SEIDEL, MULTILEVEL = "elimination", "gauss-seidel", "multilevel"

_CHEAP, _AFFORDABLE = 4e8, 1e12
"""Multiplications of an elimination that is tried first (a fraction of a second), and last (some minutes)."""
_PASSES = 100
"""Iterating takes at least so many passes over the transitions, so a cheap elimination may take them too."""
_SMALL = 1000
"""With so few states, working out the cost of elimination is as quick as guessing it."""
_WIDTH_DOUBT = 4
"""The guess at the front may be twice too wide, and the cost goes with its square."""
_MODEST, _SPARE, _FINEST_SPARE = 50_000, 30, 1e-10
"""On a modest chain more digits cost next to nothing, so it aims lower by a factor, but stays clear of rounding."""
_DEEP = 80
"""A sweep carries news one step against the numbering, so a chain of more steps than this needs too many."""
_THIN = 6
"""With fewer transitions a state, as in a grid of three dimensions, the coarse chains are sparse and cheap."""

_DEEP_TRIAL = Patience(groping=6, grace=6, most=30)
"""Aggregation is likely to win, so sweeps go on only if they would end within the cost of a few cycles."""
_THIN_TRIAL = Patience(groping=8, grace=36, most=150)
"""Aggregation is cheap, so it takes over early unless sweeps have begun to converge."""
_DENSE_TRIAL = Patience(groping=36, grace=36, most=150)
"""The coarse chains would stay dense and costly, so sweeps deserve a long trial."""
_SWEEPS_ALONE = Patience(groping=4000, grace=4000, most=15_000)
"""The user chose sweeps, and nothing comes after them."""
_BOLD_TRIAL = Patience(groping=32, grace=32, most=50)
"""Bold cycles end within a few dozen, unless the boost overshoots, as it does where time scales are far apart."""
_LAST_TRIAL = Patience(groping=200, grace=200, most=1000)
"""Only a costly elimination, or failure, comes after cautious cycles."""


@dataclass(frozen=True)
class Accuracy:
    """`tolerance` is relative, and holds for every state."""

    tolerance: float = 1e-8
    method: str = "auto"


class Estimate(NamedTuple):
    """Values, the method that found them, and the estimated relative error of the worst."""

    values: Floats
    method: str
    error: float


def stationary(chain: Chain, accuracy: Accuracy, guess: Floats | None = None) -> Estimate:
    if chain.size == 1:
        return Estimate(np.ones(1), ELIMINATION, 0.0)
    rounding = rounding_error(chain.size)
    can_eliminate = accuracy.method in ("auto", ELIMINATION) and rounding <= accuracy.tolerance
    least = rounding if accuracy.method == ELIMINATION else min(rounding, iteration.LEAST_ERROR)
    if accuracy.tolerance < least:
        raise _below_rounding(least, accuracy)
    if accuracy.method == "auto" and can_eliminate and (ordering := cheap_ordering(chain)):
        return _eliminate(chain, ordering)
    goal = accuracy.tolerance
    if chain.size <= _MODEST:
        goal = min(goal, max(goal / _SPARE, _FINEST_SPARE))
    best = math.inf
    weights = None if guess is None else np.maximum(guess * (relaxation.SCALE / guess.sum()), relaxation.FLOOR)
    for method, attempt in _attempts(chain, accuracy.method):
        with suppress(ConvergenceError), np.errstate(all="ignore"):
            start = relaxation.first_guess(chain) if weights is None else weights
            weights = None
            found, error, _ = attempt(chain, start, goal)
            if error <= accuracy.tolerance:
                return Estimate(found / found.sum(), method, error)
            best, weights = min(best, error), found if np.isfinite(found).all() else None
            if best <= rounding:  # another method would meet the same noise
                break
    if can_eliminate:
        ordering = Ordering.cheapest(chain)
        if ordering.cost < (_AFFORDABLE if accuracy.method == "auto" else math.inf):
            return _eliminate(chain, ordering)
    if accuracy.tolerance < rounding:
        raise _below_rounding(rounding, accuracy)
    raise _failure(chain, accuracy, best)


def cheap_ordering(chain: Chain) -> Ordering | None:
    """An elimination that takes no longer than iterating might."""
    budget = _CHEAP + _PASSES * len(chain.rates)
    if chain.size <= _SMALL or width(chain) ** 2 * chain.size <= _WIDTH_DOUBT * budget:
        ordering = Ordering(chain)
        if ordering.cost <= budget:
            return ordering
    return None


def worst(estimates: Iterable[Estimate], values: Floats) -> Estimate:
    """Values that are made from several estimates."""
    method, error = max(((each.method, each.error) for each in estimates), key=lambda pair: pair[1])
    return Estimate(values, method, error)


def _attempts(chain: Chain, method: str) -> Iterator[tuple[str, Callable[[Chain, Floats, float], Outcome]]]:
    if method in ("auto", GAUSS_SEIDEL):
        is_thin = len(chain.rates) < _THIN * chain.size
        trial = _DEEP_TRIAL if _is_deep(chain) else _THIN_TRIAL if is_thin else _DENSE_TRIAL
        patience = trial if method == "auto" else _SWEEPS_ALONE
        yield GAUSS_SEIDEL, partial(iteration.gauss_seidel, patience=patience)
    if method in ("auto", MULTILEVEL):
        yield MULTILEVEL, partial(iteration.aggregated, patience=_BOLD_TRIAL, style=multilevel.BOLD)
        for _ in range(2):  # the second time with new groups, from the better weights
            yield MULTILEVEL, partial(iteration.aggregated, patience=_LAST_TRIAL, style=multilevel.CAUTIOUS)


def _is_deep(chain: Chain) -> bool:
    """Whether the last state is many steps from the first, going back by the earliest way in."""
    state = chain.size - 1
    for _ in range(_DEEP):
        state = min(state, int(chain.sources[chain.pointers[state] : chain.pointers[state + 1]].min()))
    return state > 0


def _eliminate(chain: Chain, ordering: Ordering) -> Estimate:
    factors = ordering.factorise(chain)
    if not factors.is_exact:
        # The last states are too unlikely to be reached. The result still shows the likeliest, which all can reach.
        likeliest = int(np.argmax(factors.stationary()))
        del factors
        factors = ordering.ending_with(chain, likeliest).factorise(chain)
    values = factors.stationary()
    if not (factors.is_exact and np.isfinite(values).all()):
        message = "the chain's rates are too far apart for floating point"
        raise ConvergenceError(message, "bring the most extreme rates closer")
    return Estimate(values, ELIMINATION, rounding_error(chain.size))


def _below_rounding(error: float, accuracy: Accuracy) -> BelowRoundingError:
    return BelowRoundingError(f"rounding allows a relative error of about {error:.0e}, not {accuracy.tolerance:g}")


def _failure(chain: Chain, accuracy: Accuracy, best: float) -> ConvergenceError:
    if accuracy.method == ELIMINATION:
        return ChosenMethodError(f"eliminating {chain.size:,} states would not fit in memory")
    nearest = f"; the best estimate of the error was {best:.0e}" if best < 1 else ""
    goal = f"the tolerance {accuracy.tolerance:g} on {chain.size:,} states{nearest}"
    if accuracy.method == "auto":
        return NoMethodError(f"no method reached {goal}")
    return ChosenMethodError(f"the method `{accuracy.method}` did not reach {goal}")
