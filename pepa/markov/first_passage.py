"""The time until a chain first enters a set of states."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pepa.markov import classes
from pepa.markov.chain import NEGLIGIBLE, Chain
from pepa.markov.course import Problem
from pepa.markov.elimination import ROUNDING
from pepa.markov.long_run import occupation
from pepa.markov.stationary import Accuracy, Estimate
from pepa.markov.transient import follow
from pepa.support.arrays import Flags, Floats
from pepa.support.errors import ConvergenceError

_FIRST_GRID = np.geomspace(1 / 64, 6, 24)
"""In units of the mean: it spans the usual quantiles of an exponential time, closely enough to start Newton from."""
_WIDEN, _NARROW = 4, 64
"""The factors by which the search moves on when a quantile lies above the grid, and below all that was tried."""
_LAST_STEP, _CLOSE = 1e-7, 0.01
"""The search ends with a relative step this small, or with the level met to this share of its error."""
_MOST_STEPS = 200
"""Enough to narrow down to any time, and then bisect to the last digit."""
_STRAIGHT = 1e-4
"""Over so small a share of a time, the distribution function is taken as a straight line."""


class Quantile(NamedTuple):
    """The best guess, and the times between which the distribution function is within its error of the level."""

    time: float
    low: float
    high: float


class Curve(NamedTuple):
    """`survival` and `cdf` are each a sum of their own, so both are accurate where they are small.

    `errors` are the relative errors of the smaller.
    """

    survival: Floats
    cdf: Floats
    pdf: Floats
    method: str
    errors: Floats


class FirstPassage:
    def __init__(self, chain: Chain, start: Floats, goal: Flags, accuracy: Accuracy, start_error: float = 0) -> None:
        """`start_error` is the relative error of `start`, if that was itself solved for."""
        self._start_error = start_error
        self._chain, self._start, self._goal, self._accuracy = chain, start, goal, accuracy
        self._at_once = float(start[goal].sum())
        self._before = ~goal
        self._before[~goal] = classes.reachable(chain.within(~goal), start[~goal] > 0)
        self._hopeful = self._before & classes.can_reach(chain, goal)

    @property
    def is_certain(self) -> bool:
        return bool((self._hopeful == self._before).all())

    @cached_property
    def undecided(self) -> Estimate:
        """The mean time in each state until the goal is either reached or out of reach."""
        return occupation(self._chain, self._start, self._hopeful, self._accuracy)

    @property
    def mean(self) -> float:
        return float(self.undecided.values.sum()) if self.is_certain else math.inf

    @property
    def probability(self) -> float:
        """That the goal is ever reached."""
        if self.is_certain:
            return 1.0
        return self._at_once + float(self.undecided.values @ self._chain.rates_into(self._goal))

    @property
    def time_scale(self) -> float:
        return float(self.undecided.values.sum()) or 1.0

    @cached_property
    def _problem(self) -> Problem:
        leaks = self._chain.rates_into(self._goal)[self._before]
        rewards = np.stack([np.ones(len(leaks)), leaks])
        return Problem(self._chain.within(self._before), leaks, self._start[self._before], rewards)

    def curve(self, times: Floats) -> Curve:
        if not self._before.any():
            zeros = np.zeros(len(times))
            return Curve(zeros, zeros + 1, zeros, "elimination", zeros)
        course, method = follow(self._problem, times)
        survival, cdf = course.rewards[:, 0], self._at_once + course.integrals[:, 1]
        # The larger of the two is known better as the complement of the smaller.
        early = cdf < survival
        return Curve(
            np.where(early, 1 - cdf, survival),
            np.where(early, cdf, 1 - survival),
            course.rewards[:, 1],
            method,
            course.errors + self._start_error,
        )

    def quantiles(self, levels: Sequence[float]) -> list[Quantile]:
        """Infinite for a level that is never reached. On a plateau, a small error in the level is large in time."""
        shares = np.array(levels, float)
        times, doubts, slopes = self._invert(shares)
        margins = doubts / np.maximum(slopes, NEGLIGIBLE)
        low, high = times - margins, times + margins
        if (flat := margins > _STRAIGHT * times).any():
            shifted = np.concatenate([shares[flat] - doubts[flat], shares[flat] + doubts[flat]])
            low[flat], high[flat] = np.split(self._invert(shifted)[0], 2)
        return [Quantile(*row) for row in np.column_stack([times, low, high]).tolist()]

    def _invert(self, levels: Floats) -> Floats:
        """Three rows: when each level is reached, and the distribution function's absolute error and slope there."""
        found = np.zeros((3, len(levels)))
        found[0, levels > self._at_once] = math.inf
        # A level that ties with the chance of ever ending is only approached.
        doubt = 0 if self.is_certain else self.undecided.error + self._start_error + ROUNDING
        if (sought := (self._at_once < levels) & (levels < self.probability * (1 - doubt))).any():
            found[:, sought] = self._search(levels[sought])
        return found

    def _search(self, levels: Floats) -> Floats:
        """Newton's method on the distribution function, kept within a bracket."""
        smaller, grid = np.minimum(levels, 1 - levels), self.time_scale * _FIRST_GRID
        while (curve := self.curve(grid)).cdf[-1] < np.max(levels - _CLOSE * curve.errors[-1] * smaller):
            grid *= _WIDEN
        cdf = np.maximum.accumulate(curve.cdf)
        above = np.searchsorted(cdf[:-1], levels)
        low, high, times = np.append(0, grid)[above], grid[above], np.interp(levels, cdf, grid)
        for _ in range(_MOST_STEPS):
            curve = self.curve(times)
            gaps, doubts = levels - curve.cdf, curve.errors * smaller + ROUNDING * levels
            low, high = np.where(gaps >= 0, times, low), np.where(gaps <= 0, times, high)
            newton = times + gaps / np.maximum(curve.pdf, NEGLIGIBLE)
            halved = np.where(low > 0, np.sqrt(low) * np.sqrt(high), high / _NARROW)
            later = np.where((low <= newton) & (newton <= high), newton, halved)
            before, times = times, np.where(np.abs(gaps) <= _CLOSE * doubts, times, later)
            if (np.abs(times - before) <= _LAST_STEP * times).all():
                return np.stack([times, doubts, curve.pdf])
        raise ConvergenceError("the quantiles did not settle")
