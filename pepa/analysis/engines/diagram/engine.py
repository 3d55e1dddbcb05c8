"""The engine that asks each of a plant's subsystems, and combines their answers along its decision diagram."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from pepa.analysis.engines.answer import Answer
from pepa.analysis.engines.base import USUAL, Engine, TimeScales
from pepa.analysis.engines.basics import MEAN_TIME, bare, rewards_in
from pepa.analysis.engines.diagram.combining import Combiner, Diagrams, named_subsystems
from pepa.analysis.engines.diagram.lifetime import PlantLifetime
from pepa.analysis.engines.diagram.response import Differentiator, PlantResponse
from pepa.analysis.engines.diagram.series import SeriesRewards
from pepa.analysis.engines.diagram.submodel import Inquiry, Submodel, Submodels, named
from pepa.analysis.engines.diagram.translation import counted_blocks, state_formulas, translated
from pepa.analysis.engines.remedies import drift_obstacle
from pepa.analysis.engines.response import Reading, Response
from pepa.analysis.inputs.plant import OfBlock, PlantSubject
from pepa.analysis.inputs.subject import Subject
from pepa.diagram.gates import Works, blocks_in, monotone, node_of
from pepa.language.conditions import Condition
from pepa.language.enclosures import Enclosure
from pepa.language.formulas import Formula, Program, apply
from pepa.language.measures import Integral, Mean, Measure, TimeAverage, basic_measures
from pepa.library.capabilities import Composite
from pepa.library.component import DOWN
from pepa.library.split import Split, Subsystem
from pepa.library.system import system_of
from pepa.markov.multiphase.between_ticks import edges_at_ticks
from pepa.markov.steady_state.stationary import Accuracy
from pepa.markov.transient.problem import TOLERANCE
from pepa.markov.transient.quadrature import integrals, widening
from pepa.support import limits
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, listing
from pepa.support.errors import InputError
from pepa.support.timetable import Timetable

_SMALL = 500
"""A chain of so few states is solved by elimination, to rounding, and so takes no share of the tolerance."""
_BESIDE_BOUNDS = 1e-10
"""The tolerance of the parts that are solved whole, where their errors widen bounds."""


class DiagramEngine(Engine):
    subject: PlantSubject

    def __init__(self, whole: Subject, split: Split, submodels: Submodels) -> None:
        of_a_block = cache(lambda subsystem: submodels.of(subsystem).subject)
        super().__init__(PlantSubject(whole.request, whole.compiled, structure=split, subject_of=of_a_block))
        self._split, self._submodels, self._diagrams = split, submodels, Diagrams(whole.source)
        self._ways: dict[Formula, PlantLifetime | _OneChain] = {}
        self._earnings: dict[tuple[Formula, ...], dict[Formula, Floats]] = {}

    def steady_state(self, measures: Sequence[Measure], accuracy: Accuracy = USUAL) -> Answer:
        inquiry = Inquiry(self._split, self._submodels)
        answers = inquiry.ask_all(lambda each: each.steady_state(bare(each.blocks), accuracy))
        iterated = {each for each, answer in zip(inquiry.levels, answers, strict=True) if answer.states > _SMALL}
        finer = accuracy
        if inquiry.is_bounded:
            finer = replace(accuracy, tolerance=_BESIDE_BOUNDS)
        elif iterated and inquiry.error > accuracy.tolerance:
            finer = replace(accuracy, tolerance=accuracy.tolerance / sum(each in iterated for each in inquiry.levels))

        def question(submodel: Submodel, some: Sequence[Measure]) -> Answer:
            return submodel.steady_state(some, finer if submodel in iterated else accuracy)

        return inquiry.answer(
            Combiner(self.subject, inquiry, question, self._diagrams).answer(basic_measures(measures))
        )

    def response(self, formula: Formula, read: Reading, accuracy: Accuracy) -> Response | None:
        subject = self.subject
        if (words := subject.request.names) and any(key.rpartition(".")[2] in words for key in subject.constants):
            return None  # the formula may hold a rate, and to read it again takes the whole plant
        inquiry = Inquiry(self._split, self._submodels)
        parts = Differentiator(subject, inquiry, lambda each, some: each.steady_state(some, accuracy), self._diagrams)
        terms = parts.derivatives(formula)
        return None if terms is None else PlantResponse(self._split, self._submodels, terms, accuracy)

    def transient(self, measures: Sequence[Measure], times: Floats) -> Answer:
        inquiry, basics = Inquiry(self._split, self._submodels), basic_measures(measures)
        accruing = [each for each in basics if isinstance(each, Integral)]
        now: dict[Formula, Mean] = {each: each.of for each in accruing if isinstance(each.of, Mean)}
        counts: dict[Formula, Formula] = {each: _count(each.of) for each in accruing if isinstance(each.of, OfBlock)}
        answer = self._at(inquiry, times).answer([now.get(each) or counts.get(each, each) for each in basics])
        if now:
            answer = self._with_integrals(inquiry, answer, now, times)
        return inquiry.answer(_renamed(answer, counts))

    def _at(self, inquiry: Inquiry, times: Floats, is_main: bool = True) -> Combiner:
        return Combiner(
            self.subject, inquiry, lambda each, some: each.engine.transient(some, times), self._diagrams, is_main
        )

    def _with_integrals(self, inquiry: Inquiry, answer: Answer, now: dict[Formula, Mean], times: Floats) -> Answer:
        """Those of means, by quadrature. What a truncated part lacks only grows, so its last amount bounds all."""
        scales, later = self._time_scales(inquiry), times[times > 0]
        step = max(16, limits.memory_budget() // (64 * scales.states + 1))

        def curves(instants: Floats) -> Floats:
            pieces = (self._at(inquiry, instants[at : at + step], False) for at in range(0, len(instants), step))
            return np.hstack([[piece.mean(each.of).bounds.low for each in now.values()] for piece in pieces])

        least = np.array([answer.bounds[each].low if answer.bounds else answer.values[each] for each in now.values()])
        if len(later):
            soonest = 1 / (scales.fastest_rate or 1.0)
            edges = widening(min(soonest, later.min()), later.max())
            if scales.schedules:
                ticks = edges_at_ticks(Timetable(scales.schedules), 4 * soonest, later.max())
                edges = np.append(edges[edges < ticks[1]], ticks[1:])
            least[:, times > 0] = integrals(curves, edges, later) / later
        lengths = np.array([np.ones(len(times)) if isinstance(each, TimeAverage) else times for each in now])
        least = np.where(lengths > 0, least, 0) * lengths
        values = {**answer.values, **dict(zip(now, least, strict=True))}
        if answer.bounds is None:
            return replace(answer, values=values)
        missing, error = inquiry.missing, TOLERANCE + 2 * inquiry.error
        bounds = dict(answer.bounds)
        for (basic, mean), low, length in zip(now.items(), least, lengths, strict=True):
            most = np.where(length > 0, self._at(inquiry, times).most(mean.of), 0) * length
            high = low + np.where(np.greater(missing, 0), most, 0) * missing
            bounds[basic] = Enclosure(low, high).widened(error).within(0, most)
        return replace(answer, values=values, bounds=bounds)

    def time_scales(self, goal: Condition | None = None) -> TimeScales:
        return (
            self._time_scales(Inquiry(self._split, self._submodels)) if goal is None else self._way(goal).time_scales()
        )

    def _time_scales(self, inquiry: Inquiry) -> TimeScales:
        own: dict[Submodel, TimeScales] = {}
        for submodel, subsystem in inquiry.distinct.items():
            with named(subsystem):
                own[submodel] = submodel.engine.time_scales()
        is_truncated, outages = any(each.is_truncated for each in own.values()), self.subject.outages
        # A chain's own guess is far too generous to go by, unless the gauges can shorten it.
        durations = [each.duration for each in own.values() if not (is_truncated and each.gauges)]
        return TimeScales(
            sum(own[each].fastest_rate for each in inquiry.levels),
            float(np.max(durations)),
            sum(each.states for each in own.values()),
            list(dict.fromkeys(schedule for each in own.values() for schedule in each.schedules)),
            () if is_truncated else (outages.up, outages.down),
            is_truncated,
        )

    def first_passage(
        self, goal: Condition, measures: Sequence[Measure], times: Floats, accuracy: Accuracy = USUAL
    ) -> Answer:
        earned = self._earned(goal, rewards) if (rewards := rewards_in(measures)) else {}
        answer = self._way(goal).answer([each for each in basic_measures(measures) if each not in earned], times)
        remarks = (*answer.remarks, *self._timeless_blocks(goal), *(self._doubts if goal.text == DOWN else ()))
        return replace(answer, values={**answer.values, **earned}, remarks=remarks)

    def _earned(self, goal: Condition, rewards: list[Formula]) -> dict[Formula, Floats]:
        """The rewards, by parts. Failing that, none; and the way to the goal becomes one chain that has them."""
        if (key := (goal.formula, *rewards)) not in self._earnings:
            self._earnings[key] = self._in_series(goal, rewards) or {}
        way = self._ways.get(goal.formula)
        if not self._earnings[key] and not (isinstance(way, _OneChain) and way.rewards.keys() >= set(rewards)):
            self._ways[goal.formula] = self._one_chain(goal, rewards)
        return self._earnings[key]

    def _in_series(self, goal: Condition, rewards: list[Formula]) -> dict[Formula, Floats] | None:
        if goal.formula is not self.subject.down or len(self._split.factors) < 2:
            return None
        if not isinstance(way := self._way(goal), PlantLifetime) or way.is_bounded:
            return None
        mean, scales = way.answer([MEAN_TIME], np.zeros(0)).values[MEAN_TIME][0], way.time_scales()
        series = SeriesRewards(self.subject, self._submodels)
        return series.values(rewards, scales.fastest_rate, mean) if 0 < mean < np.inf else None

    @cached_property
    def _doubts(self) -> list[Diagnostic]:
        system = self.subject.compiled and self.subject.compiled.system
        assert isinstance(system, Composite)
        return [self.subject.source.warning(None, each.message, each.help) for each in system.lifetime_doubts()]

    def _way(self, goal: Condition) -> PlantLifetime | _OneChain:
        if goal.formula not in self._ways:
            self._ways[goal.formula] = self._by_parts(goal) or self._one_chain(goal)
        return self._ways[goal.formula]

    def _by_parts(self, goal: Condition) -> PlantLifetime | _OneChain | None:
        """None unless the goal is one that only the failures of whole blocks bring nearer."""
        split = self._split
        if goal.formula is not self.subject.down:
            if not all(isinstance(each, Works) for each in Program([goal.formula]).leaves):
                return None
            try:
                works = monotone(node_of(apply("not", goal.formula)))
            except InputError:
                return None
            if works is None or not blocks_in(works):
                return None
            split = replace(split, works=works)
        split = split.for_first_passage(lambda each: self._submodels.of(each).is_restored)
        if isinstance(split.works, str) and not (only := self._submodels.of(split.subsystems[0])).subject.life:
            return _OneChain(split, only, only.failure, self._submodels)
        lifetime = PlantLifetime(split, self._submodels, self.subject.source)
        if lifetime.is_bounded:  # the proof of a bound on the MTTF needs all the blocks in one chain
            with suppress(InputError):
                whole = self._one_chain(goal)
                return lifetime if drift_obstacle(whole.submodel.subject) else whole
        return lifetime

    def _one_chain(self, goal: Condition, rewards: Sequence[Formula] = ()) -> _OneChain:
        """The joint chain of the blocks that the goal and some rewards name, in whose own words they are read again."""
        split, every = self._split, apply("or", goal.formula, *state_formulas(rewards))
        named_ones = [*named_subsystems(self.subject, every), *(split.holder[each] for each in counted_blocks(rewards))]
        involved = list(dict.fromkeys(named_ones)) or split.subsystems[:1]
        if rewards and any(name != prefix for name, prefix in split.prefixes().items()):
            involved = split.subsystems  # a prefix that is made up depends on the blocks beside it
        names = tuple(name for each in involved for name in each.blocks)
        nodes, production = Program([every]).nodes, self.subject.production
        piece = split.piece(names, (split.works,) if self.subject.down in nodes else ())
        sections = [name for name, node in split.sections.items() if set(blocks_in(node)) <= set(names)]
        sections += ["output"] if production and production.output in nodes else []
        subsystem = Subsystem(
            names[:1], split.joint(piece, sections), members=names, tie="the goal names them together"
        )
        submodel = self._submodels.of(subsystem)
        with named(subsystem):
            own = submodel.failure if goal.text == DOWN else submodel.subject.condition(goal.text, "--until")
        chain = _OneChain(replace(split, subsystems=[subsystem], works=names[0]), submodel, own, self._submodels)
        chain.rewards = translated(rewards, self.subject, submodel.subject) if rewards else {}
        return chain

    def _timeless_blocks(self, goal: Condition) -> Iterator[Diagnostic]:
        involved = named_subsystems(self.subject, goal.formula)
        if names := [each.blocks[0] for each in involved if not system_of(each.spec).has_frequencies()]:
            message = f"only the availability of {listing(names)} is known, so later outages there are not counted"
            remedy = "such a block is up or down from time 0 for good; give `mttf` and `mttr` if it fails in service"
            yield self.subject.source.warning(None, message, remedy)


def _count(throughput: OfBlock) -> OfBlock:
    """A block counts its own actions."""
    return OfBlock(throughput.block, throughput.measure._replace(formula=Integral(throughput.measure.formula)))


def _renamed(answer: Answer, stand_ins: Mapping[Formula, Formula]) -> Answer:
    """With the value and the bounds of each stand-in under the basic measure that it stands for."""

    def extended(known: Mapping[Formula, Any]) -> dict[Formula, Any]:
        return {**known, **{basic: known[own] for basic, own in stand_ins.items() if own in known}}

    return replace(answer, values=extended(answer.values), bounds=answer.bounds and extended(answer.bounds))


class _OneChain:
    """A first passage that one submodel answers alone."""

    def __init__(self, split: Split, submodel: Submodel, goal: Condition, submodels: Submodels) -> None:
        self.submodel, self._goal, self._inquiry = submodel, goal, Inquiry(split, submodels)
        self.rewards: dict[Formula, Formula] = {}
        """Each of the plant's that it answers, as the submodel has it."""

    def answer(self, basics: Sequence[Formula], times: Floats) -> Answer:
        asked = bare(*(self.rewards.get(each, each) for each in basics))
        own = self._inquiry.ask(self.submodel, lambda each: each.engine.first_passage(self._goal, asked, times))
        return self._inquiry.answer(_renamed(replace(own, remarks=()), self.rewards))

    def time_scales(self) -> TimeScales:
        with named(self._inquiry.order[0]):
            return self.submodel.engine.time_scales(self._goal)
