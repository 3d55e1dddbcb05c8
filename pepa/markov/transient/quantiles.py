"""The quantiles of a time, from a distribution function that is costly to ask for, and may have kinks and jumps."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from pepa.markov.chain import NEGLIGIBLE
from pepa.markov.steady_state.elimination import ROUNDING
from pepa.support.arrays import Floats
from pepa.support.errors import ConvergenceError

DistributionFunction: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""For some times, its values; and the relative error of each, or of 1 minus it if that is smaller."""
Bounds: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]

_GRID = 16
_WIDEN, _NARROW = 8, 64
"""The factors by which the search moves on when a quantile lies above the grid, and below all that was tried."""
_STRAIGHT, _SHARPEST = 1e-4, 1e-8
"""Over the first share of a time, a smooth function is a straight line. At a kink, that shrinks down to the second."""
_BENT = 1e-7
"""A line is straight if its middle is off by less than this share of the time."""
_CLOSE = 0.01
"""A level is met to this share of its error."""
_REFINEMENTS, _MARGINS = 3, (0.04, 1.0)
"""A bracket's ends are tried up to so often, beyond where they seem to be by these shares of its width."""
_TIGHT = 1.15
"""A bracket is left alone once it is within this factor of the least width that the bounds allow."""
_MOST_STEPS = 300
"""Enough to narrow down to any time, and then bisect to the last digit."""


class Quantile(NamedTuple):
    """The best guess, and the times between which the distribution function is within its error of the level."""

    time: float
    low: float
    high: float


def quantiles(cdf: DistributionFunction, levels: Sequence[float], limit: float, time_scale: float) -> list[Quantile]:
    """Infinite for a level that is not below the function's `limit`. On a plateau, a small error is large in time."""
    shares = np.array(levels, float)
    times, doubts, slopes = _inverse(cdf, shares, limit, time_scale)
    margins = doubts / np.maximum(slopes, NEGLIGIBLE)
    low, high = times * (1 - _BENT) - margins, times * (1 + _BENT) + margins
    if (flat := margins > _STRAIGHT * times).any():
        shifted = np.concatenate([shares[flat] - doubts[flat], shares[flat] + doubts[flat]])
        low[flat], high[flat] = np.split(_inverse(cdf, shifted, limit, time_scale)[0], 2)
    return [Quantile(*row) for row in np.column_stack([times, low, high]).tolist()]


def bracketed(bounds: Bounds, levels: Sequence[float], time_scale: float, known: Floats) -> list[Quantile]:
    """Proven brackets, from bounds on a distribution function. Each end is a time at which those were worked out.

    `known` has three rows: some times, and the bounds at them. Each further question costs a whole solution.
    """

    def joined(more: Floats) -> Floats:
        every = np.hstack([known, [more, *bounds(more)]])
        return np.asarray(every[:, np.argsort(every[0])])

    shares, known = np.array(levels, float), known[:, np.unique(known[0], return_index=True)[1]]
    known = known[:, known[0] > 0]
    if len(known.T) < _GRID // 2 or known[1, -1] < shares.max() or known[2, 0] > 0.5:
        known = joined(time_scale * np.geomspace(-np.log1p(-shares.min()) / 4, -2 * np.log1p(-shares.max()), _GRID))
    for tried in range(_REFINEMENTS + 1):
        times, least, most = known
        early, late = _interpolated(shares, times, most), _interpolated(shares, times, least)
        lows = np.array([times[most < level].max(initial=0) for level in levels])
        highs = np.array([times[least >= level].min(initial=math.inf) for level in levels])
        widths = np.maximum(late / early - 1, _BENT)
        if tried == _REFINEMENTS or not (loose := highs > lows * (1 + _TIGHT * widths)).any():
            break
        margins = np.outer(_MARGINS[: tried + 1], widths[loose])
        known = joined(np.append(early[loose] / (1 + margins), late[loose] * (1 + margins)))
    return [Quantile(float(low + high) / 2, float(low), float(high)) for low, high in zip(lows, highs, strict=True)]


def _interpolated(levels: Floats, times: Floats, values: Floats) -> Floats:
    """When some values reach the levels, on axes on which exponential and Weibull times are straight lines."""
    wanted, hazards = (
        np.log(-np.log1p(-np.clip(each, NEGLIGIBLE, 1 - 1e-16))) for each in (levels, np.maximum.accumulate(values))
    )
    sooner = np.minimum(wanted - hazards[0], 0)  # before the first time, the hazard is taken as constant
    return np.asarray(np.exp(np.interp(wanted, hazards, np.log(times)) + sooner))


def _inverse(cdf: DistributionFunction, levels: Floats, limit: float, time_scale: float) -> Floats:
    """Three rows: when each level is reached, and the function's absolute error and slope there."""
    found, sought = np.zeros((3, len(levels))), np.flatnonzero(levels < limit)
    found[0, levels >= limit] = math.inf
    if not len(sought):
        return found
    hazards = -np.log1p(-levels[sought] / limit)  # as multiples of the mean, the quantiles of an exponential time
    grid = np.append(0, time_scale * np.geomspace(hazards.min() / 2, 1.25 * hazards.max(), _GRID))
    values, errors = cdf(grid)
    while values[-1] < np.max(levels[sought] - _CLOSE * _doubts(levels[sought], errors[-1])):
        if grid[-1] > 1e290:
            raise ConvergenceError("the quantiles did not converge")
        later = grid[-1] * np.geomspace(1, _WIDEN, _GRID // 2)[1:]
        (more, errors), grid = cdf(later), np.append(grid, later)
        values = np.append(values, more)
    if len(sought := sought[levels[sought] > values[0]]):
        found[:, sought] = _search(cdf, levels[sought], grid, np.maximum.accumulate(values))
    return found


def _doubts(levels: Floats, errors: Floats) -> Floats:
    return errors * np.minimum(levels, 1 - levels) + ROUNDING * levels


def _search(cdf: DistributionFunction, levels: Floats, grid: Floats, values: Floats) -> Floats:
    """Newton's method on three close times, within a bracket. It ends when they lie in a line, around the level."""
    above = np.searchsorted(values[:-1], levels)
    low, high = grid[above - 1], grid[above]
    times = np.clip(_interpolated(levels, grid[1:], values[1:]), low, high)
    spread, steps = np.full(len(levels), _STRAIGHT), np.full(len(levels), math.inf)
    found, pending = np.zeros((3, len(levels))), np.arange(len(levels))
    for _ in range(_MOST_STEPS):
        trio = times * (1 + np.outer([-1, 0, 1], spread))
        (before, middle, after), errors = (each.reshape(trio.shape) for each in cdf(trio.ravel()))
        doubts, slopes = _doubts(levels, errors[1]), np.maximum(after - before, 0) / (trio[2] - trio[0])
        low = np.maximum(low, np.where([before, middle, after] < levels, trio, 0).max(axis=0))
        high = np.minimum(high, np.where([before, middle, after] >= levels, trio, math.inf).min(axis=0))
        newton = times + (levels - middle) / np.maximum(slopes, NEGLIGIBLE)
        is_around = (before - _CLOSE * doubts <= levels) & (levels <= after + _CLOSE * doubts)
        is_straight = np.abs(before + after - 2 * middle) <= np.maximum(_BENT * times * slopes, _CLOSE * doubts)
        is_done = (is_around & is_straight) | (high - low <= _SHARPEST * high)
        found[:, pending] = np.clip(np.clip(newton, trio[0], trio[2]), np.minimum(low, high), high), doubts, slopes
        if is_done.all():
            return found
        is_good = (low < newton) & (newton < high) & (np.abs(newton - times) < steps / 2)
        later = np.where(is_good, newton, np.where(low > 0, np.sqrt(low) * np.sqrt(high), high / _NARROW))
        steps, spread = np.where(is_good, np.abs(later - times), high - low), np.where(is_around, spread / 8, spread)
        state = (levels, later, low, high, np.maximum(spread, _SHARPEST / 4), steps, pending)
        levels, times, low, high, spread, steps, pending = (each[~is_done] for each in state)
    raise ConvergenceError("the quantiles did not converge")
