"""`reliability`: the time until a condition first holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pepa.analysis.derivation import Derivation, derive
from pepa.analysis.display import TIMED_DIGITS, Cell, Table, given, near_one, number
from pepa.analysis.remedies import with_remedies
from pepa.analysis.result import Result, by_time, timed_method
from pepa.analysis.subject import IS_DOWN, Input, Request, Settings
from pepa.analysis.time_units import plural
from pepa.analysis.values import Times, even_times, parse_times, stride_for
from pepa.language.conditions import Condition
from pepa.library.component import DOWN
from pepa.markov.first_passage import FirstPassage
from pepa.markov.stationary import Accuracy
from pepa.support.arrays import Floats
from pepa.support.diagnostics import listing
from pepa.support.errors import InputError


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Reliability(Result):
    """`mttf` is infinite unless `failure_probability`, that the condition ever holds, is 1."""

    mttf: float
    failure_probability: float
    times: list[float]
    reliability: list[float]
    unreliability: list[float]
    states: int
    method: str

    def _tables(self) -> list[Table]:
        unit = f" {plural(self._time_unit)}" if self._time_unit else ""
        summary = [("MTTF", number(self.mttf) + unit)]
        if self.mttf == float("inf"):
            summary = [
                ("MTTF", "infinite"),
                ("Probability of failing at all", number(self.failure_probability)),
            ]
        rows = [
            (given(time), near_one(lasts, fails, TIMED_DIGITS), number(fails, TIMED_DIGITS))
            for time, lasts, fails in zip(self.times, self.reliability, self.unreliability, strict=True)
        ]
        return [
            Table(self._title, (), summary),
            Table("", (self._per_time("Time"), "Reliability", "Unreliability"), rows[:: self._stride]),
            timed_method(self.states, self.method),
        ]

    def _sheet(self) -> list[Sequence[Cell]]:
        mttf = [self.mttf] * len(self.times)
        return by_time(self.times, reliability=self.reliability, unreliability=self.unreliability, mttf=mttf)


@with_remedies()
def reliability(
    model: Input,
    times: Times | None = None,
    *,
    until: str | None = None,
    settings: Settings | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
) -> Reliability:
    """R(t) and the MTTF: how long until the condition `until` first holds; by default, until `Down`."""
    asked = None if times is None else parse_times(times)
    subject = Request(model, settings, style, epsilon, max_states).subject()
    if until is None and subject.spec is None and DOWN not in subject.network.places:
        remedy = f"say what counts as failure with --until; the local states are {listing(subject.network.places)}"
        raise InputError(subject.source.error(None, f"the model has no local state `{DOWN}`", remedy))
    condition = IS_DOWN if until is None else subject.condition(until, "--until")
    return reliability_of(derive(subject), asked, condition)


def reliability_of(derivation: Derivation, times: Floats | None, condition: Condition) -> Reliability:
    subject = derivation.subject
    first = FirstPassage(derivation.chain, derivation.start, derivation.holds(condition), Accuracy())
    stride = stride_for(times, derivation.chain.size)
    if times is None:
        times = even_times(4 * first.time_scale, stride)
    curve, warnings = first.curve(times), list(subject.warnings)
    if first.mean == 0 or first.probability == 0:
        when = "holds from the start" if first.probability else "never holds"
        warnings.append(subject.source.warning(None, f"the condition `{condition.text}` {when}"))
    return Reliability(
        mttf=first.mean,
        failure_probability=first.probability,
        times=times.tolist(),
        reliability=curve.survival.tolist(),
        unreliability=curve.cdf.tolist(),
        states=derivation.chain.size,
        method=curve.method,
        warnings=tuple(warnings),
        _stride=stride,
        _title=subject.title if subject.spec and condition is IS_DOWN else f"Time until {condition.text}",
        _time_unit=subject.time_unit,
    )
