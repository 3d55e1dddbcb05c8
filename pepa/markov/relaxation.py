"""Gauss-Seidel sweeps on the balance equations (Stewart, chapter 3).

Iterates are scaled to a total of SCALE and kept above FLOOR, so that a probability of 1e-300 is still
far from both the floor and the slow, inexact subnormal numbers.
"""

import numpy as np

from pepa.markov.chain import Chain, inflow
from pepa.support import threads
from pepa.support.arrays import Floats
from pepa.support.kernels import kernel

SCALE = 1e150
FLOOR = 1e-200
RESOLVED = 1e-160
"""Below this, a state's probability rounds to 0 in the end, and its error does not count."""
_APART = 4
"""Halves that read under one in so many of the states across the cut lose little by sweeping on without news."""


@kernel
def _sweep(chain: Chain, weights: Floats, first: int, last: int, step: int) -> None:
    for state in range(first, last, step):
        weights[np.uint64(state)] = max(inflow(chain, weights, state) / chain.exits[np.uint64(state)], FLOOR)


def first_guess(chain: Chain) -> Floats:
    """The weights of the direct paths from state 0, which for a rare state are most of its weight."""
    weights = np.full(chain.size, FLOOR)
    weights[0] = SCALE
    _sweep(chain, weights, 1, chain.size, 1)
    return weights


def sweep_backwards(chain: Chain, weights: Floats) -> None:
    _sweep(chain, weights, chain.size - 1, -1, -1)


class Sweeper:
    """Forward sweeps. A large chain's halves are swept at once, each seeing the other's old values."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self._mirror = chain, None
        if len(chain.rates) > threads.MANY_TRANSITIONS:
            self._middle = middle = int(np.searchsorted(chain.pointers, chain.pointers[-1] // 2))
            first, second = np.split(chain.sources, [chain.pointers[middle]])
            # Each half reads the other only from `low` up to `high`.
            self._low, self._high = int(second.min(initial=middle)), int(first.max(initial=middle - 1)) + 1
            self._mirror = np.empty(chain.size)

    def sweep(self, weights: Floats, times: int = 1) -> None:
        if self._mirror is None:
            self._repeat(weights, 0, self._chain.size, times)
        elif _APART * (self._high - self._low) < self._chain.size:
            self._in_halves(weights, self._mirror, times)
        else:
            for _ in range(times):
                self._in_halves(weights, self._mirror, 1)

    def _repeat(self, weights: Floats, first: int, last: int, times: int) -> None:
        for _ in range(times):
            _sweep(self._chain, weights, first, last, 1)

    def _in_halves(self, weights: Floats, mirror: Floats, times: int) -> None:
        low, middle, high = self._low, self._middle, self._high

        def second_half() -> None:
            mirror[middle:] = weights[middle:]
            self._repeat(mirror, middle, len(mirror), times)
            weights[high:] = mirror[high:]

        mirror[low:middle] = weights[low:middle]
        threads.side_by_side(lambda half: half(), [lambda: self._repeat(weights, 0, middle, times), second_half])
        weights[middle:high] = mirror[middle:high]
