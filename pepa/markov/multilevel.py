"""Multilevel aggregation: smooth, correct the mass of each group on a coarser chain, smooth again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pepa.markov import aggregation, relaxation
from pepa.markov.chain import Chain
from pepa.markov.elimination import Ordering
from pepa.support.arrays import Floats

_COARSEST = 120


class Style(NamedTuple):
    """`pairings` halve the first level; corrections are raised to the power `boost`."""

    pairings: int
    boost: float
    both_ways: bool


BOLD = Style(3, 1.5, False)
"""A correction that is flat across each group falls short, and a boost makes up for it; but it may overshoot."""
CAUTIOUS = Style(2, 1.0, True)


class Hierarchy:
    """Coarser and coarser chains, grouped by the flows that the given weights imply."""

    def __init__(self, chain: Chain, weights: Floats, style: Style) -> None:
        self._style, self._chains = style, [chain]
        self._levels: list[aggregation.Coarsening] = []
        while chain.size > _COARSEST:
            level = _coarsened(chain, weights, 2 if self._levels else style.pairings)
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
        level, sweeps = self._levels[depth], 1 if depth else 2
        self._sweepers[depth].sweep(weights, sweeps)
        aggregation.restrict(chain, weights, level)
        factors = level.mass.copy()
        for _ in range(2 if depth + 1 < len(self._levels) else 1):
            self.cycle(factors, depth + 1)
        factors *= level.mass.sum() / factors.sum()
        factors /= level.mass
        factors *= np.clip(factors, 0.6, 1.6) ** (self._style.boost - 1)
        aggregation.prolong(level.group, factors, weights)
        if self._style.both_ways:
            relaxation.sweep_backwards(chain, weights)
        self._sweepers[depth].sweep(weights, sweeps)


def _coarsened(chain: Chain, weights: Floats, pairings: int) -> aggregation.Coarsening:
    level = aggregation.coarsen(chain, weights, aggregation.pairs(chain, weights))
    if pairings == 1 or level.coarse.size <= _COARSEST:
        return level
    return level.then(_coarsened(level.coarse, level.mass, pairings - 1))
