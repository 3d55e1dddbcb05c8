"""A search of the likely states alone. Every transition that it does not follow leads to one last state, outside."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pepa.statespace import faults, packing, search
from pepa.statespace.expander import Expander, Expansion
from pepa.statespace.layout import Tables
from pepa.statespace.network import Network
from pepa.statespace.space import StateSpace
from pepa.support import progress
from pepa.support.arrays import Flags, Floats, Indices, Integers, Words
from pepa.support.kernels import inline, kernel

_OUTSIDE = -1
_LIKELY, _FURTHER = 0.02, 0.01
"""A new state's likely moves are followed down to this share of the threshold, or its flow would only leave later."""
_KNOWN, _SEEDS = range(2)


class Growth(NamedTuple):
    """Transitions with a flow of `threshold` or more are followed, but only `seeds` of those out of the old states."""

    threshold: float
    seeds: int
    most_states: int


@dataclass(frozen=True, eq=False)
class Truncation:
    """The last state of `space` stands for all those outside. It is never left, and its local states mean nothing."""

    space: StateSpace
    cuts: Indices
    """How many transitions lead outside from each state."""
    cut_rates: Floats
    opening: Floats
    """Weights, as for `grown`, of the immediate actions that happen at time 0."""
    seeds: int
    """How many of its states were found straight from those of the truncation before."""

    @property
    def size(self) -> int:
        return len(self.cuts) - 1

    def grown(self, weights: Floats, growth: Growth) -> Truncation:
        """With more states. A state's weight, times the rate of one of its transitions, is the flow along that."""
        space = self.space
        return _Search(space.network, space.tables, space.states[:-1], weights[:-1], growth).run()


def truncate(network: Network, tables: Tables, threshold: float, most_states: int) -> Truncation:
    """The states that are reached from the initial one, on some path, with about the probability `threshold`."""
    initial = packing.packed(tables.slots, tables.initial).reshape(1, -1)
    return _Search(network, tables, initial, np.zeros(0), Growth(threshold, 0, most_states)).run()


class _Ledger(NamedTuple):
    """For each state: its weight if it is old, and else the flow into it so far; then as in `Truncation`."""

    flows: Floats
    cuts: Indices
    cut_rates: Floats
    opening: Floats
    vanishing: Flags
    counters: Integers


class _Search:
    def __init__(self, network: Network, tables: Tables, states: Words, weights: Floats, growth: Growth) -> None:
        self.network, self.tables, self.threshold, self.old = network, tables, growth.threshold, len(weights)
        self.seeds = growth.seeds
        room = max(growth.most_states, len(states)) + 1
        table = np.full(1 << (2 * room).bit_length(), packing.EMPTY, np.int32)
        self.index = search.Index(np.empty((room, states.shape[1]), np.uint64), table)
        self.index.states[: len(states)] = states
        packing.enter_states(table, self.index.states, 0, len(states))
        flows, cut_rates, opening = np.zeros((3, room))
        counters = np.array([len(states), growth.seeds])
        self.ledger = _Ledger(flows, np.zeros(room, np.int32), cut_rates, opening, np.zeros(room, np.bool_), counters)
        opening[0] = flows[0] = 1.0
        flows[: self.old] = weights
        self.chunks: list[search.Chunk] = []

    def run(self) -> Truncation:
        expander, first = Expander(self.tables), 0
        while first < (known := int(self.ledger.counters[_KNOWN])):
            for expansion in expander.in_turn(self.index.states[first:], known - first):
                if expansion.fault:
                    raise faults.activity_error(self.network, *expansion.fault, ())
                self._record(expansion, first + expansion.first)
                expander.release(expansion.batch)
                progress.report(f"exploring the likely states: {self.ledger.counters[_KNOWN]:,}")
            first = known
        return self._truncation(known)

    def _record(self, expansion: Expansion, origin: int) -> None:
        batch, targets = expansion.batch, np.empty(expansion.size, np.int32)
        ends, rates, labels = batch.ends[: expansion.last - expansion.first].copy(), batch.rates, batch.labels
        self.ledger.vanishing[origin : origin + len(ends)] = batch.vanishing[: len(ends)]
        chunk = search.Chunk(origin, ends, targets, rates, labels)
        nameless = len(self.network.actions)
        size = _admit(self.index, self.ledger, batch.successors, chunk, self.old, self.threshold, nameless)
        self.chunks.append(search.Chunk(origin, ends, targets[:size].copy(), rates[:size].copy(), labels[:size].copy()))

    def _truncation(self, outside: int) -> Truncation:
        size = outside + 1
        states = self.index.states[:size]
        states[outside] = states[0]
        del self.index
        pointers = np.zeros(size + 2, np.int64)
        for chunk in self.chunks:
            chunk.targets[chunk.targets == _OUTSIDE] = outside
            search.count_incoming(chunk.origin, chunk.ends, chunk.targets, pointers[1:])
        np.cumsum(pointers, out=pointers)
        sources, labels = np.empty(pointers[-1], np.int32), np.empty(pointers[-1], np.int32)
        incoming, cursors = (
            search.Incoming(pointers, sources, np.empty(len(sources)), labels, np.zeros(size)),
            pointers[:-1].copy(),
        )
        while self.chunks:
            search.scatter(self.chunks.pop(0), cursors, 1, incoming)
        _, cuts, cut_rates, opening, vanishing, counters = self.ledger
        space = StateSpace(self.network, self.tables, states, vanishing[:size], incoming)
        return Truncation(space, cuts[:size], cut_rates[:size], opening[:size], self.seeds - int(counters[_SEEDS]))


@kernel
def _admit(
    index: search.Index, ledger: _Ledger, successors: Words, chunk: search.Chunk, old: int, threshold: float, label: int
) -> int:
    """Number the successors that are known or likely, and join a state's other transitions into one, with `label`.

    The chunk shrinks in place. Returns its new size.
    """
    first: Any = 0
    size = 0
    for offset in range(len(chunk.ends)):
        state, last, total = chunk.origin + offset, np.int64(chunk.ends[offset]), 0.0
        for at in range(first, last):
            total += chunk.rates[at]
        weight = ledger.flows[state] if state < old else ledger.flows[state] / total
        ledger.opening[state] = ledger.opening[state] / total if ledger.vanishing[state] else 0.0
        for at in range(first, last):
            rate = chunk.rates[at]
            least = threshold * _FURTHER if state >= old and rate >= _LIKELY * total else threshold
            is_wanted = weight * rate >= least and (state >= old or ledger.counters[_SEEDS] > 0)
            known = ledger.counters[_KNOWN]
            target = _number(index, ledger.counters, successors, at, is_wanted)
            if state < old:
                ledger.counters[_SEEDS] -= ledger.counters[_KNOWN] - known
            if target == _OUTSIDE:
                ledger.cuts[state] += 1
                ledger.cut_rates[state] += rate
                continue
            if target > state:
                ledger.flows[target] += weight * rate if target >= old else 0.0
                ledger.opening[target] += ledger.opening[state] * rate
            chunk.targets[size], chunk.rates[size], chunk.labels[size] = target, rate, chunk.labels[at]
            size += 1
        if ledger.cuts[state]:
            chunk.targets[size], chunk.rates[size], chunk.labels[size] = _OUTSIDE, ledger.cut_rates[state], label
            size += 1
        first, chunk.ends[offset] = last, size
    return size


@inline
def _number(index: search.Index, counters: Integers, successors: Words, at: int, is_wanted: bool) -> int:
    states, table = index
    place = packing.home(table, successors, at)
    while table[place] != packing.EMPTY:
        if packing.same_state(states, table[place], successors, at):
            return int(table[place])
        place = packing.next_place(table, place)
    known = counters[_KNOWN]
    if not is_wanted or known + 1 == len(states):
        return _OUTSIDE
    for word in range(states.shape[1]):
        states[known, word] = successors[at, word]
    table[place], counters[_KNOWN] = known, known + 1
    return int(known)
