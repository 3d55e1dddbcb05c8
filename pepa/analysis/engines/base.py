"""The interface of every way of computing."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from pepa.analysis.engines.answer import Answer
from pepa.analysis.engines.response import Reading, Response
from pepa.analysis.inputs.subject import Subject
from pepa.language.conditions import Condition
from pepa.language.formulas import Formula
from pepa.language.measures import Measure
from pepa.markov.steady_state.stationary import Accuracy
from pepa.support.arrays import Floats
from pepa.support.timetable import Schedule

USUAL = Accuracy()


class TimeScales(NamedTuple):
    """How quickly and how slowly a subject changes, for whoever has to choose times.

    `duration` is a generous guess at the time that it takes to forget its start; or, with a goal, to reach that.
    """

    fastest_rate: float
    duration: float
    states: int = 0
    schedules: Sequence[Schedule] = ()
    """Those of its clocks."""
    gauges: Sequence[Formula] = ()
    """Basic measures that show when it is near its steady state. With none, `duration` is a close guess."""
    is_truncated: bool = False


class Engine(ABC):
    """A way of computing the measures of one subject. A new one keeps to this contract:

    1. It is made by `choice.engine_for`, and does no work until it is asked. It keeps what a later question can use.
    2. It evaluates the basic measures in the measures that it is given, and no others. A value is right to the accuracy
       that is asked, or to 1e-6 in time; or else the answer has proven bounds on it.
    3. In the steady state and in time it gives a `Joint` of any state formulas, and so can be a block of a plant.
    4. It refuses with a `PepaError` whose remedy is its own; `remedies.py` adds the other commands that can help.
       A measure that it lacks, where the others stand, goes into the answer's `obstacles` instead.
    5. If its bounds can be narrowed, the answer names its `Refinable`, and `narrowing.py` grows that.
    6. It may know the `response` of a long-run measure to the rates. Where it does not, a study solves anew.
    """

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        """Its words and measures are those that the engine can evaluate."""

    @abstractmethod
    def steady_state(self, measures: Sequence[Measure], accuracy: Accuracy = USUAL) -> Answer:
        """The limit from the initial state; with clocks, the mean over their period."""

    @abstractmethod
    def transient(self, measures: Sequence[Measure], times: Floats) -> Answer:
        """The values at some times, from the initial state."""

    @abstractmethod
    def first_passage(
        self, goal: Condition, measures: Sequence[Measure], times: Floats, accuracy: Accuracy = USUAL
    ) -> Answer:
        """The measures of the run until the goal first holds. Their leaves are `OfPassage`, `Integral` and `Ending`."""

    @abstractmethod
    def time_scales(self, goal: Condition | None = None) -> TimeScales: ...

    def response(self, formula: Formula, read: Reading, accuracy: Accuracy) -> Response | None:
        """That of a formula of long-run basic measures, which `read` gives again for other rates."""
        return None

    def recovers(self, condition: Formula) -> bool:
        """Whether a condition that holds can cease to. It is safe to say that it can."""
        return True
