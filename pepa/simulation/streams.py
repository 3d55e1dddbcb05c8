"""Long-run estimates from independent streams, all extended to the same, growing horizon.

The spread between the streams gives the intervals, so neither correlation in time nor a second closed
class can make them too narrow. The first fifth of the horizon is discarded as warm-up.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.dependability import outage_measures, workshop_measures
from pepa.analysis.subject import Subject
from pepa.language.rates import Kind
from pepa.library.component import DOWN
from pepa.simulation.intervals import ENOUGH_FAILURES, MAIN, Budget, Estimates, Experiment
from pepa.statespace.simulator import Simulator
from pepa.statespace.space import Census
from pepa.support import progress, threads
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, listing
from pepa.support.errors import LimitError

_STREAMS = 32
_GROWTH = 1.2
_KEPT = 9
"""Segments; at that growth they are the last four fifths of the horizon."""
_LEAST_EVENTS = 5000 * _STREAMS
_PATIENCE = 5e7
"""How many events may be spent on giving the slowest activity time to show its effect."""


class _Totals(NamedTuple):
    """Integrals over time, or their means, with a row for each stream."""

    population: Floats
    throughput: Floats
    conditions: Floats
    outages: Floats
    """Time up, time down, and how often the system went down."""


class _Stream:
    def __init__(self, experiment: Experiment, simulator: Simulator, watched: list[str]) -> None:
        self._plan, self.simulator, self._watched = experiment, simulator, watched
        self._was_down = False

    def segment(self, until: float, budget: Budget) -> _Totals | None:
        parts: list[_Totals] = []
        while not budget.is_spent():
            occupancy, firings, trace, arrived = self.simulator.advance(until)
            parts.append(_Totals(occupancy, firings[self._plan.subject.network.labels], *self._watch(trace)))
            if arrived:
                return _Totals(*(np.sum(column, axis=0) for column in zip(*parts, strict=True)))
        return None

    def _watch(self, trace: Floats) -> tuple[Floats, Floats]:
        zeros, lasted = np.zeros(len(trace)), trace[:, -1]
        counts = {DOWN: zeros} | dict(zip(self._watched, trace.T, strict=False))
        held = [lasted[each.holds(counts, len(trace))].sum() for each in self._plan.conditions.values()]
        down = np.append(self._was_down, counts[DOWN] > 0)
        self._was_down = down[-1]
        return np.array(held), np.array([lasted[~down[1:]].sum(), lasted[down[1:]].sum(), (down[1:] > down[:-1]).sum()])


class _Window:
    """The segments that are kept."""

    def __init__(self) -> None:
        self.segments: list[tuple[float, _Totals]] = []

    def add(self, length: float, totals: _Totals) -> None:
        self.segments = [*self.segments[1 - _KEPT :], (length, totals)]

    @property
    def length(self) -> float:
        return sum(length for length, _ in self.segments)

    def means(self, part: slice = slice(None)) -> _Totals:
        lengths, totals = zip(*self.segments[part], strict=True)
        return _Totals(*(np.sum(column, axis=0) / sum(lengths) for column in zip(*totals, strict=True)))

    def is_drifting(self, precision: float) -> bool:
        """Whether a main measure differs between the halves of the window by more than chance and the precision."""
        for early, late in zip(self.means(slice(-3)), self.means(slice(-3, None)), strict=True):
            level, (change, half) = (early + late).mean(axis=0) / 2, Estimates.of(late - early)
            main = level >= MAIN * level.max(initial=0) / 100
            if (main & (np.abs(change) > np.maximum(2.2 * half, precision / 4 * level))).any():
                return True
        return False


def time_averages(experiment: Experiment) -> dict[str, Any]:
    """The fields of a `Simulation`."""
    subject, census = experiment.subject, Census(experiment.subject.network)
    wanted = [DOWN] * bool(subject.spec) + [name for each in experiment.conditions.values() for name in each.names]
    watched = [name for name in dict.fromkeys(wanted) if name in census.names]
    simulators = experiment.simulators(_STREAMS, census, watched)
    window, reached = _extend(experiment, [_Stream(experiment, each, watched) for each in simulators])
    means = window.means()
    names = (
        census.names,
        [subject.network.actions[label] for label in subject.network.labels],
        experiment.conditions,
    )
    found: dict[str, Any] = {"intervals": {}}
    if subject.compiled is not None:
        found = _spec_estimates(experiment, means, census.names)
    for key, keys, samples in zip(("population", "throughput", "measures"), names, means, strict=False):
        estimates = Estimates.of(samples)
        bounds = estimates.bounds(1 if key == "measures" else math.inf)
        if key == "throughput":  # the rule of three, for an action that was never seen
            bounds[estimates.mean == 0, 1] = 3 / (window.length * _STREAMS)
        found[key] = dict(zip(keys, estimates.mean.tolist(), strict=True))
        found["intervals"][key] = dict(zip(keys, bounds.tolist(), strict=True))
    warnings = (*experiment.warnings(simulators, reached), *_doubts(experiment, found, simulators))
    events, converged = sum(each.events for each in simulators), reached <= experiment.precision
    return found | {
        "precision": reached,
        "converged": converged,
        "events": events,
        "replications": _STREAMS,
        "warnings": warnings,
    }


def _extend(experiment: Experiment, streams: list[_Stream]) -> tuple[_Window, float]:
    window, now, reached, drifting = _Window(), 0.0, math.inf, True
    until, slowest = 20 / streams[0].simulator.initial_pace(), _slowest_time(experiment.subject)
    with Budget(experiment.seconds) as budget:
        while True:
            parts = list(threads.pool().map(partial(_Stream.segment, until=until, budget=budget), streams))
            if any(part is None for part in parts) or until > 1e290:
                break
            window.add(until - now, _Totals(*map(np.stack, zip(*parts, strict=True))))
            now, until = until, until * _GROWTH
            events = sum(stream.simulator.events for stream in streams)
            stuck = all(stream.simulator.deadlock for stream in streams)
            if stuck and not window.means().throughput.any():
                return window, _precision(experiment, window.means())
            if len(window.segments) == _KEPT and events >= _LEAST_EVENTS:
                reached, drifting = _precision(experiment, window.means()), window.is_drifting(experiment.precision)
                progress.report(f"simulating: {events:,} events, precision {reached:.2g}")
                patient = now >= 15 * slowest or events >= _PATIENCE
                if reached <= experiment.precision and patient and not drifting and not _too_few(experiment, window):
                    break
    if window.segments and (shortage := _too_few(experiment, window)):
        raise experiment.out_of_time(shortage)
    if drifting:
        raise LimitError(
            experiment.subject.source.error(
                None,
                f"in {experiment.seconds:g} s the simulation did not get past its warm-up, "
                "so it has no long-run estimate",
                "raise --seconds; or for large arrays use `pepa fluid`",
            )
        )
    return window, reached


def _slowest_time(subject: Subject) -> float:
    """A spec needs none: its slow events are failures, and the run waits for enough of those."""
    automata = {each.automaton for each in subject.network.components if subject.spec is None}
    rates = (each.rate[(each.kind == Kind.ACTIVE) & (each.source != each.target)] for each in automata)
    return 1 / min((float(each.min(initial=math.inf)) for each in rates), default=math.inf)


def _precision(experiment: Experiment, means: _Totals) -> float:
    main = Estimates.of(means.outages[:, 1:2] if experiment.subject.spec else means.throughput)
    return max(main.main_precision(), Estimates.of(means.conditions).main_precision(0))


def _too_few(experiment: Experiment, window: _Window) -> str | None:
    failures = round(window.means().outages[:, 2].sum() * window.length)
    if experiment.subject.spec is None or failures >= ENOUGH_FAILURES:
        return None
    return f"the simulation saw too few failures of the system ({failures}) to estimate its availability"


def _spec_estimates(experiment: Experiment, means: _Totals, names: list[str]) -> dict[str, Any]:
    compiled = experiment.subject.compiled
    assert compiled is not None
    up, down, frequency = means.outages.T
    found = outage_measures(up.mean(), down.mean(), frequency.mean(), compiled.spec.time_unit)
    found = {key: value if value is None else float(value) for key, value in found.items()}
    found |= workshop_measures(compiled, dict(zip(names, means.population.mean(axis=0).tolist(), strict=True)))
    samples = {"availability": up, "unavailability": down, "failure_frequency": frequency}
    if frequency.any():  # a ratio of means varies as this linear function of them does
        for key, time in (("mtbf", 1.0), ("mean_up_time", up), ("mean_down_time", down)):
            samples[key] = found[key] + (time - found[key] * frequency) / frequency.mean()
    if "crew_idle" in found:
        each = [workshop_measures(compiled, dict(zip(names, row, strict=True))) for row in means.population.tolist()]
        samples |= {key: np.array([row[key] for row in each]) for key in ("crew_idle", "queue_length")}
    most = {"availability": 1, "unavailability": 1, "crew_idle": 1}
    return found | {
        "intervals": {k: Estimates.of(v).bounds(most.get(k, math.inf)).tolist() for k, v in samples.items()}
    }


def _doubts(experiment: Experiment, found: dict[str, Any], simulators: list[Simulator]) -> Iterator[Diagnostic]:
    unseen = [name for name, value in found["measures"].items() if not value]
    if experiment.subject.spec is None and not any(each.deadlock for each in simulators):
        unseen += [name for name, value in found["throughput"].items() if not value]
    if unseen:
        message = f"after the warm-up the simulation never saw {listing(unseen)}"
        yield experiment.subject.source.warning(
            None, message, "if that is rare rather than impossible, the estimates miss its effect"
        )
