"""The kernels of the breadth-first search: expand states, number their successors, sort the transitions."""

from typing import Any, NamedTuple

import numpy as np

from pepa.statespace import packing, rules
from pepa.statespace.layout import ALL, ANY, FAULT_KIND, VANISHING, Tables, Workspace
from pepa.support.arrays import Array, Flags, Floats, Indices, Integers, Words
from pepa.support.kernels import inline, kernel
from pepa.support.kernels.intrinsics import prefetch

_FULL = -1
_AHEAD = 64
"""Transitions whose cache misses are waited for together."""


class Batch(NamedTuple):
    """The transitions out of consecutive states. Those of state i of the batch end at `ends[i]`."""

    successors: Words
    rates: Floats
    labels: Indices
    ends: Indices
    vanishing: Flags


class Walk(NamedTuple):
    """The choices made so far on the way through a channel's tree: one entry for each level."""

    node: Indices
    choice: Indices
    move: Indices
    rate: Floats
    values: Integers


class Index(NamedTuple):
    states: Words
    table: Indices


@kernel
def expand(
    tables: Tables, work: Workspace, walk: Walk, states: Words, ends: Flags, span: tuple[int, int, int], batch: Batch
) -> int:
    """Append the transitions of states `first` up to `last` to a batch that starts at state `origin`.

    A state among the `ends` is made absorbing, unless it is vanishing. `ends` need not cover all the states.
    Returns the state before which it stopped: early if the batch is full, or that state is at fault.
    """
    origin, first, last = span
    size = np.int64(batch.ends[first - origin - 1]) if first > origin else np.int64(0)
    for state in range(first, last):
        packing.unpack(tables.slots, states, state, work.values)
        options = rules.find_options(tables, work)
        if state < len(ends) and ends[state] and not work.verdict[VANISHING]:
            options = work.verdict[FAULT_KIND] = 0
        if work.verdict[FAULT_KIND]:
            return state
        for option in range(options):
            size = _write_option(tables, work, walk, option, states, state, batch, size)
            if size == _FULL:
                return state
        batch.ends[state - origin], batch.vanishing[state - origin] = size, work.verdict[VANISHING]
    return last


@inline
def _write_option(
    tables: Tables,
    work: Workspace,
    walk: Walk,
    option: int,
    states: Words,
    state: int,
    batch: Batch,
    size: Any,
) -> Any:
    """Write a transition for each combination of the partners' moves, found by backtracking."""
    number, rate = work.option[option], work.option_rate[option]
    if number < 0:
        walk.move[0] = -number
        return _write(tables, work, walk, 1, rate, tables.moves[-number].label, states, state, batch, size)
    channel = tables.channels[number]
    followers = tables.nodes[channel.root].end
    bottom = depth = np.int64(channel.followers_end - followers)
    for level in range(bottom):
        walk.move[level] = rules.follower_move(tables, work, followers + level)
    if followers == channel.root + 1 and work.last[channel.root] == work.first[channel.root] + 1:
        walk.move[depth] = work.first[channel.root]  # the common case: there is nothing to choose
        return _write(tables, work, walk, depth + 1, rate, channel.label, states, state, batch, size)
    walk.node[depth], walk.choice[depth], walk.rate[depth] = tables.nodes[channel.root].entry, -1, rate
    while depth >= bottom and size != _FULL:
        choice, share = rules.next_choice(tables, work, walk.node[depth], walk.choice[depth])
        if choice < 0:
            depth -= 1
            continue
        walk.choice[depth], rate = choice, walk.rate[depth] * share
        node, walk.move[depth] = rules.after_choice(tables, walk.node[depth], choice)
        if node < 0:
            size = _write(tables, work, walk, depth + 1, rate, channel.label, states, state, batch, size)
        else:
            depth += 1
            walk.node[depth], walk.choice[depth], walk.rate[depth] = node, -1, rate
    return size


@inline
def _write(
    tables: Tables,
    work: Workspace,
    walk: Walk,
    moves: Any,
    rate: float,
    label: int,
    states: Words,
    state: int,
    batch: Batch,
    size: Any,
) -> Any:
    if size == len(batch.rates):
        return _FULL
    at: Any = np.uint64(size)
    batch.rates[at], batch.labels[at] = rate, label
    if len(tables.symmetries):
        for slot in range(len(work.values)):
            walk.values[slot] = work.values[slot]
        for level in range(moves):
            rules.apply_move(tables.moves[walk.move[level]], walk.values)
        packing.sort_blocks(tables.symmetries, walk.values)
        packing.pack(tables.slots, walk.values, batch.successors, size)
    elif states.shape[1] == 1:
        successor = states[np.uint64(state), 0]
        for level in range(moves):
            move = tables.moves[np.uint32(walk.move[level])]
            successor += move.delta + move.other_delta
        batch.successors[at, 0] = successor
    else:
        for word in range(states.shape[1]):
            batch.successors[at, word] = states[np.uint64(state), word]
        for level in range(moves):
            move = tables.moves[np.uint32(walk.move[level])]
            batch.successors[at, np.uint32(move.word)] += move.delta
            batch.successors[at, np.uint32(move.other_word)] += move.other_delta
    return size + 1


@kernel
def count_outgoing(tables: Tables, work: Workspace, ways: Floats) -> float:
    """How many transitions leave the state `work.values`, without listing them. `ways` has a place for each node."""
    total = 0.0
    for option in range(rules.find_options(tables, work)):
        if work.option[option] < 0:
            total += 1
            continue
        root = tables.channels[work.option[option]].root
        for node in range(tables.nodes[root].end - 1, root - 1, -1):
            ways[node] = _ways(tables, work, ways, node) if work.kind[node] else 0.0
        total += ways[root]
    return total


@inline
def _ways(tables: Tables, work: Workspace, ways: Floats, node: int) -> float:
    if tables.nodes[node].op == ALL:
        count, child = 1.0, node + 1
        while child < tables.nodes[node].end:
            count, child = count * ways[child], tables.nodes[child].end
        return count
    count, choice = 0.0, rules.next_choice(tables, work, node, -1)[0]
    while choice >= 0:
        count += ways[choice] if tables.nodes[node].op == ANY else 1.0
        choice = rules.next_choice(tables, work, node, choice)[0]
    return count


@kernel
def intern(index: Index, known: int, successors: Words, targets: Indices, first: int, last: int) -> int:
    """Find the number of each successor, adding those that are new. Returns how many states are known."""
    if index.states.shape[1] == 1 and successors.shape[1] == 1:
        return _intern(index, known, successors, targets, first, last)  # this copy compiles without loops over words
    return _intern(index, known, successors, targets, first, last)


@inline
def _intern(index: Index, known: int, successors: Words, targets: Indices, first: int, last: int) -> int:
    states, table = index
    for block in range(first, last, _AHEAD):
        end = min(block + _AHEAD, last)
        for at in range(end, min(end + _AHEAD, last)):
            prefetch(table, packing.home(table, successors, at))
        for at in range(block, end):
            targets[np.uint64(at)] = guess = table[packing.home(table, successors, at)]
            prefetch(states, guess * states.shape[1])
        for at in range(block, end):
            guess = targets[np.uint64(at)]
            if guess != packing.EMPTY and packing.same_state(states, guess, successors, at):
                continue
            place = packing.home(table, successors, at)
            while table[place] != packing.EMPTY and not packing.same_state(states, table[place], successors, at):
                place = packing.next_place(table, place)
            if table[place] == packing.EMPTY:
                for word in range(states.shape[1]):
                    states[known, word] = successors[at, word]
                table[place] = known
                known += 1
            targets[np.uint64(at)] = table[place]
    return known


@kernel
def count_incoming(origin: int, ends: Indices, targets: Indices, incoming: Integers) -> None:
    """Count a chunk's transitions by target. The last entry counts the self-loops."""
    first = 0
    for offset in range(len(ends)):
        for at in range(first, ends[offset]):
            target = targets[np.uint64(at)]
            incoming[np.uint64(len(incoming) - 1 if target == origin + offset else target)] += 1
        first = ends[offset]


class Chunk(NamedTuple):
    """A batch whose successors are numbered."""

    origin: int
    ends: Indices
    targets: Indices
    rates: Floats
    labels: Indices


class Incoming(NamedTuple):
    """Transitions by target, then by source. One more row after the last state holds the self-loops."""

    pointers: Integers
    sources: Indices
    rates: Floats
    labels: Array
    exits: Floats
    """The total rate at which each state is left."""


@kernel
def scatter(chunk: Chunk, cursors: Integers, step: int, incoming: Incoming) -> None:
    """Put each transition at the cursor of its row, which moves by `step`. With -1, the last goes first."""
    states, final = len(chunk.ends), len(chunk.targets) - 1
    for turn in range(states):
        offset = turn if step > 0 else states - 1 - turn
        first, last = np.int64(chunk.ends[offset - 1]) if offset else 0, np.int64(chunk.ends[offset])
        source, total = chunk.origin + offset, 0.0
        for at in range(first, last):  # in the same order either way, so that it rounds alike
            total += 0.0 if chunk.targets[np.uint64(at)] == source else chunk.rates[np.uint64(at)]
        incoming.exits[source] = total
        for count in range(last - first):
            at = int(first + count if step > 0 else last - 1 - count)
            prefetch(cursors, chunk.targets[np.uint64(min(max(at + step * _AHEAD, 0), final))])
            coming = cursors[np.uint32(chunk.targets[np.uint64(min(max(at + step * (_AHEAD // 2), 0), final))])]
            prefetch(incoming.rates, coming)
            prefetch(incoming.sources, coming)
            prefetch(incoming.labels, coming)
            target = chunk.targets[np.uint64(at)]
            row = np.uint64(len(cursors) - 1 if target == source else target)
            place = np.uint64(cursors[row])
            cursors[row] += step
            incoming.sources[place], incoming.rates[place] = source, chunk.rates[np.uint64(at)]
            incoming.labels[place] = chunk.labels[np.uint64(at)]


@kernel
def add_flows(incoming: Incoming, weights: Floats, first: int, last: int, totals: Floats) -> None:
    """Add the flow along each of some transitions to the total of its label."""
    for at in range(np.uint64(first), np.uint64(last)):
        totals[np.uint32(incoming.labels[at])] += weights[np.uint32(incoming.sources[at])] * incoming.rates[at]


@kernel
def advance(
    tables: Tables,
    work: Workspace,
    walk: Walk,
    index: Index,
    ends: Flags,
    span: tuple[int, int, int],
    batch: Batch,
    targets: Indices,
) -> tuple[int, int]:
    """Expand and intern in turn, for a frontier too narrow to share out. Returns (expanded, known)."""
    origin, known, last = span
    expanded, size = origin, 0
    while expanded < min(known, last):
        goal = min(known, last)
        stopped = expand(tables, work, walk, index.states, ends, (origin, expanded, goal), batch)
        if stopped > expanded:
            end: Any = np.int64(batch.ends[stopped - origin - 1])
            known, size = intern(index, known, batch.successors, targets, size, end), end
        expanded = stopped
        if stopped < goal:
            break
    return expanded, known
