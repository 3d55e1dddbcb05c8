"""Iterates towards the stationary distribution, and estimates how far off it still is."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pepa.markov import aggregation, classes, multilevel
from pepa.markov.anderson import Anderson
from pepa.markov.chain import Chain
from pepa.markov.relaxation import FLOOR, RESOLVED, SCALE, Sweeper
from pepa.support import progress
from pepa.support.arrays import Floats

_NOISE = 2e-15
"""A relative change that rounding alone can cause."""
_MARGIN = 3
_HISTORY = 6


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
        sweeper.sweep(image, 2)
        return False

    return _iterate(chain, weights, step, goal, patience)


def aggregated(chain: Chain, weights: Floats, goal: float, patience: Patience, style: multilevel.Style) -> Outcome:
    hierarchy: list[multilevel.Hierarchy] = []

    def step(image: Floats, changes: list[float]) -> bool:
        # The groups follow the flows, so they are formed anew while the weights are still far off.
        regroup = not changes or (len(changes) in (5, 15, 35, 70, 150) and changes[-1] > 0.1)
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
    image, changes = np.empty_like(weights), list[float]()
    while True:
        image[:] = weights
        if step(image, changes):
            anderson.forget()
        changes.append(change := anderson.observe(weights, image))
        total = float(image.sum())
        if not (math.isfinite(change) and 0 < total < math.inf):
            return Outcome(weights, math.inf, len(changes))
        error = gauge.error(weights, change)
        progress.report(f"solving: step {len(changes)}, largest change {change:.0e}")
        if error <= goal:
            del anderson, gauge
            return Outcome(image, max(error, _structural_error(chain, image)), len(changes))
        if _is_hopeless(changes, max(goal / gauge.gain / _MARGIN, _NOISE), patience):
            return Outcome(image, math.inf, len(changes))
        if change > 1:
            anderson.forget()  # too far off for a linear model to help
        anderson.extrapolate(image, SCALE / total, weights)


class _Gauge:
    """Measures the gain: how many times the last change the error is. Slow convergence makes it large.

    Whenever the change has fallen far enough, the way that the weights have come since shows what the
    error was before the fall.
    """

    def __init__(self) -> None:
        self.gain, self._measured = 3.0, False
        self._earlier: Floats | None = None
        self._change = 3e-2

    def error(self, weights: Floats, change: float) -> float:
        if change < self._change / 30:
            if self._earlier is not None:
                ratios = np.divide(weights, self._earlier, out=self._earlier)
                ratios[weights <= RESOLVED] = ratios[np.argmax(weights)]
                spread = ratios.max() / ratios.min() - 1
                self.gain, self._measured = max(self.gain, float(spread) / self._change), True
                self._earlier[:] = weights
            else:
                self._earlier = weights.copy()
            self._change = change
        if self._measured or change <= 10 * _NOISE:
            return _MARGIN * self.gain * max(change, _NOISE / 4)
        return math.inf


def _is_hopeless(changes: list[float], wanted: float, patience: Patience) -> bool:
    if len(changes) >= patience.groping and min(changes) > 0.5:
        return True
    if len(changes) <= patience.grace:
        return False
    window = max(patience.grace // 2, len(changes) // 3)
    best, earlier = max(min(changes), 1e-300), max(min(changes[:-window]), 1e-300)
    pace = math.log(earlier / best) / window
    return pace * patience.most <= max(math.log(best / wanted), 1.0)


def _structural_error(chain: Chain, weights: Floats) -> float:
    """The error that no change between steps shows: a wrong share for a set of states that is seldom left."""
    if weights.min() < 1e10 * FLOOR:
        # The flow across a stretch of states at the floor is unknown, and so is the share of what lies beyond.
        above = weights >= 1e10 * FLOOR
        kept = weights[above]
        joined = classes.reachable(chain.within(above), kept == kept.max())
        if (kept[~joined] > RESOLVED).any():
            return math.inf
    return _MARGIN * aggregation.imbalance(chain, weights)
