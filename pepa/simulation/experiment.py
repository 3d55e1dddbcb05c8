"""What the two kinds of simulation share: the question, the budget of time, and the form of the answer."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pepa.language.formulas import Count, Formula
from pepa.language.measures import Measure
from pepa.simulation.intervals import Estimates
from pepa.statespace.layout import Tables
from pepa.statespace.network import Network
from pepa.statespace.simulator import Simulator
from pepa.statespace.space import Census
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, Source
from pepa.support.errors import LimitError

ENOUGH_FAILURES = 30


@dataclass(frozen=True)
class Experiment:
    """`down` is the condition of a spec's outages; a model has none."""

    network: Network
    tables: Tables
    source: Source
    measures: Sequence[Measure]
    down: Formula | None
    precision: float
    seconds: float
    seed: int

    @cached_property
    def census(self) -> Census:
        return Census(self.network)

    @property
    def asked(self) -> list[Measure]:
        """The user's own measures."""
        return [measure for measure in self.measures if measure.path[0] in ("measures", "values")]

    def simulators(self, count: int, watched: Sequence[Count]) -> list[Simulator]:
        seeds = np.random.SeedSequence(self.seed).generate_state(count, np.uint64).tolist()
        return [Simulator(self.network, self.tables, self.census, watched, seed) for seed in seeds]

    def counted(self, count: Count, population: Floats) -> Floats:
        """A count from the populations, which lie along the last axis in the order of the census."""
        names = [name for name, worth in count.worth.items() if worth and name in self.census.numbers]
        columns = [self.census.numbers[name] for name in names]
        return population[..., columns] @ np.array([count.worth[name] for name in names], np.float64)

    def warnings(self, simulators: Iterable[Simulator], reached: float) -> Iterator[Diagnostic]:
        if stuck := next((each.deadlock for each in simulators if each.deadlock), None):
            message = "deadlock: the simulation reached a state in which nothing can happen"
            yield self.source.warning(None, message, notes=[stuck])
        if reached > self.precision:
            message = f"the {self.seconds:g} s ran out at a precision of {reached:.2g}, short of {self.precision:g}"
            yield self.source.warning(None, message, "the intervals show what is known; raise --seconds for more")

    def out_of_time(self, message: str) -> LimitError:
        remedy = "raise --seconds; or use `pepa solve` or `pepa transient`, which have no trouble with rare events"
        return LimitError(self.source.error(None, f"in {self.seconds:g} s {message}", remedy))


class Findings(NamedTuple):
    """`estimates` has every measure, population and throughput, by its path among the result's keys."""

    estimates: Mapping[tuple[str, ...], Estimates]
    precision: float
    events: int
    replications: int
    warnings: Sequence[Diagnostic]


class Budget:
    """The time that is left. It can also be ended early, so that all threads stop after a fault or Ctrl-C."""

    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds

    def is_spent(self) -> bool:
        return time.monotonic() > self._deadline

    def __enter__(self) -> Budget:
        return self

    def __exit__(self, *_: object) -> None:
        self._deadline = -math.inf
