"""The moments at which a plant's independent parts are combined: given instants, or all those of a period.

Blocks that are tested together are at their worst together, so the plant's mean is no function of their means.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from pepa.analysis.engines.basics import Marginal
from pepa.diagram.combination import JointDistribution
from pepa.diagram.cut_sets import CutSet, likeliest
from pepa.diagram.decision import DecisionDiagram, too_large
from pepa.markov.multiphase import waveform
from pepa.markov.multiphase.waveform import Phases
from pepa.support import limits
from pepa.support.arrays import Flags, Floats

Combining: TypeAlias = Callable[[Sequence[JointDistribution]], Floats]
"""A function of the parts. Its last axis has an entry for each of their columns."""
Conditioning: TypeAlias = Callable[[Sequence[JointDistribution]], Sequence[Floats]]
"""For each part, a mean given each of its patterns: in an array like that of its probabilities."""

_VALUES_AT_ONCE = 2**22
_TICKS_AT_ONCE = 64
_CANDIDATES = (4, 32, 256)
"""How many cut sets are tried, for each that is wanted."""


def moments_of(parts: Sequence[Marginal], width: int) -> Instants:
    """`width` is about how many numbers it takes to combine the parts at one moment."""
    return (Period if any(each.waveforms for each in parts) else Instants)(parts, width)


class Instants:
    """The times for which the parts have columns; in the steady state, one."""

    error = 0.0

    def __init__(self, parts: Sequence[Marginal], width: int) -> None:
        self.parts, self._step = parts, max(1, _VALUES_AT_ONCE // width)

    def mean(self, combine: Combining, hidden: bool = False) -> Floats:
        """With `hidden`, the parts' rates are those of hidden failures alone; only a period has any."""
        own = [each.distribution for each in self.parts]
        if hidden:
            own = [each._replace(rates=0 * each.rates) for each in own]
        if (times := own[0].probability.shape[1]) <= self._step:
            return combine(own)
        pieces = (slice(first, first + self._step) for first in range(0, times, self._step))
        cut = ([p._replace(probability=p.probability[:, some], rates=p.rates[:, some]) for p in own] for some in pieces)
        return np.concatenate(list(map(combine, cut)), axis=-1)

    def peak(self, combine: Combining) -> Floats:
        return self.mean(combine)

    def weights(self, given: Conditioning) -> list[Floats] | None:
        """For each part, the derivatives of a mean by its `probabilities`. None if they would not fit in memory."""
        return list(given([each.distribution for each in self.parts]))

    def probabilities(self, part: Marginal) -> Floats:
        """A row for each pattern; and a column for each moment, or one for them all."""
        return part.distribution.probability

    def at_ticks(self, combine: Combining) -> float:
        """A figure of the parts' changes at a tick, summed over the ticks in a unit of time that can fail a block."""
        return 0.0

    def cut_sets(self, diagram: DecisionDiagram, most: int) -> list[CutSet]:
        return likeliest(diagram, [each.distribution for each in self.parts], most)


class Period(Instants):
    """The common period of the parts' clocks, in the steady state. A mean over it is one column."""

    error = waveform.ERROR

    def __init__(self, parts: Sequence[Marginal], width: int) -> None:
        super().__init__(parts, width)
        self._phases = Phases.covering([each.waveforms.probability[0] for each in parts if each.waveforms])
        self._kept: dict[int, dict[int, JointDistribution]] = {}

    def _pieces(self, hidden: bool = False) -> Iterator[tuple[Phases, list[JointDistribution]]]:
        distinct = {id(each): each for each in self.parts}
        rows = sum(len(waves.probability) + len(waves.rates) for each in distinct.values() if (waves := each.waveforms))
        fits = 8 * rows * self._phases.since_ticks.size < limits.memory_budget() // 8
        for number, phases in enumerate(self._phases.pieces(self._step)):
            own = self._kept.get(number) or {key: each.during(phases) for key, each in distinct.items()}
            self._kept |= {number: own} if fits else {}
            if hidden:
                own = {key: own[key]._replace(rates=each.hidden_rates(phases)) for key, each in distinct.items()}
            yield phases, [own[id(each)] for each in self.parts]

    def mean(self, combine: Combining, hidden: bool = False) -> Floats:
        means = [phases.mean(combine(parts)) for phases, parts in self._pieces(hidden)]
        return np.asarray(np.sum(means, axis=0))[..., None]

    def peak(self, combine: Combining) -> Floats:
        return np.array([max(phases.peak(combine(parts)) for phases, parts in self._pieces())])

    def weights(self, given: Conditioning) -> list[Floats] | None:
        rows = sum(len(each.waveforms.probability) for each in self.parts if each.waveforms)
        if 8 * rows * self._phases.since_ticks.size > limits.memory_budget() // 8:
            return None
        pieces: list[list[Floats]] = [[] for _ in self.parts]
        for phases, parts in self._pieces():
            for own, part, means in zip(pieces, self.parts, given(parts), strict=True):
                own.append(means * phases.weights if part.waveforms else phases.mean(means)[:, None])
        pairs = zip(pieces, self.parts, strict=True)
        return [np.hstack(own) if part.waveforms else np.sum(own, axis=0) for own, part in pairs]

    def probabilities(self, part: Marginal) -> Floats:
        if not part.waveforms:
            return part.distribution.probability
        return np.array([each.at(self._phases) for each in part.waveforms.probability])

    def at_ticks(self, combine: Combining) -> float:
        falling = [waves for each in self.parts if (waves := each.waveforms) and waves.falls_at_ticks]
        if not falling:
            return 0.0
        ticks, distinct, total = self._phases.ticks(), {id(each): each for each in self.parts}, 0.0
        chosen = np.flatnonzero(np.any([each.probability[0].legs_of(ticks)[1] == 0 for each in falling], axis=0))
        for some in np.array_split(chosen, -(-len(chosen) // min(self._step, _TICKS_AT_ONCE))):
            phases = Phases(ticks.timetable, *(column[some] for column in ticks[1:]))
            own = {key: each.across(phases) for key, each in distinct.items()}
            total += float((combine([own[id(each)] for each in self.parts]) * phases.shares).sum())
        return total

    def cut_sets(self, diagram: DecisionDiagram, most: int) -> list[CutSet]:
        """The parts' peaks bound a set's probability, and so tell which sets are worth a look."""
        peaks = [each.distribution for each in self.parts]
        for _, parts in self._pieces():
            highest = (
                np.maximum(a.probability, b.probability).max(1)[:, None] for a, b in zip(peaks, parts, strict=True)
            )
            peaks = [part._replace(probability=own) for part, own in zip(peaks, highest, strict=True)]
        for factor in _CANDIDATES:
            bounded = likeliest(diagram, peaks, factor * most)
            found = sorted(self._with_means(diagram, bounded), key=lambda each: -each.probability)[:most]
            if len(bounded) < factor * most or found[-1].probability >= bounded[-1].probability * (1 - 1e-12):
                return found
        raise too_large()

    def _with_means(self, diagram: DecisionDiagram, cuts: Sequence[CutSet]) -> list[CutSet]:
        columns = ((at, column) for at, each in enumerate(self.parts) for column in each.distribution.down.T)
        places, means = dict(zip(diagram.blocks, columns, strict=True)), np.zeros(len(cuts))
        for phases, parts in self._pieces():
            for number, cut in enumerate(cuts):
                patterns: dict[int, Flags] = {}
                for at, column in map(places.__getitem__, cut.blocks):
                    patterns[at] = column & patterns.get(at, True)
                means[number] += phases.mean(np.prod([own @ parts[at].probability for at, own in patterns.items()], 0))
        return [cut._replace(probability=mean) for cut, mean in zip(cuts, means.tolist(), strict=True)]
