"""Ordered binary decision diagrams (Bryant, 1986). OxiDD builds them; they are kept as arrays, a level a block."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from pepa.diagram.gates import Gate, Node, in_order
from pepa.support import limits
from pepa.support.arrays import Flags, Integers
from pepa.support.errors import LimitError

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction, BDDManager

_WORKING_NODES, _CACHED_RESULTS = 4 * limits.DIAGRAM_NODES, 2**16
"""Room for the results on the way, besides the diagram itself."""


@dataclass(frozen=True, eq=False)
class DecisionDiagram:
    """Every path has a node on every level, and starts at node 0.

    Row 0 of a level's `branches` has the next node of each of its nodes if the block works, and row 1 if it is down.
    `ends` says for each node below the last level whether the condition holds.
    """

    blocks: tuple[str, ...]
    branches: list[Integers]
    ends: Flags
    helpful: tuple[str, ...] = ()
    """The blocks whose failure can make the condition hold."""

    @property
    def nodes(self) -> int:
        return sum(level.shape[1] for level in self.branches)

    @property
    def relevant(self) -> list[str]:
        return [name for name, (up, down) in zip(self.blocks, self.branches, strict=True) if (up != down).any()]

    def walk(self, level: int, down: Flags) -> Integers:
        """Where each row of `down`, which covers some levels from `level` on, leads from each node of that level."""
        nodes = self.branches[level][down[:, 0].astype(np.intp)]
        for at in range(1, down.shape[1]):
            nodes = self.branches[level + at][down[:, at, None].astype(np.intp), nodes]
        return nodes


@lru_cache(maxsize=64)
def decide(top: Node, blocks: tuple[str, ...]) -> DecisionDiagram:
    """`blocks` are in the order of the levels."""
    with _manager(len(blocks)) as manager:
        functions: dict[Node, BDDFunction] = {name: manager.var(level) for level, name in enumerate(blocks)}
        gates = [node for node in in_order(top) if isinstance(node, Gate)]
        for gate in gates:
            functions[gate] = _threshold(manager, gate, functions)
        is_monotone = all(weight > 0 for gate in gates for weight in gate.weights.values())
        return _laid_out(functions[top], blocks, is_monotone)


@lru_cache(maxsize=8)
def minimal_cuts(diagram: DecisionDiagram) -> DecisionDiagram:
    """It holds where just the blocks of a minimal cut set are down (Rauzy, 1993). `diagram` must be monotone."""
    with _manager(len(diagram.blocks)) as manager:
        works = [manager.true() if holds else manager.false() for holds in diagram.ends]
        cuts = [~each for each in works]
        for level in reversed(range(len(diagram.blocks))):
            block, pairs = manager.var(level), diagram.branches[level].T.tolist()
            cuts = [block.ite(cuts[up], cuts[down] & works[up]) for up, down in pairs]
            works = [block.ite(works[up], works[down]) for up, down in pairs]
        return _laid_out(cuts[0], diagram.blocks)


@cache
def _the_manager() -> BDDManager:
    """Each starts two threads, one with a stack of 1 GB that `ulimit -v` may not allow. The work is done on ours."""
    from oxidd.bdd import BDDManager

    os.environ.setdefault("OXIDD_STACK_SIZE", str(2**24))
    return BDDManager(_WORKING_NODES, _CACHED_RESULTS, 1)


@contextmanager
def _manager(variables: int) -> Iterator[BDDManager]:
    from oxidd.util import DDMemoryError

    manager = _the_manager()
    if manager.num_inner_nodes() > _WORKING_NODES // 20:
        manager.gc()  # earlier diagrams must not take this one's room
    manager.add_vars(max(0, variables - manager.num_vars()))
    try:
        yield manager
    except DDMemoryError:
        raise too_large() from None


def too_large() -> LimitError:
    return LimitError(
        f"the decision diagram would have over {limits.DIAGRAM_NODES:,} nodes, which is the limit",
        "name related blocks one after another, round the weights, or make like blocks one of several `units`",
    )


def _threshold(manager: BDDManager, gate: Gate, functions: Mapping[Node, BDDFunction]) -> BDDFunction:
    """By the weight that is still needed after each input, where that leaves the outcome open."""
    inputs = sorted(gate.weights.items(), key=lambda item: functions[item[0]].node_level() or 0)
    least, most = sum(min(0, w) for _, w in inputs), sum(max(0, w) for _, w in inputs)
    floors, needs, size = [least], [{gate.threshold} if least < gate.threshold <= most else set()], 0
    for _, weight in inputs:
        least, most = least - min(0, weight), most - max(0, weight)
        floors.append(least)
        needs.append({rest for need in needs[-1] for rest in (need, need - weight) if least < rest <= most})
        if (size := size + len(needs[-1])) > limits.DIAGRAM_NODES:
            raise too_large()
    below, settled = dict[int, "BDDFunction"](), (manager.false(), manager.true())

    def outcome(need: int, floor: int) -> BDDFunction:
        return below[need] if need in below else settled[need <= floor]

    for (node, weight), needed, floor in reversed(list(zip(inputs, needs, floors[1:], strict=False))):
        below = {need: functions[node].ite(outcome(need - weight, floor), outcome(need, floor)) for need in needed}
    return outcome(gate.threshold, floors[0])


def _laid_out(function: BDDFunction, blocks: Sequence[str], is_monotone: bool = True) -> DecisionDiagram:
    nodes, branches, helpful, size = [function], [], [], 0
    for level, name in enumerate(blocks):
        pairs = [(node.node_level() == level and node.cofactors()) or (node, node) for node in nodes]
        if not is_monotone and any((down & ~up).satisfiable() for up, down in pairs):
            helpful.append(name)
        numbers: dict[BDDFunction, int] = {}
        branches.append(np.array([[numbers.setdefault(each, len(numbers)) for each in pair] for pair in pairs]).T)
        nodes = list(numbers)
        if (size := size + len(nodes)) > limits.DIAGRAM_NODES:
            raise too_large()
    return DecisionDiagram(tuple(blocks), branches, np.array([node.valid() for node in nodes]), tuple(helpful))
