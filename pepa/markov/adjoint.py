"""How a long-run mean responds to the rates, from the adjoint (Poisson) equation.

Cao and Chen, "Perturbation realization, potentials, and sensitivity analysis of Markov processes",
IEEE Trans. Automatic Control 42 (1997).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pepa.markov.chain import NEGLIGIBLE, Chain
from pepa.markov.long_run import occupation
from pepa.markov.stationary import Accuracy
from pepa.support.arrays import Flags, Floats


class Potential(NamedTuple):
    """What starting in each state adds to the total reward, and a bound on the error of each value."""

    values: Floats
    errors: Floats

    def response(self, chain: Chain, stationary: Floats, changes: Floats) -> tuple[float, float]:
        """The first-order change of the mean when the rates change by `changes`, and its error bound."""
        moved = np.flatnonzero(changes)
        sources, targets = chain.sources[moved], np.searchsorted(chain.pointers, moved, side="right") - 1
        flows = stationary[sources] * changes[moved]
        error = np.abs(flows) @ (self.errors[targets] + self.errors[sources])
        return float(flows @ (self.values[targets] - self.values[sources])), float(error)


class Adjoint:
    """The potential is the reward until the likeliest state is reached, less the mean reward for as long.

    Both are occupation times of the reversed chain, so both keep their relative accuracy however rare the reward.
    """

    def __init__(self, chain: Chain, stationary: Floats, closed: Flags, accuracy: Accuracy) -> None:
        """`closed` is the chain's only closed class."""
        self._closed, self._accuracy = closed, accuracy
        self._weights = np.maximum(stationary[closed], NEGLIGIBLE)
        self._reversed = chain.within(closed).reversed(self._weights)
        self._elsewhere = np.arange(len(self._weights)) != np.argmax(self._weights)
        self._time = self._accumulated(np.ones(len(self._weights)))

    def _accumulated(self, reward: Floats) -> tuple[Floats, float]:
        estimate = occupation(self._reversed, self._weights * reward, self._elsewhere, self._accuracy)
        return estimate.values / self._weights, estimate.error

    def potential(self, reward: Floats) -> Potential:
        (gained, error), (time, time_error) = self._accumulated(reward[self._closed]), self._time
        expected = float(self._weights @ reward[self._closed]) * time
        values, errors = np.zeros((2, len(reward)))
        values[self._closed], errors[self._closed] = gained - expected, error * gained + time_error * expected
        return Potential(values, errors)
