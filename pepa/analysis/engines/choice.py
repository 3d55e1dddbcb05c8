"""The one place that chooses an engine for a subject."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import cached_property, partial

from pepa.analysis.engines.answer import Answer
from pepa.analysis.engines.base import USUAL, Engine, TimeScales
from pepa.analysis.engines.basics import rewards_in
from pepa.analysis.engines.closed_form import ClosedForm
from pepa.analysis.engines.ctmc import CTMC
from pepa.analysis.engines.derivation import Deriver, capacity_for
from pepa.analysis.engines.diagram.engine import DiagramEngine
from pepa.analysis.engines.diagram.submodel import Submodel, Submodels
from pepa.analysis.engines.multiphase import MultiPhase
from pepa.analysis.engines.narrowing import FINEST_IN_TIME, Bounding, Narrowing
from pepa.analysis.engines.remedies import drift_obstacle, truncation_obstacle
from pepa.analysis.engines.response import Reading, Response
from pepa.analysis.engines.truncated.engine import NO_REWARDS, Truncated
from pepa.analysis.inputs.blocks import block_subject
from pepa.analysis.inputs.request import Request
from pepa.analysis.inputs.subject import Subject
from pepa.language.conditions import Condition
from pepa.language.formulas import Formula
from pepa.language.measures import Measure
from pepa.library.spec import Spec
from pepa.library.split import Split
from pepa.markov.steady_state.stationary import Accuracy
from pepa.statespace.capacity import TooManyStatesError
from pepa.support.arrays import Floats

SMALL, _WORTH_A_TRY = 200_000, 1_000_000
"""Chains of so many states are listed rather than bounded: in general, and where the search stops at a goal."""
_SLOW, _VERY_SLOW = 3_000_000, 15_000_000
"""Chains of so many states take many seconds, and minutes. The first are bounded if a tolerance allows it."""


class Cache:
    """What one analysis of a study leaves for the next: the states of a chain, and a plant's solved subsystems."""

    def __init__(self, bounding: Bounding, request: Request, remembers: bool = True) -> None:
        self.deriver = Deriver(remembers)
        engine_of, shared = partial(_engine, bounding=bounding, deriver=Deriver(remembers=True)), _SHARED.get()
        self.submodels = Submodels(engine_of, request, shared.lend() if shared else {})


class _Shared:
    """A plant's small parts, once they are solved; and its last engine, for a command that is run again."""

    def __init__(self) -> None:
        self._parts: dict[Spec, Submodel] = {}
        self._last: tuple[tuple[Request, Bounding], Submodels, DiagramEngine] | None = None

    def lend(self) -> dict[Spec, Submodel]:
        """The small parts so far. The last engine goes, since it may take much memory."""
        self._parts, self._last = self._parts | (self._last[1].small_ones() if self._last else {}), None
        return self._parts

    def engine(self, subject: Subject, split: Split, bounding: Bounding) -> DiagramEngine:
        if self._last is None or self._last[0] != (subject.request, bounding):
            submodels = Cache(bounding, subject.request).submodels
            self._last = (subject.request, bounding), submodels, DiagramEngine(subject, split, submodels)
        return self._last[2]


_SHARED: ContextVar[_Shared | None] = ContextVar("shared", default=None)


@contextmanager
def sharing_work() -> Iterator[None]:
    """The commands that are run within it, all on one input, build each small part of a plant only once."""
    token = _SHARED.set(_Shared())
    try:
        yield
    finally:
        _SHARED.reset(token)


def engine_for(subject: Subject, bounding: Bounding, cache: Cache | None = None) -> Engine:
    """The engine that answers for a subject. Ask it for the measures of its own `subject`."""
    if subject.split and cache is None and (shared := _SHARED.get()):
        return Narrowing(shared.engine(subject, subject.split, bounding), bounding)
    cache = cache or Cache(bounding, subject.request, remembers=False)
    cache.submodels.trim()
    if subject.split:
        return Narrowing(DiagramEngine(subject, subject.split, cache.submodels), bounding)
    return Narrowing(_engine(subject, bounding, cache.deriver), bounding)


def _engine(subject: Subject, bounding: Bounding, deriver: Deriver) -> Engine:
    if life := subject.life:
        return ClosedForm(subject, life)
    return _BySize(subject, deriver, bounding)


def listing_engine(subject: Subject, deriver: Deriver | None = None) -> CTMC:
    """The engine that lists a subject's states, even if it is a plant or is large."""
    may_tick = subject.compiled is None or subject.compiled.encoding.has_clocks  # a study may not need the network
    return (MultiPhase if may_tick and subject.network.clocks else CTMC)(subject, deriver or Deriver())


def too_large(subject: Subject) -> list[Subject]:
    """Of the chains that its long run needs, those that are sure not to fit."""
    specs = dict.fromkeys(each.spec for each in subject.split.subsystems) if subject.split else None
    parts = [block_subject(spec, subject.request) for spec in specs] if specs else [subject]
    return [each for each in parts if not each.life and not capacity_for(each).may_fit()]


def exact_way(subject: Subject, command: str) -> Iterator[str]:
    """The advice to use `solve` or `transient`, unless that would refuse the subject for its size, and advise back."""
    large, obstacle = too_large(subject), drift_obstacle if command == "solve" else truncation_obstacle
    if not large:
        yield f"use `pepa {command}`, which is exact for rare events"
    elif not any(map(obstacle, large)):
        yield f"if you have not, try `pepa {command}`, which bounds it if a few failures bring it down"


class _BySize(Engine):
    """Hands each question to the engine that lists the chain if that is small enough, and else to the truncated one."""

    def __init__(self, subject: Subject, deriver: Deriver, bounding: Bounding) -> None:
        super().__init__(subject)
        self._deriver, self._bounding = deriver, bounding
        self._truncated: dict[Formula | None, Truncated] = {}

    @cached_property
    def _listing(self) -> CTMC:
        return listing_engine(self.subject, self._deriver)

    def steady_state(self, measures: Sequence[Measure], accuracy: Accuracy = USUAL) -> Answer:
        def obstacle() -> str | None:
            if accuracy.method != "auto":
                return "`--method` asks for the whole chain, so leave it out"
            return drift_obstacle(self.subject, self._bounding.gap)

        return self._chosen(None, obstacle).steady_state(measures, accuracy)

    def transient(self, measures: Sequence[Measure], times: Floats) -> Answer:
        return self._chosen(None, self._obstacle_in_time).transient(measures, times)

    def first_passage(
        self, goal: Condition, measures: Sequence[Measure], times: Floats, accuracy: Accuracy = USUAL
    ) -> Answer:
        def obstacle() -> str | None:
            return NO_REWARDS if rewards_in(measures) else self._obstacle_in_time()

        return self._chosen(goal, obstacle).first_passage(goal, measures, times, accuracy)

    def time_scales(self, goal: Condition | None = None) -> TimeScales:
        def obstacle() -> str | None:
            return self._obstacle_in_time() or (drift_obstacle(self.subject) and "for those, add --times")

        return (self._truncated.get(goal and goal.formula) or self._chosen(goal, obstacle)).time_scales(goal)

    def response(self, formula: Formula, read: Reading, accuracy: Accuracy) -> Response | None:
        return self._listing.response(formula, read, accuracy)

    def recovers(self, condition: Formula) -> bool:
        with suppress(TooManyStatesError):
            return self.subject.least_states > _SLOW or self._listing.recovers(condition)
        return True

    def _obstacle_in_time(self) -> str | None:
        if (gap := self._bounding.gap) and gap < FINEST_IN_TIME:
            return f"in time they stay {FINEST_IN_TIME:g} apart, so raise --tolerance"
        return truncation_obstacle(self.subject)

    def _chosen(self, goal: Condition | None, obstacle: Callable[[], str | None]) -> Engine:
        """`obstacle` says why the likely states give no bounds on what is asked, if they give none."""
        key, limit, bounding = goal and goal.formula, self.subject.request.max_states, self._bounding
        truncated = self._truncated.get(key)
        if truncated and not truncated.has_given_way and not obstacle():
            return truncated
        trial = None if truncated or limit or not bounding.is_allowed else self._trial(goal)
        trial = None if trial and obstacle() else trial
        try:
            # Nothing foretells the size of a search that stops at a goal, so one in a vast chain is cut short.
            self._listing.listed(goal, trial or (_SLOW if goal and self.subject.least_states > _VERY_SLOW else None))
            return self._listing
        except TooManyStatesError as error:
            fault = error.diagnostics[0]
        if not bounding.is_allowed or (truncated and truncated.has_given_way):
            raise TooManyStatesError(fault)
        if why := obstacle():
            raise TooManyStatesError(replace(fault, notes=(*fault.notes, f"its likely states give no bounds: {why}")))
        if limit and not bounding.gap:
            raise TooManyStatesError(
                replace(fault, help=f"{fault.help}; or add --tolerance, for bounds from so many states")
            )
        states = max(self.subject.least_states, trial or 0)
        reason = (
            f"the model has {f'{states:,}' if states < 10**15 else '10^15'} states or more" if trial else fault.message
        )
        self._truncated[key] = Truncated(self.subject, reason, is_last_resort=not trial)
        return self._truncated[key]

    def _trial(self, goal: Condition | None) -> int | None:
        """The states after which bounds are tried before the rest are listed, if they are."""
        gap = self._bounding.gap
        if gap and self._bounding.is_eager:
            return SMALL
        if self.subject.least_states > (_SLOW if gap else _VERY_SLOW):
            return SMALL if goal is None else _WORTH_A_TRY
        return None
