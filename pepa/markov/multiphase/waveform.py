"""How a measure rises and falls between the ticks of a long run, and its mean and peak together with others.

A tick sets off quick changes, which die away. So the time after it is cut into panels that double in width, and on each
the measure is a Chebyshev series, as in quadrature.py.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pepa.markov.multiphase.between_ticks import beginnings
from pepa.markov.multiphase.clocked import Cycle
from pepa.markov.transient.quadrature import DEGREE, NODES, TO_SERIES, WEIGHTS
from pepa.support.arrays import Floats, Integers
from pepa.support.errors import ConvergenceError
from pepa.support.timetable import MOST_TICKS, Timetable

ERROR = 1e-9
"""The last terms of a series are at most this share of the measure's size."""
_FIRST_PANEL = 4
"""In mean times of the fastest change, which this degree then follows to 1e-13."""
_CUTS = (1, 4, 16, 64)
"""The pieces of each panel. Only a measure that oscillates needs more than one."""
_SAME_TICK = 1e-14
"""Legs begin together if they do to this share of the period. Rounding must not blur the quick changes after a tick."""
_ZOOMS = 6
"""Each narrows the place of a peak eightfold."""


def _edges(q: float, length: float, cuts: int) -> Floats:
    """From 0 up to the length."""
    doublings = max(0, math.ceil(math.log2(length * q / _FIRST_PANEL)))
    edges = np.append(0, length * 2.0 ** np.arange(-doublings, 1))
    cut: Floats = np.interp(np.arange(cuts * (doublings + 1) + 1) / cuts, np.arange(len(edges)), edges)
    return cut


def _beginnings(timetable: Timetable) -> tuple[Floats, Floats]:
    """When each leg of the period begins, from the origin, and its length."""
    return beginnings(timetable.cycle), np.array([leg.length for leg in timetable.cycle])


class Waveform:
    """The mean of a reward at every moment of the long run."""

    def __init__(self, cycle: Cycle, reward: Floats) -> None:
        if not cycle.is_steady:
            message = f"the model does not repeat itself within {MOST_TICKS:,} ticks of its clocks"
            raise ConvergenceError(message, "shorten the cycle of states that its clocks take it through")
        chain = cycle.chain
        self.timetable, self.uniformisation_rate = chain.timetable, chain.propagator.uniformisation_rate
        self._beginnings, lengths = _beginnings(self.timetable)
        for self.cuts in _CUTS:
            self._edges = _edges(self.uniformisation_rate, float(lengths.max()), self.cuts)
            times = self._edges[:-1, None] + np.diff(self._edges)[:, None] * NODES
            expected = chain.propagator.along(reward, np.maximum.accumulate(times.ravel()), backwards=True).rows
            starts = islice(chain.starts(cycle.start.values, self.timetable.cycle), len(lengths))
            values = np.array([expected @ start for start in starts]).reshape(-1, DEGREE + 1)
            self._series = np.ascontiguousarray((values @ TO_SERIES).T)
            """A row for each degree, and a column for each panel of each leg."""
            if np.abs(self._series[-2:]).max() <= ERROR * np.abs(values).max():
                return
        raise ConvergenceError("a measure swings too quickly between the tests to be followed")

    def legs_of(self, phases: Phases) -> tuple[Integers, Floats]:
        """For each row of moments: the leg of its own that it is in, and how long that had run when the row's began."""
        period, shift = self.timetable.period, phases.timetable.origin - self.timetable.origin
        middles = (phases.middles + float(shift % period)) % float(period)
        legs = np.searchsorted(self._beginnings, middles, "right") - 1
        late = middles - self._beginnings[legs] - phases.halves
        late[late < _SAME_TICK * float(phases.timetable.period)] = 0
        return legs, late

    def at(self, phases: Phases) -> Floats:
        """Its value at each of the moments."""
        legs, late = self.legs_of(phases)
        times = late[:, None] + phases.since_ticks
        panels = np.searchsorted(self._edges[1:-1], times)
        places = 2 * (times - self._edges[panels]) / np.diff(self._edges)[panels] - 1
        columns = panels + legs[:, None] * (len(self._edges) - 1)
        later, value, twice = np.zeros_like(places), np.zeros_like(places), 2 * places
        for terms in self._series[:0:-1]:  # Clenshaw's recurrence
            later, value = value, terms[columns] + twice * value - later
        values: Floats = np.maximum(self._series[0][columns] + places * value - later, 0).ravel()
        return values


class Phases(NamedTuple):
    """Moments, with a row for each panel. A leg is known by its middle: rounding cannot move that past a tick."""

    timetable: Timetable
    middles: Floats
    halves: Floats
    """Half of the leg's length."""
    since_ticks: Floats
    shares: Floats
    """Of the period."""

    @staticmethod
    def covering(waveforms: Sequence[Waveform]) -> Phases:
        """They cover the common period of some waveforms, closely enough for any product of them."""
        timetable = Timetable(dict.fromkeys(s for each in waveforms for s in each.timetable.schedules))
        starts, lengths = _beginnings(timetable)
        q = sum({id(each.timetable): each.uniformisation_rate for each in waveforms}.values())
        edges = _edges(q, float(lengths.max()), max(each.cuts for each in waveforms))
        legs, panels = np.nonzero(edges[:-1] < lengths[:, None])
        lows, halves = edges[panels], lengths[legs] / 2
        widths = np.minimum(edges[panels + 1], lengths[legs]) - lows
        since_ticks = lows[:, None] + widths[:, None] * NODES
        return Phases(timetable, starts[legs] + halves, halves, since_ticks, widths / widths.sum())

    def ticks(self) -> Phases:
        """A moment just after each tick. Their `shares` are how often each comes in a unit of time."""
        starts, lengths = _beginnings(self.timetable)
        often = np.full(len(starts), 1 / float(self.timetable.period))
        return Phases(self.timetable, starts + lengths / 2, lengths / 2, np.zeros((len(starts), 1)), often)

    def pieces(self, moments: int) -> Iterator[Phases]:
        """Of about so many moments each. Their `mean`s add up."""
        step = 1 + moments // len(NODES)
        for first in range(0, len(self.shares), step):
            yield Phases(self.timetable, *(column[first : first + step] for column in self[1:]))

    @property
    def weights(self) -> Floats:
        """What each moment counts for in the mean."""
        return np.outer(self.shares, WEIGHTS).ravel()

    def mean(self, values: Floats) -> Floats:
        """Along the last axis."""
        return np.asarray(values @ self.weights)

    def peak(self, values: Floats) -> float:
        """The least upper bound: at a tick, the larger of the values before and after it."""
        values = values.reshape(self.since_ticks.shape)
        high = values[values.max(axis=1) >= 0.9 * values.max()]
        series, rows = (high @ TO_SERIES).T[:, :, None], np.arange(len(high))
        best, reach = 2 * NODES[high.argmax(axis=1)] - 1, math.pi / DEGREE
        for _ in range(_ZOOMS):
            places = np.clip(best[:, None] + np.linspace(-reach, reach, 17), -1, 1)
            high = chebyshev.chebval(places, series, tensor=False)
            best, reach = places[rows, high.argmax(axis=1)], reach / 8
        return float(high.max())
