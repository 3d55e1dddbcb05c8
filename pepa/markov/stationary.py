"""The stationary distribution of an irreducible chain, by the cheapest method that reaches the tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pepa.markov import iteration, multilevel, relaxation
from pepa.markov.chain import Chain
from pepa.markov.elimination import Ordering, width
from pepa.markov.errors import BelowRoundingError, ChosenMethodError, NoMethodError
from pepa.markov.iteration import Outcome, Patience
from pepa.support.arrays import Floats
from pepa.support.errors import ConvergenceError

ELIMINATION, GAUSS_SEIDEL, MULTILEVEL = "elimination", "gauss-seidel", "multilevel"

_CHEAP = 4e8
_AFFORDABLE = 1e12
_SMALL = 1000
_MODEST = 50_000
_DEEP = 80
_THIN = 6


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
    if accuracy.method == "auto" and (ordering := cheap_ordering(chain)):
        return _checked(_eliminate(chain, ordering), accuracy)
    # On a modest chain, more digits than were asked for cost next to nothing.
    goal = min(accuracy.tolerance, max(accuracy.tolerance / 30, 1e-10)) if chain.size <= _MODEST else accuracy.tolerance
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
    if accuracy.method in ("auto", ELIMINATION):
        ordering = Ordering.cheapest(chain)
        if ordering.cost <= (_AFFORDABLE if accuracy.method == "auto" else 1e30):
            return _checked(_eliminate(chain, ordering), accuracy)
    raise _failure(chain, accuracy, best)


def cheap_ordering(chain: Chain) -> Ordering | None:
    """An elimination that takes no longer than iterating might."""
    budget = _CHEAP + 100 * len(chain.rates)
    if chain.size <= _SMALL or width(chain) ** 2 * chain.size <= 4 * budget:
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
        # Aggregation pays on a deep or thin chain, such as a grid of queues. Where each state has many
        # neighbours, the coarse chains stay dense and costly, and sweeps deserve a long trial.
        is_thin = len(chain.rates) < _THIN * chain.size
        trial = Patience(12, 12, 60) if _is_deep(chain) else Patience(16 if is_thin else 70, 70, 300)
        patience = trial if method == "auto" else Patience(5000, 5000, 20_000)
        yield GAUSS_SEIDEL, partial(iteration.gauss_seidel, patience=patience)
    if method in ("auto", MULTILEVEL):
        yield MULTILEVEL, partial(iteration.aggregated, patience=Patience(80, 80, 300), style=multilevel.BOLD)
        for _ in range(2):
            yield (
                MULTILEVEL,
                partial(iteration.aggregated, patience=Patience(200, 200, 1000), style=multilevel.CAUTIOUS),
            )


def _is_deep(chain: Chain) -> bool:
    """Whether the last state is many steps from the first, going back by the earliest way in."""
    state = chain.size - 1
    for _ in range(_DEEP):
        state = min(state, int(chain.sources[chain.pointers[state] : chain.pointers[state + 1]].min()))
    return state > 0


def _eliminate(chain: Chain, ordering: Ordering) -> Estimate:
    factors = ordering.factorise(chain)
    return Estimate(factors.stationary(), ELIMINATION, factors.error())


def _checked(estimate: Estimate, accuracy: Accuracy) -> Estimate:
    if not np.isfinite(estimate.values).all():
        raise ConvergenceError("the chain's rates are too far apart for floating point")
    if estimate.error > accuracy.tolerance:
        message = f"rounding allows a relative error of about {estimate.error:.0e}, not {accuracy.tolerance:g}"
        raise BelowRoundingError(message)
    return estimate


def _failure(chain: Chain, accuracy: Accuracy, best: float) -> ConvergenceError:
    if accuracy.method == ELIMINATION:
        return ChosenMethodError(f"eliminating {chain.size:,} states would not fit in memory")
    nearest = f"; the best estimate of the error was {best:.0e}" if best < 1 else ""
    goal = f"the tolerance {accuracy.tolerance:g} on {chain.size:,} states{nearest}"
    if accuracy.method == "auto":
        return NoMethodError(f"no method reached {goal}")
    return ChosenMethodError(f"the method `{accuracy.method}` did not reach {goal}")
