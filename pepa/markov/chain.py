"""A continuous-time Markov chain, stored by the transitions into each state."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pepa.support import threads
from pepa.support.arrays import Array, Flags, Floats, Indices, Integers
from pepa.support.kernels import inline, kernel
from pepa.support.kernels.intrinsics import prefetch

if TYPE_CHECKING:
    from scipy.sparse import csc_array

NEGLIGIBLE = 1e-300
"""A smaller number is taken as 0: it is close to the subnormal numbers, which are slow and have few digits."""
_FEW = 50_000
"""So many transitions are sorted in far less time than SciPy takes to import."""
_AHEAD = 384
"""Transitions that a pass goes through while one is fetched from memory."""


class Chain(NamedTuple):
    """State j is entered from `sources[pointers[j]:pointers[j + 1]]`; repeats of a source stand together.

    There are no self-loops. `exits` is the total rate out of each state, with any that leaks out of the chain.
    """

    pointers: Integers
    sources: Indices
    rates: Floats
    exits: Floats

    @property
    def size(self) -> int:
        return len(self.exits)

    @staticmethod
    def of(sources: Array, targets: Array, rates: Floats, size: int) -> Chain:
        moves = (sources != targets) & (rates > 0)
        if len(rates) <= _FEW:
            pairs, which = np.unique(targets[moves].astype(np.int64) * size + sources[moves], return_inverse=True)
            sources, rates = (pairs % size).astype(np.int32), np.bincount(which, rates[moves]).astype(np.float64)
            exits = np.bincount(sources, rates, size).astype(np.float64)
            return Chain(np.searchsorted(pairs, size * np.arange(size + 1)), sources, rates, exits)
        from scipy.sparse import coo_array

        matrix = coo_array((rates[moves], (sources[moves], targets[moves])), shape=(size, size))
        return Chain.from_matrix(matrix.tocsc())

    @staticmethod
    def from_matrix(matrix: csc_array[Any]) -> Chain:
        """From a matrix of rates with an empty diagonal."""
        matrix.sort_indices()
        sources = matrix.indices.astype(np.int32, copy=False)
        exits = np.bincount(sources, matrix.data, matrix.shape[0]).astype(np.float64)
        return Chain(matrix.indptr.astype(np.int64), sources, matrix.data, exits)

    def matrix(self) -> csc_array[Any]:
        """The rates between different states, as a new matrix."""
        from scipy.sparse import csc_array

        pointers: Any = self.pointers.astype(np.int32) if len(self.rates) < 2**31 else self.pointers
        matrix = csc_array((self.rates, self.sources, pointers), shape=(self.size, self.size), copy=True)
        matrix.sum_duplicates()
        return matrix

    def generator(self) -> csc_array[Any]:
        from scipy.sparse import diags_array

        generator: csc_array[Any] = (self.matrix() - diags_array(self.exits)).tocsc()
        return generator

    def targets(self) -> Indices:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.pointers))

    def shares(self) -> list[tuple[int, int]]:
        """A run of states for each thread, with about as many transitions into each."""
        starts = [first for first, _ in threads.shares(len(self.rates), threads.MANY_TRANSITIONS)]
        return list(pairwise([*np.unique(np.searchsorted(self.pointers[:-2], starts)).tolist(), self.size]))

    def transitions(self) -> int:
        """How many ordered pairs of states are joined."""
        return _count_pairs(self)

    def rates_into(self, states: Flags) -> Floats:
        """For each state outside a set, its total rate into the set."""
        rates = np.zeros(self.size)
        _add_rates_into(self, states, rates)
        return rates

    def inflow(self, weights: Floats) -> Floats:
        flows = np.empty(self.size)
        _inflow(self, weights, flows)
        return flows

    def within(self, kept: Flags) -> Chain:
        """The transitions between some states. `exits` still includes the rates to the others."""
        number = np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, np.int32(-1))
        room = int(np.diff(self.pointers)[kept].sum())
        pointers = np.zeros(np.count_nonzero(kept) + 1, np.int64)
        part = Chain(pointers, np.empty(room, np.int32), np.empty(room), self.exits[kept])
        _copy_within(self, number, part)
        return Chain(pointers, part.sources[: pointers[-1]], part.rates[: pointers[-1]], part.exits)

    def with_hub(self, leaks: Floats, restarts: Floats) -> Chain:
        """A new state 0 catches what leaks out, and sends it back at the rates `restarts`."""
        leaking, restarted = np.flatnonzero(leaks), np.flatnonzero(restarts)
        places = np.concatenate([np.zeros(len(leaking), np.int64), self.pointers[restarted]])
        sources = np.insert(self.sources, places, np.concatenate([leaking, np.full(len(restarted), -1)]))
        sources += 1
        rates = np.insert(self.rates, places, np.concatenate([leaks[leaking], restarts[restarted]]))
        degrees = np.concatenate([[0, len(leaking)], np.diff(self.pointers) + (restarts != 0)])
        return Chain(np.cumsum(degrees), sources, rates, np.concatenate([[restarts.sum()], self.exits]))

    def reversed(self, stationary: Floats) -> Chain:
        """The chain run backwards in time. No stationary probability may be 0."""
        targets = self.targets()
        rates = self.rates * (stationary[self.sources] / stationary[targets])
        return Chain.of(targets, self.sources, rates, self.size)


@inline
def ways_into(chain: Chain, state: Any) -> range:
    """The places of a state's transitions. Those of later states are fetched meanwhile, which hardware does late."""
    first = chain.pointers[np.uint64(state)]
    prefetch(chain.rates, first + _AHEAD)
    prefetch(chain.sources, first + _AHEAD)
    return range(np.uint64(first), np.uint64(chain.pointers[np.uint64(state + 1)]))


@inline
def inflow(chain: Chain, weights: Floats, state: Any) -> float:
    total = 0.0
    for at in ways_into(chain, state):
        total += chain.rates[at] * weights[np.uint32(chain.sources[at])]
    return total


@kernel
def _inflow(chain: Chain, weights: Floats, flows: Floats) -> None:
    for state in range(len(flows)):
        flows[state] = inflow(chain, weights, state)


@kernel
def _count_pairs(chain: Chain) -> int:
    repeats = 0
    for at in range(1, len(chain.sources)):
        repeats += chain.sources[at] == chain.sources[at - 1]
    for state in range(1, len(chain.exits)):
        at = chain.pointers[state]
        if 0 < at < chain.pointers[state + 1]:
            repeats -= chain.sources[at] == chain.sources[at - 1]
    return len(chain.sources) - repeats


@kernel
def _add_rates_into(chain: Chain, states: Flags, rates: Floats) -> None:
    for state in range(len(states)):
        if states[state]:
            for at in range(chain.pointers[state], chain.pointers[state + 1]):
                if not states[chain.sources[at]]:
                    rates[chain.sources[at]] += chain.rates[at]


@kernel
def _copy_within(chain: Chain, number: Indices, part: Chain) -> None:
    size = 0
    for state in range(len(number)):
        if number[state] >= 0:
            for at in range(chain.pointers[state], chain.pointers[state + 1]):
                if number[chain.sources[at]] >= 0:
                    part.sources[size], part.rates[size] = number[chain.sources[at]], chain.rates[at]
                    size += 1
            part.pointers[number[state] + 1] = size
