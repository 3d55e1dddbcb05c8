"""What the methods for a chain's course in time are asked, and what they answer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pepa.markov.chain import Chain
from pepa.support.arrays import Floats

_SLACK = 1.02
"""A pace a little above the fastest exit makes the uniformised chain aperiodic, and its diagonal accurate."""


class Problem(NamedTuple):
    """A chain that starts with the distribution `start`, and from which `leaks` (part of its exits) escape.

    Each row of `rewards` is a measure, never negative. The whole distributions are kept only on request.
    """

    chain: Chain
    leaks: Floats
    start: Floats
    rewards: Floats
    keep_distributions: bool = False

    @property
    def pace(self) -> float:
        """The rate of the uniformised chain."""
        return _SLACK * float(self.chain.exits.max(initial=0)) or 1.0


class Course(NamedTuple):
    """A row for each time: the rewards then, their integrals until then, and the distribution."""

    rewards: Floats
    integrals: Floats
    distributions: Floats

    @staticmethod
    def blank(problem: Problem, times: int) -> Course:
        width, states = len(problem.rewards), problem.chain.size if problem.keep_distributions else 0
        return Course(np.zeros((times, width)), np.zeros((times, width)), np.zeros((times, states)))
