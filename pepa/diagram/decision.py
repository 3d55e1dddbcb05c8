"""Ordered binary decision diagrams (Bryant, 1986), kept as arrays, a level a block."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pepa.diagram.gates import Gate, Node, in_order
from pepa.diagram.node_table import CHOICE, DOWN, FALSE, LEVEL, NODE, START, TRUE, UP, WITHOUT, NodeTable
from pepa.diagram.ordering import orders
from pepa.support import limits
from pepa.support.arrays import Array, Flags, Indices, Integers
from pepa.support.errors import LimitError

_FIRST_STEPS = 2**14
"""No other order is tried once one takes no more steps."""
_MOST_PLACES = 16 * limits.DIAGRAM_NODES
"""A node is repeated on each level that an edge to it passes."""
_CUT_STEPS = 16 * limits.DIAGRAM_NODES
"""The search for cut sets ends as soon as it is on course to take more."""


@dataclass(frozen=True, eq=False)
class DecisionDiagram:
    """Every path has a node on every level, and starts at node 0.

    Row 0 of a level's `branches` has the next node of each of its nodes if the block works, and row 1 if it is down.
    `ends` says for each node below the last level whether the condition holds.
    """

    blocks: tuple[str, ...]
    branches: list[Integers]
    ends: Flags
    reduced: Indices
    """Its nodes with none repeated, as a `NodeTable` has them. The last is the first of every path."""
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
        nodes = self.branches[level].take(down[:, 0].astype(np.intp), axis=0)
        for at in range(1, down.shape[1]):
            nodes = self.branches[level + at][down[:, at, None].astype(np.intp), nodes]
        return nodes


@lru_cache(maxsize=64)
def decide(top: Node, blocks: tuple[str, ...]) -> DecisionDiagram:
    """`blocks` are in the order of the levels."""
    return _first_built(_Attempt(in_order(top), blocks))


@lru_cache(maxsize=64)
def decide_in_any_order(top: Node, groups: tuple[tuple[str, ...], ...]) -> DecisionDiagram:
    """In an order that keeps it small. Each of the `groups` of blocks stays as it is."""
    nodes, group_of = in_order(top), {name: group for group in groups for name in group}
    attempts: dict[tuple[str, ...], _Attempt] = {}
    for names in orders(top):
        blocks = tuple(name for group in dict.fromkeys(group_of[n] for n in (*names, *group_of)) for name in group)
        if blocks not in attempts:
            attempts[blocks] = _Attempt(nodes, blocks)
            if diagram := attempts[blocks].diagram(_FIRST_STEPS):
                return diagram
    return _first_built(*attempts.values())


def _first_built(fallback: _Attempt, *others: _Attempt) -> DecisionDiagram:
    """A race, in rounds of ever more steps. Those that have come furthest get the most, and the `fallback` least."""
    steps = _FIRST_STEPS
    while ranked := [each for each in (*sorted(others, key=lambda each: -each.progress), fallback) if each.table]:
        for rank, attempt in enumerate(ranked, 1):
            if diagram := attempt.diagram(steps // rank):
                return diagram
        steps += steps // 2
    raise too_large()


class _Attempt:
    """The building of a diagram in one order. It has no `table` once that has proved too large."""

    def __init__(self, nodes: Sequence[Node], blocks: tuple[str, ...]) -> None:
        self._blocks, self.table = blocks, None
        self._is_monotone = all(w > 0 for gate in nodes if isinstance(gate, Gate) for w in gate.weights.values())
        with suppress(LimitError):
            program, last = _program(nodes, blocks)
            self.table = NodeTable(program, len(blocks), [last])

    @property
    def progress(self) -> float:
        return self.table.progress if self.table else 0.0

    def diagram(self, steps: int) -> DecisionDiagram | None:
        """None unless it is built within so many steps in all."""
        if (table := self.table) is None or not (table.run(steps) or table.is_full):
            return None
        self.table = None
        with suppress(LimitError):
            nodes, (root,) = _results(table)
            return _laid_out(nodes, root, self._blocks, () if self._is_monotone else _helpful(nodes, self._blocks))
        return None


def _results(table: NodeTable) -> tuple[Indices, Indices]:
    if table.is_full or len((found := table.results())[0]) > limits.DIAGRAM_NODES:
        raise too_large()
    return found


def _program(nodes: Sequence[Node], blocks: Sequence[str]) -> tuple[Array, int]:
    """The rows that build each node in turn, and the row of the last. A gate takes its deepest input first."""
    rows = [*START, *((NODE, TRUE, FALSE, level) for level in range(len(blocks)))]
    levels: dict[Node, int] = {name: level for level, name in enumerate(blocks)}
    row_of, pieces, before = {name: len(START) + level for name, level in levels.items()}, list[Array](), 0
    for gate in (node for node in nodes if isinstance(node, Gate)):
        inputs = sorted(gate.weights, key=levels.__getitem__)
        levels[gate] = levels[inputs[0]] if inputs else 0
        if (in_series := gate.is_series) or gate.is_parallel:
            last = row_of[inputs[-1]]
            for each in inputs[-2::-1]:
                rows.append((CHOICE, row_of[each], last, FALSE) if in_series else (CHOICE, row_of[each], TRUE, last))
                last = before + len(rows) - 1
        else:
            weighted = [(row_of[each], gate.weights[each]) for each in inputs]
            own, last = _vote(weighted, gate.threshold, before + len(rows))
            pieces += [np.array(rows, np.int32).reshape(-1, 4), *own]
            rows, before = [], before + len(rows) + sum(map(len, own))
        row_of[gate] = last
    return np.concatenate([*pieces, np.array(rows, np.int32).reshape(-1, 4)]), row_of[nodes[-1]]


def _vote(inputs: Sequence[tuple[int, int]], threshold: int, first: int) -> tuple[list[Array], int]:
    """Rows from `first` on, and that of the result: one for each weight that may be needed of an input and the rest."""
    least, most = sum(min(0, w) for _, w in inputs), sum(max(0, w) for _, w in inputs)
    if not least < threshold <= most:
        return [], int(threshold <= least)
    needs, later, size = np.array([threshold], np.int64 if most - least < 2**61 else object), [], 0
    for _, weight in inputs:
        least, most = least - min(0, weight), most - max(0, weight)
        rests = np.array([needs - weight, needs])
        is_open = (least < rests) & (rests <= most)
        needs, numbers = np.unique(rests[is_open], return_inverse=True)
        later.append((rests <= least, is_open, numbers))
        if (size := size + len(needs)) > limits.DIAGRAM_NODES:
            raise too_large()
    pieces, below = [], first
    for (row, _), (is_met, is_open, numbers) in zip(inputs[::-1], later[::-1], strict=True):
        piece = np.empty((is_met.shape[1], 4), np.int32)
        piece[:, :2], piece[:, 2:] = (CHOICE, row), is_met.T
        piece[:, 2:].T[is_open] = below + numbers
        pieces.append(piece)
        below, first = first, first + len(piece)
    return pieces, below


def _helpful(nodes: Indices, blocks: Sequence[str]) -> tuple[str, ...]:
    """The blocks with a node whose `DOWN` may hold where its `UP` does not."""
    level, up, down = nodes[len(START) :].T
    program = np.concatenate([START, _rows(NODE, up, down, level), _rows(CHOICE, up, FALSE, down)])
    table = NodeTable(program, len(blocks), np.arange(len(nodes), len(program)))
    table.run(2**62)
    return tuple(blocks[each] for each in np.unique(level[_results(table)[1] != FALSE]))


@lru_cache(maxsize=8)
def minimal_cuts(diagram: DecisionDiagram) -> DecisionDiagram:
    """It holds where just the blocks of a minimal cut set are down (Rauzy, 1993). `diagram` must be monotone.

    A node's cut sets are those of its `UP`; and, with its own block, those of its `DOWN` that are not among them.
    """
    level, up, down = diagram.reduced[len(START) :].T
    cuts = np.append([TRUE, FALSE], 3 + 2 * np.arange(len(level)))  # the row of each node's sets
    pairs = np.hstack([_rows(WITHOUT, cuts[down], cuts[up], FALSE), _rows(NODE, cuts[up], cuts[2:] - 1, level)])
    root = cuts[-1] if len(level) else cuts[int(diagram.ends[0])]
    table = NodeTable(np.concatenate([START, pairs.reshape(-1, 4)]), len(diagram.blocks), [root])
    while not table.run(table.steps + _CUT_STEPS // 16):
        if table.is_full or table.steps > table.progress * _CUT_STEPS:  # the later rows are the harder ones
            raise too_large()
    nodes, (root,) = _results(table)
    return _laid_out(nodes, root, diagram.blocks, are_sets=True)


def _rows(*columns: Array | int) -> Array:
    return np.stack(np.broadcast_arrays(*columns), axis=1)


def too_large() -> LimitError:
    return LimitError(
        f"the decision diagram would have over {limits.DIAGRAM_NODES:,} nodes, which is the limit",
        "name related blocks one after another, round the weights, or make like blocks one of several `units`",
    )


def _laid_out(
    nodes: Indices, root: int, blocks: tuple[str, ...], helpful: tuple[str, ...] = (), are_sets: bool = False
) -> DecisionDiagram:
    columns, here, branches, size = nodes.T.astype(np.intp, order="C"), np.array([root], np.intp), [], 0
    numbers = np.empty(len(nodes), np.intp)
    for level in range(len(blocks)):
        is_own = columns[LEVEL, here] == level
        steps = np.where(is_own, columns[UP : DOWN + 1, here], [here, here * (not are_sets)])
        # Whichever of a node's places is written last stands for them all, which spares a sort.
        numbers[steps.ravel()] = places = np.arange(steps.size)
        here = steps.ravel()[numbers[steps.ravel()] == places]
        numbers[here] = places[: len(here)]
        branches.append(numbers[steps])
        if (size := size + len(here)) > _MOST_PLACES:
            raise too_large()
    return DecisionDiagram(blocks, branches, here == TRUE, nodes, helpful)
