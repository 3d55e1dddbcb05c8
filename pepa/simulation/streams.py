"""Long-run estimates from independent streams, all extended to the same, growing horizon.

The spread between the streams gives the intervals, so neither correlation in time nor a second closed
class can make them too narrow. The first fifth of the horizon is discarded as warm-up.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pepa.language.formulas import Count, Formula, Program
from pepa.language.measures import Entries, Mean, Throughput, basic_measures
from pepa.language.rates import Kind
from pepa.simulation.experiment import ENOUGH_FAILURES, Budget, Experiment, Findings
from pepa.simulation.intervals import MAIN, Estimates, estimated
from pepa.statespace.factors import typical_values
from pepa.statespace.simulator import Simulator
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
    traced: Floats


class _Gauges:
    """The basic measures. Those that are no sum of populations or throughput are worked out along the trace."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self.outages = (Mean(experiment.down), Entries(experiment.down)) if experiment.down else None
        self._basics = [*basic_measures(experiment.measures), *(self.outages or ())]
        self.traced: dict[Formula, Formula] = {}
        for basic in self._basics:
            if isinstance(basic, Entries):
                self.traced[basic] = basic.into
            elif isinstance(basic, Mean) and not isinstance(basic.of, Count):
                self.traced[basic] = basic.of
        self.program = Program(self.traced.values())
        self.watched = [leaf for leaf in self.program.leaves if isinstance(leaf, Count)]
        self.actions = [experiment.network.actions[label] for label in experiment.network.labels]

    def samples(self, means: _Totals) -> dict[Formula, Floats]:
        """Each basic measure in each stream."""
        samples = dict(zip(self.traced, means.traced.T, strict=True))
        for basic in self._basics:
            match basic:
                case Mean(Count() as count):
                    samples[basic] = self._experiment.counted(count, means.population)
                case Throughput(action):
                    samples[basic] = means.throughput[:, self.actions.index(action)]
        return samples


class _Stream:
    def __init__(self, experiment: Experiment, simulator: Simulator, gauges: _Gauges) -> None:
        self._labels, self.simulator, self._gauges = experiment.network.labels, simulator, gauges
        self._held = dict.fromkeys(gauges.traced, False)
        """Whether each condition held at the end of the last trace."""

    def segment(self, until: float, budget: Budget) -> _Totals | None:
        parts: list[_Totals] = []
        while not budget.is_spent():
            occupancy, firings, trace, arrived = self.simulator.advance(until)
            parts.append(_Totals(occupancy, firings[self._labels], self._integrals(trace.counts, trace.lasted)))
            if arrived:
                return _Totals(*(np.sum(column, axis=0) for column in zip(*parts, strict=True)))
        return None

    def _integrals(self, counts: dict[Formula, Floats], lasted: Floats) -> Floats:
        values, totals = dict(self._gauges.program.results(counts.__getitem__)), []
        for basic, formula in self._gauges.traced.items():
            along = np.broadcast_to(values[formula], lasted.shape)
            if isinstance(basic, Entries):
                holds = np.append(self._held[basic], along != 0)
                self._held[basic] = holds[-1]
                totals.append(np.count_nonzero(holds[1:] > holds[:-1]))
            else:
                totals.append(np.einsum("i,i", lasted, along))
        return np.array(totals, np.float64)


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
            level, (change, half, *_) = (early + late).mean(axis=0) / 2, Estimates.of(late - early)
            main = level >= MAIN * level.max(initial=0) / 100
            if (main & (np.abs(change) > np.maximum(2.2 * half, precision / 4 * level))).any():
                return True
        return False


def time_averages(experiment: Experiment) -> Findings:
    gauges = _Gauges(experiment)
    simulators = experiment.simulators(_STREAMS, gauges.watched)
    window, reached = _extend(experiment, gauges, [_Stream(experiment, each, gauges) for each in simulators])
    means = window.means()
    samples, throughput = gauges.samples(means), Estimates.of(means.throughput)
    throughput.half[throughput.mean == 0] = 3 / (window.length * _STREAMS)  # the rule of three, for what was never seen
    estimates = {measure.path: estimated(measure, samples) for measure in experiment.measures}
    estimates |= Estimates.of(means.population).by_name("population", experiment.census.names)
    estimates |= throughput.by_name("throughput", gauges.actions)
    warnings = (*experiment.warnings(simulators, reached), *_doubts(experiment, estimates, simulators))
    return Findings(estimates, reached, sum(each.events for each in simulators), _STREAMS, warnings)


def _extend(experiment: Experiment, gauges: _Gauges, streams: list[_Stream]) -> tuple[_Window, float]:
    window, now, reached, drifting = _Window(), 0.0, math.inf, True
    until, slowest = 20 / streams[0].simulator.initial_pace(), _slowest_time(experiment)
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
                return window, _precision(experiment, gauges, window.means())
            if len(window.segments) == _KEPT and events >= _LEAST_EVENTS:
                reached = _precision(experiment, gauges, window.means())
                drifting = window.is_drifting(experiment.precision)
                progress.report(f"simulating: {events:,} events, precision {reached:.2g}")
                patient = now >= 15 * slowest or events >= _PATIENCE
                if reached <= experiment.precision and patient and not drifting and not _too_few(gauges, window):
                    break
    if window.segments and (shortage := _too_few(gauges, window)):
        raise experiment.out_of_time(shortage)
    if drifting:
        message = f"in {experiment.seconds:g} s the simulation did not get past its warm-up"
        remedy = "raise --seconds; or for large arrays use `pepa fluid`"
        raise LimitError(experiment.source.error(None, f"{message}, so it has no long-run estimate", remedy))
    return window, reached


def _slowest_time(experiment: Experiment) -> float:
    """A spec needs none: its slow events are failures, and the run waits for enough of those."""
    automata = {each.automaton for each in experiment.network.components if experiment.down is None}
    factors = typical_values(experiment.network)
    rates = ((a.rate * factors[a.factor])[(a.kind == Kind.ACTIVE) & (a.source != a.target)] for a in automata)
    return 1 / min((float(each.min(initial=math.inf)) for each in rates), default=math.inf)


def _precision(experiment: Experiment, gauges: _Gauges, means: _Totals) -> float:
    samples = gauges.samples(means)
    main = Estimates.of(samples[gauges.outages[0]] if gauges.outages else means.throughput)
    return max([main.main_precision(), *(estimated(each, samples).main_precision() for each in experiment.asked)])


def _too_few(gauges: _Gauges, window: _Window) -> str | None:
    if gauges.outages is None:
        return None
    failures = round(gauges.samples(window.means())[gauges.outages[1]].sum() * window.length)
    if failures >= ENOUGH_FAILURES:
        return None
    return f"the simulation saw too few failures of the system ({failures}) to estimate its availability"


def _doubts(
    experiment: Experiment, estimates: dict[tuple[str, ...], Estimates], simulators: list[Simulator]
) -> Iterator[Diagnostic]:
    is_live_model = experiment.down is None and not any(each.deadlock for each in simulators)
    keys = ("measures", "throughput") if is_live_model else ("measures",)
    if unseen := [path[1] for path, estimate in estimates.items() if path[0] in keys and not estimate.mean]:
        message = f"after the warm-up the simulation never saw {listing(unseen)}"
        yield experiment.source.warning(
            None, message, "if that is rare rather than impossible, the estimates miss its effect"
        )
