"""`transient`: the measures at given times."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pepa.analysis.engines.choice import engine_for
from pepa.analysis.engines.narrowing import Bounding
from pepa.analysis.horizon import times_to_settle
from pepa.analysis.inputs.asked import timeless_warnings, transient_warnings
from pepa.analysis.inputs.request import Input, Request, Settings, Times
from pepa.analysis.inputs.subject import subject_of
from pepa.analysis.result import Result
from pepa.language.values import Scope


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Transient(Result):
    """Measures at `times`, each a list, to a relative 1e-6. `interval_availability` is the mean over [0, t]."""

    times: list[float]
    production_availability: list[float] | None = None
    lost_production: list[float] | None = None
    availability: list[float] | None = None
    unavailability: list[float] | None = None
    interval_availability: list[float] | None = None
    interval_unavailability: list[float] | None = None
    tripped_share: list[float] | None = None
    states: int
    method: str
    population: dict[str, list[float]]
    throughput: dict[str, list[float]]
    measures: dict[str, list[float]]
    values: dict[str, list[float]]
    bounds: dict[str, Any] | None = None


def transient(
    model: Input,
    times: Times | None = None,
    *,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
    tolerance: float | None = None,
) -> Transient:
    """The measures at given times, from the initial state. With no `times`, until they have settled.

    A chain that is too large gets `bounds` from its likely states, at most `tolerance` apart.
    """
    bounding = Bounding.in_time(tolerance)
    request = Request(model, settings, style, epsilon, max_states, measures, values, scope=Scope.IN_TIME).reading(times)
    asked, engine = request.times(times), engine_for(subject_of(request), bounding)
    subject = engine.subject
    wanted = [*subject.instant_measures, *(subject.outages.interval_measures if subject.down else ())]
    wanted += [each for each in subject.census if not each.is_timeless]
    shown, stride = times_to_settle(engine) if asked is None else (asked, 1)
    answer = engine.transient(wanted, shown)
    doubts = transient_warnings(subject.source, subject.values, answer.values, shown) if answer.bounds is None else ()
    return Transient._with(
        answer.data(wanted, shown),
        measures={},
        values={},
        population={},
        throughput={},
        times=shown.tolist(),
        states=answer.states,
        method=answer.method,
        warnings=(*subject.warnings, *answer.warnings, *timeless_warnings(subject.source, subject.values), *doubts),
        context=subject.context(stride=stride),
    )
