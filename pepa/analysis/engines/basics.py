"""The basic measures that engines give besides those of language/measures.py, and the types of their values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.engines.derivation import Derivation
from pepa.diagram.combination import JointDistribution
from pepa.language.formulas import Formula
from pepa.language.measures import Ending, Integral, Measure, basic_measures
from pepa.markov.multiphase.waveform import Phases, Waveform
from pepa.support.arrays import Floats, Integers
from pepa.support.timetable import Schedule


@dataclass(frozen=True, eq=False)
class OfPassage(Formula):
    """A figure of the time until a goal first holds."""

    name: str


SURVIVAL, REACHED = OfPassage("the goal has not yet held"), OfPassage("it has")
NEVER, EVER = OfPassage("it never holds"), OfPassage("it does in the end")
MEAN_TIME = OfPassage("the mean time until it does")


@dataclass(frozen=True, eq=False)
class Alive(Formula):
    """At each time, a `Mean`, a throughput or the rate of an `Ending`, in which a passage that is over counts as 0.

    It is asked only where there are no clocks.
    """

    of: Formula


@dataclass(frozen=True, eq=False)
class AtOnce(Formula):
    """How often the action of a throughput happens at time 0."""

    of: Formula


def rewards_in(measures: Sequence[Measure]) -> list[Formula]:
    """The leaves that ask more of a first passage than its time."""
    return [each for each in basic_measures(measures) if isinstance(each, Integral | Ending | Alive | AtOnce)]


class Listing(Formula):
    """What is no number. An engine that has no such thing leaves it out of its answer."""


@dataclass(frozen=True, eq=False)
class CutSets(Listing):
    """The likeliest minimal cut sets, as the rows of a result."""

    count: int


CUT_SET_COUNT, OUTPUT_LEVELS = Listing(), Listing()
DISTRIBUTION = Listing()
"""Its value is a `Distribution`."""


class Distribution(NamedTuple):
    """The probability of each state of a chain, in a row for each time. With clocks, it is the chain between ticks."""

    derivation: Derivation
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class Joint(Formula):
    """The joint distribution of some state formulas: all that a plant needs of a subsystem. Its value is a `Marginal`.

    The first `blocks` of them say that a block is down. `hidden` is the frequency with which a hidden failure does it.
    """

    of: tuple[Formula, ...]
    blocks: int
    hidden: Formula | None = None
    are_deliveries: bool = False
    """The other formulas are what its blocks deliver, so its rates include those at which one of them falls."""


@dataclass(frozen=True, eq=False)
class Weighted(Formula):
    """The mean of a reward that has one of the `weights` for each of the `patterns` of a joint distribution."""

    of: Joint
    patterns: Floats
    weights: Floats


class ReshapedError(Exception):
    """A change has gone beyond the rates, to the states, the transitions or the clocks, and needs a new solution."""


class Waveforms(NamedTuple):
    """The rows of a joint distribution through the period of its clocks, and the `hidden` rate of its `Joint`.

    `crossings` gives the pairs of patterns before and after a tick, and their probabilities at the end of each leg.
    """

    probability: Sequence[Waveform]
    rates: Sequence[Waveform]
    hidden: Waveform | None
    crossings: Callable[[], tuple[Integers, Floats]]
    falls_at_ticks: bool
    """Whether a tick can take a block down, which the rates leave out."""


class Marginal(NamedTuple):
    """What an engine knows of a `Joint`. With `waveforms`, the distribution is only their mean.

    The probabilities may be short by `missing` in all, and blocks may go down at up to `unseen_rate` besides the rates.
    """

    distribution: JointDistribution
    missing: Any = 0.0
    unseen_rate: Any = 0.0
    waveforms: Waveforms | None = None

    @property
    def schedules(self) -> Sequence[Schedule]:
        """Those of the clocks that its waveforms follow."""
        return self.waveforms.probability[0].timetable.schedules if self.waveforms else ()

    def during(self, phases: Phases) -> JointDistribution:
        """With a column for each moment."""

        def rows(means: Floats, waveforms: Sequence[Waveform]) -> Floats:
            if waveforms:
                return np.array([each.at(phases) for each in waveforms])
            return np.broadcast_to(means, (len(means), phases.since_ticks.size))

        own, (probability, rates) = self.distribution, self.waveforms[:2] if self.waveforms else ((), ())
        return own._replace(probability=rows(own.probability, probability), rates=rows(own.rates, rates))

    def across(self, ticks: Phases) -> JointDistribution:
        """With the patterns just before and after some ticks as its `changes`, and their chances as its `rates`."""
        own = self.during(ticks)
        same = np.tile(np.arange(len(own.values)), (2, 1))
        if not self.waveforms:
            return own._replace(changes=same, rates=own.probability)
        (pairs, chances), (legs, late) = self.waveforms.crossings(), self.waveforms.probability[0].legs_of(ticks)
        rates = np.vstack([own.probability * (late > 0), chances[:, legs - 1] * (late == 0)])
        return own._replace(changes=np.hstack([same, pairs])[:, rates.any(1)], rates=rates[rates.any(1)])

    def hidden_rates(self, phases: Phases) -> Floats:
        hidden = self.waveforms.hidden.at(phases) if self.waveforms and self.waveforms.hidden else 0.0
        return np.broadcast_to(hidden, (len(self.distribution.rates), phases.since_ticks.size))


def bare(*basics: Formula) -> list[Measure]:
    """Basic measures as measures that have no place in a result."""
    return [Measure(("",), each) for each in basics]
