"""What the two kinds of simulation share: the experiment, the budget and the confidence intervals."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pepa.analysis.display import number
from pepa.analysis.subject import Subject
from pepa.language.conditions import Condition
from pepa.statespace.simulator import Simulator
from pepa.statespace.space import Census
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import LimitError

MAIN = 0.05
"""A model's main measures are those with at least this share of the largest."""
ENOUGH_FAILURES = 30


@dataclass(frozen=True)
class Experiment:
    subject: Subject
    conditions: Mapping[str, Condition]
    precision: float
    seconds: float
    seed: int

    def simulators(self, count: int, census: Census, watched: Sequence[str]) -> list[Simulator]:
        seeds = np.random.SeedSequence(self.seed).generate_state(count, np.uint64).tolist()
        return [Simulator(self.subject.network, self.subject.tables, census, watched, seed) for seed in seeds]

    def warnings(self, simulators: Iterable[Simulator], reached: float) -> Iterator[Diagnostic]:
        source = self.subject.source
        yield from self.subject.warnings
        if stuck := next((each.deadlock for each in simulators if each.deadlock), None):
            yield source.warning(
                None, "deadlock: the simulation reached a state in which nothing can happen", notes=[stuck]
            )
        if reached > self.precision:
            message = f"the {self.seconds:g} s ran out at a precision of {reached:.2g}, short of {self.precision:g}"
            yield source.warning(None, message, "the intervals show what is known; raise --seconds for more")

    def out_of_time(self, message: str) -> LimitError:
        remedy = "raise --seconds; or use `pepa solve` or `pepa transient`, which have no trouble with rare events"
        return LimitError(self.subject.source.error(None, f"in {self.seconds:g} s {message}", remedy))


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


class Estimates(NamedTuple):
    """Means of independent replications, and the half-widths of their 95% intervals."""

    mean: Floats
    half: Floats

    @staticmethod
    def of(samples: Floats) -> Estimates:
        return Estimates.from_moments(len(samples), samples.mean(axis=0), samples.var(axis=0, ddof=1))

    @staticmethod
    def from_moments(count: int, mean: Floats, variance: Floats) -> Estimates:
        from scipy.special import stdtrit

        return Estimates(mean, float(stdtrit(count - 1, 0.975)) * np.sqrt(np.maximum(variance, 0) / count))

    def bounds(self, most: float = math.inf) -> Floats:
        return np.stack([np.maximum(self.mean - self.half, 0), np.minimum(self.mean + self.half, most)], axis=-1)

    def main_precision(self, share: float = MAIN) -> float:
        """The worst relative half-width among the largest values of the last axis."""
        main = (self.mean >= share * self.mean.max(axis=-1, keepdims=True, initial=0)) & (self.mean > 0)
        return float((self.half[main] / self.mean[main]).max(initial=0))


def rounded(value: float | None, interval: Sequence[float]) -> tuple[str, str]:
    """An estimate and its half-width, to the first two digits of the half-width."""
    if value is None or not math.isfinite(value + interval[1]):
        return number(value, 2), "?"
    half = max(interval[1] - value, value - interval[0])
    if half <= 1e-9 * value or not value:
        return number(value), number(half, 2) if not value else "0"
    digits = math.floor(math.log10(value)) - math.floor(math.log10(half)) + 2
    return number(value, max(1, digits)), number(half, 2)
