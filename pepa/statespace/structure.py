"""The system equation with its names resolved, its arrays sized, and equal components counted."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

from pepa.language import syntax
from pepa.language.model import Model
from pepa.statespace.automata import Automaton, LocalStates
from pepa.support.diagnostics import Span
from pepa.support.recursion import Recursive, unwind


@dataclass(frozen=True, eq=False)
class Composition:
    """Parts, each with its number of copies, that all cooperate on `actions`."""

    parts: tuple[tuple[Structure, int], ...]
    actions: frozenset[int]
    span: Span | None


@dataclass(frozen=True, eq=False)
class Hidden:
    part: Structure
    actions: frozenset[int]


Structure: TypeAlias = Automaton | Composition | Hidden
"""Equal structures are one object."""


def resolve(model: Model, states: LocalStates) -> dict[int, Structure]:
    """The structure of the system equation and of each process in it, by the `id` of its syntax."""
    resolver = _Resolver(states)
    unwind(resolver.structure(model.system))
    return resolver.resolved


class _Resolver:
    def __init__(self, states: LocalStates) -> None:
        self.states = states
        self.resolved: dict[int, Structure] = {}
        self.named: dict[str, Structure | None] = {}
        self.known: dict[object, Structure] = {}
        self.alphabets: dict[Structure, frozenset[int]] = {}

    def structure(self, process: syntax.Process) -> Recursive[Structure]:
        composite: Structure | None = yield self.composite(process)
        structure = self.resolved[id(process)] = self.states.automaton(process) if composite is None else composite
        return structure

    def composite(self, process: syntax.Process | None) -> Recursive[Structure | None]:
        """None for a sequential process."""
        match process:
            case syntax.Constant(name):
                if name not in self.named:
                    body = self.states.bodies.get(name)
                    self.named[name] = composite = yield self.composite(body)
                    if composite is not None:
                        self.resolved[id(body)] = composite
                return self.named[name]
            case syntax.Hiding(inner, actions):
                hidden = Hidden((yield self.structure(inner)), self.numbers(actions))
                return self.known.setdefault((hidden.part, hidden.actions), hidden)
            case syntax.Array(inner, size, actions, span):
                copies = round(self.states.rates.constant(size).value)
                shared = self.numbers(actions if copies > 1 else ())
                return self.compose([((yield self.structure(inner)), copies)], shared, span)
            case syntax.Cooperation(left, None, right, span):
                sides = (yield self.structure(left)), (yield self.structure(right))
                common = (yield self.alphabet(sides[0])) & (yield self.alphabet(sides[1]))
                return self.compose([(side, 1) for side in sides], common, span)
            case syntax.Cooperation(_, actions, _, span):
                parts = []
                for operand in operands(process):
                    parts.append(((yield self.structure(operand)), 1))
                return self.compose(parts, self.numbers(actions or ()), span)
        return None

    def numbers(self, actions: tuple[str, ...]) -> frozenset[int]:
        return frozenset(map(self.states.action, actions))

    def compose(self, parts: list[tuple[Structure, int]], actions: frozenset[int], span: Span | None) -> Structure:
        """Cooperation on one set is associative and commutative, so its parts form a multiset."""
        copies: Counter[Structure] = Counter()
        for part, count in parts:
            if isinstance(part, Composition) and part.actions == actions:
                copies.update({member: count * times for member, times in part.parts})
            else:
                copies[part] += count
        composition = Composition(tuple(copies.items()), actions, span)
        return self.known.setdefault((frozenset(copies.items()), actions), composition)

    def alphabet(self, structure: Structure) -> Recursive[frozenset[int]]:
        """The visible actions in its text."""
        if structure not in self.alphabets:
            actions: set[int] = set()
            if isinstance(structure, Automaton):
                actions = set(structure.alphabet) - {self.states.action(syntax.TAU)}
            elif isinstance(structure, Hidden):
                actions = (yield self.alphabet(structure.part)) - structure.actions
            else:
                for part, _ in structure.parts:
                    actions |= yield self.alphabet(part)
            self.alphabets[structure] = frozenset(actions)
        return self.alphabets[structure]


def operands(cooperation: syntax.Cooperation) -> list[syntax.Process]:
    """The operands of a run of cooperations on one set, from left to right."""
    if cooperation.actions is None:
        return [cooperation.left, cooperation.right]
    found: list[syntax.Process] = []
    pending: list[syntax.Process] = [cooperation]
    while pending:
        process = pending.pop()
        if isinstance(process, syntax.Cooperation) and process.actions == cooperation.actions:
            pending += (process.right, process.left)
        else:
            found.append(process)
    return found
