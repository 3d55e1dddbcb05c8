"""Drives the search: shares out the frontier, grows the index, and keeps within the limits."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from pepa.statespace import faults, packing, search
from pepa.statespace.bounds import Bounds
from pepa.statespace.layout import FAULT_ACTION, FAULT_KIND, Tables, Workspace, workspace
from pepa.statespace.network import Network
from pepa.statespace.space import StateSpace
from pepa.statespace.tables import initial_values
from pepa.support import progress, threads
from pepa.support.arrays import Array, Flags, Words

_BATCH_WORDS = 2**17
_STEPS_PER_CALL = 2**26
"""Roughly how much a kernel may do before it returns to notice Ctrl-C."""


def explore(network: Network, tables: Tables, bounds: Bounds) -> StateSpace:
    """Every reachable state, numbered in breadth-first order from the initial one."""
    bounds.check_estimate()
    explorer = _Explorer(network, tables, bounds)
    explorer.run()
    return explorer.finish()


class Rerater:
    """Gives the state space of models that differ from a known one only in their rates, with no search."""

    def __init__(self, space: StateSpace) -> None:
        self.space = space
        index = search.Index(space.states, _table(space.states, len(space.states), len(space.states)))
        self.targets = []
        for expansion in _Expander(space.tables).all_of(space.states):
            targets = np.empty(expansion.size, np.int32)
            search.intern(index, len(space.states), expansion.batch.successors, targets, 0, len(targets))
            self.targets.append(targets)

    def rerate(self, network: Network, tables: Tables) -> StateSpace | None:
        """`tables` has the same shape as the first. None if a rate is now out of range."""
        known = self.space
        incoming = _unfilled(known.incoming.pointers)
        cursors = incoming.pointers[:-1].copy()
        for expansion, targets in zip(_Expander(tables).all_of(known.states), self.targets, strict=False):
            if expansion.fault:
                return None
            search.scatter(expansion.chunk(targets), cursors, incoming)
        return StateSpace(network, tables, known.states, known.vanishing, incoming)


class _Expansion(NamedTuple):
    first: int
    last: int
    batch: search.Batch
    fault: tuple[int, int] | None
    """The kind of fault in state `last`, and its action."""

    @property
    def size(self) -> int:
        return int(self.batch.ends[self.last - self.first - 1]) if self.last > self.first else 0

    def chunk(self, targets: Array) -> search.Chunk:
        batch, size = self.batch, self.size
        ends = batch.ends[: self.last - self.first]
        return search.Chunk(self.first, ends, targets[:size], batch.rates[:size], batch.labels[:size])


class _Expander:
    """Expands ranges of states, on any thread."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.words = int(tables.slots["word"].max()) + 1
        sorting = len(tables.slots) if len(tables.symmetries) else 0
        self.capacity = max(64, min(_BATCH_WORDS // self.words, _STEPS_PER_CALL // (8 * sorting + 1)))
        counted_moves = int(np.count_nonzero(tables.moves["other_step"]))
        steps = len(tables.slots) + len(tables.nodes) + counted_moves + int(tables.gates["words"].sum())
        self.states_per_call = max(1, min(self.capacity // 8, _STEPS_PER_CALL // steps))
        self._local = threading.local()

    def scratch(self) -> tuple[Workspace, search.Walk]:
        if not hasattr(self._local, "scratch"):
            levels, slots = len(self.tables.nodes) + 32, len(self.tables.slots) + 16
            node, choice, move = np.zeros((3, levels), np.int32)
            walk = search.Walk(node, choice, move, np.zeros(levels), np.zeros(slots, np.int64))
            self._local.scratch = workspace(self.tables), walk
        scratch: tuple[Workspace, search.Walk] = self._local.scratch
        return scratch

    def batch(self, capacity: int) -> search.Batch:
        return search.Batch(
            np.empty((capacity, self.words), np.uint64),
            np.empty(capacity),
            np.empty(capacity, np.int32),
            np.empty(self.states_per_call, np.int32),
            np.empty(self.states_per_call, np.bool_),
        )

    def fault(self) -> tuple[int, int] | None:
        verdict = self.scratch()[0].verdict
        return (int(verdict[FAULT_KIND]), int(verdict[FAULT_ACTION])) if verdict[FAULT_KIND] else None

    def expand(self, states: Words, first: int, last: int) -> list[_Expansion]:
        expansions: list[_Expansion] = []
        capacity = self.capacity
        while first < last and not (expansions and expansions[-1].fault):
            batch = self.batch(capacity)
            stopped = search.expand(self.tables, *self.scratch(), states, (first, first, last), batch)
            if stopped > first or self.fault():
                expansions.append(_Expansion(first, stopped, batch, self.fault()))
            else:
                capacity = Bounds.wider_batch(capacity, self.words)
            first = stopped
        return expansions

    def all_of(self, states: Words) -> Iterator[_Expansion]:
        pending: deque[Future[list[_Expansion]]] = deque()
        for first in range(0, len(states), self.states_per_call):
            last = min(first + self.states_per_call, len(states))
            pending.append(threads.pool().submit(self.expand, states, first, last))
            if len(pending) > 2 * threads.WORKERS:
                yield from pending.popleft().result()
        for future in pending:
            yield from future.result()


class _Explorer:
    def __init__(self, network: Network, tables: Tables, bounds: Bounds) -> None:
        self.network, self.tables, self.bounds = network, tables, bounds
        self.expander = _Expander(tables)
        states = packing.packed(tables.slots, initial_values(network)).reshape(1, -1)
        self.index = search.Index(states, np.zeros(0, np.int32))
        self.known, self.expanded, self.tangible, self.transitions = 1, 0, 0, 0
        self.chunks: deque[search.Chunk] = deque()
        self.vanishing: list[Flags] = []

    def run(self) -> None:
        """Workers expand the frontier while this thread numbers what they found, in order."""
        pending: deque[Future[list[_Expansion]]] = deque()
        given, share = 0, self.expander.states_per_call
        while self.expanded < self.known:
            while self.known - given >= max(1, share // 8) and len(pending) <= threads.WORKERS:
                last = given + min(share, max(share // 8, (self.known - given + 1) // 2))
                pending.append(threads.pool().submit(self.expander.expand, self.index.states, given, last))
                given = last
            if pending:
                for expansion in pending.popleft().result():
                    self._number(expansion)
            else:
                self._advance()
                given = self.expanded
            progress.report(f"exploring: {self.known:,} states")

    def _advance(self) -> None:
        expander, first = self.expander, self.expanded
        self._make_room(expander.capacity)
        batch, targets = expander.batch(expander.capacity), np.empty(expander.capacity, np.int32)
        span = first, self.known, first + expander.states_per_call
        last, self.known = search.advance(self.tables, *expander.scratch(), self.index, span, batch, targets)
        if last > first:
            self._record(_Expansion(first, last, batch, expander.fault()), targets)
        else:
            self._number(expander.expand(self.index.states, first, first + 1)[0])

    def _number(self, expansion: _Expansion) -> None:
        targets = np.empty(expansion.size, np.int32)
        self._make_room(len(targets))
        self.known = search.intern(self.index, self.known, expansion.batch.successors, targets, 0, len(targets))
        self._record(expansion, targets)

    def _record(self, expansion: _Expansion, targets: Array) -> None:
        first, ends, targets, rates, labels = expansion.chunk(targets)
        self.chunks.append(search.Chunk(first, ends.copy(), targets.copy(), rates.copy(), labels.copy()))
        self.vanishing.append(expansion.batch.vanishing[: len(ends)].copy())
        self.expanded, self.transitions = expansion.last, self.transitions + len(targets)
        self.tangible += len(ends) - int(np.count_nonzero(self.vanishing[-1]))
        if expansion.fault:
            raise faults.state_error(self.finish(), expansion.last, *expansion.fault)
        self.bounds.check(self.tangible, self.known, self.transitions, self.expander.words)

    def _make_room(self, more: int) -> None:
        states, table = self.index
        if self.known + more > len(states):
            states = np.empty((2 * (self.known + more), states.shape[1]), np.uint64)
            states[: self.known] = self.index.states[: self.known]
        if 2 * self.known + more >= len(table):
            table = _table(states, self.known, self.known + more)
        self.index = search.Index(states, table)

    def finish(self) -> StateSpace:
        progress.report(f"sorting {self.transitions:,} transitions")
        states = self.index.states[: self.known].copy()
        del self.index
        pointers = np.zeros(self.known + 2, np.int64)
        for chunk in self.chunks:
            search.count_incoming(chunk.origin, chunk.ends, chunk.targets, pointers[1:])
        incoming = _unfilled(np.cumsum(pointers, out=pointers))
        cursors = pointers[:-1].copy()
        while self.chunks:
            search.scatter(self.chunks.popleft(), cursors, incoming)
        return StateSpace(self.network, self.tables, states, np.concatenate(self.vanishing), incoming)


def _table(states: Words, known: int, room: int) -> Array:
    table = np.full(1 << (3 * room).bit_length(), packing.EMPTY, np.int32)
    for first in range(0, known, 2**22):
        packing.enter_states(table, states, first, min(first + 2**22, known))
    return table


def _unfilled(pointers: Array) -> search.Incoming:
    size = int(pointers[-1])
    labels, sources = np.empty(size, np.int32), np.empty(size, np.int32)
    return search.Incoming(pointers, sources, np.empty(size), labels, np.zeros(len(pointers) - 2))
