"""Curves that have a kink or a jump at each tick: their values at many times at once, and their integrals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from pepa.markov.clocked import ClockedChain
from pepa.markov.quadrature import RATIO, integrals
from pepa.support import limits
from pepa.support.arrays import Floats, Integers
from pepa.support.errors import LimitError
from pepa.support.timetable import Leg, Timetable, exact

_AFTER = 4e-14
"""A time that falls short of a tick by this share is taken as that of the tick."""
_BITS = 36
"""Times since a tick that agree in so many bits are worked out once."""
_MOST_TICKS = 20_000
"""In an integral up to a given time."""
_DIRECT, _NODES = 32, (1 + chebyshev.chebpts2(12)) / 2
"""A sum of more terms than the first is that of a polynomial through those at these shares of its range."""
_SUM_ERROR = 1e-7
_AT_ONCE = 2**17


def values_at(chain: ClockedChain, times: Floats, rewards: Floats) -> Floats:
    """A row for each reward: its mean at each time. As `ClockedChain.course`, but quick for very many times."""
    timetable, found = chain.timetable, np.empty((len(rewards), len(times)))
    origin = timetable.origin if timetable.repeats else 2 * exact(float(times.max())) + 1
    lead_in = timetable.legs(Fraction(0), origin)
    late = times * (1 + _AFTER) >= float(origin)
    if not late.all():
        early = times[~late]
        found[:, ~late] = _within(chain, chain.start[None], np.zeros(len(early), int), lead_in, early, early, rewards)
    if late.any():
        since, period = times[late] - float(origin), float(timetable.period)
        periods, rows = np.unique((since + _AFTER * times[late]) // period, return_inverse=True)
        starts = chain.after_periods(chain.walk(chain.start, lead_in).end, list(map(int, periods)))
        phases = np.clip(since - periods[rows] * period, 0, period)
        found[:, late] = _within(chain, starts, rows, timetable.cycle, phases, times[late], rewards)
    return found


def _within(
    chain: ClockedChain,
    starts: Floats,
    rows: Integers,
    legs: Sequence[Leg],
    phases: Floats,
    times: Floats,
    rewards: Floats,
) -> Floats:
    """Each of the `times` comes `phases` after the beginning of the legs, at which it had its row of `starts`."""
    begins = beginnings(legs)
    own = np.searchsorted(begins, phases + _AFTER * times, "right") - 1
    mantissas, exponents = np.frexp(np.maximum(phases - begins[own], 0))
    since, which = np.unique(np.ldexp(np.round(mantissas * 2.0**_BITS), exponents - _BITS), return_inverse=True)
    if 32 * len(since) * len(rewards) * chain.size > limits.memory_budget():
        raise LimitError(f"{len(since):,} times are too many for {chain.size:,} states", "ask for fewer")
    expected = np.array([chain.propagator.expected(reward, since) for reward in rewards])
    found, order = np.empty((len(rewards), len(times))), np.argsort(own, kind="stable")
    by_leg = np.split(order, np.searchsorted(own[order], np.arange(1, own.max() + 1)))
    for some, distributions in zip(by_leg, chain.starts(starts, legs), strict=False):
        found[:, some] = np.einsum("rts,ts->rt", expected[:, which[some]], distributions[rows[some]])
    return found


def beginnings(legs: Sequence[Leg]) -> Floats:
    lengths = np.array([leg.length for leg in legs])
    return np.asarray(np.cumsum(lengths, dtype=np.longdouble) - lengths, np.float64)


def edges_at_ticks(timetable: Timetable, soonest: float, until: float) -> Floats:
    """Edges for `integrals`, from 0: the ticks, and after each of them panels that widen from `soonest`."""
    if until * sum(1 / each for each in set(timetable.intervals)) > _MOST_TICKS:
        message = f"over {_MOST_TICKS:,} tests or other timed events come before the time {until:g}"
        raise LimitError(message, "ask for earlier times; `pepa solve` gives the long run")
    legs = timetable.legs(Fraction(0), timetable.instant(until))
    lengths = np.array([leg.length for leg in legs])
    steps = np.append(0, soonest * RATIO ** np.arange(max(0, math.ceil(math.log(lengths.max() / soonest, RATIO)))))
    edges = (beginnings(legs)[:, None] + steps)[steps < lengths[:, None]]
    return np.append(np.unique(edges[edges < until]), until)


def area(curve: Callable[[Floats], Floats], timetable: Timetable, until: float) -> float:
    """The integral from 0 of a falling curve that is negligible after `until`, however many periods away that is.

    The integral over a period changes smoothly from each period to the next, so only some periods are visited.
    """
    origin, period = float(timetable.origin), float(timetable.period)
    edges = np.append(beginnings(timetable.cycle), period)
    early = 0.0
    if origin:
        lead_in = np.append(beginnings(timetable.legs(Fraction(0), timetable.origin)), origin)
        early = float(integrals(lambda times: curve(times)[None], lead_in, lead_in[-1:])[0, 0])

    def in_periods(numbers: Floats, floor: float) -> Floats:
        """The floor keeps the quadrature from refining what is too small to count."""

        def curves(phases: Floats) -> Floats:
            times = np.add.outer(origin + numbers * period, phases).ravel()
            values = [curve(times[first : first + _AT_ONCE]) for first in range(0, len(times), _AT_ONCE)]
            return np.concatenate(values).reshape(len(numbers), -1) + floor

        return integrals(curves, edges, edges[-1:])[:, 0] - floor * period

    total, count = early + float(in_periods(np.zeros(1), 0)[0]), math.ceil((until - origin) / period)
    pending = [(low, min(4 * low, count)) for low in (4**k for k in reversed(range(count.bit_length()))) if low < count]
    while pending:
        low, high = pending.pop()
        floor = 1e-3 * total / (high * period)
        if high - low <= _DIRECT:
            total += float(in_periods(np.arange(low, high, dtype=np.float64), floor).sum())
            continue
        numbers = np.round(float(low) + float(high - 1 - low) * _NODES)
        fit = Chebyshev.fit(numbers, in_periods(numbers, floor), len(numbers) - 1)
        sums = fit.integ() - fit.deriv() / 24 + 7 * fit.deriv(3) / 5760  # Euler and Maclaurin's formula
        gained = float(sums(high - 0.5) - sums(low - 0.5))
        if np.abs(fit.coef[-2:]).sum() * (high - low) <= _SUM_ERROR * (total + gained):
            total += gained
        else:
            pending += [((low + high) // 2, high), (low, (low + high) // 2)]
    return total
