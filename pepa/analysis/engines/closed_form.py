"""The engine of a block that is never restored, and whose chance of being up is a formula in the time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pepa.analysis.engines.answer import Answer
from pepa.analysis.engines.base import USUAL, Engine, TimeScales
from pepa.analysis.engines.basics import EVER, NEVER, REACHED, SURVIVAL, Alive, Joint, Listing, Marginal
from pepa.analysis.inputs.subject import Subject
from pepa.diagram.combination import JointDistribution
from pepa.language.conditions import Condition
from pepa.language.formulas import Formula, evaluate
from pepa.language.measures import EndedBy, Ending, Entries, Mean, Measure, basic_measures
from pepa.library.capabilities import (
    Life,
)
from pepa.library.component import DOWN, WORKING
from pepa.markov.steady_state.stationary import Accuracy
from pepa.support.arrays import Floats

_IN_THE_END = np.array([math.inf])
_UP_OR_DOWN = {DOWN: np.array([0.0, 1.0]), WORKING: np.zeros(2)}


class ClosedForm(Engine):
    """It is up or down, and so many of its units work. The only goal is that it is down.

    The mean time to that is left to the plant.
    """

    def __init__(self, subject: Subject, life: Life) -> None:
        super().__init__(subject)
        self._life = life

    def steady_state(self, measures: Sequence[Measure], accuracy: Accuracy = USUAL) -> Answer:
        return self.transient(measures, _IN_THE_END)

    def transient(self, measures: Sequence[Measure], times: Floats) -> Answer:
        curves = self._life.curves(times)

        def value(basic: Formula) -> Any:
            if isinstance(basic, Joint) and basic.of[1:] and self._life.counts:
                return Marginal(self._by_count(basic, *self._life.counts(times)))
            if isinstance(basic, Joint):
                values = np.column_stack([_in_each_state(each) for each in basic.of])
                return Marginal(JointDistribution.of_one(*curves)._replace(values=values))
            if isinstance(basic, Entries):
                return curves[2]
            assert isinstance(basic, Mean)
            return _in_each_state(basic.of) @ curves[:2]

        return Answer({each: value(each) for each in basic_measures(measures) if not isinstance(each, Listing)})

    def _by_count(self, joint: Joint, probability: Floats, hazard: Floats) -> JointDistribution:
        """With a pattern for each number of working units."""
        working = np.arange(len(probability))
        counts = {DOWN: 1.0 * (working < self._life.required), WORKING: 1.0 * working}
        values = np.column_stack([_in_each_state(each, counts) for each in joint.of])
        with np.errstate(invalid="ignore"):  # the hazard may be infinite at time 0
            rates = np.where(probability[1:] > 0, working[1:, None] * probability[1:] * hazard, 0.0)
        return JointDistribution(values, probability, np.array([working[1:], working[:-1]]), rates)

    def first_passage(
        self, goal: Condition, measures: Sequence[Measure], times: Floats, accuracy: Accuracy = USUAL
    ) -> Answer:
        (up, down, density), (never, ever, _) = self._life.curves(times), self._life.curves(_IN_THE_END)
        values: dict[Formula, Any] = {SURVIVAL: up, REACHED: down, NEVER: never, EVER: ever}
        for basic in basic_measures(measures):
            match basic:
                case Alive(Mean(formula)):
                    values[basic] = _in_each_state(formula)[0] * up
                case Alive(Ending(condition)):
                    values[basic] = _in_each_state(condition)[1] * density
                case EndedBy(condition):
                    values[basic] = _in_each_state(condition)[1] * down
        return Answer(values)

    def time_scales(self, goal: Condition | None = None) -> TimeScales:
        scale = self._life.scale
        return TimeScales(1 / scale, scale) if scale else TimeScales(0.0, 0.0)

    def recovers(self, condition: Formula) -> bool:
        return False


def _in_each_state(formula: Formula, counts: Mapping[str, Floats] = _UP_OR_DOWN) -> Floats:
    values = evaluate(formula, lambda count: sum(worth * counts[name] for name, worth in count.worth.items()))
    return np.broadcast_to(values, len(counts[DOWN]))
