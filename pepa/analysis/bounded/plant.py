"""Bounds on the long run of a system that splits, some of whose parts are too large.

Its figures are sums of products of the parts' probabilities. Those that are known give a lower bound, and the
probability that is missing from a part can add no more than itself.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pepa.analysis.bounded.choice import SMALL, largest_part, without_bounds
from pepa.analysis.bounded.figures import Figure, Known, Path, combined_figures
from pepa.analysis.bounded.likely import LikelyStates
from pepa.analysis.bounded.long_run import FINEST, MAIN, backlog_of, long_run_of, obstacle
from pepa.analysis.bounded.narrowing import Narrowing, Proof
from pepa.analysis.by_parts.figures import Found, PlantMeasures
from pepa.analysis.by_parts.long_run import long_run_paths
from pepa.analysis.by_parts.parts import ChainPart, Parts, down_conditions, named, subject_for
from pepa.analysis.derivation import derive
from pepa.analysis.evaluation import read
from pepa.analysis.figures import ASKED
from pepa.analysis.subject import Subject
from pepa.diagram.combination import Behaviour, Combination
from pepa.language.enclosures import Enclosure, applied
from pepa.language.formulas import Formula
from pepa.language.measures import Measure, basic_measures
from pepa.library.spec import Spec
from pepa.library.split import Split, Subsystem
from pepa.library.system import system_of
from pepa.markov.excursions import ROUNDING
from pepa.markov.long_run import long_run
from pepa.markov.stationary import Accuracy
from pepa.statespace.capacity import TooManyStatesError
from pepa.support.arrays import Floats
from pepa.support.errors import LimitError

_WHOLE = Accuracy(1e-10)
"""For the parts that are solved whole. Their errors widen the bounds."""


class _Standing(NamedTuple):
    """What is known of a part. Its blocks go down at no more than `unseen_rate` besides."""

    behaviour: Behaviour
    reports: Mapping[Path, Figure]
    error: float
    missing: float = 0.0
    unseen_rate: float = 0.0


class BoundedPlant:
    """It does no work until it is asked."""

    def __init__(self, subject: Subject, split: Split, tolerance: float | None) -> None:
        self._subject, self._split, self._tolerance = subject, split, tolerance
        self._subjects: dict[Spec, Subject] = {}
        self._whole, self._likely = dict[Subsystem, _Standing](), dict[Subsystem, LikelyStates]()

    @cached_property
    def measures(self) -> PlantMeasures:
        return PlantMeasures(self._subject, lambda: long_run_paths(self._split))

    def obstacle(self) -> str | None:
        """That of its largest part, if that is known to be large."""
        for each in self._split.subsystems:
            system = system_of(each.spec)
            if system.is_tested() or (system.written() and self._part(each).network.clocks):
                return "the proof does not cover events at fixed times"
        states, largest = largest_part(self._split)
        return obstacle(self._part(largest), self._tolerance) if states > SMALL else None

    def _part(self, subsystem: Subsystem) -> Subject:
        if subsystem.spec not in self._subjects:
            self._subjects[subsystem.spec] = subject_for(subsystem, self._subject.request.max_states)[0]
        return self._subjects[subsystem.spec]

    def proof(self, reason: str) -> Proof:
        self._order, self._diagram = self._split.decided()
        self._asked = basic_measures(self.measures.asked)
        self._of_piece = [Measure((), leaf) for leaf in self._asked if not isinstance(leaf, Found)]
        self._sort_parts()
        narrowing = Narrowing(self._subject, reason, self._tolerance, FINEST)
        growing = [
            *dict.fromkeys(self._likely.values()),
            *([self._piece] if isinstance(self._piece, LikelyStates) else []),
        ]
        while True:
            known = {likely: long_run_of(likely) for likely in growing}
            standings = [self._whole.get(each) or _standing(each, known[self._likely[each]]) for each in self._order]
            figures = self._figures(standings, known, ranks=any(isinstance(each, Found) for each in self._asked))
            watched = {path: each for path, each in figures.items() if path[0] in (*MAIN, *ASKED)}
            missing = {likely: float(each.missing[0]) for likely, each in known.items()}
            if not narrowing.goes_on(growing, watched, missing):
                proof = narrowing.proof(self._figures(standings, known, ranks=True), at=0)
                return proof._replace(warnings=(*self.measures.warnings(), *proof.warnings))

    def _sort_parts(self) -> None:
        """Those that are small, or beyond the proof, are solved whole."""
        most = self._subject.request.max_states
        small, large, equal = Parts(most or SMALL), Parts(most), dict[object, LikelyStates]()
        for each in self._order:
            with suppress(TooManyStatesError):
                if system_of(each.spec).least_states() <= (most or SMALL):
                    self._whole[each] = _solved(each, small)
                    continue
            part = self._part(each)
            if why := obstacle(part, self._tolerance):
                with without_bounds(why):
                    self._whole[each] = _solved(each, large)
            else:
                self._likely[each] = equal[each.spec] = equal.get(each.spec) or LikelyStates(part)

    @cached_property
    def _piece(self) -> LikelyStates | Mapping[Formula, Figure]:
        """What the user's measures need besides the plant's own figures."""
        if not self._of_piece:
            return {}
        piece = self.measures.piece
        why = obstacle(piece, self._tolerance)
        try:
            with without_bounds(why):
                derivation = derive(piece, None if why else SMALL)
        except TooManyStatesError:
            return LikelyStates(piece)
        distribution, _, error = long_run(derivation.chain, derivation.start, _WHOLE).distribution
        basics = read(derivation, distribution[None], self._of_piece).basics
        return {basic: _within(value, error) for basic, value in basics.items()}

    def _figures(
        self, parts: Sequence[_Standing], known: Mapping[LikelyStates, Known], ranks: bool
    ) -> dict[Path, Figure]:
        whole, outages = Combination(self._diagram, [each.behaviour for each in parts]), self.measures.outages
        missing, error = sum(each.missing for each in parts), sum(each.error for each in parts) + ROUNDING
        total = np.prod([each.behaviour.probability.sum() for each in parts])

        def figure(seen: Floats, unseen: float = missing) -> Figure:
            with np.errstate(invalid="ignore"):
                return Figure(seen / total, Enclosure(seen, seen + unseen).widened(error))

        up, down = map(figure, whole.probabilities())
        basics: dict[Formula, Figure] = {outages.up: up, outages.down: down}
        if self.measures.has_frequencies:
            rates = (each.unseen_rate + each.behaviour.rates.sum() * max(0, missing - each.missing) for each in parts)
            basics[outages.frequency] = figure(whole.frequency(), sum(rates))
        found = combined_figures(self.measures.own, basics)
        for subsystem, part in zip(self._order, parts, strict=True):
            found |= {subsystem.reports[path]: each for path, each in part.reports.items()}
        if ranks:
            found |= self._blocks(parts, missing, error, found["unavailability",])
        asked: dict[Formula, Figure] = {leaf: found[leaf.path] for leaf in self._asked if isinstance(leaf, Found)}
        piece = known[self._piece].basics(self._of_piece) if isinstance(self._piece, LikelyStates) else self._piece
        return found | combined_figures(self.measures.asked, {**asked, **piece})

    def _blocks(self, parts: Sequence[_Standing], missing: float, error: float, downtime: Figure) -> dict[Path, Figure]:
        """The rarest patterns are taken as missing too, since each block costs a pass over all of them."""
        pruned = [_pruned(each) for each in parts]
        missing += sum(dropped for _, dropped in pruned)
        try:
            rows = [
                (each.birnbaum, each.critical)
                for each in Combination(self._diagram, [b for b, _ in pruned]).importances()
            ]
        except LimitError:
            rows = [(np.zeros(1), np.zeros(1))] * len(self._diagram.blocks)
            missing = 1.0
        own = [(part, down) for part in parts for down in part.behaviour.down.T]
        found: dict[str, dict[str, Figure]] = {}
        for name, (part, is_down), decides in zip(self._diagram.blocks, own, rows, strict=True):
            up, down = (
                _short_by(each @ part.behaviour.probability, part.missing, error) for each in (~is_down, is_down)
            )
            birnbaum, critical = (_short_by(each, missing, error) for each in decides)
            with np.errstate(invalid="ignore", divide="ignore"):
                share = Figure(
                    critical.guess / downtime.guess, applied("/", [critical.bounds, downtime.bounds]).within(0, 1)
                )
            found[name] = {"availability": up, "unavailability": down, "birnbaum": birnbaum, "share": share}
        return {("blocks", name, key): each for name in self._split.blocks for key, each in found[name].items()}


def _within(value: Floats, error: float) -> Figure:
    return Figure(value, Enclosure(value, value).widened(error))


def _short_by(seen: Floats, missing: float, error: float) -> Figure:
    return Figure(seen, Enclosure(seen, seen + missing).widened(error).within(0, 1))


def _solved(subsystem: Subsystem, parts: Parts) -> _Standing:
    part = parts.of(subsystem)
    with named(subsystem):
        settled = part.settled(_WHOLE)
    reports = {path: _within(np.array([value]), settled.error) for path, value in settled.reports.items()}
    return _Standing(settled.behaviour, reports, settled.error)


def _standing(subsystem: Subsystem, known: Known) -> _Standing:
    likely, missing = known.likely, float(known.missing[0])
    down = np.stack([likely.holds(each) for each in down_conditions(likely.subject, "", len(subsystem.blocks))], axis=1)
    behaviour = ChainPart(likely.derivation, down, ()).behaviour(known.distributions)
    reports = known.figures([each for each in likely.subject.measures if each.path in subsystem.reports])
    unseen = float(known.leaving()[0]) + missing * backlog_of(likely.subject).failure_rate
    return _Standing(behaviour, reports, known.error, missing, unseen)


def _pruned(part: _Standing) -> tuple[Behaviour, float]:
    """Without the patterns that together are less likely than what is missing; and their probability."""
    behaviour, chances = part.behaviour, part.behaviour.probability[:, 0]
    order = np.argsort(chances)
    rare = np.searchsorted(np.cumsum(chances[order[:-1]]), part.missing / 2)
    kept = np.sort(order[rare:])
    pruned = behaviour._replace(down=behaviour.down[kept], probability=behaviour.probability[kept])
    return pruned, float(chances[order[:rare]].sum())
