"""Orders of the blocks that may keep a decision diagram small. No one heuristic suits every condition."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from pepa.diagram.gates import Gate, Node, blocks_in, in_order
from pepa.support.arrays import Flags, Floats, Integers
from pepa.support.kernels import kernel
from pepa.support.recursion import Recursive, unwind

_MERGES, _PULLS = 4, 30
"""The rounds in which modules are merged, and in which nodes are pulled together."""


class _Outline(NamedTuple):
    """A circuit whose leaves are modules: blocks that the rest sees only together. The last node is the top.

    A node has `inputs`, which come before it; or else `blocks`.
    """

    inputs: list[list[int]]
    blocks: list[list[str]]


def orders(top: Node) -> Iterator[list[str]]:
    """That of the text; two depth-first ones; and three in which related nodes are pulled together from some start."""
    yield blocks_in(top)
    outline = _outline(top)

    def blocks(leaves: Sequence[int]) -> list[str]:
        return [name for leaf in leaves for name in outline.blocks[leaf]]

    yield blocks(deep := _depth_first(outline, 1))
    if len(deep) > 1:
        edges = np.array([(gate, each) for gate, own in enumerate(outline.inputs) for each in own]).T.copy()
        for start in (_heaviest_first(outline, edges), deep, sorted(deep)):
            yield blocks(_pulled_together(outline, edges, start))
        yield blocks(_depth_first(outline, -1))


def _outline(top: Node) -> _Outline:
    """Leaves that have the same users become one, and so does a gate with leaves that it alone uses."""
    nodes = in_order(top)
    inputs = _flattened([node for node in nodes if isinstance(node, Gate)])
    blocks: dict[Node, list[str]] = {node: [node] for node in nodes if isinstance(node, str)}
    for _ in range(_MERGES):
        users: dict[Node, list[Node]] = {}
        for gate, own in inputs.items():
            for each in own:
                users.setdefault(each, []).append(gate)
        for gate, own in list(inputs.items()):
            modules: dict[tuple[Node, ...], Node] = {}
            for each in [each for each in own if each in blocks]:
                if (first := modules.setdefault(tuple(users[each]), each)) is not each:
                    blocks[first] += blocks.pop(each)
                    for user in users[each]:
                        del inputs[user][each]
            if all(each in blocks and len(users[each]) == 1 for each in own):
                blocks[gate] = [name for each in inputs.pop(gate) for name in blocks.pop(each)]
    numbers = {node: at for at, node in enumerate(node for node in nodes if node in inputs or node in blocks)}
    numbered = [[numbers[each] for each in inputs.get(node, ())] for node in numbers]
    return _Outline(numbered, [blocks.get(node, []) for node in numbers])


def _flattened(gates: Sequence[Gate]) -> dict[Node, dict[Node, None]]:
    """Each gate's inputs, the heaviest first. It takes in those of a gate of its own kind that no other uses."""
    uses = Counter(each for gate in gates for each in gate.weights)
    kinds: dict[Node, object] = {g: "and" if g.is_series else "or" if g.is_parallel else g for g in gates}
    inputs: dict[Node, dict[Node, None]] = {}
    for gate in gates:
        own = inputs[gate] = {}
        for each, _ in sorted(gate.weights.items(), key=lambda item: -abs(item[1])):
            own |= inputs.pop(each) if uses[each] == 1 and kinds.get(each) == kinds[gate] else {each: None}
    return inputs


def _depth_first(outline: _Outline, sign: int) -> list[int]:
    """A gate goes on with the input that has the least share of its leaves still to place.

    Of equal ones, it takes that with the fewest such leaves; or, with a negative `sign`, the most.
    """
    below, order, placed = list[int](), list[int](), 0  # leaves, as bits
    for node, own in enumerate(outline.inputs):
        below.append(reduce(or_, (below[each] for each in own), 0) or 1 << node)

    def novelty(node: int) -> tuple[float, int]:
        new = (below[node] & ~placed).bit_count()
        return new / below[node].bit_count(), sign * new

    def visit(node: int) -> Recursive[None]:
        nonlocal placed
        if not (rest := outline.inputs[node]) and below[node] & ~placed:
            order.append(node)
            placed |= below[node]
        while rest := sorted((each for each in rest if below[each] & ~placed), key=novelty):
            for each in rest[: 1 + len(rest) // 16]:  # a wide gate cannot afford to sort after each
                yield visit(each)

    unwind(visit(len(below) - 1))
    return order


def _heaviest_first(outline: _Outline, edges: Integers) -> list[int]:
    """Dynamic weight assignment (Minato, Ishiura and Yajima, 1990)."""
    is_leaf = np.array([not each for each in outline.inputs])
    order, weights = np.zeros(is_leaf.sum(), np.int64), np.zeros((2, len(is_leaf)))
    _weigh(edges[0], edges[1], is_leaf, weights[0], weights[1], order)
    return list(order.tolist())


@kernel
def _weigh(gates: Integers, inputs: Integers, is_open: Flags, counts: Floats, weights: Floats, order: Integers) -> None:
    """Each gate shares its weight among the inputs that still have leaves. The heaviest leaf is placed next."""
    for place in range(len(order)):
        for node in range(len(is_open)):
            counts[node], weights[node] = is_open[node], 0
        for edge in range(len(gates)):
            counts[gates[edge]] += counts[inputs[edge]] > 0
        weights[-1] = 1
        for edge in range(len(gates) - 1, -1, -1):
            if counts[inputs[edge]]:
                weights[inputs[edge]] += weights[gates[edge]] / counts[gates[edge]]
        best = -1
        for node in range(len(is_open)):
            if is_open[node] and (best < 0 or weights[node] > weights[best]):
                best = node
        order[place], is_open[best] = best, False


def _pulled_together(outline: _Outline, edges: Integers, leaves: Sequence[int]) -> list[int]:
    """FORCE (Aloul, Markov and Sakallah, 2003): each node moves to the mean centre of the gates that it is in."""
    place = {leaf: float(at) for at, leaf in enumerate(leaves)}
    for node, own in enumerate(outline.inputs):
        if own:
            place[node] = sum(place[each] for each in own) / len(own)
    places, own_gates = np.array([place[node] for node in range(len(place))]), np.unique(edges[0])
    gates, members = np.append(edges[0], own_gates), np.append(edges[1], own_gates)
    sizes, shares = np.bincount(gates)[gates], np.bincount(members)
    for _ in range(_PULLS):
        centres = np.bincount(gates, places[members])[gates] / sizes
        places = (np.bincount(members, centres) / shares).argsort(kind="stable").argsort()
    return sorted(leaves, key=places.__getitem__)
