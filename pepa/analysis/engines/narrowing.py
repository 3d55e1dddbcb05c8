"""Adds likely states until the bounds are close enough, or it is plain that they will not be."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pepa.analysis.engines.answer import Answer, Figure, Refinable
from pepa.analysis.engines.base import USUAL, Engine, TimeScales
from pepa.analysis.engines.basics import MEAN_TIME
from pepa.analysis.engines.remedies import (
    NO_SLOPE,
    WideBoundsError,
    ways_to_estimate,
    ways_to_the_first_failure,
    with_remedies,
)
from pepa.analysis.engines.response import Reading, Response
from pepa.analysis.inputs.asked import ASKED
from pepa.analysis.inputs.request import require_positive
from pepa.analysis.inputs.subject import Subject
from pepa.language.conditions import Condition
from pepa.language.enclosures import Enclosure
from pepa.language.formulas import Formula
from pepa.language.measures import Measure, basic_measures
from pepa.library.component import DOWN
from pepa.markov.steady_state.stationary import Accuracy
from pepa.markov.transient.problem import TOLERANCE
from pepa.statespace.capacity import TooManyStatesError
from pepa.support import limits
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, counted, listing
from pepa.support.errors import InputError, LimitError

Path = tuple[str, ...]

MAIN = (
    *("availability", "unavailability", "failure_frequency", "lost_production"),
    *("interval_availability", "interval_unavailability", "mttf", "unreliability"),
)
"""The figures whose bounds must be as close as was asked."""
FINEST, FINEST_IN_TIME = 1e-8, 10 * TOLERANCE
SECONDS, WIDEST = 30.0, 0.01
"""With no tolerance: how long bounds are narrowed, and how far apart they may then be."""
_STRIDE, _BRISK_STRIDE, _BRISK = 5.0, 8.0, 30_000
"""The most that one round multiplies the states by; more, while they are few."""
_WORTHWHILE, _OVERSHOOT = 1.25, 1.6
"""The least growth that is worth a round, and how far one may pass its aim to finish the paths that it has begun."""
_AIM = 0.4
"""The new states leak too, so a round aims at this share of the gap that is wanted."""
_TELLING, _HINDSIGHT, _OPTIMISM = 300_000, 10, 1.5
"""From so many states on, the gap is foreseen as a power of their number, steeper than over its last decade."""
_BLIND = 400_000
"""So many states with no down state among them show that outages lie too deep."""
_DIFFUSE = 0.05
"""Far fewer states show it, if they leave so much of the probability outside."""


@dataclass(frozen=True)
class Bounding:
    """What a command wants of bounds. `gap` is how far apart they may be, relatively, if the user has said.

    If it `is_eager`, a gap asks for bounds on any chain that is not small.
    """

    gap: float | None = None
    is_eager: bool = False
    is_allowed: bool = True
    has_option: bool = True
    """The user can ask for another gap."""

    @staticmethod
    def in_time(tolerance: float | None) -> Bounding:
        """For a command whose --tolerance has no other use."""
        require_positive("tolerance", tolerance, below=1)
        if tolerance is not None and tolerance < FINEST_IN_TIME:
            message = f"--tolerance must be at least {FINEST_IN_TIME:g} here, since values in time are worked out to "
            remedy = "it applies only to the bounds on a large chain; leave it out for any other"
            raise InputError(f"{message}{TOLERANCE:g}", remedy)
        return Bounding(tolerance, is_eager=True)


class Narrowing(Engine):
    """The engine that a command sees: another, whose bounds it narrows, and to whose refusals it adds remedies."""

    def __init__(self, engine: Engine, bounding: Bounding) -> None:
        super().__init__(engine.subject)
        self._engine, self._bounding, self._seconds_spent = engine, bounding, 0.0

    def steady_state(self, measures: Sequence[Measure], accuracy: Accuracy = USUAL) -> Answer:
        with with_remedies(partial(self._other_ways, None)):
            return self._narrowed(lambda some: self._engine.steady_state(some, accuracy), measures, FINEST)

    def transient(self, measures: Sequence[Measure], times: Floats) -> Answer:
        with with_remedies(partial(self._other_ways, None)):
            is_a_model = self.subject.down is None
            return self._narrowed(
                lambda some: self._engine.transient(some, times), measures, FINEST_IN_TIME, is_a_model
            )

    def first_passage(
        self, goal: Condition, measures: Sequence[Measure], times: Floats, accuracy: Accuracy = USUAL
    ) -> Answer:
        with with_remedies(partial(self._other_ways, goal)):
            ask = partial(self._engine.first_passage, goal, times=times, accuracy=accuracy)
            return self._narrowed(ask, measures, FINEST_IN_TIME)

    def time_scales(self, goal: Condition | None = None) -> TimeScales:
        with with_remedies(partial(self._other_ways, goal)):
            scales = self._engine.time_scales(goal)
            if math.isnan(scales.duration):
                message = "the model is too large to list, and its likely states do not tell which times to show"
                raise LimitError(self.subject.source.error(None, message, "add --times"))
            if goal is None or not scales.is_truncated:
                return scales
            self.first_passage(goal, [Measure(("mttf",), MEAN_TIME)], np.zeros(0))
            return self._engine.time_scales(goal)

    def response(self, formula: Formula, read: Reading, accuracy: Accuracy) -> Response | None:
        return None if self._bounding.is_allowed else self._engine.response(formula, read, accuracy)  # bounds have none

    def _other_ways(self, goal: Condition | None) -> Iterator[str]:
        if not self._bounding.is_allowed:
            yield NO_SLOPE
        elif goal is None:
            yield from ways_to_estimate(self.subject)
        elif goal.text == DOWN:
            yield from ways_to_the_first_failure(self.subject)

    def _narrowed(
        self,
        ask: Callable[[Sequence[Measure]], Answer],
        measures: Sequence[Measure],
        finest: float,
        watches_all: bool = False,
    ) -> Answer:
        """If it `watches_all`, it has no main figures, and the probability that is accounted for stands in for them."""
        if (answer := ask(measures)).bounds is None:
            return answer
        bounded = (each for each in measures if answer.obstacles.keys().isdisjoint(basic_measures([each])))
        watched = [each for each in bounded if each.path[0] in (*MAIN, *ASKED)]
        if not watched and not watches_all:
            return answer
        rounds, is_whole = Rounds(self.subject, self._bounding, finest, self._seconds_spent), True
        try:
            while rounds.goes_on(answer.truncations, _figures(answer, watched, watches_all)):
                answer, is_whole = ask(watched), False
        except WideBoundsError as failure:
            if not all([each.give_way() for each in answer.truncations]):  # noqa: C419 (each frees its states)
                raise
            try:
                return ask(measures)
            except TooManyStatesError:
                raise failure from None
        self._seconds_spent = rounds.seconds_spent
        return rounds.finished(answer if is_whole else ask(measures), measures)


def _figures(answer: Answer, watched: Sequence[Measure], with_total: bool) -> dict[Path, Figure]:
    figures = dict(zip((each.path for each in watched), answer.figures(watched), strict=True))
    if with_total:
        missing = np.sum(list(answer.truncations.values()), axis=0)
        figures["total_probability",] = Figure(1.0, Enclosure(np.maximum(0, 1 - missing), np.ones(len(missing))))
    return figures


class Rounds:
    """The rounds in which the likely states grow for one question. No gap is sought that is below `finest`."""

    def __init__(self, subject: Subject, bounding: Bounding, finest: float, seconds_spent: float) -> None:
        self.subject, self._tolerance, self._has_option = subject, bounding.gap, bounding.has_option
        self._goal, self._widest = bounding.gap or finest, bounding.gap or WIDEST
        self._round_began = time.monotonic()
        self._began = self._round_began - seconds_spent
        self._history: list[tuple[int, float]] = []
        self._parts: Sequence[Refinable] = ()
        self._name, self._worst = "", Enclosure(0.0, 0.0)

    @property
    def seconds_spent(self) -> float:
        return time.monotonic() - self._began

    @property
    def _reason(self) -> str:
        return max(self._parts, key=lambda each: each.size).reason

    def goes_on(self, truncations: Mapping[Refinable, Floats], figures: Mapping[Path, Figure]) -> bool:
        """Whether the chains have grown. `figures` has the main ones, and the user's. Raises if they stay too wide.

        Of several chains, those grow that lack much of the probability.
        """
        gaps = {path: each.bounds.gap() for path, each in figures.items() if _has_limit(path, each)}
        # A user's figure may be 0 in truth, and no relative bound shows that.
        main = [p for p in gaps if p[0] not in ASKED or (self._tolerance and np.isfinite(gaps[p]).all())]
        worst = max(main, key=lambda path: np.max(gaps[path]))
        at, gap = np.argmax(gaps[worst]), float(np.max(gaps[worst]))
        self._parts, self._name = list(truncations), worst[-1].replace("_", " ")
        self._worst = Enclosure(*(float(np.ravel(end)[at]) for end in np.broadcast_arrays(*figures[worst].bounds)))
        self._history.append((sum(each.size for each in self._parts), gap))
        widest = max(float(np.max(each)) for each in gaps.values())
        is_needed = gap > self._widest
        if widest > self._goal and not (is_needed and self._is_hopeless()):
            shrink = _AIM * self._goal / (gap if gap > self._goal else widest)
            missing = {part: float(np.max(each, initial=0)) for part, each in truncations.items()}
            leaky = [each for each in missing if missing[each] >= shrink * max(missing.values())]
            if self._grow(leaky, shrink, is_timed=not (is_needed and self._tolerance)):
                return True
        if is_needed:
            raise self._failure()
        return False

    def _room(self) -> float:
        """The factor by which the states may yet grow."""
        most = self.subject.request.max_states or math.inf
        fitting = limits.memory_budget() / sum(each.bytes for each in self._parts)
        return min(fitting, min(most, limits.STATES) / max(each.size for each in self._parts))

    def _grow(self, parts: Sequence[Refinable], shrink: float, is_timed: bool) -> bool:
        now, size = time.monotonic(), self._history[-1][0]
        stride = min(self._room(), max(_STRIDE, min(_BRISK_STRIDE, _BRISK / size)))
        # The first rounds' time is mostly that of loading or compiling the kernels.
        if is_timed and size > _BRISK:
            stride = min(stride, (self._began + SECONDS - now) / (now - self._round_began))
            if stride < _WORTHWHILE:
                return False
        elif is_timed and len(self._history) == 1:
            self._began += now - self._round_began
        self._round_began = now
        most = min(self._room(), _OVERSHOOT * stride)
        grown = [each.grow(shrink, max(_BRISK / 10, each.size * stride), self._most(each, most)) for each in parts]
        return any(grown)

    def _most(self, part: Refinable, factor: float) -> int:
        return max(min(self.subject.request.max_states or _BRISK, _BRISK), round(part.size * factor))

    def _is_hopeless(self) -> bool:
        size, gap = self._history[-1]
        if gap == math.inf:
            return size > (_BRISK if self._name == "unavailability" and self._worst.high > _DIFFUSE else _BLIND)
        earlier = [each for each in self._history if each[0] * _HINDSIGHT <= size]
        if size < _TELLING or not earlier or earlier[-1][1] == math.inf:
            return False
        slope = math.log(earlier[-1][1] / gap) / math.log(size / earlier[-1][0])
        return slope > 0.1 and math.log(gap / self._widest) > _OPTIMISM * slope * math.log(self._room())

    def _failure(self) -> LimitError:
        (low, high), (size, gap) = self._worst, self._history[-1]
        found = f"between {low:.3g} and {high:.3g}" if gap > 0.1 else f"to within {gap:.1e}"
        message = f"{self._reason}; {counted(size, 'likely state')} bound the {self._name} only {found}"
        remedies = [f"ask for `--tolerance {_rounded_up(gap):g}`"] if gap < 0.4 and self._has_option else []
        if self.subject.request.max_states:
            remedies.append("raise --max-states")
        return WideBoundsError(self.subject.source.error(None, message, "; or ".join(remedies)))

    def finished(self, answer: Answer, measures: Sequence[Measure]) -> Answer:
        """The last answer, with what has been reached and what that calls for."""
        gap, asked = self._history[-1][1], [each for each in measures if each.path[0] in ASKED]
        figures = dict(zip((each.path for each in asked), answer.figures(answer.given(asked)), strict=True))
        remarks = (*answer.remarks, *self._warnings(figures, gap))
        return replace(answer, error=gap, remarks=remarks, widest=max(WIDEST, self._widest))

    def _warnings(self, figures: Mapping[Path, Figure], gap: float) -> Iterator[Diagnostic]:
        source = self.subject.source
        if self._tolerance is None:
            message = f"{self._reason}, so these are bounds from its likely states, within {_rounded_up(gap):g}"
            yield source.warning(None, message, "--tolerance says how close they must be, however long that takes")
        if wide := [p[1] for p, each in figures.items() if np.max(each.bounds.gap()) > self._widest]:
            message = f"the bounds on {listing(wide)} are more than {self._widest:g} apart, relatively"
            yield source.warning(None, message, "it may be 0, or lie in unlikely states, or count an immediate action")


def _has_limit(path: Path, figure: Figure) -> bool:
    return path[0] not in ASKED or bool(np.isfinite(figure.bounds).all())


def _rounded_up(gap: float) -> float:
    """To one digit."""
    unit = 10.0 ** math.floor(math.log10(gap or 1e-16))
    return float(f"{math.ceil(gap / unit) * unit:.0e}")
