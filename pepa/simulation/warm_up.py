"""Tests of whether streams have forgotten their start, in each figure.

They read the means of equal batches of time, indexed by stream, batch and figure. To find no drift is not enough:
a short piece of a random walk has none. Batches must also be nearly independent, which shows that the streams are
many times as long as their memory.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pepa.support.arrays import Flags, Floats, Integers

_MOST_SMOOTHNESS = 2.0
"""Von Neumann's ratio, inverted: 1 for independent batches, and about 4 for a random walk or a single jump."""
_MOST_DISAGREEMENT = 3.0
"""The F ratio between streams: 1 for independent batches, and 3 where a batch is about as long as the memory."""
_FALSE_ALARMS = 0.01
"""Shared among the figures."""
_ROUNDING = 1e-9


class Memory(NamedTuple):
    """For each figure."""

    is_moving: Flags
    """It drifts, or wanders slowly."""
    is_divided: Flags
    """The streams of one class disagree with each other, or with a scout."""

    @property
    def remains(self) -> Flags:
        return self.is_moving | self.is_divided


def memory_of(streams: Floats, scouts: Floats, classes: Integers) -> Memory:
    """`classes` numbers the streams and then the scouts; only those with the same number can be expected to agree."""
    scale = np.maximum(np.abs(streams).max(axis=(0, 1)), np.abs(scouts).max(axis=(0, 1))) + 1e-300
    streams, scouts, own = streams / scale, scouts / scale, classes[: len(streams)]
    within = streams.var(axis=1, ddof=1).mean(axis=0)
    steps = (np.diff(streams, axis=1) ** 2).mean(axis=(0, 1)) / 2
    is_moving = _drifts(streams) | (within > _MOST_SMOOTHNESS * steps + _ROUNDING**2)
    is_divided = _disagree(streams, own, within)
    for scout, number in zip(scouts, classes[len(streams) :], strict=True):
        if number in own:
            is_divided |= _is_astray(scout, streams[own == number])
    return Memory(is_moving, is_divided)


def _drifts(streams: Floats) -> Flags:
    from scipy.special import stdtrit

    count, batches, figures = streams.shape
    changes = streams[:, batches // 2 :].mean(axis=1) - streams[:, : batches // 2].mean(axis=1)
    chance = stdtrit(count - 1, 1 - _FALSE_ALARMS / figures) * np.sqrt(changes.var(axis=0, ddof=1) / count)
    drifts: Flags = np.abs(changes.mean(axis=0)) > chance + _ROUNDING
    return drifts


def _disagree(streams: Floats, classes: Integers, within: Floats) -> Flags:
    from scipy.special import fdtri

    (count, batches, figures), means = streams.shape, streams.mean(axis=1)
    freedom = count - len(np.unique(classes))
    if not freedom:
        return np.zeros(figures, np.bool_)
    totals = np.zeros((classes.max() + 1, figures))
    np.add.at(totals, classes, means)
    between = batches * ((means - totals[classes] / np.bincount(classes)[classes, None]) ** 2).sum(axis=0) / freedom
    most = max(_MOST_DISAGREEMENT, fdtri(freedom, count * (batches - 1), 1 - _FALSE_ALARMS / figures))
    disagree: Flags = between > most * within + _ROUNDING**2
    return disagree


def _is_astray(scout: Floats, streams: Floats) -> Flags:
    """Whether all its last four batches lie beyond every batch of the streams."""
    late, lowest, highest = scout[-4:], streams.min(axis=(0, 1)), streams.max(axis=(0, 1))
    is_astray: Flags = (late.min(axis=0) > highest + _ROUNDING) | (late.max(axis=0) < lowest - _ROUNDING)
    return is_astray
