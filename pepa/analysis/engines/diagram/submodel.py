"""A plant's subsystems, each with an engine of its own: the lower level of a hierarchical model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from pepa.analysis.engines.answer import Answer, Refinable
from pepa.analysis.engines.base import Engine
from pepa.analysis.engines.basics import Joint
from pepa.analysis.inputs.blocks import block_subject
from pepa.analysis.inputs.request import Request
from pepa.analysis.inputs.subject import Subject
from pepa.diagram.decision import DecisionDiagram
from pepa.language.conditions import Condition
from pepa.language.formulas import Formula
from pepa.language.measures import Measure
from pepa.library.component import DOWN
from pepa.library.protection import hidden_outages
from pepa.library.spec import Spec
from pepa.library.split import Split, Subsystem
from pepa.markov.steady_state.stationary import Accuracy
from pepa.support import limits
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, listing
from pepa.support.errors import PepaError

_KEPT_TRANSITIONS, _SUBMODEL_IN_TRANSITIONS = 20_000_000, 500
"""How much a study keeps of the submodels that it has solved, and what the least of them takes."""
_FEW_TRANSITIONS = 20_000


class Submodel:
    """The engine of one kind of subsystem, and the basic measures by which a plant knows it."""

    def __init__(self, engine: Engine, subsystem: Subsystem) -> None:
        self.engine, self.subject, self._is_a_team = engine, engine.subject, bool(subsystem.names)
        self._count, self.transitions = len(subsystem.blocks), 0
        self._deliveries: dict[tuple[str | None, ...], Joint] = {}
        self._solved: dict[tuple[Formula, ...], Answer] = {}

    @cached_property
    def failure(self) -> Condition:
        assert self.subject.down is not None
        return Condition(DOWN, self.subject.down)

    @cached_property
    def blocks(self) -> Joint:
        """The joint distribution of its blocks."""
        if (compiled := self.subject.compiled) is None or self.subject.life:
            return Joint((self.failure.formula,), 1)
        own = list(compiled.encoding.blocks.values())[: self._count] if self._is_a_team else [compiled.encoding]
        return Joint(tuple(each.down for each in own), len(own), hidden_outages(compiled.system, compiled.encoding))

    def with_deliveries(self, names: tuple[str | None, ...]) -> Joint:
        """The joint distribution of its blocks, and of what some of them deliver."""
        if names not in self._deliveries:
            formulas = tuple(map(self.subject.delivery, names))
            self._deliveries[names] = Joint(self.blocks.of + formulas, self.blocks.blocks, are_deliveries=True)
        return self._deliveries[names] if names else self.blocks

    @cached_property
    def is_restored(self) -> bool:
        return self.engine.recovers(self.failure.formula)

    @property
    def is_solved(self) -> bool:
        """Whether it has had a steady state with no bounds."""
        return bool(self._solved)

    def steady_state(self, measures: Sequence[Measure], accuracy: Accuracy) -> Answer:
        """As its engine's, but a study that asks again and again is given the same answer."""
        key = tuple(each.formula for each in measures)
        if (answer := self._solved.get(key)) is None or answer.error > accuracy.tolerance:
            answer, kept = self.engine.steady_state(measures, accuracy), [self.blocks, *self._deliveries.values()]
            if answer.bounds is None and all(each in kept for each in key if isinstance(each, Joint)):
                self._solved[key] = answer
        return answer


class Submodels:
    """The submodels that have been made, so that a study that changes one block solves only that anew."""

    def __init__(self, engine_of: Callable[[Subject], Engine], request: Request, lent: Mapping[Spec, Submodel]) -> None:
        """Those that are `lent` are the `small_ones` of another analysis."""
        self._engine_of, self._request, self._known, self._lent = engine_of, request, dict[Spec, Submodel](), lent
        self._used = set[Submodel]()

    def of(self, subsystem: Subsystem) -> Submodel:
        if (submodel := self._known.pop(subsystem.spec, None) or self._lent.get(subsystem.spec)) is None:
            with named(subsystem):
                submodel = self.made(subsystem)
        self._known[subsystem.spec] = submodel  # the last to be used is the last to go
        self._used.add(submodel)
        return submodel

    def made(self, subsystem: Subsystem) -> Submodel:
        """A new one, which is not kept."""
        return Submodel(self._engine_of(block_subject(subsystem.spec, self._request)), subsystem)

    def small_ones(self) -> dict[Spec, Submodel]:
        """Those that serve any request: they are generated, and were listed whole in no time."""
        solved = ((spec, each) for spec, each in self._known.items() if each.is_solved and each.subject.spec)
        return {spec: each for spec, each in solved if each.transitions <= _FEW_TRANSITIONS}

    def forget_unused(self) -> None:
        """Keep only those of the last analysis."""
        self._known = {spec: each for spec, each in self._known.items() if each in self._used}

    def trim(self) -> None:
        """Forget the oldest, if they take much memory. Call this between two analyses."""
        self._used.clear()
        size = sum(each.transitions for each in self._known.values()) + _SUBMODEL_IN_TRANSITIONS * len(self._known)
        while size > min(_KEPT_TRANSITIONS, limits.memory_budget() // 200):
            size -= self._known.pop(next(iter(self._known))).transitions + _SUBMODEL_IN_TRANSITIONS


class Inquiry:
    """The questions that one answer about a plant puts to its submodels, and what their answers add up to.

    `levels` has the submodel of each subsystem, in the `order` of the decision `diagram`.
    """

    def __init__(self, split: Split, submodels: Submodels) -> None:
        self._split, self.order = split, split.order
        self.submodel = {each: submodels.of(each) for each in self.order}
        self.levels = list(self.submodel.values())
        self.distinct: dict[Submodel, Subsystem] = {}
        """Each submodel once, with the first subsystem that has it."""
        for subsystem, submodel in self.submodel.items():
            self.distinct.setdefault(submodel, subsystem)
        self._answers: dict[Submodel, Answer] = {}
        self._methods, self._bounded = set[str](), set[Submodel]()

    @cached_property
    def diagram(self) -> DecisionDiagram:
        return self._split.diagram

    def ask(self, submodel: Submodel, question: Callable[[Submodel], Answer], is_main: bool = True) -> Answer:
        """A question that `is_main` is about the times that the user asked for."""
        with named(self.distinct[submodel]):
            answer = question(submodel)
        submodel.transitions = answer.transitions
        self._methods.update(filter(None, answer.method.split(" and ")))
        if is_main or submodel not in self._answers:
            self._answers[submodel] = replace(answer, values={})
            (self._bounded.discard if answer.bounds is None else self._bounded.add)(submodel)
        return answer

    def ask_all(self, question: Callable[[Submodel], Answer], is_main: bool = True) -> list[Answer]:
        """An answer for each level. Equal subsystems are asked once."""
        answers = {each: self.ask(each, question, is_main) for each in self.distinct}
        return [answers[each] for each in self.levels]

    @property
    def error(self) -> float:
        """The relative error of a product of probabilities, one from each level."""
        return sum(self._answers[each].error for each in self.levels if each in self._answers)

    @property
    def missing(self) -> Floats | float:
        """The probability that lies outside the likely states of some level, at the most."""
        return sum((each for level in self.levels for each in self._answers[level].truncations.values()), 0.0)

    @property
    def is_bounded(self) -> bool:
        return bool(self._bounded)

    def answer(self, own: Answer) -> Answer:
        """The plant's `own` values, bounds and warnings, with the size, the method and the warnings of its parts."""
        answers, truncations = self._answers.values(), dict[Refinable, Floats]()
        for each in answers:
            truncations |= each.truncations
        by_parts = f"{' and '.join(sorted(self._methods)) or 'closed forms'}, by parts"
        return replace(
            own,
            states=sum(each.states for each in answers),
            transitions=sum(each.transitions for each in answers),
            method="bounds" if truncations else by_parts,
            error=max(own.error, self.error, float(np.finfo(float).resolution)),
            remarks=(*self._warnings(), *own.remarks),
            truncations=truncations,
        )

    def _warnings(self) -> Iterator[Diagnostic]:
        """The plant has itself given the warnings of a spec, at their places, but not those of a PEPA model."""
        for submodel, answer in self._answers.items():
            own = () if submodel.subject.spec else submodel.subject.warnings
            yield from (noted(self.distinct[submodel], each) for each in (*own, *answer.remarks))


def noted(subsystem: Subsystem, diagnostic: Diagnostic) -> Diagnostic:
    """The diagnostic, saying which blocks it is about."""
    names = subsystem.members or subsystem.blocks
    if len(names) == 1:
        return replace(diagnostic, message=f"in block {names[0]}, {diagnostic.message}")
    return replace(diagnostic, notes=(f"{listing(names)} are one chain, since {subsystem.tie}", *diagnostic.notes))


@contextmanager
def named(subsystem: Subsystem) -> Iterator[None]:
    """An error says which blocks it is about."""
    try:
        yield
    except PepaError as error:
        error.diagnostics = tuple(noted(subsystem, each) for each in error.diagnostics)
        raise
