"""The values of rate expressions."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Mapping
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from pepa.language import syntax
from pepa.language.dependencies import dependency_order
from pepa.language.model import Model
from pepa.support.diagnostics import Source, Span, suggestion
from pepa.support.errors import InputError

_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Kind(IntEnum):
    """How an activity is timed. The values are bits, so that a mixture of kinds shows."""

    ACTIVE = 1
    PASSIVE = 2
    IMMEDIATE = 4


class RateValue(NamedTuple):
    """A rate, or the weight of a passive or immediate activity."""

    value: float
    kind: Kind = Kind.ACTIVE


class BadRateError(Exception):
    def __init__(self, span: Span | None, message: str) -> None:
        self.span, self.message = span, message


def rate_names(expression: syntax.Node) -> Iterator[str]:
    return (node.name for node in syntax.walk(expression) if isinstance(node, syntax.RateName))


def rates_in_order(model: Model) -> tuple[list[syntax.RateDefinition], list[list[str]]]:
    """The rate definitions, each after those that it uses; and the circles, which are left out."""
    defined = {rate.name: rate for rate in model.rates}
    order, circles = dependency_order({name: list(rate_names(rate.value)) for name, rate in defined.items()})
    return [defined[name] for name in order], circles


class Rates:
    """The values of a model's named rates. A name whose definition is at fault has none."""

    def __init__(self, model: Model) -> None:
        self.values: dict[str, RateValue] = {}
        self.faults: list[BadRateError] = []
        if all(rate.name != syntax.IMMEDIATE for rate in model.rates):
            self.values[syntax.IMMEDIATE] = RateValue(1.0, Kind.IMMEDIATE)
        definitions, self.circles = rates_in_order(model)
        for definition in definitions:
            try:
                self.values[definition.name] = self.evaluate(definition.value)
            except BadRateError as fault:
                self.faults.append(fault)
            except KeyError:
                continue

    def evaluate(self, expression: syntax.Expression | syntax.Immediate) -> RateValue:
        """Raises BadRateError for bad arithmetic, and KeyError for a name with no value."""
        if isinstance(expression, syntax.Number):
            return _finite(RateValue(float(expression.value)), expression.span)
        stack: list[RateValue] = []
        for node in reversed(list(syntax.walk(expression))):
            match node:
                case syntax.Number():
                    stack.append(self.evaluate(node))
                case syntax.RateName():
                    stack.append(self.values[node.name])
                case syntax.Passive():
                    stack.append(RateValue(1.0, Kind.PASSIVE))
                case syntax.Negation():
                    stack[-1] = RateValue(-stack[-1].value, stack[-1].kind)
                case syntax.Arithmetic():
                    stack.append(_combine(node, stack.pop(), stack.pop()))
                case syntax.Immediate():
                    if stack[-1].kind != Kind.ACTIVE:
                        raise BadRateError(node.span, "the weight of an immediate action is a plain number")
                    stack[-1] = RateValue(stack[-1].value, Kind.IMMEDIATE)
        return stack[0]


def _combine(node: syntax.Arithmetic, left: RateValue, right: RateValue) -> RateValue:
    if node.operator in "+-":
        sound = left.kind == right.kind
    else:
        sound = right.kind == Kind.ACTIVE or (node.operator == "*" and left.kind == Kind.ACTIVE)
    kind = max(left.kind, right.kind)
    if not sound:
        word = kind.name.lower()
        raise BadRateError(node.span, f"a rate that is {word} can only be given a weight, as in `2*infty`")
    if node.operator == "/" and right.value == 0:
        raise BadRateError(node.span, "division by zero")
    value = _OPERATIONS[node.operator](left.value, right.value)
    if value == 0 and node.operator in "*/" and left.value and right.value:
        raise BadRateError(node.span, "the result is too small to tell from 0")
    return _finite(RateValue(value, kind), node.span)


def _finite(rate: RateValue, span: Span | None) -> RateValue:
    if not math.isfinite(rate.value):
        raise BadRateError(span, "the value is infinite or not a number")
    return rate


def with_rates(model: Model, values: Mapping[str, float]) -> Model:
    """The model with new values for some rates. A rate that it uses but never defines may be supplied."""
    if not values:
        return model
    known = dict.fromkeys(rate.name for rate in model.rates)
    supplied = [name for name in values if name not in known]
    if supplied:
        known |= dict.fromkeys(rate_names(model))
    unplaced = Source(model.source.path)
    faults = [
        unplaced.error(None, f"the model has no rate or constant `{name}` to set", suggestion(name, known))
        for name in supplied
        if name not in known
    ]
    if faults:
        raise InputError(faults)
    rates = [
        replace(rate, value=syntax.Number(values[rate.name], rate.span)) if rate.name in values else rate
        for rate in model.rates
    ]
    rates += [syntax.RateDefinition(name, syntax.Number(values[name])) for name in supplied]
    return replace(model, rates=tuple(rates))


def size_constants(model: Model) -> set[str]:
    """The constants on which the size of an array depends."""
    uses = {rate.name: rate.value for rate in model.rates}
    arrays = (node for node in syntax.walk(model) if isinstance(node, syntax.Array))
    pending = [name for array in arrays for name in rate_names(array.size)]
    found: set[str] = set()
    while pending:
        if (name := pending.pop()) not in found and name in uses:
            found.add(name)
            pending += rate_names(uses[name])
    return found
