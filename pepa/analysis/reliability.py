"""`reliability`: the time until a condition first holds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.engines.answer import Answer
from pepa.analysis.engines.base import USUAL, Engine
from pepa.analysis.engines.basics import EVER, MEAN_TIME, REACHED, SURVIVAL, bare, rewards_in
from pepa.analysis.engines.choice import engine_for
from pepa.analysis.engines.narrowing import Bounding
from pepa.analysis.horizon import even_times, stride_for
from pepa.analysis.inputs.asked import read_values, value_warnings
from pepa.analysis.inputs.request import Input, Request, Settings, Times
from pepa.analysis.inputs.subject import Subject, subject_of
from pepa.analysis.passage import plateau_warnings
from pepa.analysis.result import Result
from pepa.language.conditions import Condition
from pepa.language.formulas import apply
from pepa.language.measures import EndedBy, Ending, Measure, basic_measures
from pepa.language.values import Scope
from pepa.library.component import DOWN
from pepa.markov.transient.problem import TOLERANCE
from pepa.markov.transient.quantiles import Quantile, bracketed, quantiles
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, listing
from pepa.support.errors import ConvergenceError, InputError, LimitError
from pepa.support.quantities import Dimension

MEAN = Measure(("mttf",), MEAN_TIME, Dimension.TIME, is_timeless=True)
CURVES = (
    Measure(("reliability",), apply("share", SURVIVAL, REACHED), Dimension.PROBABILITY),
    Measure(("unreliability",), apply("share", REACHED, SURVIVAL), Dimension.PROBABILITY),
)
_EVER = Measure(("failure_probability",), EVER, Dimension.PROBABILITY, is_timeless=True)
_LEVELS = (0.01, 0.1, 0.5, 0.9)


class _Question(NamedTuple):
    """The `goal` ends the run. The measures are of the time until it does so by a failure."""

    goal: Condition
    mean: Measure = MEAN
    ever: Measure = _EVER
    curves: Sequence[Measure] = CURVES
    spared: Measure | None = None
    """The probability that the run ends with no failure."""

    @staticmethod
    def of(failure: Condition, unless: Condition) -> _Question:
        goal = Condition(f"({failure.text}) or ({unless.text})", apply("or", failure.formula, unless.formula))
        spared = apply("not", failure.formula)
        failed, lasted, may_be_spared = EndedBy(failure.formula), SURVIVAL + EndedBy(spared), Ending(spared)
        shares = apply("share", lasted, failed), apply("share", failed, lasted)
        return _Question(
            goal,
            MEAN._replace(formula=apply("if", may_be_spared, math.inf, MEAN_TIME)),
            _EVER._replace(formula=apply("if", may_be_spared, Ending(failure.formula), EVER)),
            [each._replace(formula=share) for each, share in zip(CURVES, shares, strict=True)],
            _EVER._replace(formula=may_be_spared),
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Reliability(Result):
    """`mttf` is infinite unless `failure_probability`, that the condition ever holds, is 1.

    `quantiles` are the times by which 1, 10, 50 and 90% have failed. One that is never reached is infinite.
    `values` are of the whole run.
    """

    mttf: float
    failure_probability: float
    quantiles: dict[str, float]
    times: list[float]
    reliability: list[float]
    unreliability: list[float]
    values: dict[str, float]
    states: int
    method: str
    bounds: dict[str, Any] | None = None


def reliability(
    model: Input,
    times: Times | None = None,
    *,
    until: str | None = None,
    unless: str | None = None,
    values: Mapping[str, str] | None = None,
    settings: Settings | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
    tolerance: float | None = None,
) -> Reliability:
    """R(t) and the MTTF: how long until the condition `until` first holds; by default, until `Down`.

    The run also ends, with no failure, when `unless` holds. `values` may have the `integral` of an expression and the
    `count` of an action until it ends, and the `probability` that a condition then holds.
    A chain that is too large gets `bounds` from its likely states, at most `tolerance` apart.
    """
    bounding = Bounding.in_time(tolerance)
    request = Request(model, settings, style, epsilon, max_states, None, values, condition=until, unless=unless)
    request = replace(request, scope=Scope.UNTIL_THE_END).reading(times)
    asked, engine = request.times(times), engine_for(subject_of(request), bounding)
    subject, failure, stride = engine.subject, failure_condition(engine.subject, until), 1
    question = _Question(failure) if unless is None else _Question.of(failure, subject.condition(unless, "--unless"))
    figures = read_values(values or {}, subject, [MEAN, _EVER] if unless is None else [], Scope.UNTIL_THE_END)
    goal, measures = question.goal, [question.mean, question.ever, *question.curves, *figures]
    if asked is None:
        if rewards_in(measures):  # they decide which chain is solved, and so its time scales
            engine.first_passage(goal, measures, np.zeros(1))
        scales = engine.time_scales(goal)
        stride = 1 if scales.is_truncated else stride_for(None, scales.states)
        asked = even_times(4 * scales.duration, stride)
    answer = engine.first_passage(goal, measures, asked)
    data, warnings = answer.data(measures, asked), [*subject.warnings, *answer.warnings]
    data.setdefault("values", {})
    try:
        found = dict(zip(map(str, _LEVELS), _quantiles(engine, question, answer, asked), strict=True))
    except (ConvergenceError, LimitError) as error:  # they lie at times of their own, and the other figures stand
        found = {}
        warnings.append(subject.source.warning(None, f"the quantiles are left out: {error.diagnostics[0].message}"))
    if answer.bounds is None:
        warnings += _doubts(subject, failure, unless, question, answer)
        warnings += _value_doubts(subject, figures, answer)
        warnings += plateau_warnings(subject.source, found)
    else:
        data["bounds"]["quantiles"] = {level: [each.low, each.high] for level, each in found.items()}
    title = subject.title if subject.spec and goal.text == DOWN else f"Time until {failure.text}"
    return Reliability(
        **data,
        quantiles={str(level): found[str(level)].time if found else math.nan for level in _LEVELS},
        times=asked.tolist(),
        states=answer.states,
        method=answer.method,
        warnings=tuple(warnings),
        context=subject.context(stride=stride, title=title if unless is None else f"{title}, unless {unless}"),
    )


def failure_condition(subject: Subject, until: str | None = None) -> Condition:
    if until is not None and not (until == DOWN and subject.spec):
        return subject.condition(until, "--until")
    if subject.down is not None:
        return Condition(DOWN, subject.down)
    if DOWN not in subject.words:
        remedy = f"say what counts as failure with --until; the local states are {listing(subject.network.places)}"
        raise InputError(subject.source.error(None, f"the model has no local state `{DOWN}`", remedy))
    return Condition(DOWN, subject.words[DOWN])


def _doubts(
    subject: Subject, failure: Condition, unless: str | None, question: _Question, answer: Answer
) -> Iterator[Diagnostic]:
    if answer.value(question.mean) == 0:
        yield subject.source.warning(None, f"the condition `{failure.text}` holds from the start")
    elif answer.value(question.ever) == 0:
        before = "" if question.goal is failure else " before that of --unless"
        yield subject.source.warning(None, f"the condition `{failure.text}` never holds{before}")
    if question.spared is not None and answer.value(question.spared) == 0 and answer.value(question.mean) != 0:
        message = f"the condition `{unless}` of --unless never holds in a timed state before `{failure.text}` does"
        yield subject.source.warning(
            None, message, "it ends no run; a state that offers an immediate action takes no time"
        )


def _value_doubts(subject: Subject, values: Sequence[Measure], answer: Answer) -> Iterator[Diagnostic]:
    for each in values:
        if answer.value(_EVER) < 1 and any(np.isinf(answer.values[basic]).any() for basic in basic_measures([each])):
            message = f"a part of the value `{each.path[1]}` is infinite, since the run may never end"
            yield subject.source.warning(None, message, "end it with --unless; `pepa transient` goes up to a time")
        else:
            yield from value_warnings(subject.source, [each], answer.values, USUAL.tolerance)


def _quantiles(engine: Engine, question: _Question, answer: Answer, asked: Floats) -> list[Quantile]:
    """With bounds, they are bracketed from the states that the `answer` needed, at the times `asked`."""
    goal, curves = question.goal, question.curves

    def reached(times: Floats) -> Answer:
        return engine.first_passage(goal, bare(*basic_measures(curves)), times)

    def distribution(times: Floats) -> tuple[Floats, Floats]:
        found = reached(times)
        return found.guesses(curves)[1], np.full(len(times), found.error)

    mean, ever = answer.value(question.mean), answer.value(question.ever)
    if answer.bounds is None:
        scale = mean if 0 < mean < math.inf else engine.time_scales(goal).duration
        return quantiles(distribution, _LEVELS, ever if ever == 1 else ever * (1 - TOLERANCE), scale)
    if not 0 < mean < math.inf:
        return [Quantile(math.nan if mean else 0.0, 0.0, math.inf if mean else 0.0)] * len(_LEVELS)
    known = np.array([asked, *answer.figures(curves)[1].bounds])
    found = bracketed(lambda times: reached(times).figures(curves)[1].bounds, _LEVELS, mean, known)
    return [each if each.high <= each.low * (1 + answer.widest) else each._replace(time=math.nan) for each in found]
