"""`simulate`: estimates with confidence intervals, for models too large to enumerate."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

from pepa.analysis.engines.choice import exact_way
from pepa.analysis.inputs.request import Input, Request, Settings, Times, require_positive
from pepa.analysis.inputs.subject import Subject, subject_of
from pepa.analysis.result import Dependability, headline
from pepa.language.measures import Measure, Peak, basic_measures, nested
from pepa.language.values import Scope
from pepa.library.capabilities import (
    failed_units,
)
from pepa.simulation import replications, splitting, streams
from pepa.simulation.dispatcher import dispatching
from pepa.simulation.experiment import Experiment
from pepa.support.diagnostics import listing
from pepa.support.errors import InputError
from pepa.support.executors import Workers


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Dependability):
    """Estimates of the measures of `solve` or, with `times`, lists like those of `transient`.

    `intervals` has the same keys, with a 95% interval `[low, high]` in the place of each value.
    `precision` is the relative half-width that the main measures reached. `method` is "streams", "replications"
    or, for rare outages, "splitting", which also gives the `mttf`.
    """

    times: list[float] | None = None
    mttf: float | None = None
    availability: Any = None
    unavailability: Any = None
    tripped_share: Any = None
    interval_availability: list[float] | None = None
    throughput: dict[str, Any]
    population: dict[str, Any]
    measures: dict[str, Any]
    values: dict[str, Any]
    intervals: dict[str, Any]
    precision: float
    converged: bool
    events: int
    replications: int
    seed: int
    method: str


@dataclass(frozen=True)
class _Question:
    """What a worker is sent, to build the experiment for itself."""

    request: Request
    is_long_run: bool
    precision: float
    seconds: float
    seed: int

    def experiment(self, subject: Subject | None = None) -> Experiment:
        subject = subject or subject_of(self.request)
        return Experiment(
            subject.network,
            subject.tables,
            subject.source,
            list(filter(_is_estimated, subject.measures if self.is_long_run else subject.instant_measures)),
            subject.compiled.encoding.down if subject.compiled else None,
            failed_units(subject.compiled.system, subject.compiled.encoding) if subject.compiled else None,
            self.precision,
            self.seconds,
            self.seed,
            partial(exact_way, subject),
        )


def _is_estimated(measure: Measure) -> bool:
    return not measure.is_band and not any(isinstance(each, Peak) for each in basic_measures([measure]))


def simulate(
    model: Input,
    times: Times | None = None,
    *,
    precision: float = 0.01,
    seconds: float = 30.0,
    seed: int | None = None,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Simulation:
    """Simulate until the main measures' 95% intervals have the relative half-width `precision`, or for `seconds`.

    The estimates are for the long run, or for `times`. The work goes to `jobs` local processes, to the Dask
    `scheduler` at an address, or to any `executor`. Wherever it is done, the same `seed` gives the same answer,
    unless the time runs out first.
    """
    require_positive("precision", precision, below=1)
    require_positive("seconds", seconds)
    if seed is not None and (not isinstance(seed, int) or seed < 0):
        raise InputError(f"--seed must be a whole number, 0 or more, not {seed}")
    workers = Workers(jobs, scheduler, executor)
    scope = Scope.LONG_RUN if times is None else Scope.IN_TIME
    request = Request(model, settings, style, epsilon, None, measures, values, scope=scope).reading(times)
    asked, subject = request.times(times), subject_of(request)
    seed = secrets.randbelow(10**6) if seed is None else seed
    question = _Question(request, asked is None, precision, seconds, seed)
    experiment = question.experiment(subject)
    if peaked := [each.path[1] for each in subject.values if not _is_estimated(each)]:
        raise InputError(f"{listing(peaked)} cannot be simulated: it has a peak in it", "use `pepa solve`")
    with dispatching(experiment, question.experiment, workers) as dispatcher:
        if asked is None:
            found = splitting.rare_outages(experiment, dispatcher) or streams.time_averages(experiment, dispatcher)
        else:
            found = replications.at_times(experiment, dispatcher, asked)
    unseen = [each.path[1] for each in subject.values if each.path not in found.estimates]
    if unseen:
        message = f"{listing(unseen)} cannot be simulated at given times"
        raise InputError(message, "it has a long-run measure or an immediate action in it; leave out --times")
    own = [found.estimates[each.path] for each in experiment.asked if each.path in found.estimates]
    empty: dict[str, Any] = {"population": {}, "throughput": {}, "measures": {}, "values": {}}
    return Simulation._with(
        empty | nested({path: each.mean.tolist() for path, each in found.estimates.items()}),
        intervals=empty | nested({path: each.bounds().tolist() for path, each in found.estimates.items()}),
        times=None if asked is None else asked.tolist(),
        precision=found.precision,
        converged=found.precision <= precision and found.is_settled and not any(each.is_unseen for each in own),
        events=found.events,
        replications=found.replications,
        seed=experiment.seed,
        method=found.method,
        warnings=(*subject.warnings, *found.warnings),
        context=subject.context(headline=headline(experiment.measures)),
    )
