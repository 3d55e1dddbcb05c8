"""The time until a system that splits is first down."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pepa.analysis.by_parts.course import Assembly
from pepa.analysis.by_parts.parts import ChainPart, Parts, named
from pepa.analysis.subject import Subject
from pepa.language.formulas import share
from pepa.library.system import system_of
from pepa.markov.between_ticks import area
from pepa.markov.quadrature import RATIO, integrals, widening
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, listing
from pepa.support.errors import ConvergenceError

_TAIL = 1e-9
"""The share of the mean that may lie beyond the end of its integral."""


class PlantLifetime:
    """As `FirstPassage`. The mean is the integral of R(t), unless the whole is one chain."""

    def __init__(self, subject: Subject, parts: Parts) -> None:
        self._subject, split = subject, subject.split
        assert split is not None
        self.plant = Assembly(split.lasting(lambda each: parts.of(each).is_restored), parts)
        needed = (each for members, _ in split.factors for each in members)
        self._timeless = [each.blocks[0] for each in needed if not system_of(each.spec).has_frequencies()]

    def warnings(self) -> Iterator[Diagnostic]:
        yield from (*self._subject.input_warnings, *self.plant.warnings())
        if self._timeless:
            message = (
                f"only the availability of {listing(self._timeless)} is known, so later outages there are not counted"
            )
            remedy = "such a block is up or down from time 0 for good; give `mttf` and `mttr` if it fails in service"
            yield self._subject.source.warning(None, message, remedy)

    def curves(self, times: Floats) -> Floats:
        """Two rows: R(t), and 1 - R(t)."""
        up, down = self.plant.probabilities(lambda part: part.until_down(times))
        return np.array([share(up, down), share(down, up)])

    @cached_property
    def _end(self) -> list[float]:
        ends: list[float] = self.plant.probabilities(lambda part: part.ever_down())[:, 0].tolist()
        return ends

    @property
    def probability(self) -> float:
        return min(1.0, self._end[1]) if self._end[0] else 1.0

    @cached_property
    def mean(self) -> float:
        if self._end[0]:
            return math.inf
        (part, subsystem), *_ = self.plant.distinct.items()
        if len(self.plant.levels) == 1 and isinstance(part, ChainPart):
            with named(subsystem):
                return part.first.mean
        if not self.curves(np.zeros(1))[0, 0]:
            return 0.0
        if self.plant.timetable:
            return area(lambda times: self.curves(times)[0], self.plant.timetable, self._last())
        edges = widening(self.plant.soonest, self._last())
        return float(integrals(lambda times: self.curves(times)[:1], edges, edges[-1:])[0, 0])

    @cached_property
    def _lifetimes(self) -> list[float]:
        return [part.lifetime for part in self.plant.levels if part.pace]

    def _last(self) -> float:
        """R(t) falls, so t R(t) is below the mean; and what is still up at t lasts about as long as its best part."""
        time, least, longest = 1 / sum(1 / each for each in self._lifetimes), 0.0, max(self._lifetimes)
        while time < 1e290:
            times = time * RATIO ** np.arange(4.0)
            for time, survival in zip(times.tolist(), self.curves(times)[0].tolist(), strict=True):
                least = max(least, time * survival)
                if survival * max(time, longest) <= _TAIL * least:
                    return float(time)
            time *= RATIO
        raise ConvergenceError("the MTTF is too large for floating point")

    @property
    def time_scale(self) -> float:
        return (self.mean if math.isfinite(self.mean) else max(self._lifetimes, default=0.0)) or 1.0
