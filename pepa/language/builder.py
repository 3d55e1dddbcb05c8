"""Builds syntax nodes: one method for each named alternative of the grammar."""

from __future__ import annotations

from typing import Any

from lark import Token

from pepa.language import syntax
from pepa.language.keywords import PASSIVE_WORDS
from pepa.language.statements import name_of, span_of
from pepa.support.diagnostics import Span


class TreeBuilder:
    def rate_definition(self, parts: list[Any]) -> syntax.RateDefinition:
        return syntax.RateDefinition(name_of(parts[0]), parts[1], span_of(parts[0]))

    def process_definition(self, parts: list[Any]) -> syntax.ProcessDefinition:
        return syntax.ProcessDefinition(name_of(parts[0]), parts[1], span_of(parts[0]))

    def system_equation(self, parts: list[syntax.Process]) -> syntax.Process:
        return parts[0]

    def choice(self, parts: list[Any]) -> syntax.Choice:
        return syntax.Choice(tuple(parts))

    def shared(self, parts: list[Any]) -> syntax.Cooperation:
        left, opening, actions, closing, right = parts
        return syntax.Cooperation(left, actions, right, _between(opening, closing))

    def wildcard(self, parts: list[Any]) -> syntax.Cooperation:
        left, opening, _, closing, right = parts
        return syntax.Cooperation(left, None, right, _between(opening, closing))

    def parallel(self, parts: list[Any]) -> syntax.Cooperation:
        return syntax.Cooperation(parts[0], (), parts[2], span_of(parts[1]))

    def prefixed(self, parts: list[Any]) -> syntax.Prefix:
        return syntax.Prefix(*parts)

    def guarded(self, parts: list[Any]) -> syntax.Guard:
        return syntax.Guard(parts[1], parts[2], span_of(parts[0]))

    def timed(self, parts: list[Any]) -> syntax.Activity:
        return syntax.Activity(name_of(parts[0]), parts[1], span_of(parts[0]))

    def passive(self, parts: list[Any]) -> syntax.Activity:
        action, word, weight = parts
        rate = syntax.Arithmetic(weight, "*", syntax.Passive(span_of(word)), span_of(word))
        return syntax.Activity(name_of(action), rate, span_of(action))

    def weighted(self, parts: list[Any]) -> syntax.Activity:
        action, word, weight = parts
        if not (isinstance(word, syntax.RateName) and word.name == syntax.IMMEDIATE):
            word, weight = weight, word
        return syntax.Activity(name_of(action), syntax.Immediate(weight, word.span), span_of(action))

    def clocked(self, parts: list[Any]) -> syntax.Activity:
        action, word, interval, *first = parts
        clock = syntax.Clock(interval, first[0] if first else None, span_of(word))
        return syntax.Activity(name_of(action), syntax.Number(1.0), span_of(action), clock)

    def immediate(self, parts: list[Any]) -> syntax.Activity:
        return syntax.Activity(name_of(parts[0]), syntax.Immediate(), span_of(parts[0]))

    def hidden(self, parts: list[Any]) -> syntax.Hiding:
        process, slash, _, actions, closing = parts
        return syntax.Hiding(process, actions, _between(slash, closing))

    def copies(self, parts: list[Any]) -> syntax.Array:
        return syntax.Array(parts[0], parts[2], (), _between(parts[1], parts[-1]))

    def cooperating_copies(self, parts: list[Any]) -> syntax.Array:
        actions = next(part for part in parts if isinstance(part, tuple))
        return syntax.Array(parts[0], parts[2], actions, _between(parts[1], parts[-1]))

    def group(self, parts: list[Any]) -> Any:
        return parts[1]

    def constant(self, parts: list[Token]) -> syntax.Constant:
        return syntax.Constant(name_of(parts[0]), span_of(parts[0]))

    def actions(self, parts: list[Token]) -> tuple[str, ...]:
        return tuple(map(name_of, parts))

    def arithmetic(self, parts: list[Any]) -> syntax.Arithmetic:
        left, operator, right = parts
        return syntax.Arithmetic(left, str(operator), right, span_of(operator))

    def negation(self, parts: list[Any]) -> syntax.Negation:
        return syntax.Negation(parts[1], span_of(parts[0]))

    def operation(self, parts: list[Any]) -> syntax.Operation:
        left, operator, right = parts
        return syntax.Operation(str(operator), (left, right), span_of(operator))

    def call(self, parts: list[Any]) -> syntax.Operation:
        return syntax.Operation(str(parts[0]), tuple(parts[1:]), span_of(parts[0]))

    denial = conditional = call

    def number(self, parts: list[Token]) -> syntax.Number:
        return syntax.Number(float(parts[0]), span_of(parts[0]))

    def name(self, parts: list[Token]) -> syntax.Passive | syntax.RateName:
        span = span_of(parts[0])
        return syntax.Passive(span) if parts[0] in PASSIVE_WORDS else syntax.RateName(name_of(parts[0]), span)


def _between(first: Token, last: Token) -> Span:
    return Span(span_of(first).start, span_of(last).end)
