"""The time until a plant first fails, from the same times of its independent parts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pepa.analysis.engines.answer import Answer, Figure
from pepa.analysis.engines.base import TimeScales
from pepa.analysis.engines.basics import EVER, MEAN_TIME, NEVER, REACHED, SURVIVAL, Marginal, bare
from pepa.analysis.engines.diagram.combining import CHANCE
from pepa.analysis.engines.diagram.moments import Instants
from pepa.analysis.engines.diagram.submodel import Inquiry, Submodel, Submodels, named
from pepa.diagram.combination import Combination, JointDistribution
from pepa.language.enclosures import Enclosure
from pepa.language.formulas import Formula, share
from pepa.library.split import Split
from pepa.markov.multiphase.between_ticks import area
from pepa.markov.transient.quadrature import RATIO, integrals, widening
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Source
from pepa.support.errors import ConvergenceError
from pepa.support.timetable import Timetable

_TAIL = 1e-9
"""The share of the mean that may lie beyond the end of its integral."""
_NO_TIMES = np.zeros(0)


class PlantLifetime:
    """R(t) is the structure function of the parts' R(t), and the mean is its integral."""

    def __init__(self, split: Split, submodels: Submodels, source: Source) -> None:
        self._inquiry, self._source = Inquiry(split, submodels), source
        self._is_listed = False
        self._curves: dict[bytes, Floats] = {}
        """By their times, for a report that asks for the quantiles again."""

    @property
    def is_bounded(self) -> bool:
        if not self._is_listed:
            self._inquiry.ask_all(lambda each: each.engine.first_passage(each.failure, (), _NO_TIMES), is_main=False)
            self._is_listed = not self._inquiry.is_bounded
        return not self._is_listed

    def answer(self, basics: Sequence[Formula], times: Floats) -> Answer:
        if self.is_bounded:
            return self._inquiry.answer(self._bounds(basics, times))
        values: dict[Formula, Floats] = {}
        if MEAN_TIME in basics:
            values[MEAN_TIME] = np.array([self._mean])
        if EVER in basics or NEVER in basics:
            never, ever = self._end
            values[NEVER], values[EVER] = np.array([[never], [min(1.0, ever) if never else 1.0]])
        if SURVIVAL in basics or REACHED in basics:
            if (key := times.tobytes()) not in self._curves:
                self._curves[key] = self._combined(SURVIVAL, REACHED, times, is_main=True)[0]
            values[SURVIVAL], values[REACHED] = self._curves[key]
        return self._inquiry.answer(Answer(values))

    def _combined(self, up: Formula, down: Formula, times: Floats, is_main: bool = False) -> tuple[Floats, Floats]:
        """The plant's two probabilities, in rows, from those of the parts; and what the parts lack."""

        def question(each: Submodel) -> Answer:
            return each.engine.first_passage(each.failure, bare(up, down), times)

        answers, diagram = self._inquiry.ask_all(question, is_main), self._inquiry.diagram
        parts = [Marginal(JointDistribution.of_one(a.values[up], a.values[down], 0 * a.values[up])) for a in answers]
        missing = sum((each for answer in answers for each in answer.truncations.values()), np.zeros(len(times)))
        return Instants(parts, diagram.nodes).mean(lambda some: Combination(diagram, some).probabilities()), missing

    def _bounds(self, basics: Sequence[Formula], times: Floats) -> Answer:
        """R(t) falls, so t R(t) is below the mean. Nothing here is above it."""
        seen, missing = self._combined(SURVIVAL, REACHED, times, True) if len(times) else (np.zeros((2, 0)), times)
        up, down = (Figure.of_a_part(each, 1.0, missing, CHANCE, self._inquiry.error) for each in seen)
        least, lasted = float(down.bounds.low.max(initial=0)), float((times * up.bounds.low).max(initial=0))
        figures = {SURVIVAL: up, REACHED: down, MEAN_TIME: Figure(math.nan, Enclosure(lasted, math.inf))}
        figures |= {EVER: Figure(least, Enclosure(least, 1.0)), NEVER: Figure(1 - least, Enclosure(0.0, 1 - least))}
        message = "the MTTF has only a lower bound: the proof does not cover all the blocks together"
        return Answer(
            {basic: each.guess for basic, each in figures.items()},
            obstacles={MEAN_TIME: self._source.warning(None, message)} if MEAN_TIME in basics else {},
            bounds={basic: each.bounds for basic, each in figures.items()},
        )

    def _survival(self, times: Floats) -> Floats:
        return np.asarray(share(*self._combined(SURVIVAL, REACHED, times)[0]))

    @cached_property
    def _end(self) -> list[float]:
        ends: list[float] = self._combined(NEVER, EVER, _NO_TIMES)[0][:, 0].tolist()
        return ends

    @cached_property
    def _scales(self) -> list[TimeScales]:
        """Of the levels that change at all."""
        found = {}
        for submodel, subsystem in self._inquiry.distinct.items():
            with named(subsystem):
                found[submodel] = submodel.engine.time_scales(submodel.failure)
        return [found[each] for each in self._inquiry.levels if found[each].fastest_rate or found[each].schedules]

    @cached_property
    def _mean(self) -> float:
        if self._end[0]:
            return math.inf
        if not self._survival(np.zeros(1))[0]:
            return 0.0
        if schedules := dict.fromkeys(each for scales in self._scales for each in scales.schedules):
            return area(self._survival, Timetable(schedules), self._last())
        edges = widening(1 / sum(each.fastest_rate for each in self._scales), self._last())
        return float(integrals(lambda times: self._survival(times)[None], edges, edges[-1:])[0, 0])

    def _last(self) -> float:
        """R(t) falls, so t R(t) is below the mean; and what is still up at t lasts about as long as its best part."""
        lives = [each.duration for each in self._scales]
        time, least = 1 / sum(1 / each for each in lives), 0.0
        while time < 1e290:
            times = time * RATIO ** np.arange(4.0)
            for time, survival in zip(times.tolist(), self._survival(times).tolist(), strict=True):
                least = max(least, time * survival)
                if survival * max(time, *lives) <= _TAIL * least:
                    return float(time)
            time *= RATIO
        raise ConvergenceError("the MTTF is too large for floating point")

    def time_scales(self) -> TimeScales:
        if self.is_bounded:
            return TimeScales(0.0, math.nan, is_truncated=True)
        duration = self._mean if math.isfinite(self._mean) else max((each.duration for each in self._scales), default=0)
        states = self._inquiry.answer(Answer({})).states
        return TimeScales(sum(each.fastest_rate for each in self._scales), duration or 1.0, states)
