"""A plant's basic measures, from what its submodels answer: in the steady state, or at some times."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from pepa.analysis.engines.answer import Answer, Figure
from pepa.analysis.engines.basics import CUT_SET_COUNT, OUTPUT_LEVELS, CutSets, Joint, Listing, Marginal, bare
from pepa.analysis.engines.ctmc import TINY, UNDERFLOW
from pepa.analysis.engines.diagram.moments import Instants, moments_of
from pepa.analysis.engines.diagram.submodel import Inquiry, Submodel
from pepa.analysis.inputs.plant import Gain, HiddenOutages, Importance, InBlock, OfBlock, PlantSubject
from pepa.diagram.combination import Combination, JointDistribution
from pepa.diagram.cut_sets import cut_set_count
from pepa.diagram.decision import decide
from pepa.diagram.flows import Flow, FlowCombination
from pepa.diagram.gates import Works, all_of, blocks_in
from pepa.diagram.levels import LevelDiagram, Outcomes, level_diagram, terms_of
from pepa.language.enclosures import Enclosure, enclose
from pepa.language.formulas import Formula, Program, evaluate, substituted
from pepa.language.measures import Entries, Mean, Measure, Peak
from pepa.library.split import Subsystem
from pepa.statespace.extremes import extremes
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, Source
from pepa.support.errors import InputError, LimitError

Question: TypeAlias = Callable[[Submodel, Sequence[Measure]], Answer]
CHANCE, _RATE = Enclosure(0.0, 1.0), Enclosure(0.0, math.inf)
_LEVEL = Formula()


def named_subsystems(plant: PlantSubject, formula: Formula) -> dict[Subsystem, list[InBlock]]:
    """Those that a state formula depends on, as it names them, each with its leaves other than `Works`."""
    found: dict[Subsystem, list[InBlock]] = {}
    leaves, holder = Program([formula]).leaves, plant.structure.holder
    if any(isinstance(leaf, Works) and leaf.node is plant.structure.works for leaf in leaves):
        needed = {holder[name] for name in blocks_in(plant.structure.works)}
        found = {each: [] for each in plant.structure.order if each in needed}  # known to give a small diagram
    for leaf in leaves:
        if isinstance(leaf, InBlock):
            found.setdefault(holder[leaf.block], []).append(leaf)
        for name in blocks_in(leaf.node) if isinstance(leaf, Works) else ():
            found.setdefault(holder[name], [])
    return found


class Diagrams:
    """The level diagrams of a plant's formulas. They serve all times, for as long as the parts' patterns stay."""

    def __init__(self, source: Source) -> None:
        self._source, self._known = source, dict[tuple[Formula, int], tuple[bytes, LevelDiagram]]()

    def of(self, formula: Formula, what: str, parts: Sequence[Outcomes]) -> LevelDiagram:
        key, patterns = (
            (formula, sum(len(each.values) for each in parts)),
            b"".join(each.values.tobytes() for each in parts),
        )
        if key not in self._known or self._known[key][0] != patterns:
            try:
                self._known[key] = patterns, level_diagram(formula, parts)
            except LimitError as limit:
                fault = limit.diagnostics[0]
                raise LimitError(
                    self._source.error(None, f"{what} is too intricate: {fault.message}", fault.help)
                ) from None
        return self._known[key][1]


class Combiner:
    """The figures are sums of products of the parts' probabilities.

    So where a part is truncated, those that are known give a lower bound, and what is missing adds at most itself.
    """

    def __init__(
        self, plant: PlantSubject, inquiry: Inquiry, question: Question, diagrams: Diagrams, is_main: bool = True
    ) -> None:
        self._diagrams = diagrams
        self._plant, self._inquiry, self._question, self._is_main = plant, inquiry, question, is_main
        self._marginals: dict[tuple[Any, ...], Marginal] = {}
        self._figures: dict[Formula, Figure] = {}
        self._listings: dict[Formula, Any] = {}
        self._obstacles: dict[Formula, Diagnostic] = {}
        self._remarks: list[Diagnostic] = []
        self._error, self._forces = 0.0, False
        self._gains: dict[Mean, dict[str, Figure]] = {}
        self._is_binary = not (plant.production and plant.production.sets_outages)

    def answer(self, basics: Sequence[Formula]) -> Answer:
        self._forces = any(isinstance(each, Importance | Gain) for each in basics)
        _ = self._blocks  # only then is it known whether there are bounds
        self._read_blocks([each for each in basics if isinstance(each, OfBlock)])
        for basic in basics:
            if not isinstance(basic, OfBlock):
                self._read(basic)
        values = {basic: each.guess for basic, each in self._figures.items()} | self._listings
        bounds = {basic: each.bounds for basic, each in self._figures.items()} if self._inquiry.is_bounded else None
        return Answer(values, error=self._error, remarks=self._remarks, obstacles=self._obstacles, bounds=bounds)

    def _read(self, basic: Formula) -> None:
        match basic:
            case Mean(formula):
                self._read_mean(basic, formula)
            case Gain(block, mean):
                self._figures[basic] = self._gain(mean)[block]
            case Peak():
                peak = self._blocks.peak(lambda parts: self._whole(parts).probabilities()[1])
                self._figures[basic] = self._figure(peak, self._blocks)
            case Entries(into) if into is self._plant.tripped:
                self._figures[basic] = self._trip_frequency()
            case Entries() | HiddenOutages():
                self._read_frequency(basic)
            case Importance(block, aspect):
                if self._importances:
                    self._figures[basic] = self._importances[block][aspect]
                else:
                    message = "the blocks' importances are left out: the diagram is too large for them"
                    self._obstacles[basic] = self._plant.source.warning(None, message)
            case Listing() if basic is OUTPUT_LEVELS and self._plant.production and not self._inquiry.is_bounded:
                self._listings[basic] = self._levels()
            case CutSets(count) if self._is_binary and not self._inquiry.is_bounded:
                self._read_cut_sets(basic, count, self.mean(self._plant.down).guess[0] < TINY)
            case _:
                assert isinstance(basic, Listing)

    def _read_mean(self, basic: Formula, formula: Formula) -> None:
        try:
            self._figures[basic] = self.mean(formula)
        except LimitError as limit:
            if self._of_the_output(formula) is not None:
                raise
            self._obstacles[basic] = replace(limit.diagnostics[0], severity="warning")

    def _marginal(self, submodel: Submodel, others: Sequence[InBlock] = ()) -> Marginal:
        formulas = tuple(each.formula for each in others)
        joint = Joint(submodel.blocks.of + formulas, submodel.blocks.blocks) if others else submodel.blocks
        return self._asked(submodel, joint)

    def _asked(self, submodel: Submodel, joint: Joint) -> Marginal:
        if (key := (submodel, joint.of)) not in self._marginals:
            answer = self._inquiry.ask(submodel, lambda each: self._question(each, bare(joint)), self._is_main)
            self._marginals[key] = answer.values[joint]
        return self._marginals[key]

    def _moments(self, parts: Sequence[Marginal], width: int) -> Instants:
        moments = moments_of(parts, width)
        self._error = max(self._error, moments.error)
        return moments

    @cached_property
    def _blocks(self) -> Instants:
        """What the plant's being down depends on: the blocks on the levels of its diagram, or else their deliveries."""
        if not self._is_binary:
            return self._flow[1]
        diagram = self._inquiry.diagram
        return self._moments([*map(self._marginal, self._inquiry.levels)], 2 * diagram.nodes + 8 * len(diagram.blocks))

    def _whole(self, parts: Sequence[JointDistribution]) -> Combination | FlowCombination:
        if self._is_binary:
            return Combination(self._inquiry.diagram, parts)
        return FlowCombination(self._flow[0], self._at_levels(self._plant.down) != 0, parts)

    # The output.

    @cached_property
    def _flow(self) -> tuple[Flow, Instants, list[Subsystem]]:
        """The output, with the parts that it is made of."""
        assert self._plant.production is not None
        output, parts, outcomes = self._plant.production.output, [], []
        for subsystem, leaves in (named := named_subsystems(self._plant, output)).items():
            submodel = self._inquiry.submodel[subsystem]
            parts.append(
                self._asked(submodel, submodel.with_deliveries(tuple(subsystem.own_name(e.block) for e in leaves)))
            )
            outcomes.append(Outcomes(subsystem.blocks, leaves, parts[-1].distribution.values))
            if not (np.isfinite(outcomes[-1].values) & (outcomes[-1].values >= 0)).all():
                message = f"the `capacity` of {subsystem.blocks[0]} is negative or undefined in some state"
                raise InputError(self._plant.source.error(None, message, "keep it at 0 or more, as with `max(0, ...)`"))
        flow = Flow(outcomes, self._plant.deliveries, partial(self._diagrams.of, output, "the output"), self._forces)
        return flow, self._moments(parts, flow.diagram.size), list(named)

    def _of_the_output(self, formula: Formula) -> Formula | None:
        """The formula with one leaf in the place of the output, if it depends on nothing else."""
        if (production := self._plant.production) is None:
            return None
        own = substituted(formula, lambda node: _LEVEL if node is production.output else None)
        return own if Program([own]).leaves == [_LEVEL] else None

    def _at_levels(self, formula: Formula) -> Floats:
        own, levels = self._of_the_output(formula), self._flow[0].diagram.levels
        assert own is not None
        return np.asarray(evaluate(own, lambda _: levels))

    @cached_property
    def _distribution(self) -> Floats:
        """A row for each level of the output."""
        flow, moments, _ = self._flow
        return moments.mean(flow.distribution)

    def _levels(self) -> list[dict[str, float]]:
        levels = np.array([float(f"{each:.12g}") for each in self._flow[0].diagram.levels.tolist()])
        distinct, which = np.unique(levels, return_inverse=True)
        pairs = zip(distinct.tolist(), np.bincount(which, self._distribution[:, 0]).tolist(), strict=True)
        return [{"output": level, "probability": min(1.0, chance)} for level, chance in pairs if chance]

    def _gain(self, mean: Mean) -> dict[str, Figure]:
        if mean not in self._gains:
            (flow, moments, _), possible = self._flow, Enclosure(0.0, self._possible(mean.of).high)
            rows = moments.mean(partial(flow.gains, self._at_levels(mean.of)))
            self._gains[mean] = {
                b: self._figure(row, moments, possible) for b, row in zip(flow.blocks, rows, strict=True)
            }
        return self._gains[mean]

    # Any formula.

    def _figure(self, seen: Floats, moments: Instants, possible: Enclosure = CHANCE, unseen: Any = None) -> Figure:
        """`seen` is a sum over the parts' known probabilities. `unseen` is the most that the others add, if given."""
        if not self._inquiry.is_bounded:
            return Figure(seen, Enclosure(seen, seen))
        truncated = [each for each in moments.parts if np.any(each.missing)]
        total = np.prod([each.distribution.probability.sum(axis=0) for each in truncated], axis=0)
        missing = sum(each.missing for each in truncated) if unseen is None else 0.0
        error = self._inquiry.error + moments.error
        return Figure.of_a_part(seen, total, missing, possible, error, 0.0 if unseen is None else unseen)

    @cached_property
    def _up_and_down(self) -> Floats:
        return self._blocks.mean(lambda parts: self._whole(parts).probabilities())

    @cached_property
    def _ceiling(self) -> Any:
        """The most that the plant can be up, whatever its truncated parts do. It is 0 once others have worn out."""
        if not (self._inquiry.is_bounded and self._is_binary):
            return 1.0

        def at_best(parts: Sequence[JointDistribution]) -> Floats:
            pairs = zip(parts, self._blocks.parts, strict=True)
            best = [_all_working(own) if np.any(each.missing) else own for own, each in pairs]
            return np.asarray(self._whole(best).probabilities()[0])

        return np.minimum(1, self._blocks.mean(at_best) * (1 + self._inquiry.error + self._blocks.error))

    def mean(self, formula: Formula) -> Figure:
        """That of a state formula. The terms of a sum are taken one by one, since together they have more levels."""
        plant = self._plant
        if formula is plant.outages.up.of or formula is plant.down:
            up, down = self._up_and_down
            if formula is plant.down:
                return self._figure(down, self._blocks)
            return self._figure(
                up, self._blocks, unseen=sum(each.missing for each in self._blocks.parts) * self._ceiling
            )
        if self._of_the_output(formula) is not None:
            with np.errstate(invalid="ignore"):
                seen = np.where(self._distribution > 0, self._at_levels(formula)[:, None] * self._distribution, 0).sum(
                    0
                )
            return self._figure(seen, self._flow[1], self._possible(formula))
        guesses, bounds = zip(*map(self._mean_of_a_term, terms_of(formula)), strict=True)
        return Figure(sum(guesses), Enclosure(*map(sum, zip(*bounds, strict=True))))

    def _mean_of_a_term(self, term: Formula) -> Figure:
        named = named_subsystems(self._plant, term) or {self._inquiry.order[0]: []}
        parts = [self._marginal(self._inquiry.submodel[each], others) for each, others in named.items()]
        outcomes = (
            Outcomes(s.blocks, named[s], part.distribution.values) for s, part in zip(named, parts, strict=True)
        )
        diagram = self._diagrams.of(term, "a condition or value", list(outcomes))
        moments = self._moments(parts, diagram.size)
        seen = moments.mean(lambda some: diagram.mean([each.probability for each in some]))
        return self._figure(seen, moments, self._possible(term))

    def _possible(self, formula: Formula) -> Enclosure:
        """The least and the most that it can be, where bounds need that."""
        return enclose([formula], self._range)[formula] if self._inquiry.is_bounded else CHANCE

    def most(self, formula: Formula) -> float:
        """The most that a state formula can be."""
        return float(enclose([formula], self._range)[formula].high)

    def _range(self, leaf: Formula) -> Enclosure:
        if isinstance(leaf, InBlock):
            submodel = self._inquiry.submodel[self._plant.structure.holder[leaf.block]]
            if submodel.subject.life:
                values = self._marginal(submodel, [leaf]).distribution.values[:, -1]
                return Enclosure(values.min(), values.max())
            return extremes(submodel.subject.network, [leaf.formula])[leaf.formula]
        return CHANCE

    def _read_frequency(self, basic: Formula) -> None:
        parts, source = self._blocks.parts, self._plant.source
        is_hidden = isinstance(basic, HiddenOutages)
        try:
            seen = self._blocks.mean(lambda some: self._whole(some).frequency(), is_hidden)
            seen = seen + (0.0 if is_hidden else self._blocks.at_ticks(lambda some: self._whole(some).fall()))
        except LimitError:
            message = "the frequency and the length of outages are left out: the diagram is too large for them"
            self._obstacles[basic] = source.warning(None, message)
            return
        unseen, missing = 0.0, sum(each.missing for each in parts)
        for part in parts if self._inquiry.is_bounded else ():
            elsewhere = np.maximum(0, missing - part.missing)
            with np.errstate(invalid="ignore"):  # a rate may be infinite at time 0
                rate = part.distribution.rates.sum(0) * (self._ceiling > 0)
                unseen += part.unseen_rate * self._ceiling + np.where(elsewhere > 0, rate * elsewhere, 0)
        if self._inquiry.is_bounded and not is_hidden:
            unseen += missing * self._blocks.at_ticks(lambda _: np.ones(1))
        self._figures[basic] = self._figure(seen, self._blocks, _RATE, unseen)

    def _trip_frequency(self) -> Figure:
        """Any block's trip stops the process, just as any block's failure stops a series. Votes are never truncated."""
        trips, holder = self._plant.trips, self._plant.structure.holder
        names = tuple(each.block for each in trips)
        parts = [self._asked(self._inquiry.submodel[holder[each.block]], Joint((each.formula,), 1)) for each in trips]
        series, moments = partial(Combination, decide(all_of(names), names)), self._moments(parts, 10 * len(names))
        seen = moments.mean(lambda some: series(some).frequency()) + moments.at_ticks(lambda some: series(some).fall())
        return self._figure(seen, moments, _RATE, 0.0)

    @cached_property
    def _importances(self) -> dict[str, list[Figure]] | None:
        """For each block, a figure for each `Aspect`."""
        moments, blocks = self._blocks, self._inquiry.diagram.blocks if self._is_binary else self._flow[0].blocks
        if self._inquiry.is_bounded and self._is_binary:
            moments = self._moments([*map(_pruned, moments.parts)], 2 * self._inquiry.diagram.nodes + 8 * len(blocks))
        try:
            rows = moments.mean(lambda parts: np.array(list(self._whole(parts).importances())))
        except LimitError:
            return None
        return {name: [self._figure(each, moments) for each in own] for name, own in zip(blocks, rows, strict=True)}

    def _read_cut_sets(self, basic: Formula, count: int, is_tiny: bool) -> None:
        try:
            found = self._blocks.cut_sets(self._inquiry.diagram, count or 1) if count or is_tiny else []
        except LimitError:
            message = "the cut sets are left out: there are too many to search"
            self._remarks.append(
                self._plant.source.warning(None, message, "each block's `share` tells what to mend first")
            )
            return
        if found and is_tiny:
            self._remarks.append(self._plant.source.warning(None, UNDERFLOW))
        place = {name: at for at, name in enumerate(self._plant.structure.blocks)}
        rows = [{"blocks": sorted(blocks, key=place.__getitem__), "probability": each} for blocks, each in found]
        self._listings |= {basic: rows[:count], CUT_SET_COUNT: cut_set_count(self._inquiry.diagram) if count else None}

    def _read_blocks(self, basics: Sequence[OfBlock]) -> None:
        """Each submodel is asked once, for all its own measures that are wanted."""
        inquiry, holder = self._inquiry, self._plant.structure.holder
        wanted: dict[Submodel, dict[Formula, Measure]] = {}
        for basic in basics:
            wanted.setdefault(inquiry.submodel[holder[basic.block]], {})[basic.measure.formula] = basic.measure
        answers = {
            submodel: inquiry.ask(submodel, lambda each: self._question(each, [*wanted[each].values()]), self._is_main)
            for submodel in wanted
        }
        found: dict[tuple[Submodel, Formula], Figure] = {}
        for submodel, answer in answers.items():
            own = [*wanted[submodel].values()]
            figures = (
                answer.figures(own) if inquiry.is_bounded else (Figure(each, CHANCE) for each in answer.guesses(own))
            )
            found |= {(submodel, each.formula): figure for each, figure in zip(own, figures, strict=True)}
        self._figures |= {b: found[inquiry.submodel[holder[b.block]], b.measure.formula] for b in basics}


def _all_working(part: JointDistribution) -> JointDistribution:
    return part._replace(values=0 * part.values[:1], probability=np.ones_like(part.probability[:1]))


def _pruned(part: Marginal) -> Marginal:
    """Without its rarest patterns, which are taken as missing too. Each block costs a pass over all the patterns."""
    if not np.any(part.missing):
        return part
    own, missing = part.distribution, part.missing
    order = np.argsort(own.probability.max(axis=1))
    rare = int((np.cumsum(own.probability[order[:-1]], axis=0) <= missing / 2).all(axis=1).sum())
    kept = np.sort(order[rare:])
    pruned = own._replace(values=own.values[kept], probability=own.probability[kept])
    return part._replace(distribution=pruned, missing=missing + own.probability[order[:rare]].sum(axis=0))
