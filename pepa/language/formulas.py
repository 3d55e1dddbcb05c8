"""Formulas: arithmetic and logic over leaves whose values are supplied later.

A formula over `Count` leaves has a value in each state. A formula over the leaves of measures.py is a measure.
Nodes may be shared, and are told apart by identity, so that each is worked out once.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from pepa.language import rounding


class Formula:
    def __add__(self, other: Formula | float) -> Formula:
        return apply("+", self, other)

    def __sub__(self, other: Formula | float) -> Formula:
        return apply("-", self, other)

    def __rsub__(self, other: float) -> Formula:
        return apply("-", other, self)

    def __mul__(self, other: Formula | float) -> Formula:
        return apply("*", self, other)

    def __truediv__(self, other: Formula | float) -> Formula:
        return apply("/", self, other)

    def __rtruediv__(self, other: float) -> Formula:
        return apply("/", other, self)


@dataclass(frozen=True, eq=False)
class Literal(Formula):
    value: float


@dataclass(frozen=True, eq=False)
class Count(Formula):
    """A sum over the components, in which each is worth what its local state is; any other state is worth 0."""

    worth: Mapping[str, float]

    @staticmethod
    def total(counts: Iterable[Count]) -> Count:
        worth: dict[str, float] = {}
        for count in counts:
            for name, value in count.worth.items():
                worth[name] = worth.get(name, 0) + value
        return Count(worth)

    def times(self, factor: float) -> Count:
        return Count({state: number * factor for state, number in self.worth.items() if number})


@dataclass(frozen=True, eq=False)
class Operation(Formula):
    operator: str
    operands: tuple[Formula, ...]


def apply(operator: str, *operands: Formula | float) -> Formula:
    return Operation(operator, tuple(each if isinstance(each, Formula) else Literal(each) for each in operands))


def share(own: Any, rest: Any) -> Any:
    """One of two shares that add up to 1. The larger is known better as the complement of the smaller."""
    return np.where(rest < own, 1 - rest, own)


def _nines(up: Any, down: Any) -> Any:
    return np.where(up < down, -np.log1p(-up) / math.log(10), -np.log10(down))


def _truth(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: function(*operands) * 1.0


COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "!=": np.not_equal,
    ">=": np.greater_equal,
    ">": np.greater,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "min": np.minimum,
    "max": np.maximum,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "pow": np.float_power,
    "abs": np.abs,
    "floor": rounding.floor,
    "ceil": rounding.ceil,
    "mod": rounding.mod,
    "if": np.where,
    "share": share,
    "nines": _nines,
    "not": _truth(np.logical_not),
    "and": _truth(lambda *operands: reduce(np.logical_and, operands, True)),
    "or": _truth(lambda *operands: reduce(np.logical_or, operands, False)),
    **{sign: _truth(function) for sign, function in COMPARISONS.items()},
}
_SLOPES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "+": lambda a, b: (1.0, 1.0),
    "-": lambda a, b: (1.0, -1.0),
    "*": lambda a, b: (b, a),
    "/": lambda a, b: (np.divide(1, b), -np.divide(a, b) / b),
    "exp": lambda a: (np.exp(a),),
    "log": lambda a: (np.divide(1, a),),
    "sqrt": lambda a: (0.5 / np.sqrt(a),),
    "pow": lambda a, b: (b * np.float_power(a, b - 1), np.where(a == 0, 0.0, np.float_power(a, b) * np.log(a))),
    "abs": lambda a: (np.where(a < 0, -1.0, 1.0),),
    "floor": lambda a: (0.0,),
    "ceil": lambda a: (0.0,),
    "mod": lambda a, b: (1.0, -rounding.quotient(a, b)),
    "share": lambda own, rest: (1.0 * (rest >= own), -1.0 * (rest < own)),
    "nines": lambda up, down: (0.0, np.divide(-1 / math.log(10), down)),
}
"""The partial derivatives of the operators that combine measures."""


class Program:
    """Some formulas, laid out so that every node comes after its operands."""

    def __init__(self, roots: Iterable[Formula]) -> None:
        self.roots = dict.fromkeys(roots)
        self.nodes: dict[Formula, None] = {}
        pending = list(reversed(self.roots))
        while pending:
            node = pending[-1]
            operands = node.operands if isinstance(node, Operation) and node not in self.nodes else ()
            if missing := [each for each in reversed(operands) if each not in self.nodes]:
                pending += missing
            else:
                self.nodes[pending.pop()] = None
        self.leaves = [node for node in self.nodes if not isinstance(node, Operation | Literal)]
        self._uses = Counter(each for node in self.nodes if isinstance(node, Operation) for each in node.operands)

    def results(self, leaf: Callable[[Any], Any]) -> Iterator[tuple[Formula, Any]]:
        """Each root with its value, given the value of each leaf: a number or an array. Division by 0 is infinite."""
        values: dict[Formula, Any] = {}
        uses = self._uses.copy()
        for node in self.nodes:
            if isinstance(node, Operation):
                with np.errstate(all="ignore"):
                    values[node] = FUNCTIONS[node.operator](*(values[each] for each in node.operands))
                for each in node.operands:
                    uses[each] -= 1
                    if not uses[each]:
                        del values[each]  # long arrays would crowd the cache
            else:
                values[node] = node.value if isinstance(node, Literal) else leaf(node)
            if node in self.roots:
                yield node, values[node] if uses[node] else values.pop(node)


def evaluate(formula: Formula, leaf: Callable[[Any], Any]) -> Any:
    return dict(Program([formula]).results(leaf))[formula]


def substituted(formula: Formula, meaning: Callable[[Formula], Formula | None]) -> Formula:
    """The formula with another in the place of each node to which `meaning` gives one."""
    found: dict[Formula, Formula] = {}
    for node in Program([formula]).nodes:
        own = meaning(node)
        if own is None and isinstance(node, Operation):
            own = Operation(node.operator, tuple(found[each] for each in node.operands))
        found[node] = own or node
    return found[formula]


def gradient(formula: Formula, leaf: Callable[[Any], Any]) -> dict[Formula, Any]:
    """The derivative by each leaf, accumulated in reverse."""
    program = Program([formula])
    values = dict(Program(program.nodes).results(leaf))
    slopes: dict[Formula, Any] = {formula: 1.0}
    with np.errstate(all="ignore"):
        for node in reversed(program.nodes):
            if isinstance(node, Operation):
                own = _SLOPES[node.operator](*(values[each] for each in node.operands))
                for operand, slope in zip(node.operands, own, strict=True):
                    slopes[operand] = slopes.get(operand, 0.0) + slopes[node] * slope
    return {each: slopes[each] for each in program.leaves}
