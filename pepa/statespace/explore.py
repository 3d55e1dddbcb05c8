"""Drives the search: shares out the frontier, grows the index, and keeps within the limits.

The search keeps a transcript of the transitions. A second pass sorts them by target; repeating that pass alone
gives the state space for other rates.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pepa.statespace import faults, packing, search
from pepa.statespace.capacity import Capacity
from pepa.statespace.expander import Expander, Expansion
from pepa.statespace.foresight import least_sizes
from pepa.statespace.layout import SINGLE, Tables
from pepa.statespace.network import Network
from pepa.statespace.space import StateSpace
from pepa.statespace.transcript import Transcript
from pepa.support import progress
from pepa.support.arrays import Flags, Indices, Integers, Words

_FORESEEN, _EXPLOSIVE = 1_000_000, 2.5
"""A search that has found so many states, and so many for each that it has expanded, may be far from its end."""
_DENSE = 300
"""With more transitions a state, the search meets the limit on memory as soon as walks would foresee it."""
_CAREFUL_STEPS = 1000
"""A search for a goal tests each narrow frontier so often. After that it runs ahead, and may pass some goal states."""


@dataclass(frozen=True, eq=False)
class Skeleton:
    """The reachable states in breadth-first order, and their transitions.

    After a fault, `vanishing` covers only the states that were expanded before it.
    The states in `ends` are those at which the search stopped.
    """

    tables: Tables
    states: Words
    vanishing: Flags
    pointers: Integers
    transcript: Transcript
    ends: Flags

    def stops_at(self, goal: Callable[[Words], Flags] | None) -> bool:
        """Whether the search has stopped nowhere but at a goal."""
        return not self.ends.any() or (goal is not None and bool(goal(self.states[self.ends]).all()))

    def rated(self, network: Network, tables: Tables) -> StateSpace:
        """The state space for tables of the same shape as those that were explored."""
        if tables is self.tables and self.transcript.has_rates:
            self.transcript.sort_into(incoming := self._unfilled(network))
        else:
            incoming = self._expanded_again(network, tables)
        return StateSpace(network, tables, self.states, self.vanishing, incoming)

    def _unfilled(self, network: Network) -> search.Incoming:
        size, label = int(self.pointers[-1]), np.uint16 if len(network.actions) < 2**16 else np.int32
        columns = np.empty(size, np.int32), np.empty(size), np.empty(size, label)
        return search.Incoming(self.pointers, *columns, np.zeros(len(self.states)))

    def _expanded_again(self, network: Network, tables: Tables) -> search.Incoming:
        targets, incoming = self.transcript.forget_rates(), self._unfilled(network)
        cursors, expander = self.pointers[:-1].copy(), Expander(tables, self.ends)
        for expansion in expander.in_turn(self.states, len(self.vanishing)):
            if expansion.fault:
                raise faults.activity_error(network, *expansion.fault, ())
            search.scatter(expansion.chunk(targets), cursors, 1, incoming)
            targets = targets[expansion.size :]
            expander.release(expansion.batch)
            progress.report(f"sorting transitions: {expansion.last / len(self.states):.0%}")
        return incoming


class Rerater:
    """Gives the state space for one set of rates after another."""

    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        self._origins: tuple[search.Incoming, Integers] | None = None

    def rated(self, network: Network, tables: Tables) -> StateSpace:
        skeleton, rates = self.skeleton, tables.moves["rate"]
        skeleton.transcript.forget_rates()  # a study may keep a skeleton for each of thousands of blocks
        if (tables.nodes["op"] != SINGLE).any() or rates.max() >= 1e300 or len(tables.instructions):
            return skeleton.rated(network, tables)
        # With no arrays and no minima, a transition has the rate of one move. Rating by number shows which.
        if self._origins is None:
            numbered = tables.moves.copy()
            numbered["rate"] = np.arange(len(rates))
            incoming = skeleton.rated(network, tables._replace(moves=numbered)).incoming
            self._origins = incoming, np.rint(incoming.rates).astype(np.int64)
        incoming, origins = self._origins
        rates, others = np.ascontiguousarray(rates)[origins], slice(incoming.pointers[-2])
        exits = np.bincount(incoming.sources[others], rates[others], len(skeleton.states)).astype(np.float64)
        return StateSpace(
            network, tables, skeleton.states, skeleton.vanishing, incoming._replace(rates=rates, exits=exits)
        )


def explore(
    network: Network, tables: Tables, capacity: Capacity, goal: Callable[[Words], Flags] | None = None
) -> Skeleton:
    """The reachable states. With a `goal`, the search need not go on from the states in which that holds."""
    if goal is not None:
        return _GoalSeeker(network, tables, capacity, goal).run()
    capacity.check_estimate()
    return _Explorer(network, tables, capacity).run()


def path_to_deadlock(network: Network, tables: Tables, capacity: Capacity) -> list[tuple[str, Integers]] | None:
    """The actions and states of a shortest path to one, or to a state at fault if that comes sooner."""
    seeker = _DeadlockSeeker(network, tables, capacity)
    skeleton = seeker.run()
    if seeker.found is None:
        return None
    path = skeleton.rated(network, tables).path_to(seeker.found)
    return [(action, packing.unpacked(tables.slots, skeleton.states[state])) for action, state in path]


class _Explorer:
    may_foresee = True

    def __init__(self, network: Network, tables: Tables, capacity: Capacity) -> None:
        self.network, self.tables, self.capacity = network, tables, capacity
        self.expander = Expander(tables)
        states = packing.packed(tables.slots, tables.initial).reshape(1, -1)
        self.index = search.Index(states, np.zeros(0, np.int32))
        self.known, self.expanded, self.tangible = 1, 0, 0
        self.transcript, self.vanishing = Transcript(), bytearray()

    def run(self) -> Skeleton:
        """Workers expand the frontier while this thread numbers what they found, in order."""
        pending: deque[Iterator[Expansion]] = deque()
        given, most = 0, self.expander.states_per_call
        least = max(1, most // 4)
        while not self._is_done():
            while self.known - given >= least and len(pending) <= self.expander.workers:
                last = given + min(most, max(least, (self.known - given) // 2))
                pending.append(self.expander.start(self.index.states, given, last))
                given = last
            if pending:
                for expansion in pending.popleft():
                    self._number(expansion)
            else:
                self._advance()
                given = self.expanded
            progress.report(f"exploring: {self.known:,} states")
            if self.may_foresee and self.known > max(_FORESEEN, _EXPLOSIVE * self.expanded):
                self._foresee()
        return self._skeleton()

    def _foresee(self) -> None:
        """Refuse now what would fill the memory later."""
        self.may_foresee = False
        frontier, too_many = self.index.states[self.expanded : self.known], self.capacity.most_states()
        if self.transcript.size < _DENSE * self.expanded and too_many > _EXPLOSIVE * self.known:
            for states, transitions in least_sizes(self.expander, frontier, too_many):
                self.capacity.check(0, states, transitions, self.expander.words)

    def _is_done(self) -> bool:
        return self.expanded == self.known

    def _reach(self) -> int:
        """The state before which one call on a narrow frontier stops."""
        return self.expanded + self.expander.states_per_call

    def _advance(self) -> None:
        expander, first = self.expander, self.expanded
        self._make_room(expander.capacity)
        batch, targets = expander.batch(expander.capacity), np.empty(expander.capacity, np.int32)
        span, scratch = (first, self.known, self._reach()), expander.scratch()
        last, self.known = search.advance(self.tables, *scratch, self.index, expander.ends, span, batch, targets)
        expansion = Expansion(first, last, batch, expander.fault())
        if last > first:
            self._record(expansion, targets[: expansion.size])
        else:
            self._number(expander.expand(self.index.states, first, first + 1)[0])

    def _number(self, expansion: Expansion) -> None:
        targets = np.empty(expansion.size, np.int32)
        self._make_room(len(targets))
        self.known = search.intern(self.index, self.known, expansion.batch.successors, targets, 0, len(targets))
        self._record(expansion, targets)

    def _record(self, expansion: Expansion, targets: Indices) -> None:
        first, last, batch, _ = expansion
        vanishing = batch.vanishing[: last - first]
        self.transcript.add(expansion, targets)
        self.vanishing.extend(vanishing.data)
        self.expanded = last
        self.tangible += last - first - int(np.count_nonzero(vanishing))
        self.expander.release(batch)
        self._check(expansion)

    def _check(self, expansion: Expansion) -> None:
        if expansion.fault:
            space = self._skeleton().rated(self.network, self.tables)
            raise faults.state_error(space, expansion.last, *expansion.fault)
        self.capacity.check(self.tangible, self.known, self.transcript.size, self.expander.words)

    def _make_room(self, more: int) -> None:
        states, table = self.index
        if self.known + more > len(states):
            states = np.empty((3 * (self.known + more), states.shape[1]), np.uint64)
            states[: self.known] = self.index.states[: self.known]
        if 2 * self.known + more >= len(table):
            table = np.full(1 << (3 * self.known + more).bit_length(), packing.EMPTY, np.int32)
            for first in range(0, self.known, 2**22):
                packing.enter_states(table, states, first, min(first + 2**22, self.known))
        self.index = search.Index(states, table)

    def _skeleton(self) -> Skeleton:
        states = self.index.states[: self.known]
        del self.index
        vanishing, ends = np.frombuffer(self.vanishing, np.bool_), self.expander.ends[: self.known]
        return Skeleton(self.tables, states, vanishing, self.transcript.pointers(self.known), self.transcript, ends)


class _GoalSeeker(_Explorer):
    may_foresee = False  # random walks would pass the goal

    def __init__(self, network: Network, tables: Tables, capacity: Capacity, goal: Callable[[Words], Flags]) -> None:
        super().__init__(network, tables, capacity)
        self._goal, self._tested, self._steps = goal, 0, 0
        self._flag_ends()

    def _reach(self) -> int:
        self._steps += 1
        return super()._reach() if self._steps > _CAREFUL_STEPS else min(self.known, super()._reach())

    def _record(self, expansion: Expansion, targets: Indices) -> None:
        super()._record(expansion, targets)
        self._flag_ends()

    def _flag_ends(self) -> None:
        if self.known > len(ends := self.expander.ends):
            ends = np.append(ends, np.zeros(2 * self.known, np.bool_))
        new = slice(max(self._tested, self.expanded), self.known)
        ends[new] = self._goal(self.index.states[new])
        self.expander.ends, self._tested = ends, self.known


class _DeadlockSeeker(_Explorer):
    may_foresee = False  # a deadlock may be near, however many states there are
    found: int | None = None

    def _is_done(self) -> bool:
        return self.found is not None or super()._is_done()

    def _check(self, expansion: Expansion) -> None:
        if self.found is not None:
            return
        degrees = np.diff(self.transcript.runs[-1].ends, prepend=0)
        if not degrees.all():
            self.found = expansion.first + int(np.argmin(degrees))
        elif expansion.fault:
            self.found = expansion.last
        else:
            super()._check(expansion)
