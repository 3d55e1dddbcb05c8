"""PEPA's semantics: what one state can do. Exploration, simulation and the fluid equations all ask here."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pepa.language.rates import Kind
from pepa.statespace.layout import (
    ALL,
    ANY,
    COUNTED,
    FAULT_ACTION,
    FAULT_KIND,
    SINGLE,
    VANISHING,
    Tables,
    Workspace,
)
from pepa.support.arrays import Array
from pepa.support.kernels import inline

ACTIVE, PASSIVE, IMMEDIATE = int(Kind.ACTIVE), int(Kind.PASSIVE), int(Kind.IMMEDIATE)
MIXED = 8
"""With the bits of the kinds: one side of a cooperation offers the action in more than one kind."""
CLASH = 16
"""One partner is immediate and another timed."""
OUT_OF_RANGE = 32


@inline
def find_options(tables: Tables, work: Workspace) -> int:
    """List what can happen in the state `work.values`, and return how many things that is.

    Immediate options pre-empt timed ones. A fault counts only if its activity could fire.
    """
    work.verdict[VANISHING] = work.verdict[FAULT_KIND] = 0
    _open_gates(tables, work)
    count = 0
    for word in range(len(tables.all_channels)):
        bits = work.open[word]
        while bits:
            number: Any = 64 * word + np.int64(trailing_zeros(bits))
            bits &= bits - np.uint64(1)
            if number >= tables.urgent and work.verdict[VANISHING]:
                break
            root = tables.channels[number].root
            apparent_rates(tables, work, root)
            if work.kind[root]:
                count = _offer(work, count, number, work.rate[root], work.kind[root], tables.channels[number].action)
    for node in range(tables.soloists):
        first, last = moves_of(tables, work, node)
        for at in range(first, last):
            move, rate = tables.moves[at], move_rate(tables, work, node, at)
            if rate > 0:
                count = _offer(work, count, -at, rate, move.kind, move.action)
    return count


@inline
def _offer(work: Workspace, count: int, option: Any, rate: float, kind: int, action: int) -> int:
    if kind & IMMEDIATE and not work.verdict[VANISHING]:
        work.verdict[VANISHING], work.verdict[FAULT_KIND], count = 1, 0, 0
    if work.verdict[VANISHING] and not kind & IMMEDIATE:
        return count
    if not rate < 1e300:
        kind = OUT_OF_RANGE
    if kind != ACTIVE and kind != IMMEDIATE:
        work.verdict[FAULT_KIND], work.verdict[FAULT_ACTION] = kind, action
    work.option[count], work.option_rate[count] = option, rate
    return count + 1


@inline
def _open_gates(tables: Tables, work: Workspace) -> None:
    for word in range(len(tables.all_channels)):
        work.open[word] = tables.all_channels[word]
    for number in range(len(tables.gates)):
        gate = tables.gates[number]
        first, row = np.uint64(gate.first), np.uint64(gate.base + work.values[gate.slot] * gate.words)
        for at in range(np.uint64(gate.words)):
            work.open[first + at] &= tables.gate_bits[row + at]


@inline
def moves_of(tables: Tables, work: Workspace, number: int) -> tuple[Any, Any]:
    """The range of the moves that a component's node may offer now."""
    node = tables.nodes[np.uint32(number)]
    low, high = np.int64(node.low), np.int64(node.high)
    if node.op == SINGLE:
        state = np.int64(work.values[np.uint32(node.slot)])
        low, high = (state, state + 1) if low <= state < high else (low, low)
    return tables.offsets[np.uint64(node.base + low)], tables.offsets[np.uint64(node.base + high)]


@inline
def move_rate(tables: Tables, work: Workspace, node: int, number: int) -> Any:
    move = tables.moves[np.uint32(number)]
    return move.rate * work.values[np.uint32(move.slot)] if tables.nodes[np.uint32(node)].op == COUNTED else move.rate


@inline
def apparent_rates(tables: Tables, work: Workspace, root: int) -> None:
    """The apparent rate and the kind of each node of a channel's tree. Kind 0 means that it cannot act."""
    for number in range(tables.nodes[root].end - 1, root - 1, -1):
        node = tables.nodes[np.uint32(number)]
        rate, kind = 0.0, 0
        if node.op == ALL:
            rate, kind = _slowest_partner(tables, work, number)
        elif node.op == ANY:
            child = number + 1
            while child < node.end:
                rate, kind = rate + work.rate[child], kind | work.kind[child]
                child = tables.nodes[child].end
        else:
            first, last = moves_of(tables, work, number)
            work.first[np.uint32(number)], work.last[np.uint32(number)] = first, last
            for move in range(first, last):
                share = move_rate(tables, work, number, move)
                if share > 0:
                    rate, kind = rate + share, kind | tables.moves[np.uint32(move)].kind
        if kind & (kind - 1) and kind < MIXED:
            kind |= MIXED
        work.rate[np.uint32(number)], work.kind[np.uint32(number)] = rate, kind


@inline
def _slowest_partner(tables: Tables, work: Workspace, number: int) -> tuple[float, int]:
    """Any passive rate exceeds any active one; partners that are all passive give a passive result.

    `present` is 1 for whole populations. In the fluid equations it slows an action as a passive partner runs out.
    """
    rate, weight, kinds, present = np.inf, np.inf, 0, 1.0
    child = number + 1
    while child < tables.nodes[number].end:
        kind = work.kind[child]
        if not kind:
            return 0.0, 0
        if kind == PASSIVE:
            weight = min(weight, work.rate[child])
            present *= min(1.0, work.rate[child] / tables.nodes[child].least)
        else:
            rate, kinds = min(rate, work.rate[child]), kinds | kind
        child = tables.nodes[child].end
    if kinds == ACTIVE | IMMEDIATE:
        return rate, kinds | CLASH
    return (rate * present, kinds) if kinds else (weight, PASSIVE)


@inline
def next_choice(tables: Tables, work: Workspace, number: int, after: int) -> tuple[int, Any]:
    """The next child of an ANY, or move of a component, that can act; and its share of the node's rate.

    Start with `after` as -1; the answer is -1 when there is no more. A shared activity fires at its
    channel's apparent rate times the shares of all that was chosen: Hillston's (p/A)(q/B) min(A, B).
    """
    if tables.nodes[number].op == ANY:
        child = number + 1 if after < 0 else tables.nodes[after].end
        while child < tables.nodes[number].end:
            if work.kind[child]:
                return child, work.rate[child] / work.rate[number]
            child = tables.nodes[child].end
    else:
        for move in range(work.first[number] if after < 0 else after + 1, work.last[number]):
            rate = move_rate(tables, work, number, move)
            if rate > 0:
                return move, rate / work.rate[number]
    return -1, 0.0


@inline
def after_choice(tables: Tables, number: int, choice: int) -> tuple[Any, int]:
    """The node at which to choose next (or -1), and the move that this choice makes."""
    if tables.nodes[number].op == ANY:
        return tables.nodes[choice].entry, 0
    return tables.nodes[number].next, choice


@inline
def follower_move(tables: Tables, work: Workspace, number: int) -> Any:
    node = tables.nodes[np.uint32(number)]
    return tables.offsets[np.uint64(node.base + work.values[np.uint32(node.slot)])]


@inline
def apply_move(move: Any, values: Array) -> None:
    values[np.uint32(move.slot)] += move.step
    values[np.uint32(move.other_slot)] += move.other_step
