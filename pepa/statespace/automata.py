"""Compiles each sequential component to a numbered local automaton."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pepa.language import syntax
from pepa.language.formulas import Formula, Literal
from pepa.language.model import Model
from pepa.language.printer import term_text
from pepa.language.rates import Rates, RateValue
from pepa.support.arrays import Floats, Integers
from pepa.support.recursion import Recursive, unwind

_Moves = dict[tuple[int, int, int, int], float]
"""The rate of each (action, kind, target, factor): equal activities add up."""


class Factor(NamedTuple):
    """The part of a move's rate that depends on the state, guards included. Factor 0 is 1, for all other moves."""

    formula: Formula
    action: int
    written: syntax.Expression


@dataclass(frozen=True, eq=False)
class Automaton:
    """The derivatives of one process, numbered from 0, the first; and the moves between them."""

    terms: list[syntax.Process]
    alphabet: frozenset[int]
    """The actions in its text, even at rate 0."""
    source: Integers
    action: Integers
    kind: Integers
    target: Integers
    factor: Integers
    rate: Floats
    """Its factor multiplies it."""

    def __len__(self) -> int:
        return len(self.terms)

    @cached_property
    def names(self) -> list[str | None]:
        return [term.name if isinstance(term, syntax.Constant) else None for term in self.terms]

    def describe(self, state: int) -> str:
        return self.names[state] or term_text(self.terms[state])


class LocalStates:
    """Numbers a model's sequential terms. Each name is its own state, and equal unnamed terms are one."""

    def __init__(self, model: Model) -> None:
        self.bodies = {process.name: process.body for process in model.processes}
        self.rates = Rates(model)
        self.actions = {syntax.TAU: 0}
        self.factors = [Factor(Literal(1.0), 0, syntax.Number(1.0))]
        self._factor_numbers: dict[tuple[Formula, int], int] = {}
        self.clocks: dict[int, syntax.Clock] = {}
        self._terms: list[syntax.Process] = []
        self._numbers: dict[object, int] = {}
        self._numbered: dict[int, int] = {}
        self._moves: dict[int, _Moves] = {}
        self._activities: dict[int, tuple[int, RateValue, int]] = {}
        self._automata: dict[int, Automaton] = {}

    def action(self, name: str) -> int:
        return self.actions.setdefault(name, len(self.actions))

    def automaton(self, term: syntax.Process) -> Automaton:
        first = self._number(term)
        if first not in self._automata:
            self._automata[first] = self._derive(first)
        return self._automata[first]

    def can_act(self, term: syntax.Process) -> bool:
        return any(unwind(self._moves_of(self._number(term))).values())

    def _derive(self, first: int) -> Automaton:
        states, local = [first], {first: 0}
        columns: list[int] = []
        rates: list[float] = []
        for source, state in enumerate(states):
            moves = unwind(self._moves_of(state))
            rates += moves.values()
            for action, kind, target, factor in moves:
                if target not in local:
                    local[target] = len(states)
                    states.append(target)
                columns += (source, action, kind, local[target], factor)
        table, rate = np.array(columns, np.int64).reshape(-1, 5), np.array(rates, np.float64)
        terms = [self._terms[state] for state in states]
        sources, actions, kinds, targets, factors = table[rate > 0].T
        return Automaton(terms, frozenset(columns[1::5]), sources, actions, kinds, targets, factors, rate[rate > 0])

    def _moves_of(self, state: int) -> Recursive[_Moves]:
        if state in self._moves:
            return self._moves[state]
        term = self._terms[state]
        pending = [self.bodies.get(term.name) if isinstance(term, syntax.Constant) else term]
        moves: _Moves = {}
        while pending:
            summand = pending.pop()
            if isinstance(summand, syntax.Prefix):
                action, (rate, kind), factor = self._activities.get(id(summand.activity)) or self._read(
                    summand.activity
                )
                known = self._numbers.get(summand.then.name) if isinstance(summand.then, syntax.Constant) else None
                key = action, kind, self._number(summand.then) if known is None else known, factor
                moves[key] = moves.get(key, 0.0) + rate
            elif isinstance(summand, syntax.Choice):
                pending += reversed(summand.branches)
            elif isinstance(summand, syntax.Guard):
                for move, rate in self._guarded(summand, (yield self._moves_of(self._number(summand.then)))):
                    moves[move] = moves.get(move, 0.0) + rate
            elif summand is not None:
                for move, rate in (yield self._moves_of(self._number(summand))).items():
                    moves[move] = moves.get(move, 0.0) + rate
        self._moves[state] = moves
        return moves

    def _read(self, activity: syntax.Activity) -> tuple[int, RateValue, int]:
        action, rate = self.action(activity.action), self.rates.evaluate(activity.rate)
        if activity.clock:
            self.clocks.setdefault(action, activity.clock)
        if isinstance(rate, RateValue):
            read = action, rate, 0
        else:
            written = activity.rate.weight if isinstance(activity.rate, syntax.Immediate) else activity.rate
            read = action, RateValue(1.0, rate.kind), self._factor(Factor(rate.formula, action, written))
        self._activities[id(activity)] = read
        return read

    def _guarded(self, guard: syntax.Guard, moves: _Moves) -> Iterator[tuple[tuple[int, int, int, int], float]]:
        condition = self.rates.evaluate(guard.condition)
        for (action, kind, target, factor), rate in moves.items():
            if isinstance(condition, RateValue):
                yield (action, kind, target, factor), rate if condition.value else 0.0
                continue
            inner = self.factors[factor]
            formula = self.rates.operation("if", condition.formula, inner.formula, 0.0)
            parts = guard.condition, inner.written, syntax.Number(0.0)
            written = syntax.Operation("if", parts, inner.written.span or guard.span)
            yield (action, kind, target, self._factor(Factor(formula, action, written))), rate

    def _factor(self, factor: Factor) -> int:
        number = self._factor_numbers.setdefault((factor.formula, factor.action), len(self.factors))
        if number == len(self.factors):
            self.factors.append(factor)
        return number

    def _number(self, term: syntax.Process) -> int:
        if isinstance(term, syntax.Constant):
            return self._intern(term.name, term)
        return unwind(self._number_unnamed(term))

    def _number_unnamed(self, term: syntax.Process) -> Recursive[int]:
        if isinstance(term, syntax.Constant):
            return self._number(term)
        if id(term) not in self._numbered:
            key: list[object] = []
            if isinstance(term, syntax.Prefix):
                key += (tuple(syntax.outline(term.activity)), (yield self._number_unnamed(term.then)))
            elif isinstance(term, syntax.Guard):
                key += (tuple(syntax.outline(term.condition)), (yield self._number_unnamed(term.then)))
            elif isinstance(term, syntax.Choice):
                for branch in term.branches:
                    key.append((yield self._number_unnamed(branch)))
            self._numbered[id(term)] = self._intern(tuple(key), term)
        return self._numbered[id(term)]

    def _intern(self, key: object, term: syntax.Process) -> int:
        number = self._numbers.setdefault(key, len(self._terms))
        if number == len(self._terms):
            self._terms.append(term)
        return number
