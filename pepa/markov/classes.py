"""Which states can reach which."""

from __future__ import annotations

import numpy as np

from pepa.markov.chain import Chain, ways_into
from pepa.support.arrays import Flags, Indices
from pepa.support.kernels import kernel
from pepa.support.kernels.intrinsics import prefetch

TRANSIENT = -1
_AHEAD = 16
"""States of a queue whose cache misses are waited for together."""


def can_reach(chain: Chain, goal: Flags) -> Flags:
    reaches = goal.copy()
    _search_backwards(chain, reaches, np.empty(chain.size + 1, np.int32))
    return reaches


def reachable(chain: Chain, start: Flags) -> Flags:
    reached = start.copy()
    # States are numbered breadth first as a rule, and then one pass finds them all.
    if _spread_forwards(chain, reached) and not reached.all() and _spread_forwards(chain, reached):
        return can_reach(Chain.of(chain.targets(), chain.sources, chain.rates, chain.size), reached)
    return reached


def closed_classes(chain: Chain) -> tuple[int, Indices]:
    """How many closed classes there are, and the number of each state's, or TRANSIENT."""
    first = np.arange(chain.size) == 0
    if can_reach(chain, first).all():
        return 1, np.where(reachable(chain, first), np.int32(0), np.int32(TRANSIENT))
    from scipy.sparse.csgraph import connected_components

    count, component = connected_components(chain.matrix(), connection="strong")
    origins = component[chain.sources]
    closed = np.ones(count, np.bool_)
    closed[origins[origins != component[chain.targets()]]] = False
    number = np.where(closed, np.cumsum(closed) - 1, TRANSIENT).astype(np.int32)
    return int(closed.sum()), number[component]


def components_in_order(chain: Chain) -> Indices:
    """A part for each state, such that no transition leads to an earlier part: as a rule, its strong component."""
    from scipy.sparse.csgraph import connected_components

    count, component = connected_components(chain.matrix(), connection="strong")
    changes = component[chain.targets()] - component[chain.sources]
    # SciPy numbers the components as its search leaves them, which is in order; but it does not promise to.
    if (changes >= 0).all():
        return component.astype(np.int32)
    return (count - 1 - component if (changes <= 0).all() else 0 * component).astype(np.int32)


@kernel
def _search_backwards(chain: Chain, reaches: Flags, queue: Indices) -> None:
    """Scans the states in order, to read memory in order; only those found behind the scan are queued."""
    size = done = 0
    for state in range(len(reaches)):
        if reaches[state]:
            for at in ways_into(chain, state):
                source = np.uint32(chain.sources[at])
                queue[np.uint64(size)] = source
                size += bool(source < state) & (not reaches[source])
                reaches[source] = True
    while done < size:
        prefetch(chain.pointers, queue[min(done + _AHEAD, size - 1)])
        prefetch(chain.sources, chain.pointers[queue[min(done + _AHEAD // 2, size - 1)]])
        for at in range(np.uint64(chain.pointers[queue[done]]), np.uint64(chain.pointers[queue[done] + 1])):
            source = np.uint32(chain.sources[at])
            queue[np.uint64(size)] = source
            size += not reaches[source]
            reaches[source] = True
        done += 1


@kernel
def _spread_forwards(chain: Chain, reached: Flags) -> bool:
    spread = False
    for state in range(len(reached)):
        at = chain.pointers[state]
        while not reached[state] and at < chain.pointers[state + 1]:
            if reached[chain.sources[at]]:
                reached[state] = spread = True
            at += 1
    return spread
