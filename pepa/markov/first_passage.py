"""The time until a chain first enters a set of states."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pepa.markov import classes
from pepa.markov.chain import Chain
from pepa.markov.course import Problem
from pepa.markov.long_run import occupation
from pepa.markov.stationary import Accuracy, Estimate
from pepa.markov.transient import follow
from pepa.support.arrays import Flags, Floats
from pepa.support.errors import ConvergenceError


class Curve(NamedTuple):
    """`survival` and `cdf` are each a sum of their own, so both are accurate where they are small."""

    survival: Floats
    cdf: Floats
    pdf: Floats
    method: str


class FirstPassage:
    def __init__(self, chain: Chain, start: Floats, goal: Flags, accuracy: Accuracy) -> None:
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
            return Curve(np.zeros(len(times)), np.ones(len(times)), np.zeros(len(times)), "elimination")
        course, method = follow(self._problem, times)
        survival, cdf = course.rewards[:, 0], self._at_once + course.integrals[:, 1]
        # The larger of the two is known better as the complement of the smaller.
        early = cdf < survival
        return Curve(
            np.where(early, 1 - cdf, survival),
            np.where(early, cdf, 1 - survival),
            course.rewards[:, 1],
            method,
        )

    def quantiles(self, levels: Sequence[float]) -> list[float]:
        """Infinite for a level that is never reached."""
        sought = np.array([level for level in levels if self._at_once < level < self.probability])
        found = dict(zip(sought.tolist(), self._invert(sought).tolist(), strict=True)) if len(sought) else {}
        return [0.0 if level <= self._at_once else found.get(level, math.inf) for level in levels]

    def _invert(self, levels: Floats) -> Floats:
        """Newton's method on the distribution function, kept within a bracket."""
        grid = self.time_scale * np.geomspace(1 / 64, 6, 24)
        while (cdf := self.curve(grid).cdf)[-1] < levels.max():
            grid *= 4
        above = np.searchsorted(cdf, levels)
        low, high, times = np.append(0, grid)[above], grid[above], np.interp(levels, cdf, grid)
        for _ in range(200):
            curve = self.curve(times)
            low, high = np.where(curve.cdf <= levels, times, low), np.where(curve.cdf >= levels, times, high)
            newton = times + (levels - curve.cdf) / np.maximum(curve.pdf, 1e-300)
            inside = (low <= newton) & (newton <= high)
            before, times = (
                times,
                np.where(inside, newton, np.where(low > 0, np.sqrt(low) * np.sqrt(high), high / 64)),
            )
            if (np.abs(times - before) <= 1e-7 * times).all():
                return times
        raise ConvergenceError("the quantiles did not settle")
