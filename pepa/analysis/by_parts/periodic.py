"""The long run of a plant with periodic tests: the parts are combined at every moment of their common period.

Blocks that are tested together are at their worst together, so the plant's mean is no function of their means.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pepa.analysis.by_parts.parts import Settled
from pepa.diagram.combination import Behaviour, Combination, Importance
from pepa.diagram.cut_sets import CutSet, likeliest
from pepa.diagram.decision import DecisionDiagram, too_large
from pepa.markov.waveform import Phases
from pepa.support import limits
from pepa.support.arrays import Flags, Floats

_VALUES_AT_ONCE = 2**22
_CANDIDATES = (4, 32, 256)
"""How many cut sets are tried, for each that is wanted."""


class PeriodicCombination:
    """As a `Combination` at one time, whose figures are the means over the period."""

    def __init__(self, diagram: DecisionDiagram, settled: Sequence[Settled]) -> None:
        self._diagram, self._settled = diagram, settled
        self._phases = Phases.covering([each.waves.probability[0] for each in settled if each.waves])
        self._kept: dict[int, dict[int, Behaviour]] = {}

    def _pieces(self, hidden: bool = False) -> Iterator[tuple[Phases, list[Behaviour]]]:
        distinct = {id(each): each for each in self._settled}
        rows = sum(len(each.waves.probability) + len(each.waves.rates) for each in distinct.values() if each.waves)
        fits = 8 * rows * self._phases.since_ticks.size < limits.memory_budget() // 8
        size = _VALUES_AT_ONCE // (self._diagram.nodes + 4 * len(self._diagram.blocks))
        for number, phases in enumerate(self._phases.pieces(size)):
            usual = self._kept.get(number) or {key: each.during(phases) for key, each in distinct.items()}
            self._kept |= {number: usual} if fits else {}
            own = (
                {k: usual[k]._replace(rates=each.hidden_rates(phases)) for k, each in distinct.items()}
                if hidden
                else usual
            )
            yield phases, [own[id(each)] for each in self._settled]

    def _mean(self, ask: Callable[[Combination], Floats], hidden: bool = False) -> Floats:
        means = [phases.mean(ask(Combination(self._diagram, parts))) for phases, parts in self._pieces(hidden)]
        return np.asarray(np.sum(means, axis=0))[..., None]

    def probabilities(self) -> Floats:
        return self._mean(Combination.probabilities)

    def frequency(self) -> Floats:
        return self._mean(Combination.frequency)

    def hidden_frequency(self) -> Floats:
        """Of the outages that a hidden failure begins."""
        return self._mean(Combination.frequency, hidden=True)

    def importances(self) -> Iterator[Importance]:
        return (Importance(*each) for each in self._mean(lambda whole: np.array(list(whole.importances()))))

    def peak(self) -> Floats:
        pieces = ((phases, Combination(self._diagram, parts)) for phases, parts in self._pieces())
        return np.array([max(phases.peak(whole.probabilities()[1]) for phases, whole in pieces)])

    def cut_sets(self, most: int) -> list[CutSet]:
        """The parts' peaks bound a set's probability, and so tell which sets are worth a look."""
        peaks = [each.behaviour for each in self._settled]
        for _, parts in self._pieces():
            highest = (
                np.maximum(a.probability, b.probability).max(1)[:, None] for a, b in zip(peaks, parts, strict=True)
            )
            peaks = [part._replace(probability=own) for part, own in zip(peaks, highest, strict=True)]
        for factor in _CANDIDATES:
            bounded = likeliest(self._diagram, peaks, factor * most)
            found = sorted(self._with_means(bounded), key=lambda each: -each.probability)[:most]
            if len(bounded) < factor * most or found[-1].probability >= bounded[-1].probability * (1 - 1e-12):
                return found
        raise too_large()

    def _with_means(self, cuts: Sequence[CutSet]) -> list[CutSet]:
        columns = ((at, column) for at, each in enumerate(self._settled) for column in each.behaviour.down.T)
        places, means = dict(zip(self._diagram.blocks, columns, strict=True)), np.zeros(len(cuts))
        for phases, parts in self._pieces():
            for number, cut in enumerate(cuts):
                patterns: dict[int, Flags] = {}
                for at, column in map(places.__getitem__, cut.blocks):
                    patterns[at] = column & patterns.get(at, True)
                means[number] += phases.mean(np.prod([own @ parts[at].probability for at, own in patterns.items()], 0))
        return [cut._replace(probability=mean) for cut, mean in zip(cuts, means.tolist(), strict=True)]
