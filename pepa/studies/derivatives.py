"""An elasticity from differences, with the step chosen by its error."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from pepa.analysis.engines.narrowing import Bounding
from pepa.markov.steady_state.stationary import Accuracy

ACCURACY, NO_BOUNDS = Accuracy(2e-9), Bounding(is_allowed=False)
STRIDE = 2.0**-9
"""The first relative step for a difference of two solutions, which their errors disturb."""
ROUNDING = 2e-16
_CLOSE = 1e-4
"""Slopes agree if they differ by this share of the larger of 1 and their size. Three decimals are printed."""
_SHRINK = 4
_SMALLEST_STEP = 2.0**-40


class Slope(NamedTuple):
    """The elasticity over one step, and how much of it may be numerical noise. If it `is_smooth`, it needs no check."""

    value: float
    noise: float
    is_smooth: bool = False


class Elasticity(NamedTuple):
    """At a kink the slopes on its two sides differ, and `value` is their mean."""

    value: float
    is_kink: bool = False


def elasticity(slope: Callable[[float], Slope | None], step: float) -> Elasticity | None:
    """`slope` takes a relative change, and gives None where that leaves the range. None if noise wins.

    The step shrinks until the slopes on both sides agree, or until they are closing in and their mean has settled.
    """
    mean = gap = float("nan")
    was_stuck = was_one_sided = False
    one_sided = None
    while step >= _SMALLEST_STEP:
        if (first := slope(step)) and first.is_smooth and first.noise <= _CLOSE * max(1.0, abs(first.value)):
            return Elasticity(first.value)
        sides = [side for side in (first, slope(-step)) if side is not None]
        step /= _SHRINK
        if not sides:
            continue
        new_mean, new_gap = sum(side.value for side in sides) / len(sides), abs(sides[0].value - sides[-1].value)
        allowed = _CLOSE * max(1.0, abs(new_mean))
        if max(side.noise for side in sides) > 2 * allowed:
            break
        if len(sides) == 1:  # the end of the range may be near, or right here
            one_sided = new_mean if was_one_sided and abs(new_mean - mean) <= allowed else None
        elif new_gap <= allowed or (new_gap < gap / 2 and abs(new_mean - mean) <= allowed):
            return Elasticity(new_mean)
        else:
            was_stuck, one_sided = new_gap > 0.9 * gap and abs(new_mean - mean) <= 10 * allowed, None
        mean, gap, was_one_sided = new_mean, new_gap, len(sides) == 1
    if one_sided is not None:
        return Elasticity(one_sided)
    return Elasticity(mean, True) if was_stuck else None


def secant(rate: float, new_rate: float, value: float, new_value: float, error: float) -> Slope:
    """The slope between two points on logarithmic axes. `error` is relative, and of both values together."""
    if not 0 < new_value / value < math.inf:
        return Slope(math.nan, 0.0)  # a jump, unless a smaller step avoids it
    step = math.log1p((new_rate - rate) / rate)
    return Slope(math.log(new_value / value) / step, (error + ROUNDING) / abs(step))
