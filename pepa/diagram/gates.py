"""A condition on blocks, as a circuit of threshold gates with whole weights."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from pepa.language.formulas import Formula, Literal, Operation, Program, apply
from pepa.support.errors import InputError, LimitError

_Member = TypeVar("_Member")
_MOST_TERMS = 10_000
"""A product of sums is multiplied out, and may have so many terms."""


@dataclass(frozen=True, eq=False)
class Gate:
    """It works while the weights of its working inputs add up to `threshold` or more."""

    weights: Mapping[Node, int]
    threshold: int

    @property
    def is_series(self) -> bool:
        least, total = min(self.weights.values(), default=0), sum(self.weights.values())
        return least > 0 and total - least < self.threshold <= total

    @property
    def is_parallel(self) -> bool:
        return 0 < self.threshold <= min(self.weights.values(), default=0)


Node: TypeAlias = Gate | str
"""A gate, or the name of a block."""
_Sum: TypeAlias = dict[Node | None, Fraction | int]
"""The weight of each node, and under None a constant."""


@dataclass(frozen=True, eq=False)
class Works(Formula):
    """In a formula: 1 while the node works."""

    node: Node


@dataclass(frozen=True, eq=False)
class Delivers(Formula):
    """In a formula: what a block delivers."""

    block: str


@dataclass(frozen=True, eq=False)
class Supply(Gate):
    """It works while a `flow`, a formula of `Works` and `Delivers`, meets a demand.

    That is no function of which blocks work, so it has no decision diagram. Its weights only say which it depends on.
    """

    flow: Formula
    demand: float

    @staticmethod
    def of(flow: Formula, demand: float) -> Supply:
        return Supply(dict.fromkeys(_nodes_of(flow), 1), 1, flow, demand)

    @property
    def is_series(self) -> bool:
        return False


def falls_short(flow: Formula, demand: float) -> Formula:
    """1 where a flow is below a demand by more than rounding."""
    return apply("<", flow, demand * (1 - 1e-12))


def _nodes_of(formula: Formula) -> list[Node]:
    leaves = Program([formula]).leaves
    return [
        each.node if isinstance(each, Works) else each.block for each in leaves if isinstance(each, Works | Delivers)
    ]


def blocks_of(formula: Formula) -> list[str]:
    return blocks_in(*_nodes_of(formula))


def is_binary(*tops: Node) -> bool:
    """Whether some nodes depend on nothing but which blocks work."""
    return not any(isinstance(node, Supply) for node in in_order(*tops))


def all_of(nodes: Iterable[Node]) -> Node:
    inputs = dict.fromkeys(nodes, 1)
    return next(iter(inputs)) if len(inputs) == 1 else Gate(inputs, len(inputs))


def any_of(nodes: Iterable[Node]) -> Node:
    inputs = dict.fromkeys(nodes, 1)
    return next(iter(inputs)) if len(inputs) == 1 else Gate(inputs, 1)


def in_order(*tops: Node) -> list[Node]:
    """Every node once, after its inputs, and otherwise as written."""
    done: dict[Node, None] = {}
    pending = list(reversed(tops))
    while pending:
        node = pending[-1]
        inputs = node.weights if isinstance(node, Gate) and node not in done else ()
        if missing := [each for each in inputs if each not in done]:
            pending += reversed(missing)
        else:
            done[pending.pop()] = None
    return list(done)


def blocks_in(*tops: Node) -> list[str]:
    return [node for node in in_order(*tops) if isinstance(node, str)]


def series_factors(top: Node) -> Iterator[Node]:
    """Nodes that must all work, none of which is itself a series."""
    pending, seen = [top], set[Node]()
    while pending:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            if isinstance(node, Gate) and node.is_series:
                pending += reversed(list(node.weights))
            else:
                yield node


def node_of(formula: Formula) -> Node:
    """It works where the formula, over `Works` leaves, is not 0. Numbers count as the decimals that were written."""
    sums: dict[Formula, _Sum] = {}
    for each in Program([formula]).nodes:
        match each:
            case Works(node):
                sums[each] = {node: 1}
            case Literal(value) if math.isfinite(value):
                sums[each] = {None: Fraction(repr(value))}
            case Operation(operator, operands):
                sums[each] = _applied(operator, [sums[operand] for operand in operands])
            case _:
                raise InputError("it can only have blocks, sections and finite numbers")
    return _not_zero(sums[formula])


def monotone(top: Node) -> Node | None:
    """The same condition with no negative weight, by De Morgan's laws; None if a block is left negated."""
    forms: dict[tuple[Node, int], Node | None] = {}
    for node in in_order(top):
        if isinstance(node, str):
            forms[node, 1], forms[node, -1] = node, None
            continue
        for sign, threshold in ((1, node.threshold), (-1, 1 - node.threshold)):
            weights: dict[Any, int] = {}
            for each, weight in node.weights.items():
                own = forms[each, 1 if sign * weight > 0 else -1]
                weights[own], threshold = weights.get(own, 0) + abs(weight), threshold - min(0, sign * weight)
            is_one_input = len(weights) == 1 and 0 < threshold <= sum(weights.values())
            is_the_same = (weights, threshold) == (node.weights, node.threshold)
            gate = next(iter(weights)) if is_one_input else node if is_the_same else Gate(weights, threshold)
            forms[node, sign] = None if None in weights else gate
    return forms[top, 1]


def _applied(operator: str, operands: list[_Sum]) -> _Sum:
    match operator, operands:
        case "+", [left, right]:
            return _plus(left, right)
        case "-", [left, right]:
            return _plus(left, right, -1)
        case "*", [left, right]:
            return _times(left, right)
        case "/", [left, {None: divisor, **others}] if divisor and not others:
            return _times(left, {None: 1 / Fraction(divisor)})
        case "not", [operand]:
            return {_negated(_not_zero(operand)): 1}
        case "and" | "or", _:
            return {(all_of if operator == "and" else any_of)(map(_not_zero, operands)): 1}
        case ">=" | ">", [left, right]:
            return {_positive(_plus(left, right, -1), or_zero=operator == ">="): 1}
        case "<=" | "<", [left, right]:
            return {_positive(_plus(right, left, -1), or_zero=operator == "<="): 1}
        case "==" | "!=", [left, right]:
            differs = _not_zero(_plus(left, right, -1))
            return {differs if operator == "!=" else _negated(differs): 1}
    raise InputError(f"`{operator}` cannot be used in this way", "use `and`, `or`, sums with weights, and comparisons")


def _plus(left: _Sum, right: _Sum, sign: int = 1) -> _Sum:
    return left | {node: left.get(node, 0) + sign * weight for node, weight in right.items()}


def _times(left: _Sum, right: _Sum) -> _Sum:
    if len(left) * len(right) > _MOST_TERMS:
        raise LimitError(f"a product has over {_MOST_TERMS:,} terms", "write `and` for `*`, and `or` for `+`")
    product: _Sum = {}
    for one, weight in left.items():
        for other, factor in right.items():
            node = other if one is None else one if other is None else all_of([one, other])
            product[node] = product.get(node, 0) + weight * factor
    return product


def _positive(total: _Sum, or_zero: bool = False) -> Node:
    scale = math.lcm(*(weight.denominator for weight in total.values()))
    weights = {node: int(weight * scale) for node, weight in total.items() if node is not None and weight}
    threshold, common = (not or_zero) - int(total.get(None, 0) * scale), math.gcd(*weights.values()) or 1
    weights, threshold = {node: weight // common for node, weight in weights.items()}, -(-threshold // common)
    return next(iter(weights)) if [*weights.values(), threshold] == [1, 1] else Gate(weights, threshold)


def _not_zero(total: _Sum) -> Node:
    if min(total.values()) >= 0:
        return _positive(total)
    return any_of([_positive(total), _positive(_plus({}, total, -1))])


def _negated(node: Node) -> Node:
    return Gate({node: -1}, 0)


def connected(groups: Sequence[Sequence[_Member]]) -> list[tuple[list[_Member], list[int]]]:
    """Groups that overlap are merged. Each that results has its members, and the numbers of the groups in it."""
    found: dict[_Member, list[int]] = {}
    for number, group in enumerate(groups):
        for each in group:
            found.setdefault(each, []).append(number)
    merged, seen = [], set[int]()
    for first in range(len(groups)):
        members, numbers, pending = dict[_Member, None](), [], [first]
        while pending:
            if (number := pending.pop()) not in seen:
                seen.add(number)
                numbers.append(number)
                pending += [other for each in groups[number] if each not in members for other in found[each]]
                members |= dict.fromkeys(groups[number])
        if numbers:
            merged.append((list(members), sorted(numbers)))
    return merged


def with_working(top: Node, blocks: Collection[str]) -> Node:
    """A binary node, with some of its blocks taken as working."""
    new: dict[Node, Node] = {}
    for node in in_order(top):
        if isinstance(node, str):
            new[node] = Gate({}, 0) if node in blocks else node
        else:
            new[node] = Gate({new[each]: weight for each, weight in node.weights.items()}, node.threshold)
    return new[top]
