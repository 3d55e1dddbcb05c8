"""The nodes of decision diagrams, each made once, and the operations that make them (Brace, Rudell and Bryant, 1990).

A program says what to make. Its work can be stopped and taken up again, so several programs can race.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pepa.support import limits
from pepa.support.arrays import Array, Indices
from pepa.support.kernels import inline, kernel

FALSE, TRUE = 0, 1
"""The first two nodes of a table, and the first two rows of a program."""
LEVEL, UP, DOWN, _NEXT = range(4)
"""The columns of a node: its block's level, the node that follows if that works, and if it is down."""
NODE, CHOICE, WITHOUT = range(3)
"""A row of a program has one of these, and then names earlier rows:

- `NODE, up, down, level`;
- `CHOICE, f, g, h`: if f then g else h;
- `WITHOUT, f, g, FALSE`: the sets of f that are not in g. These are zero-suppressed diagrams (Minato, 1993), in which
  a path has a set's blocks down, and all those that it skips are working.
"""
START = [(NODE, FALSE, FALSE, 0), (NODE, TRUE, TRUE, 0)]

_F, _G, _H, _LEVEL, _FIRST = range(5)
"""The columns of the stack: operands, their top level, and the first of the two results below, or -1."""
_SIZE, _LINKED, _ROW, _DEPTH, _STEPS = range(5)
_SETS = -1
"""The third operand of `WITHOUT`, on the stack and in the cache."""
_STEPS_AT_ONCE = 2**20
_FIRST_ROOM, _ROOM = 2**10, 2 ** (4 * limits.DIAGRAM_NODES).bit_length()
"""The nodes that a table holds, with the results on the way."""


class NodeTable:
    """It runs a `program` on so many `levels`. The `wanted` rows are its results."""

    def __init__(self, program: Array, levels: int, wanted: Sequence[int] | Array) -> None:
        self._program, self._wanted = np.ascontiguousarray(program, np.int32), np.asarray(wanted, np.intp)
        self._found = np.zeros(len(program), np.int32)
        self._found[TRUE] = TRUE
        self._stack, self._state = np.zeros((levels + 1, 5), np.int32), np.array([2, 2, 2, 0, 0])
        self._nodes = np.array([[levels, FALSE, FALSE, 0], [levels, TRUE, TRUE, 0]], np.int32)
        self._resize(_FIRST_ROOM)
        self._stuck_at, self.is_full = 0, False

    @property
    def steps(self) -> int:
        return int(self._state[_STEPS])

    @property
    def progress(self) -> float:
        """The share of the rows that are done."""
        return float(self._state[_ROW] / len(self._program))

    def run(self, steps: int) -> bool:
        """Go on, up to so many steps in all or until the table `is_full`. Whether the program is done."""
        while self.progress < 1 and self.steps < steps and not self.is_full:
            if self._state[_SIZE] < len(self._nodes):
                tables = self._nodes, self._buckets, self._cache, self._stack, self._state
                _run(self._program, self._found, *tables, min(steps, self.steps + _STEPS_AT_ONCE))
            elif len(self._nodes) < _ROOM:
                self._resize(min(4 * len(self._nodes), _ROOM))
            else:
                self._keep_the_needed()
                self.is_full = self._stuck_at == self._state[_ROW] or self._state[_SIZE] > 0.75 * _ROOM
                self._stuck_at = self._state[_ROW]
                self._resize(_ROOM)
        return self.progress == 1

    def results(self) -> tuple[Indices, Indices]:
        """The nodes that the wanted rows lead to, each after those that follow it; and those rows' own numbers."""
        self._keep_the_needed()
        return self._nodes[: self._state[_SIZE], :_NEXT].copy(), self._found[self._wanted]

    def _resize(self, room: int) -> None:
        kept = self._nodes[: self._state[_SIZE]]
        self._nodes = np.empty((room, 4), np.int32)
        self._nodes[: len(kept)] = kept
        self._buckets, self._cache = np.zeros(room, np.int32), np.zeros((room // 4, 4), np.int32)
        self._state[_LINKED] = 2

    def _keep_the_needed(self) -> None:
        """Collect the garbage. The row in hand starts again."""
        rest, numbers = self._program[self._state[_ROW] :], np.zeros(self._state[_SIZE], np.int32)
        for rows in (self._wanted, rest[:, 1:3], rest[rest[:, 0] == CHOICE, 3]):
            numbers[self._found[rows]] = 1
        self._state[_SIZE], self._state[_DEPTH] = _compact(self._nodes, numbers), 0
        self._found = numbers[self._found]


@kernel
def _compact(nodes: Indices, numbers: Indices) -> int:
    """Keep the nodes that are marked in `numbers`, and all below them. Their new numbers replace the marks."""
    for node in range(len(numbers) - 1, TRUE, -1):
        if numbers[node]:
            numbers[nodes[node, UP]] = numbers[nodes[node, DOWN]] = 1
    numbers[FALSE], numbers[TRUE], size = FALSE, TRUE, 2
    for node in range(2, len(numbers)):
        if numbers[node]:
            nodes[size, LEVEL] = nodes[node, LEVEL]
            nodes[size, UP], nodes[size, DOWN] = numbers[nodes[node, UP]], numbers[nodes[node, DOWN]]
            numbers[node], size = size, size + 1
    return size


@inline
def _hash(a: int, b: int, c: int, size: int) -> Any:
    return np.uint32(((a * 0x1F3D5B7915F1A2C3 + b * 0x2545F4914F6CDD1D + c * 0x5851F42D4C957F2D) >> 36) & (size - 1))


@inline
def _node(nodes: Indices, buckets: Indices, state: Array, level: int, up: int, down: int) -> Any:
    """The one node that has these columns."""
    bucket = _hash(level, up, down, len(buckets))
    node = np.uint32(buckets[bucket])
    while node and not (nodes[node, UP] == up and nodes[node, DOWN] == down and nodes[node, LEVEL] == level):
        node = np.uint32(nodes[node, _NEXT])
    if not node:
        node = np.uint32(state[_SIZE])
        nodes[node, LEVEL], nodes[node, UP], nodes[node, DOWN], nodes[node, _NEXT] = level, up, down, buckets[bucket]
        buckets[bucket], state[_SIZE] = node, node + 1
    return np.int64(node)


@inline
def _level(nodes: Indices, node: int) -> Any:
    return nodes[np.uint32(node), LEVEL]


@inline
def _below(nodes: Indices, f: int, g: int, h: int, level: int, side: int) -> tuple[Any, Any, Any]:
    """The operands, with the block of a level taken as `UP` or `DOWN`."""
    skips = h == _SETS and side == DOWN
    return (
        nodes[np.uint32(f), side] if _level(nodes, f) == level else FALSE if skips else f,
        nodes[np.uint32(g), side] if _level(nodes, g) == level else FALSE if skips else g,
        nodes[np.uint32(h), side] if h != _SETS and _level(nodes, h) == level else h,
    )


@inline
def _simplified(nodes: Indices, f: int, g: int, h: int) -> tuple[Any, Any, Any, Any]:
    """The result if it is plain, or else -1; and the operands in the form that the cache knows."""
    if h == _SETS:
        while f != FALSE and _level(nodes, g) < _level(nodes, f):
            g = nodes[np.uint32(g), UP]
        return FALSE if f in (FALSE, g) else f if g == FALSE else -1, f, g, h
    if f <= TRUE:
        return g if f == TRUE else h, f, g, h
    g, h = TRUE if g == f else g, FALSE if h == f else h
    if g == h or (g == TRUE and h == FALSE):
        return g if g == h else f, f, g, h
    if g == TRUE:
        return -1, min(f, h), g, max(f, h)
    return (-1, min(f, g), max(f, g), h) if h == FALSE and g != FALSE else (-1, f, g, h)


@kernel
def _run(
    program: Indices,
    found: Indices,
    nodes: Indices,
    buckets: Indices,
    cache: Indices,
    stack: Indices,
    state: Array,
    until: int,
) -> None:
    """Each turn of the loop goes down to new operands, or comes up with a `result`; and makes at most one node."""
    for node in range(state[_LINKED], state[_SIZE]):
        bucket = _hash(nodes[node, LEVEL], nodes[node, UP], nodes[node, DOWN], len(buckets))
        nodes[node, _NEXT], buckets[bucket] = buckets[bucket], node
    row, depth, steps, result = state[_ROW], state[_DEPTH], state[_STEPS], -1
    while row < len(program) and state[_SIZE] < len(nodes) and steps < until:
        top = np.uint32(depth - 1)
        if depth == 0 and result >= 0:
            found[row], row, result = result, row + 1, -1
        elif depth == 0 and program[row, 0] == NODE:
            result = _node(nodes, buckets, state, program[row, 3], found[program[row, 1]], found[program[row, 2]])
        elif result >= 0 and stack[top, _FIRST] < 0:
            stack[top, _FIRST], result = result, -1
        elif result >= 0:
            f, g, h, up = stack[top, _F], stack[top, _G], stack[top, _H], stack[top, _FIRST]
            is_skipped = result == (FALSE if h == _SETS else up)
            result = up if is_skipped else _node(nodes, buckets, state, stack[top, _LEVEL], up, result)
            slot, depth = _hash(f, g, h, len(cache)), depth - 1
            cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, h, result
        else:
            if depth == 0:
                f, g = found[program[row, 1]], found[program[row, 2]]
                h = _SETS if program[row, 0] == WITHOUT else found[program[row, 3]]
            else:
                side = UP if stack[top, _FIRST] < 0 else DOWN
                f, g, h = _below(nodes, stack[top, _F], stack[top, _G], stack[top, _H], stack[top, _LEVEL], side)
            result, f, g, h = _simplified(nodes, f, g, h)
            if result < 0:
                slot, top = _hash(f, g, h, len(cache)), np.uint32(depth)
                if cache[slot, 0] == f and cache[slot, 1] == g and cache[slot, 2] == h:
                    result = cache[slot, 3]
                else:
                    stack[top, _F], stack[top, _G], stack[top, _H], stack[top, _FIRST] = f, g, h, -1
                    stack[top, _LEVEL] = min(_level(nodes, f), _level(nodes, g), _level(nodes, max(h, FALSE)))
                    depth, steps = depth + 1, steps + 1
    # A result in hand is dropped: the stack asks for it again.
    state[_LINKED], state[_ROW], state[_DEPTH], state[_STEPS] = state[_SIZE], row, depth, steps
