"""The times at which to show a curve, where the user names none."""

from __future__ import annotations

import math
from decimal import Decimal

import numpy as np

from pepa.support.arrays import Floats


def even_times(horizon: float, stride: int) -> Floats:
    """From 0 to the horizon in about twenty round steps, each divided into `stride`."""
    exponent = math.floor(math.log10(horizon / 25))
    step = next(Decimal(m).scaleb(exponent) for m in (1, 2, 5, 10) if m * 10.0**exponent * 25 >= horizon * 0.999)
    return np.array([float(step * at / stride) for at in range(stride * math.ceil(horizon / float(step)) + 1)])


def stride_for(asked: Floats | None, states: int) -> int:
    """Times for a smooth plot cost little on a small chain."""
    return 5 if asked is None and states <= 800 else 1


def settling_time(probes: Floats, series: Floats) -> float:
    """The first of some rising times from which every row of `series` stays near its last value."""
    scale = np.abs(series).max(axis=0)
    unsettled = (np.abs(series - series[-1]) > 0.01 * scale).any(axis=1)
    return float(probes[min(np.flatnonzero(unsettled).max(initial=0) + 1, len(probes) - 1)])
