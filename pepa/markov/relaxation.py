"""Gauss-Seidel sweeps on the balance equations.

Iterates are scaled to a total of SCALE and kept above FLOOR, so that a probability of 1e-300 is still
far from both the floor and the slow, inexact subnormal numbers.
"""

import numpy as np

from pepa.markov.chain import Chain, inflow
from pepa.support.arrays import Floats
from pepa.support.kernels import kernel

SCALE = 1e150
FLOOR = 1e-200
RESOLVED = 1e-160
"""Below this, a state's probability rounds to 0 in the end, and its error does not count."""


@kernel
def sweep(chain: Chain, weights: Floats, first: int, last: int, step: int) -> None:
    for state in range(first, last, step):
        weights[np.uint64(state)] = max(inflow(chain, weights, state) / chain.exits[np.uint64(state)], FLOOR)


def forwards(chain: Chain, weights: Floats) -> None:
    sweep(chain, weights, 0, chain.size, 1)


def backwards(chain: Chain, weights: Floats) -> None:
    sweep(chain, weights, chain.size - 1, -1, -1)
