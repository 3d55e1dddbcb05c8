"""Multilevel aggregation: smooth, correct the mass of each group on a coarser chain, smooth again.

Horton and Leutenegger, "A multi-level solution algorithm for steady-state Markov chains", SIGMETRICS 1994. The boost
is the over-correction of De Sterck, Miller, Treister and Yavneh, "Fast multilevel methods for Markov chains",
Numerical Linear Algebra with Applications 18 (2011).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pepa.markov.chain import NEGLIGIBLE, Chain
from pepa.markov.steady_state import aggregation, relaxation
from pepa.markov.steady_state.elimination import Ordering
from pepa.support.arrays import Floats
from pepa.support.errors import ConvergenceError

_COARSEST = 250
"""So few states are eliminated in less time than it takes to call the kernels of further levels."""
_COARSE_HALVINGS = 2
"""A W-cycle visits each level twice as often as the last, so each must be about a quarter of its size."""
_LEEWAY = 1.15
"""A level may be so much larger than that, since one more round of pairing would make it far smaller."""
_BOOSTED = (0.3, 3.0)
"""Only so much of a factor is boosted: a larger one is far from the linear regime, where corrections fall short."""


class Scheme(NamedTuple):
    """The finest level is halved `halvings` times, and gets `sweeps` before and after its correction; the others
    get one. Corrections are raised to the power `boost`. At the steps in `regroup_at` the groups may be formed anew:
    ever rarer, since that costs several cycles and the history."""

    halvings: int
    sweeps: int
    boost: float
    both_ways: bool
    regroup_at: tuple[int, ...]


BOLD = Scheme(halvings=4, sweeps=3, boost=1.6, both_ways=False, regroup_at=(15, 30, 60, 120))
"""Large groups move the work to sweeps of the finest level, which all cores share. A correction that is flat across
each group falls short, and a boost makes up for it; but it may overshoot."""
CAUTIOUS = Scheme(halvings=2, sweeps=2, boost=1.0, both_ways=True, regroup_at=(4, 15, 30, 60, 120))
"""Smaller groups, no boost, and a backward sweep for flows against the numbering: slower, and surer."""


class Hierarchy:
    """Coarser and coarser chains, grouped by the flows that the given weights imply."""

    def __init__(self, chain: Chain, weights: Floats, style: Scheme) -> None:
        self._style, self._chains = style, [chain]
        self._levels: list[aggregation.Coarsening] = []
        halvings, speed = style.halvings, aggregation.speed_up(chain)
        while chain.size > _COARSEST:
            level = _coarsened(chain, weights, halvings, speed)
            halvings, speed = _COARSE_HALVINGS, 1.0
            chain, weights = level.coarse, level.mass
            self._levels.append(level)
            self._chains.append(chain)
        self._sweepers = [relaxation.Sweeper(each) for each in self._chains]
        self._ordering = Ordering(chain)

    def cycle(self, weights: Floats, depth: int = 0) -> None:
        """One W-cycle, in place."""
        chain = self._chains[depth]
        if depth == len(self._levels):
            weights[:] = np.maximum(self._ordering.factorise(chain).stationary() * weights.sum(), relaxation.FLOOR)
            return
        level, sweeps = self._levels[depth], 1 if depth else self._style.sweeps
        self._sweepers[depth].sweep(weights, sweeps)
        aggregation.restrict(chain, weights, level)
        factors = level.mass.copy()
        for _ in range(2 if depth + 1 < len(self._levels) else 1):
            self.cycle(factors, depth + 1)
        factors *= level.mass.sum() / factors.sum()
        factors /= np.maximum(level.mass, factors * NEGLIGIBLE)  # from the floor to the top would overflow
        factors *= np.clip(factors, *_BOOSTED) ** (self._style.boost - 1)
        aggregation.prolong(level.group, factors, weights)
        if self._style.both_ways:
            relaxation.sweep_backwards(chain, weights)
        self._sweepers[depth].sweep(weights, sweeps)


def _coarsened(chain: Chain, weights: Floats, halvings: int, speed: float) -> aggregation.Coarsening:
    """Pairs the states, then the pairs, and so on until there are few enough."""
    group = latest = aggregation.pairs(chain, weights)
    coarse, mass, factor = chain, weights, speed
    while latest.max() + 1 > max(_COARSEST, _LEEWAY * chain.size / 2**halvings):
        level = aggregation.coarsen(coarse, mass, latest, factor)
        coarse, mass, factor = level.coarse, level.mass, 1.0
        if not np.isfinite(coarse.exits).all():  # no state would find a partner
            raise ConvergenceError("the chain's rates are too far apart for floating point")
        latest = aggregation.pairs(coarse, mass)
        group = latest[group]
    return aggregation.coarsen(chain, weights, group, speed, reusable=True)
