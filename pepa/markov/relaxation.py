"""Gauss-Seidel sweeps on the balance equations.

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
        self._chain = chain
        self._middle = int(np.searchsorted(chain.pointers, chain.pointers[-1] // 2))
        self._mirror = np.empty(chain.size) if len(chain.rates) > threads.MANY_TRANSITIONS else None

    def sweep(self, weights: Floats, times: int = 1) -> None:
        chain, middle, mirror = self._chain, self._middle, self._mirror
        if mirror is None:
            for _ in range(times):
                _sweep(chain, weights, 0, chain.size, 1)
            return
        halves = ((weights, 0, middle), (mirror, middle, chain.size))
        mirror[middle:] = weights[middle:]
        for _ in range(times):
            mirror[:middle] = weights[:middle]
            threads.side_by_side(lambda half: _sweep(chain, *half, 1), halves)
            weights[middle:] = mirror[middle:]
