"""`transient`: the measures at given times."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepa.analysis.derivation import Derivation, derive
from pepa.analysis.display import TIMED_DIGITS, Cell, Table, given, largest, near_one, number
from pepa.analysis.remedies import with_remedies
from pepa.analysis.result import Result, by_time, series_tables, timed_method
from pepa.analysis.subject import IS_DOWN, Input, Request, Settings
from pepa.analysis.values import Times, even_times, parse_times, settling_time, stride_for
from pepa.language.conditions import Condition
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

    def _tables(self) -> list[Table]:
        heading = self._per_time("Time")
        groups = {"Measures": self.measures}
        method = timed_method(self.states, self.method)
        if not (
            self.availability and self.unavailability and self.interval_availability and self.interval_unavailability
        ):
            groups |= {"Population": self.population, "Throughput": self.throughput}
            return [*series_tables(heading, self.times, groups, self._stride), method]
        columns = (
            self.availability,
            self.unavailability,
            self.interval_availability,
            self.interval_unavailability,
        )
        rows = [
            (
                given(time),
                near_one(up, down, TIMED_DIGITS),
                number(down, TIMED_DIGITS),
                near_one(mean_up, mean_down, TIMED_DIGITS),
            )
            for time, up, down, mean_up, mean_down in zip(self.times, *columns, strict=True)
        ]
        header = (heading, "Availability", "Unavailability", "Interval availability")
        return [
            Table(self._title, header, rows[:: self._stride]),
            *series_tables(heading, self.times, groups, self._stride),
            method,
        ]

    def _sheet(self) -> list[Sequence[Cell]]:
        data = self.to_dict()
        return by_time(data.pop("times"), **{k: v for k, v in data.items() if isinstance(v, list | dict)})


@with_remedies()
def transient(
    model: Input,
    times: Times | None = None,
    *,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
) -> Transient:
    """The measures at given times, from the initial state. With no `times`, until they have settled."""
    asked = None if times is None else parse_times(times)
    subject = Request(model, settings, style, epsilon, max_states).subject()
    conditions = subject.conditions(measures)
    return transient_of(derive(subject), asked, conditions)


def transient_of(derivation: Derivation, times: Floats | None, conditions: Mapping[str, Condition]) -> Transient:
    subject, chain, down = derivation.subject, derivation.chain, derivation.holds(IS_DOWN)
    problem = Problem(chain, np.zeros(chain.size), derivation.start, np.stack([~down, down]) * 1.0, True)
    stride = stride_for(times, chain.size)
    if times is None:
        times = even_times(_horizon(derivation, problem), stride)
    course, method = follow(problem, times)
    own: dict[str, Any] = {}
    if subject.spec is not None:
        means = np.divide(course.integrals, times[:, None], out=course.rewards.copy(), where=times[:, None] > 0)
        for prefix, (up, out) in (("", course.rewards.T), ("interval_", means.T)):
            own[f"{prefix}availability"] = np.where(out < up, 1 - out, up).tolist()
            own[f"{prefix}unavailability"] = np.where(out < up, out, 1 - up).tolist()
    return Transient(
        **own,
        times=times.tolist(),
        states=chain.size,
        method=method,
        population=_columns([derivation.population(each) for each in course.distributions]),
        throughput=_columns([derivation.throughput(each) for each in course.distributions]),
        measures={n: (course.distributions @ derivation.holds(c)).clip(0, 1).tolist() for n, c in conditions.items()},
        warnings=subject.warnings,
        _stride=stride,
        _title=subject.title,
        _time_unit=subject.time_unit,
    )


def _horizon(derivation: Derivation, problem: Problem) -> float:
    """When the unavailability, or a model's largest populations, have settled."""
    chain = derivation.chain
    if not len(chain.rates):
        return 1.0
    if derivation.subject.spec is None:
        names = largest(derivation.population(np.ones(chain.size)), 12)
        problem = problem._replace(rewards=np.stack([np.ones(chain.size), *map(derivation.count, names)]))
    first, last = 0.5 / problem.pace, 10 * min(chain.size, 100) / chain.rates.min()
    probes = np.geomspace(first, last, min(120, 2 + int(2 * np.log2(last / first))))
    return settling_time(probes, follow(problem._replace(keep_distributions=False), probes)[0].rewards)


def _columns(rows: list[dict[str, float]]) -> dict[str, list[float]]:
    return {name: [row[name] for row in rows] for name in rows[0]}
