"""Measures, as data. Every measure is arithmetic on a few kinds of leaf, and each command evaluates those."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from pepa.language.formulas import Formula, Literal, Operation, Program
from pepa.support.quantities import Dimension


@dataclass(frozen=True, eq=False)
class Mean(Formula):
    """The mean of a formula over states; of a condition, its probability."""

    of: Formula


@dataclass(frozen=True, eq=False)
class Throughput(Formula):
    """The rate at which an action completes."""

    action: str


@dataclass(frozen=True, eq=False)
class Entries(Formula):
    """The rate of entering the states in which a condition holds."""

    into: Formula


@dataclass(frozen=True, eq=False)
class Peak(Formula):
    """The most that the mean of a formula reaches in the long run. Only clocks make that more than its mean."""

    of: Formula


@dataclass(frozen=True, eq=False)
class Integral(Formula):
    """The integral over time of a throughput, or of the `Mean` of a formula that is never negative.

    It runs from 0 to each given time or, in a first passage, until the goal holds.
    """

    of: Formula


class TimeAverage(Integral):
    """The `Integral` of a `Mean` over [0, t], divided by t; at time 0, that mean."""


@dataclass(frozen=True, eq=False)
class Ending(Formula):
    """The probability that a first passage ends, and in a state where a condition holds."""

    of: Formula


class EndedBy(Ending):
    """The same, by each given time."""


class Measure(NamedTuple):
    """`path` is its place among a result's keys, such as ("group_means", "A", "failed")."""

    path: tuple[str, ...]
    formula: Formula
    dimension: Dimension = Dimension.NUMBER
    label: str | None = None
    """With a label, it stands in the first table of a result, followed by the `remark`."""
    remark: str = ""
    complement: str | None = None
    """The key of 1 minus this probability, which has the digits that this lacks."""
    is_timeless: bool = False
    """It has a meaning in the long run, but none at an instant."""
    is_band: bool = False
    """It is the whole number of a band, so it has neither a slope nor a confidence interval."""
    meaning: str = ""
    """Its definition, which a report prints beside it."""

    def defined(self, meaning: str) -> Measure:
        return self._replace(meaning=meaning)

    def within(self, *branches: str) -> Measure:
        """The same measure as a part's, under some keys of the whole's result."""
        return self._replace(path=(*branches, *self.path), label=None)


def basic_measures(measures: Iterable[Measure]) -> list[Formula]:
    """The leaves that the measures are made of."""
    formulas = dict.fromkeys(measure.formula for measure in measures)
    if not any(isinstance(each, Operation | Literal) for each in formulas):  # as a plant asks its many parts
        return list(formulas)
    return Program(formulas).leaves


def combined(measures: Iterable[Measure], basics: Mapping[Formula, Any]) -> dict[tuple[str, ...], Any]:
    """Each measure's value, by its path, from those of the leaves."""
    formulas = {measure.path: measure.formula for measure in measures}
    values = dict(Program(formulas.values()).results(basics.__getitem__))
    return {path: values[formula] for path, formula in formulas.items()}


def nested(values: Mapping[tuple[str, ...], Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for (*branches, key), value in values.items():
        place = tree
        for branch in branches:
            place = place.setdefault(branch, {})
        place[key] = value
    return tree
