"""Hands a simulation's tasks to threads, processes or a cluster, within its budget of time.

A task carries its own random numbers, so no result depends on where it was worked out.
"""

from __future__ import annotations

import math
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, TypeVar

from pepa.simulation.experiment import Experiment
from pepa.support import threads
from pepa.support.errors import PepaError
from pepa.support.executors import Pool, Workers, lost

_T = TypeVar("_T")
_R = TypeVar("_R")

_WORTH_SENDING = 0.1
"""Tasks stay in this process until one round of them takes so many seconds."""


class Budget:
    """The time that is left."""

    def __init__(self, seconds: float) -> None:
        self.deadline = time.monotonic() + seconds

    def is_spent(self) -> bool:
        return time.monotonic() > self.deadline

    def __reduce__(self) -> tuple[Any, ...]:
        return Budget, (self.deadline - time.monotonic(),)  # another machine has another clock


Task = Callable[[Experiment, Budget, _T], _R | None]
"""It gives None if the time runs out."""


class Dispatcher:
    def __init__(self, experiment: Experiment, build: Callable[[], Experiment], pool: Pool | None) -> None:
        self._experiment, self._pool = experiment, pool
        self._recipe = _Recipe(build)
        self._longest_round = 0.0
        self.budget = Budget(experiment.seconds)

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """The first call of a kernel does not count against the budget."""
        began = time.monotonic()
        yield
        self.budget.deadline += time.monotonic() - began

    def map(self, task: Task[_T, _R], items: Sequence[_T]) -> list[_R] | None:
        """The result for each item. None if the time ran out: to keep those that were done would favour short ones."""
        began, results = time.monotonic(), dict[int, _R]()
        outcomes: Iterator[tuple[int, _R | BaseException | None]]
        if self.budget.is_spent():
            return None
        if self._pool is None or self._longest_round < _WORTH_SENDING:
            outcomes = enumerate(threads.pool().map(partial(task, self._experiment, self.budget), items))
        else:
            outcomes = self._pool.run(partial(self._recipe.do, task, self.budget), items)
        for number, outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome if isinstance(outcome, PepaError) else lost(outcome)
            if outcome is None or self.budget.is_spent():
                return None
            results[number] = outcome
        self._longest_round = max(self._longest_round, time.monotonic() - began)
        return [results[number] for number in range(len(items))]


@contextmanager
def dispatching(experiment: Experiment, build: Callable[[], Experiment], workers: Workers) -> Iterator[Dispatcher]:
    """`build` can be pickled, and gives the same experiment."""
    with nullcontext() if workers.is_this_process else workers.opened() as pool:
        dispatcher = Dispatcher(experiment, build, pool)
        try:
            yield dispatcher
        finally:
            dispatcher.budget.deadline = -math.inf  # so that all threads stop after a fault or Ctrl-C


_built: dict[str, Experiment] = {}
_building = threading.Lock()


class _Recipe:
    """A worker builds the experiment for its first task, and keeps it until it is sent another."""

    def __init__(self, build: Callable[[], Experiment]) -> None:
        self._build, self._name = build, secrets.token_hex()

    def do(self, task: Task[_T, _R], budget: Budget, item: _T) -> _R | None:
        with _building:
            if self._name not in _built:
                _built.clear()
                _built[self._name] = self._build()
            experiment = _built[self._name]
        return task(experiment, budget, item)
