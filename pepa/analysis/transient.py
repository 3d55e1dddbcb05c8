"""`transient`: the measures at given times."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepa.analysis.bounded import in_time
from pepa.analysis.bounded.choice import whole_or_bounded
from pepa.analysis.bounded.narrowing import METHOD, Proof
from pepa.analysis.by_parts.course import plant_course
from pepa.analysis.by_parts.parts import Parts
from pepa.analysis.clocks import Clocked, saw_tooth_times
from pepa.analysis.derivation import Derivation, derive
from pepa.analysis.evaluation import read, series
from pepa.analysis.figures import course_warnings, timeless_warnings
from pepa.analysis.horizon import even_times, settling_time, stride_for
from pepa.analysis.remedies import with_remedies
from pepa.analysis.request import Input, Request, Settings, Times
from pepa.analysis.result import Result
from pepa.analysis.subject import Subject, subject_of
from pepa.language.formulas import share
from pepa.language.measures import nested
from pepa.library.component import DOWN
from pepa.markov.course import Problem
from pepa.markov.transient import follow
from pepa.support.arrays import Floats


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Transient(Result):
    """Measures at `times`, each a list, to a relative 1e-6. `interval_availability` is the mean over [0, t]."""

    times: list[float]
    availability: list[float] | None = None
    unavailability: list[float] | None = None
    interval_availability: list[float] | None = None
    interval_unavailability: list[float] | None = None
    states: int
    method: str
    population: dict[str, list[float]]
    throughput: dict[str, list[float]]
    measures: dict[str, list[float]]
    values: dict[str, list[float]]
    bounds: dict[str, Any] | None = None


@with_remedies()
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
    in_time.check_tolerance(tolerance)
    request = Request(model, settings, style, epsilon, max_states, measures, values).reading(times)
    asked, subject = request.times(times), subject_of(request)

    def whole(limit: int | None) -> Transient:
        if subject.split:
            return transient_by_parts(subject, Parts(limit), asked)
        return transient_of(derive(subject, limit, clocks=True), asked)

    return whole_or_bounded(
        subject,
        tolerance,
        whole,
        lambda reason: _bounded(subject, *in_time.bounded_transient(subject, reason, tolerance, asked)),
        lambda: in_time.obstacle(subject, asked),
        is_eager=True,
    )


def _bounded(subject: Subject, times: Floats, proof: Proof) -> Transient:
    return Transient._with(
        proof.values,
        measures={},
        values={},
        population={DOWN: proof.values.get("unavailability")},
        throughput={},
        bounds=proof.bounds,
        times=times.tolist(),
        states=proof.states,
        method=METHOD,
        warnings=(*subject.warnings, *timeless_warnings(subject.source, subject.values), *proof.warnings),
        context=subject.context(),
    )


def transient_by_parts(subject: Subject, parts: Parts, times: Floats | None) -> Transient:
    found = plant_course(subject, parts, times)
    return Transient._with(
        found.figures | interval_measures(*found.means),
        measures={},
        values={},
        times=found.times.tolist(),
        states=found.states,
        method=found.method,
        population={DOWN: found.figures["unavailability"]},
        throughput={},
        warnings=tuple(found.warnings),
        context=subject.context(stride=found.stride),
    )


def transient_of(derivation: Derivation, times: Floats | None) -> Transient:
    subject, chain = derivation.subject, derivation.chain
    down = derivation.holds(subject.compiled.encoding.down) if subject.compiled else np.zeros(chain.size, np.bool_)
    problem = Problem(chain, np.zeros(chain.size), derivation.start, np.stack([~down, down]) * 1.0, True)
    stride = stride_for(times, chain.size)
    if derivation.space.network.clocks:
        clocked = Clocked(derivation)
        if times is None:
            times, stride = saw_tooth_times(clocked.chain.timetable, stride)
        derivation, method = clocked.between, clocked.chain.method
        course = clocked.chain.course(times, problem.rewards, keep_distributions=True)
    else:
        if times is None:
            times = even_times(_horizon(derivation, problem), stride)
        course, method = follow(problem, times)
    readings = read(derivation, course.distributions, subject.instant_measures)
    own = nested(series(subject.instant_measures, readings.basics, len(times)))
    if subject.spec is not None:
        means = np.divide(course.integrals, times[:, None], out=course.rewards.copy(), where=times[:, None] > 0)
        own |= interval_measures(*means.T)
    ticking = {subject.network.actions[action] for action in subject.network.clocks}  # they have times, and no rate
    return Transient._with(
        own,
        measures={},
        values={},
        times=times.tolist(),
        states=chain.size,
        method=method,
        population={state: means.tolist() for state, means in readings.population.items()},
        throughput={action: rates.tolist() for action, rates in readings.throughput.items() if action not in ticking},
        warnings=(*subject.warnings, *course_warnings(subject.source, subject.values, readings.basics, times)),
        context=subject.context(stride=stride),
    )


def interval_measures(up: Floats, down: Floats) -> dict[str, list[float]]:
    """From the shares of the time so far, each summed on its own."""
    return {"interval_availability": share(up, down).tolist(), "interval_unavailability": share(down, up).tolist()}


def _horizon(derivation: Derivation, problem: Problem) -> float:
    """When the unavailability, or a model's largest populations, have settled."""
    chain = derivation.chain
    if not len(chain.rates):
        return 1.0
    if derivation.subject.spec is None:
        commonness = derivation.population(np.ones(chain.size))
        names = sorted(commonness, key=lambda name: -commonness[name])[:12]
        problem = problem._replace(rewards=np.stack([np.ones(chain.size), *map(derivation.count, names)]))
    first, last = 0.5 / problem.pace, 10 * min(chain.size, 100) / chain.rates.min()
    probes = np.geomspace(first, last, min(120, 2 + int(2 * np.log2(last / first))))
    return settling_time(probes, follow(problem._replace(keep_distributions=False), probes)[0].rewards)
