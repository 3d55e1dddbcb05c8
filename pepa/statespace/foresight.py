"""How large a state space must be, from how seldom random walks through it meet.

However m independent walkers are spread over n states, they meet at least as readily as if they were spread evenly,
when about m^2 / 2n of them share a state with an earlier one. So few meetings prove many states, all but surely.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pepa.statespace.expander import Expander
from pepa.support import progress
from pepa.support.arrays import Floats, Words

_SPARE_MEETINGS, _DEVIATIONS = 20, 7
"""A Poisson count falls so far short of its mean less than once in 10^8 times."""
_WALKERS = 10
"""Times the root of the states that are to be shown, so that a few meetings leave no doubt."""
_MOST_STEPS, _PATIENCE, _PROGRESS = 60, 5, 1.2
"""The walk ends once so many steps in a row have not raised the bound by this factor."""


def least_sizes(expander: Expander, frontier: Words, too_many: float) -> Iterator[tuple[int, int]]:
    """Rising lower bounds on the states and on the transitions, which can reach `too_many` states."""
    draws, count = np.random.default_rng(0), round(_WALKERS * math.sqrt(too_many))
    walkers, best, stalled = frontier[draws.integers(len(frontier), size=count)], 0.0, 0
    mixers = draws.integers(2**63, size=walkers.shape[1], dtype=np.uint64) * np.uint64(2) + np.uint64(1)
    for _ in range(_MOST_STEPS):
        progress.report("estimating the number of states")
        meetings = count - len(np.unique(walkers @ mixers))
        states = count**2 / 2 / (meetings + _DEVIATIONS * math.sqrt(meetings) + _SPARE_MEETINGS)
        best, stalled = (states, 0) if states > _PROGRESS * best else (best, stalled + 1)
        if stalled == _PATIENCE or (step := _step(expander, walkers, draws)) is None:
            return
        walkers, degrees = step
        if 10 * meetings < count:  # or else the count is no longer about m^2 / 2n
            # The transitions follow by the Cauchy-Schwarz inequality. Both leave room for rounding and that "about".
            yield int(float(f"{0.85 * states:.2g}")), int(0.85 * states * np.sqrt(degrees).mean() ** 2)


def _step(expander: Expander, walkers: Words, draws: np.random.Generator) -> tuple[Words, Floats] | None:
    """Each takes any of its transitions; and how many it had. None at a fault, which the search will report."""
    moved, degrees = walkers.copy(), np.zeros(len(walkers))
    for expansion in expander.in_turn(walkers, len(walkers)):
        if expansion.fault:
            return None
        ends, some = expansion.batch.ends[: expansion.last - expansion.first], slice(expansion.first, expansion.last)
        own = degrees[some] = np.diff(ends, prepend=0)
        chosen = ends - 1 - draws.integers(np.maximum(own, 1))
        moved[some][own > 0] = expansion.batch.successors[chosen[own > 0]]
        expander.release(expansion.batch)
    return moved, degrees
