"""Compiles each sequential component to a numbered local automaton."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepa.language import syntax
from pepa.language.model import Model
from pepa.language.printer import term_text
from pepa.language.rates import Rates, RateValue
from pepa.support.arrays import Floats, Integers
from pepa.support.recursion import Recursive, unwind

_Moves = dict[tuple[int, int, int], float]
"""The rate of each (action, kind, target): equal activities add up."""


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
    rate: Floats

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
        self._terms: list[syntax.Process] = []
        self._numbers: dict[object, int] = {}
        self._numbered: dict[int, int] = {}
        self._moves: dict[int, _Moves] = {}
        self._activities: dict[int, tuple[int, RateValue]] = {}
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
            for action, kind, target in moves:
                if target not in local:
                    local[target] = len(states)
                    states.append(target)
                columns += (source, action, kind, local[target])
        table, rate = np.array(columns, np.int64).reshape(-1, 4), np.array(rates, np.float64)
        terms = [self._terms[state] for state in states]
        sources, actions, kinds, targets = table[rate > 0].T
        return Automaton(terms, frozenset(columns[1::4]), sources, actions, kinds, targets, rate[rate > 0])

    def _moves_of(self, state: int) -> Recursive[_Moves]:
        if state in self._moves:
            return self._moves[state]
        term = self._terms[state]
        pending = [self.bodies.get(term.name) if isinstance(term, syntax.Constant) else term]
        moves: _Moves = {}
        while pending:
            summand = pending.pop()
            if isinstance(summand, syntax.Prefix):
                action, (rate, kind) = self._activities.get(id(summand.activity)) or self._read(summand.activity)
                known = self._numbers.get(summand.then.name) if isinstance(summand.then, syntax.Constant) else None
                key = action, kind, self._number(summand.then) if known is None else known
                moves[key] = moves.get(key, 0.0) + rate
            elif isinstance(summand, syntax.Choice):
                pending += reversed(summand.branches)
            elif summand is not None:
                for move, rate in (yield self._moves_of(self._number(summand))).items():
                    moves[move] = moves.get(move, 0.0) + rate
        self._moves[state] = moves
        return moves

    def _read(self, activity: syntax.Activity) -> tuple[int, RateValue]:
        read = self._activities[id(activity)] = (
            self.action(activity.action),
            self.rates.evaluate(activity.rate),
        )
        return read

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
