"""The work that a warm-standby system's failures make, as its options amend it. The drift bound follows from that."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from pepa.language.formulas import Count
from pepa.library.component import FAILED, Tally
from pepa.library.drift import Arrival, Drift, Service
from pepa.library.encoding import Encoding
from pepa.library.standby.groups import Limits
from pepa.library.standby.spec import Standby, most_spares, shown_name, standby_rate


class Task(NamedTuple):
    """Its mean time, its stages, and the rate of the slowest of those."""

    work: float
    stages: int
    slowest: float

    @staticmethod
    def of(rate: float | None, stages: int = 1) -> Task:
        return Task(1 / rate if rate else math.inf, stages, stages * (rate or 0.0))

    def plus(self, other: Task, times: int = 1) -> Task:
        work = self.work + (times and times * other.work)
        return Task(work, self.stages + times * other.stages, min(self.slowest, other.slowest))


NO_TASK = Task(0.0, 0, math.inf)


class Demand(NamedTuple):
    """Events that happen at no more than `rate`, each of which adds a task and calls so many spares."""

    rate: float
    task: Task
    calls: int = 0


class Pending(NamedTuple):
    """A kind of task: what counts them, the most that there can be, and why one might never end."""

    tally: Tally
    task: Task
    most: int
    why_endless: str


@dataclass
class GroupWork:
    """The slowest that a repair can be, and the rates at which one unit fails on its own: in use, and in standby."""

    repair_rate: float | None
    hot: float
    warm: float
    phases: int = 1
    calls: int = 1
    """The most spares that take the place of one unit."""
    outcomes: list[tuple[float, Task]] = field(default_factory=lambda: [(1.0, NO_TASK)])
    """The shares of the failures in use, each with what it adds to the repair."""
    unseen: Task | None = None
    """Where failures in standby are hidden, all the work that one makes."""
    before_repair: Task = NO_TASK
    """What a repair may have to wait for. It is counted among the `pending`."""

    @property
    def mending(self) -> Task:
        return Task.of(self.repair_rate, self.phases)

    @property
    def repair(self) -> Task:
        """All the work that a known failure makes."""
        return self.mending.plus(self.before_repair)


class Workload:
    def __init__(self, spec: Standby, limits: Limits) -> None:
        self._spec, self._limits = spec, limits
        self.groups = [GroupWork(g.repair_rate, g.failure_rate, standby_rate(g)) for g in spec.groups]
        self.pending: list[Pending] = []
        """The tasks other than repairs."""
        self.demands: list[Demand] = []
        """The events other than the failures of single units."""
        self.with_calls: Callable[[Demand], Iterable[Demand]] = lambda demand: [demand]
        """A demand, by what its calls on spares may add."""

    def drift(self, encoding: Encoding) -> Drift:
        repairs = (
            Pending(
                (FAILED, g.name), own.mending, self._limits.most_lost(g), f"units of {shown_name(g)} are never repaired"
            )
            for g, own in zip(self._spec.groups, self.groups, strict=True)
        )
        kinds = [each for each in (*repairs, *self.pending) if any(encoding.count(*each.tally).worth.values())]
        demands = (each for demand in (*self._failures(), *self.demands) for each in self.with_calls(demand))
        return Drift(
            Count.total(encoding.count(*each.tally).times(each.task.work) for each in kinds),
            Count.total(encoding.count(*each.tally).times(each.task.stages) for each in kinds),
            [Arrival(rate, task.work, task.stages) for rate, task, _ in demands if rate],
            Service(
                min((each.task.slowest for each in kinds), default=math.inf),
                self._spec.crews or math.inf,
                max([*(each.task.stages for each in kinds), *(own.repair.stages for own in self.groups)]),
                sum(each.most * each.task.stages for each in kinds),
            ),
            next((each.why_endless for each in kinds if each.task.work == math.inf), None),
        )

    def _failures(self) -> Iterator[Demand]:
        spec, running = self._spec, self._limits.running
        spares = most_spares(spec) - (running - spec.required)
        for group, own in zip(spec.groups, self.groups, strict=True):
            active, spare = min(group.units, running), min(group.units, spares)
            yield from (
                Demand(active * own.hot * share, own.repair.plus(more), own.calls) for share, more in own.outcomes
            )
            if own.unseen:
                yield Demand(spare * own.warm, own.unseen)
            else:  # a unit that is counted as active above may stand by instead, and its failure then adds no more work
                yield Demand((group.units - active) * own.warm + active * max(0.0, own.warm - own.hot), own.repair)
