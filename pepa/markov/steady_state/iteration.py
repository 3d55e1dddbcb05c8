"""Iterates towards the stationary distribution, and estimates how far off it still is."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pepa.markov import classes
from pepa.markov.chain import NEGLIGIBLE, Chain
from pepa.markov.steady_state import aggregation, multilevel
from pepa.markov.steady_state.anderson import Anderson
from pepa.markov.steady_state.relaxation import FLOOR, RESOLVED, SCALE, Sweeper
from pepa.support import progress
from pepa.support.arrays import Floats

_NOISE = 2e-15
"""A relative change that rounding alone can cause."""
_LAST_PLACE = 5e-16
"""A smaller change, even of 0, shows no more than this one."""
_STILL = 10 * _NOISE
"""An iterate that changes no more than this cannot fall far enough to measure its gain, and need not."""
_MARGIN = 3
"""The safety factor on each estimate of the error."""
_HISTORY = 4
"""The steps that Anderson acceleration mixes. Each costs a pass over the states, and as much memory as the iterate."""
_SWEEPS = 4
"""Sweeps in a step of Gauss-Seidel, which share the cost of accelerating it."""
_UNSETTLED, _GROPING, _WILD = 0.1, 0.5, 1.0
"""Changes above which the flows may group wrongly; convergence has not begun; a linear model is of no help.
A change is at most 2, and one of 1 is a factor of 3."""
_LEAST_GAIN = 3.0
"""What is assumed until more is measured: the gain of an iteration that keeps two thirds of its error."""
LEAST_ERROR = _MARGIN * _LEAST_GAIN * _LAST_PLACE
"""No iteration can show a smaller error."""
_LINEAR = 3e-2
"""Gains are measured only well below this change, where the error is in proportion to it."""
_FALL = 30
"""After a fall by this factor, the error that is left is small beside the way that has been come."""
_AFLOAT = 1e10 * FLOOR
"""A weight below this may owe much to what the floor adds."""


class Patience(NamedTuple):
    """Give up if the changes are still large after `groping` steps; or if, after `grace` steps, it would
    take over `most` more at the present pace."""

    groping: int
    grace: int
    most: int


class Outcome(NamedTuple):
    """`error` estimates the worst relative error in the ratio of two states: infinite if there is no telling."""

    weights: Floats
    error: float
    steps: int


def gauss_seidel(chain: Chain, weights: Floats, goal: float, patience: Patience) -> Outcome:
    sweeper = Sweeper(chain)

    def step(image: Floats, _: list[float]) -> bool:
        sweeper.sweep(image, _SWEEPS)
        return False

    return _iterate(chain, weights, step, goal, patience)


def aggregated(chain: Chain, weights: Floats, goal: float, patience: Patience, style: multilevel.Scheme) -> Outcome:
    hierarchy: list[multilevel.Hierarchy] = []

    def step(image: Floats, changes: list[float]) -> bool:
        # The groups follow the flows, so they are formed anew while the weights are still far off.
        regroup = not changes or (len(changes) in style.regroup_at and changes[-1] > _UNSETTLED)
        if regroup:
            hierarchy.clear()
            hierarchy.append(multilevel.Hierarchy(chain, image, style))
        hierarchy[0].cycle(image)
        return regroup

    return _iterate(chain, weights, step, goal, patience)


def _iterate(
    chain: Chain,
    weights: Floats,
    step: Callable[[Floats, list[float]], bool],
    goal: float,
    patience: Patience,
) -> Outcome:
    """`step` improves the weights in place, and says whether it has become a different map."""
    anderson, gauge = Anderson(chain.size, _HISTORY), _Gauge()
    image, changes = weights.copy(), list[float]()
    while True:
        if step(image, changes):
            anderson.forget()
        change, total = anderson.observe(weights, image)
        changes.append(change)
        if not (math.isfinite(change) and 0 < total < math.inf):
            return Outcome(weights, math.inf, len(changes))
        error = gauge.error(weights, change)
        progress.report(f"solving: step {len(changes)}, largest change {change:.0e}")
        if error <= goal:
            del anderson, gauge
            return Outcome(image, max(error, _structural_error(chain, image)), len(changes))
        if _is_hopeless(changes, max(goal / gauge.gain / _MARGIN, _NOISE), patience):
            return Outcome(image, math.inf, len(changes))
        if change > _WILD:
            if anderson.has_turned_back():  # a correction that overshoots may swing for ever
                image *= np.sqrt(weights) / np.sqrt(image)
                total = float(image.sum())
            anderson.forget()
        anderson.extrapolate(image, SCALE / total, weights)


class _Gauge:
    """Measures the gain: how many times the last change the error is. Slow convergence makes it large.

    Whenever the change has fallen far enough, the way that the weights have come since shows what the
    error was before the fall.
    """

    def __init__(self) -> None:
        self.gain, self._measured = _LEAST_GAIN, False
        self._earlier: Floats | None = None
        self._change = _LINEAR

    def error(self, weights: Floats, change: float) -> float:
        if change < self._change / _FALL:
            if self._earlier is not None:
                ratios = np.divide(weights, self._earlier, out=self._earlier)
                ratios[weights <= RESOLVED] = ratios[np.argmax(weights)]
                spread = ratios.max() / ratios.min() - 1
                self.gain, self._measured = max(self.gain, float(spread) / self._change), True
                self._earlier[:] = weights
            else:
                self._earlier = weights.copy()
            self._change = change
        if self._measured or change <= _STILL:
            return _MARGIN * self.gain * max(change, _LAST_PLACE)
        return math.inf


def _is_hopeless(changes: list[float], wanted: float, patience: Patience) -> bool:
    if len(changes) >= patience.groping and min(changes) > _GROPING:
        return True
    if len(changes) <= patience.grace:
        return False
    # The pace is that of the last third of the steps, and of enough of them to span a plateau.
    window = max(patience.grace // 2, len(changes) // 3)
    best, earlier = max(min(changes), NEGLIGIBLE), max(min(changes[:-window]), NEGLIGIBLE)
    pace = math.log(earlier / best) / window
    return pace * patience.most <= max(math.log(best / wanted), 1.0)


def _structural_error(chain: Chain, weights: Floats) -> float:
    """The error that no change between steps shows: a wrong share for a set of states that is seldom left."""
    if weights.min() < _AFLOAT:
        # The flow across a stretch of states at the floor is unknown, and so is the share of what lies beyond.
        above = weights >= _AFLOAT
        kept = weights[above]
        joined = classes.reachable(chain.within(above), kept == kept.max())
        if (kept[~joined] > RESOLVED).any():
            return math.inf
    return _MARGIN * aggregation.imbalance(chain, weights)
