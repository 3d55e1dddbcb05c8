"""Estimates at given times, as means over independent runs from the initial state."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from pepa.language.rates import Kind
from pepa.library.component import DOWN
from pepa.simulation.intervals import ENOUGH_FAILURES, Budget, Estimates, Experiment
from pepa.statespace.simulator import Simulator
from pepa.statespace.space import Census
from pepa.support import progress, threads
from pepa.support.arrays import Flags, Floats

_STREAMS = 4
_LEAST_RUNS = 32
_MOST_NUMBERS = 2**20


class _Moments:
    """Sums about the first sample, which keeps the variance of a large population from cancelling."""

    def __init__(self, first: Floats) -> None:
        self._origin, self.count = first.copy(), 0
        self._sum, self._squares = np.zeros((2, *first.shape))

    def add(self, samples: Floats) -> None:
        offsets = samples - self._origin
        self.count += len(samples)
        self._sum += offsets.sum(axis=0)
        self._squares += (offsets**2).sum(axis=0)

    def estimates(self) -> Estimates:
        shift = self._sum / self.count
        variance = (self._squares - self._sum * shift) / (self.count - 1)
        return Estimates.from_moments(self.count, np.maximum(self._origin + shift, 0), variance)


class _Sampler:
    def __init__(self, experiment: Experiment, times: Floats) -> None:
        self.experiment, self.times, self.census = experiment, times, Census(experiment.subject.network)
        network, moves = experiment.subject.network, experiment.subject.tables.moves
        immediate = set(moves["label"][moves["kind"] == Kind.IMMEDIATE].tolist())
        self.labels = [label for label in network.labels if label not in immediate]
        self.names = {
            "population": self.census.names,
            "throughput": [network.actions[label] for label in self.labels],
            "measures": list(experiment.conditions),
        }
        self.largest_batch = max(1, _MOST_NUMBERS // (len(times) * (self.census.size + len(network.actions))))

    def sample(self, simulator: Simulator, runs: int, budget: Budget) -> dict[str, Floats] | None:
        """Arrays by run, time and name."""
        followed = DOWN if self.experiment.subject.spec and DOWN in self.census.names else None
        found = simulator.replicate(self.times, runs, followed, budget.is_spent)
        if found is None:
            return None
        size, shape = runs * len(self.times), (runs, len(self.times), -1)
        counts = {DOWN: np.zeros(size)} | dict(
            zip(self.census.names, found.population.reshape(size, -1).T, strict=True)
        )
        holds = np.array([each.holds(counts, size) for each in self.experiment.conditions.values()], np.float64)
        down = counts[DOWN].reshape(shape[:2])
        share = np.divide(found.spent * bool(followed), self.times, out=down.copy(), where=self.times > 0)
        return {
            "population": found.population,
            "throughput": found.throughput[:, :, self.labels],
            "measures": holds.T.reshape(*shape[:2], len(holds)),
            "down": down[:, :, None],
            "share_down": share[:, :, None],
        }


def at_times(experiment: Experiment, asked: Floats) -> dict[str, Any]:
    """The fields of a `Simulation`."""
    times, order = np.unique(asked, return_inverse=True)
    sampler = _Sampler(experiment, times)
    simulators = experiment.simulators(_STREAMS, sampler.census, [])
    moments, reached = _replicate(sampler, simulators)
    found: dict[str, Any] = {"intervals": {}}
    warnings = list(experiment.warnings(simulators, reached))
    if experiment.subject.spec is not None:
        known = _is_known(moments["down"], times)
        if not known[times > 0].any() and times.any():
            raise experiment.out_of_time(
                "the simulation saw too few failures of the system to estimate its availability"
            )
        if not known.all():
            message = f"too few failures were seen to estimate the availability at time {times[~known][-1]:g}"
            warnings.append(
                experiment.subject.source.warning(None, message, "raise --seconds, or use `pepa transient`")
            )
        for key, name in (
            ("availability", "down"),
            ("unavailability", "down"),
            ("interval_availability", "share_down"),
        ):
            mean, half = (np.where(known, each[:, 0], np.nan)[order] for each in moments[name].estimates())
            own = Estimates(mean if key == "unavailability" else 1 - mean, half)
            found[key], found["intervals"][key] = own.mean.tolist(), own.bounds(1).tolist()
    for key, names in sampler.names.items():
        own = Estimates(*(each[order].T for each in moments[key].estimates()))
        found[key] = dict(zip(names, own.mean.tolist(), strict=True))
        found["intervals"][key] = dict(
            zip(names, own.bounds(1 if key == "measures" else math.inf).tolist(), strict=True)
        )
    return found | {
        "times": asked.tolist(),
        "precision": reached,
        "converged": reached <= experiment.precision,
        "events": sum(each.events for each in simulators),
        "replications": moments["down"].count,
        "warnings": tuple(warnings),
    }


def _replicate(sampler: _Sampler, simulators: list[Simulator]) -> tuple[dict[str, _Moments], float]:
    experiment, moments = sampler.experiment, dict[str, _Moments]()
    count, reached = 0, math.inf
    simulators[0].replicate(np.zeros(1), 1, None, lambda: False)  # compiling does not count against the budget
    with Budget(experiment.seconds) as budget:
        while reached > experiment.precision or count < 8 * _LEAST_RUNS:
            runs = min(max(1, count // (2 * _STREAMS)), sampler.largest_batch)
            batches = list(threads.pool().map(partial(sampler.sample, runs=runs, budget=budget), simulators))
            if any(batch is None for batch in batches):  # keeping the others would favour the short runs
                break
            for key, samples in (item for batch in batches if batch for item in batch.items()):
                moments.setdefault(key, _Moments(samples[0])).add(samples)
            count += runs * _STREAMS
            reached = _precision(sampler, moments)
            progress.report(f"simulating: {count:,} replications, precision {reached:.2g}")
    if count < _LEAST_RUNS:
        raise experiment.out_of_time(f"only {count} replications reached the last time, too few for an estimate")
    return moments, reached


def _is_known(down: _Moments, times: Floats) -> Flags:
    known: Flags = (down.estimates().mean[:, 0] * down.count >= ENOUGH_FAILURES) | (times == 0)
    return known


def _precision(sampler: _Sampler, moments: dict[str, _Moments]) -> float:
    if sampler.experiment.subject.spec is None:
        main = moments["population"].estimates().main_precision()
    else:
        main = (
            moments["down"].estimates().main_precision()
            if _is_known(moments["down"], sampler.times).all()
            else math.inf
        )
    return max(main, moments["measures"].estimates().main_precision(0))
