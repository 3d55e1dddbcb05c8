"""Coarser chains whose states are groups of strongly coupled states.

A coarse rate is a sum of flows with no cancellation, so a coupling of 1e-30 between two groups survives
beside flows of 1 within them. The groups come from repeated pairing, as in Notay, "An aggregation-based algebraic
multigrid method", Electronic Trans. Numerical Analysis 37 (2010), with flows as the measure of strength.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pepa.markov.chain import NEGLIGIBLE, Chain, inflow, ways_into
from pepa.markov.steady_state.relaxation import FLOOR, RESOLVED
from pepa.support import threads
from pepa.support.arrays import Floats, Indices, Integers
from pepa.support.kernels import inline, kernel
from pepa.support.kernels.intrinsics import prefetch

_STRONG = 0.25
"""A flow is strong if it is this share of the largest into its state: the usual threshold of algebraic multigrid."""
_RARE = 0.01
"""A transition that is taken less often than this counts for less. While the weights are wrong, its flow may be large
only because its source is far too heavy."""
_SLOW = 30
"""A state that is left so many times more slowly than the median takes no partner. Each fast part of the chain thus
shrinks to one state before the slow transitions between the parts are coarsened."""
_FASTEST = 1e100
"""A coarse rate can be as small as the ratio of the lightest weight to the heaviest, which lies below floating point.
So the coarse chains run faster, with this in place of the fastest exit."""
_SAMPLE = 1000
"""States enough to place the median."""
_WITHIN = 8
"""Entries for the many transitions within groups. With only one, each addition to it would wait for the last."""
_AHEAD = 16
"""Members of groups whose cache misses are waited for together."""
_NONE, _ON_PATH = -1, -2


class Coarsening(NamedTuple):
    """`group` is the coarse state of each state, and `entry` the coarse transition of each transition.

    The first `_WITHIN` entries collect the transitions within a group. A coarsening that is not reusable has none.
    """

    group: Indices
    entry: Indices
    coarse: Chain
    mass: Floats
    """The weight of each group when the coarse rates were last worked out."""
    flows: Floats
    sums: Floats
    """Scratch space, with a row for each thread: sums by entry, and by group."""
    speed: float
    """The factor on the coarse rates, which changes no stationary distribution."""


def pairs(chain: Chain, weights: Floats) -> Indices:
    """Groups of about two: each state joins a neighbour that supplies much of its inflow."""
    group = np.full(chain.size, _NONE, np.int32)
    sample = np.sort(chain.exits[:: 1 + chain.size // _SAMPLE])
    _pair(chain, weights, float(sample[len(sample) // 2]) / _SLOW, group)
    return group


def speed_up(finest: Chain) -> float:
    """The `speed` of the first coarsening. Later ones inherit it."""
    return _FASTEST / max(float(finest.exits.max()), 1 / _FASTEST)


def coarsen(chain: Chain, weights: Floats, group: Indices, speed: float, *, reusable: bool = False) -> Coarsening:
    """The chain of the groups. If it is `reusable`, `restrict` can rate it again for other weights."""
    size, room = int(group.max()) + 1, len(chain.sources)
    members, starts, mass = np.empty(chain.size, np.int32), np.zeros(size + 2, np.int64), np.zeros(size)
    _sort_members(group, weights, starts, members, mass)
    pointers, sources = np.zeros(size + 1, np.int64), np.empty(room, np.int32)
    entry, flows = np.empty(room * reusable, np.int32), np.empty(room + _WITHIN)
    _gather(chain, weights, group, (members, starts), (pointers, sources, entry, flows), np.zeros(size, np.int64))
    for array, used in ((sources, pointers[-1]), (flows, pointers[-1] + _WITHIN)):
        array.resize(used, refcheck=False)
    coarse = Chain(pointers, sources, flows[_WITHIN:], np.empty(size))
    coarsening = Coarsening(group, entry, coarse, mass, flows[None], coarse.exits[None], speed)
    _divide_flows(coarsening, 0)  # in place
    rows = len(threads.shares(room, threads.MANY_TRANSITIONS)) * reusable
    return coarsening._replace(flows=np.empty((rows, len(flows))), sums=np.empty((rows, size)))


def restrict(chain: Chain, weights: Floats, coarsening: Coarsening) -> None:
    """Work out the coarse rates, taking the weights within each group as right."""
    shares = len(coarsening.flows)
    threads.side_by_side(lambda share: _add_flows(chain, weights, coarsening, share), range(shares))
    np.sum(coarsening.sums, axis=0, out=coarsening.mass)
    threads.side_by_side(lambda share: _divide_flows(coarsening, share), range(shares))
    np.sum(coarsening.sums, axis=0, out=coarsening.coarse.exits)


def imbalance(chain: Chain, weights: Floats) -> float:
    """The largest relative gap between the flows into and out of a basin, at any scale.

    Each state belongs to the basin of its main supplier, and basins merge likewise. A set of states that is
    seldom entered or left is thus a basin at some scale, and if its mass is wrong that shows here,
    though it may not show in the balance of any one state.
    """
    worst, speed = 0.0, speed_up(chain)
    while True:
        group = np.full(chain.size, _NONE, np.int32)
        if _find_basins(chain, weights, np.empty(chain.size, np.int32), group) == 1:
            return worst
        basins = coarsen(chain, weights, group, speed)
        chain, weights, speed = basins.coarse, basins.mass, 1.0
        if np.count_nonzero(weights > RESOLVED) == 1:
            return worst  # one basin has all the mass, and what crosses its edge is only what the floor adds
        worst = max(worst, _worst_balance(chain, weights))


@inline
def _main_supplier(chain: Chain, weights: Floats, state: int) -> tuple[int, float]:
    best, most = chain.sources[chain.pointers[state]], -1.0
    for at in ways_into(chain, state):
        flow = chain.rates[at] * weights[np.uint32(chain.sources[at])]
        best, most = chain.sources[at] if flow > most else best, max(flow, most)
    return best, most


@inline
def _strongest(chain: Chain, weights: Floats, state: int, group: Indices, is_free: bool) -> int:
    """The supplier with the strongest link, among all or among those in no group; or none, if that link is weak."""
    best, most, most_of_all = np.int32(_NONE), -1.0, 0.0
    for at in ways_into(chain, state):
        source, rate = np.uint32(chain.sources[at]), chain.rates[at]
        strength = rate * weights[source] * min(rate / (_RARE * chain.exits[source]), 1.0)
        most_of_all = max(most_of_all, strength)
        strength = -2.0 if is_free & (group[source] != _NONE) else strength
        best, most = chain.sources[at] if strength >= most else best, max(most, strength)
    return int(best) if most >= _STRONG * most_of_all else _NONE


@kernel
def _pair(chain: Chain, weights: Floats, slow: float, group: Indices) -> None:
    count = 0
    for state in range(len(group)):
        if group[state] == _NONE and chain.exits[state] >= slow:
            partner = _strongest(chain, weights, state, group, True)
            if partner != _NONE:
                group[state] = group[partner] = count
                count += 1
    for state in range(len(group)):
        if group[state] == _NONE:
            if chain.exits[state] >= slow:
                group[state] = group[_strongest(chain, weights, state, group, False)]
            if group[state] == _NONE:
                group[state] = count
                count += 1


@kernel
def _find_basins(chain: Chain, weights: Floats, supplier: Indices, group: Indices) -> int:
    for state in range(len(group)):
        supplier[state] = _main_supplier(chain, weights, state)[0]
    count = 0
    for state in range(len(group)):
        at = np.int32(state)
        while group[at] == _NONE:
            group[at], at = _ON_PATH, supplier[at]
        basin = count if group[at] == _ON_PATH else group[at]
        count, at = max(count, basin + 1), np.int32(state)
        while group[at] == _ON_PATH:
            group[at], at = basin, supplier[at]
    return count


@kernel
def _worst_balance(chain: Chain, weights: Floats) -> float:
    worst = 0.0
    for state in range(len(weights)):
        balanced = inflow(chain, weights, state) / chain.exits[state]
        if max(balanced, weights[state]) > RESOLVED:
            worst = max(worst, abs(balanced - weights[state]) / max(balanced, weights[state]))
    return worst


@kernel
def _sort_members(group: Indices, weights: Floats, starts: Integers, members: Indices, mass: Floats) -> None:
    """Lists the states group by group, and weighs the groups."""
    for state in range(len(group)):
        starts[np.uint32(group[state] + 2)] += 1
        mass[np.uint32(group[state])] += weights[state]
    for at in range(2, len(starts)):
        starts[at] += starts[at - 1]
    for state in range(len(group)):
        cursor = np.uint32(group[state] + 1)
        members[np.uint64(starts[cursor])] = state
        starts[cursor] += 1


@kernel
def _gather(
    chain: Chain,
    weights: Floats,
    group: Indices,
    listing: tuple[Indices, Integers],
    found: tuple[Integers, Indices, Indices, Floats],
    latest: Integers,
) -> None:
    """Finds the coarse transitions and their flows. `latest` is the last entry that each group was the source of."""
    (members, starts), (pointers, sources, entry, flows) = listing, found
    end, final = _WITHIN, len(members) - 1
    for target in range(len(latest)):
        first = end
        for member in range(starts[target], starts[target + 1]):
            prefetch(chain.pointers, members[np.uint64(min(member + _AHEAD, final))])
            coming = chain.pointers[np.uint32(members[np.uint64(min(member + _AHEAD // 2, final))])]
            prefetch(chain.sources, coming)
            prefetch(chain.rates, coming)
            state = np.uint32(members[np.uint64(member)])
            for at in range(np.uint64(chain.pointers[state]), np.uint64(chain.pointers[state + 1])):
                origin, place = np.uint32(chain.sources[at]), np.int64(at) % _WITHIN
                source = np.uint32(group[origin])
                if source != target:
                    if latest[source] < first:
                        sources[np.uint64(end - _WITHIN)], flows[np.uint64(end)] = source, 0.0
                        latest[source], end = end, end + 1
                    place = latest[source]
                    flows[np.uint64(place)] += chain.rates[at] * weights[origin]
                if len(entry):
                    entry[at] = place
        pointers[target + 1] = end - _WITHIN


@inline
def _share(size: int, share: int, shares: int) -> range:
    return range(np.uint64(size * share // shares), np.uint64(size * (share + 1) // shares))


@kernel
def _add_flows(chain: Chain, weights: Floats, coarsening: Coarsening, share: int) -> None:
    flows, masses, shares = coarsening.flows[share], coarsening.sums[share], len(coarsening.flows)
    flows[:] = 0.0
    masses[:] = 0.0
    for state in _share(len(weights), share, shares):
        masses[np.uint32(coarsening.group[state])] += weights[state]
    for edge in _share(len(chain.rates), share, shares):
        flows[np.uint32(coarsening.entry[edge])] += chain.rates[edge] * weights[np.uint32(chain.sources[edge])]


@kernel
def _divide_flows(coarsening: Coarsening, share: int) -> None:
    coarse, flows, exits = coarsening.coarse, coarsening.flows, coarsening.sums[share]
    exits[:] = 0.0
    for edge in _share(len(coarse.rates), share, len(flows)):
        source, entry = np.uint32(coarse.sources[edge]), np.uint64(edge) + np.uint64(_WITHIN)
        flow = 0.0
        for other in range(len(flows)):
            flow += flows[other, entry]
        coarse.rates[edge] = rate = max(flow * coarsening.speed / coarsening.mass[source], NEGLIGIBLE)
        exits[source] += rate


@kernel
def prolong(group: Indices, factors: Floats, weights: Floats) -> None:
    for at in range(len(group)):
        weights[at] = max(weights[at] * factors[np.uint32(group[at])], FLOOR)
