"""Bounds on measures, from a distribution of which a part is known."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.bounded.likely import LikelyStates
from pepa.analysis.evaluation import read
from pepa.language.enclosures import Enclosure, enclose
from pepa.language.formulas import Count, Formula
from pepa.language.measures import Entries, Mean, Measure, Throughput, basic_measures, combined
from pepa.statespace.extremes import extremes, fastest_exit, immediate_labels
from pepa.support.arrays import Floats
from pepa.support.quantities import Dimension

Path = tuple[str, ...]


class Figure(NamedTuple):
    """A best guess, and what is proven: numbers, or arrays with an entry for each time."""

    guess: Any
    bounds: Enclosure


class Known(NamedTuple):
    """Each row of `distributions` is no more than a true one, and short of it by no more than `missing` in all.

    Both have the relative `error`.
    """

    likely: LikelyStates
    distributions: Floats
    missing: Floats
    error: float

    def figures(self, measures: Sequence[Measure]) -> dict[Path, Figure]:
        return combined_figures(measures, self.basics(measures))

    def leaving(self) -> Floats:
        """The flow out of the likely states."""
        rates = self.likely.derivation.chain.rates_into(self.likely.outside)
        return np.einsum("ti,i", self.distributions, rates)  # type: ignore[no-any-return]

    def basics(self, measures: Sequence[Measure]) -> dict[Formula, Figure]:
        derivation, leaves = self.likely.derivation, basic_measures(measures)
        network, compiled = self.likely.subject.network, self.likely.subject.compiled
        seen = read(
            derivation, self.distributions, [Measure((), b) for b in leaves if not isinstance(b, Entries)]
        ).basics
        ranges = extremes(network, [each.of for each in leaves if isinstance(each, Mean)])
        fastest, immediate = fastest_exit(network), immediate_labels(network)
        leaving = self.leaving()

        def figure(basic: Formula) -> Figure:
            match basic:
                case Mean(formula):
                    return self._figure(seen[basic], ranges[formula])
                case Throughput(action):  # the transitions that leave may be of any action
                    return self._figure(
                        seen[basic], Enclosure(0.0, math.inf if action in immediate else fastest), leaving
                    )
            assert isinstance(basic, Entries)
            backlog = compiled.backlog if compiled and basic.into is compiled.encoding.down else None
            most = backlog.failure_rate if backlog else fastest
            rate = np.einsum("ti,i", self.distributions, derivation.chain.rates_into(self.likely.holds(basic.into)))
            return self._figure(rate, Enclosure(0.0, most), leaving)

        return {basic: figure(basic) for basic in leaves}

    def _figure(self, seen: Floats, possible: Enclosure, unseen: Any = 0.0) -> Figure:
        """`possible` is what a state may add, for each unit of its probability."""
        missing = self.missing * (1 + self.error)
        size = seen if possible.low >= 0 else max(-possible.low, possible.high)  # terms of both signs may cancel
        with np.errstate(invalid="ignore", divide="ignore"):
            below, above = (np.where(missing > 0, missing * end, 0.0) for end in possible)
            low = seen - self.error * size + np.minimum(below, 0)
            high = seen + self.error * size + np.maximum(above, 0) + unseen * (1 + self.error)
            return Figure(seen / self.distributions.sum(axis=1), Enclosure(low, high).within(*possible))


def combined_figures(measures: Sequence[Measure], basics: Mapping[Formula, Figure]) -> dict[Path, Figure]:
    guesses = combined(measures, {basic: each.guess for basic, each in basics.items()})
    bounds = enclose((each.formula for each in measures), lambda basic: basics[basic].bounds)
    return {each.path: Figure(guesses[each.path], bounds[each.formula].within(*_range(each))) for each in measures}


def _range(measure: Measure) -> tuple[float, float]:
    """Only a user's value can be negative."""
    if measure.path[0] == "values":
        return -math.inf, math.inf
    return 0.0, 1.0 if measure.dimension is Dimension.PROBABILITY else math.inf


def census(likely: LikelyStates) -> list[Measure]:
    """The populations and the throughputs, which come with every result but a plant's."""
    if likely.subject.split:
        return []
    network = likely.subject.network
    actions = (network.actions[label] for label in network.labels)
    return [
        *(Measure(("population", name), Mean(Count({name: 1}))) for name in network.places),
        *(Measure(("throughput", action), Throughput(action)) for action in actions),
    ]
