"""The likeliest minimal cut sets, as the best paths through their decision diagram."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepa.diagram.combination import UP_OR_DOWN, JointDistribution
from pepa.diagram.decision import DecisionDiagram, minimal_cuts, too_large
from pepa.support.arrays import Flags, Floats

_MOST_CANDIDATES = 2**26
_GRAIN = 2.0**42
"""Logarithms are whole numbers of its inverse, so that equal products tie whatever the order of their factors."""


class CutSet(NamedTuple):
    """`probability` is that all its blocks are down."""

    blocks: list[str]
    probability: float


def likeliest(diagram: DecisionDiagram, parts: Sequence[JointDistribution], most: int) -> list[CutSet]:
    """Those that can happen, by the parts' first column of probabilities."""
    cuts, level, stages = minimal_cuts(diagram), len(diagram.blocks), []
    best = np.where(cuts.ends, 0.0, -np.inf)  # the logarithm of the best path from each node on
    for part in reversed(parts):
        level -= (count := part.down.shape[1])
        if 2**count * (count + cuts.branches[level].shape[1] + most) > _MOST_CANDIDATES:
            raise too_large()
        subsets, chances = _all_down(part)
        with np.errstate(divide="ignore"):
            logarithms = np.rint(np.log(chances) * _GRAIN)
        stages.append((level, subsets, chances, logarithms, steps := cuts.walk(level, subsets), best))
        best = (best[steps] + logarithms[:, None]).max(axis=0)
    # The best paths begin with the beginnings that can end best, so no others need be kept.
    nodes, scores, trail = np.zeros(1, np.intp), np.zeros(1), []
    for *_, logarithms, steps, best in reversed(stages):
        nodes, scores = steps.T[nodes].ravel(), (scores[:, None] + logarithms).ravel()
        totals = scores + best[nodes]
        kept = np.argsort(-totals, kind="stable")[: min(most, np.count_nonzero(totals > -np.inf))]
        kept.sort()
        nodes, scores = nodes[kept], scores[kept]
        trail.append(np.divmod(kept, len(logarithms)))
    paths = np.argsort(-scores, kind="stable")
    found: list[tuple[list[str], list[float]]] = [([], []) for _ in paths]
    for (level, subsets, chances, *_), (earlier, chosen) in zip(stages, reversed(trail), strict=True):
        for (blocks, factors), subset in zip(found, chosen[paths].tolist(), strict=True):
            if subset:
                blocks[:0] = [diagram.blocks[level + at] for at in np.flatnonzero(subsets[subset])]
                factors.append(float(chances[subset]))
        paths = earlier[paths]
    return [CutSet(blocks, math.prod(sorted(factors))) for blocks, factors in found]


def cut_set_count(diagram: DecisionDiagram) -> int:
    """How many minimal cut sets there are."""
    cuts = minimal_cuts(diagram)
    paths = np.array(cuts.ends.astype(int).tolist(), object)  # there may be more than 64 bits hold
    for up, down in reversed(cuts.branches):
        paths = paths[up] + paths[down]
    return int(paths[0])


def _all_down(part: JointDistribution) -> tuple[Flags, Floats]:
    """Every subset of a part's blocks, the empty one first, and the probability that at least those are down."""
    count = part.down.shape[1]
    if count == 1:
        return UP_OR_DOWN, np.array([1.0, part.down[:, 0] @ part.probability[:, 0]])
    chances = np.zeros((2,) * count)
    chances[tuple(part.down.T.astype(np.intp))] = part.probability[:, 0]
    for axis in range(count):
        without, including = np.moveaxis(chances, axis, 0)
        without += including
    return np.indices(chances.shape, np.uint8).reshape(count, -1).T != 0, chances.ravel()
