"""PEPA's semantics: what one state can do. Exploration, simulation and the fluid equations all ask here."""

from typing import Any

import numpy as np

from pepa.language.rates import Kind
from pepa.statespace import calculator
from pepa.statespace.layout import (
    ALL,
    ANY,
    BLOCK_WORDS,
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
from pepa.support.kernels.intrinsics import trailing_zeros

ACTIVE, PASSIVE, IMMEDIATE = int(Kind.ACTIVE), int(Kind.PASSIVE), int(Kind.IMMEDIATE)
MIXED = 8
"""With the bits of the kinds: one side of a cooperation offers the action in more than one kind."""
CLASH = 16
"""One partner is immediate and another timed."""
OUT_OF_RANGE = 32
NEGATIVE, UNDEFINED = 64, 128
"""The value of a factor. The verdict then has that factor in the place of an action."""


@inline
def find_options(tables: Tables, work: Workspace) -> int:
    """List what can happen in the state `work.values`, and return how many things that is.

    Immediate options pre-empt timed ones. A bad factor counts wherever it is offered, and any other fault only if
    its activity could fire.
    """
    work.verdict[VANISHING] = work.verdict[FAULT_KIND] = 0
    bad_factor = _rate_moves(tables, work) if len(tables.varying) else 0
    _open_gates(tables, work)
    count = 0
    for word in range(len(tables.all_channels)):
        bits = work.open[word]
        while bits:
            number: Any = 64 * word + np.int64(trailing_zeros(bits))
            bits &= bits - np.uint64(1)
            if number >= tables.urgent and work.verdict[VANISHING]:
                break
            channel = tables.channels[np.uint64(number)]
            rate, kind = _apparent_rates(tables, work, channel.root)
            if kind:
                count = _offer(work, count, number, rate, kind, channel.action)
    for node in range(tables.soloists):
        first, last = moves_of(tables, work, node)
        for at in range(first, last):
            move, rate = work.moves[at], move_rate(tables, work, node, at)
            if rate > 0:
                count = _offer(work, count, -at, rate, move.kind, move.action)
    if bad_factor:
        work.verdict[FAULT_KIND], work.verdict[FAULT_ACTION] = (
            NEGATIVE if bad_factor < 0 else UNDEFINED,
            abs(bad_factor),
        )
    return count


@inline
def _rate_moves(tables: Tables, work: Workspace) -> int:
    """Multiply the moves on offer by their factors, once, so that no later step has to ask whether they have any."""
    bad_factor = calculator.work_out(tables.instructions, tables.places, work.values, work.result)
    for node in tables.varying:
        first, last = moves_of(tables, work, node)
        for at in range(first, last):
            move = tables.moves[np.uint32(at)]
            if move.factor:
                work.moves[np.uint32(at)].rate = move.rate * work.result[np.uint32(2 * move.factor)]
    return bad_factor


@inline
def _offer(work: Workspace, count: int, option: Any, rate: float, kind: int, action: int) -> int:
    if kind == ACTIVE and rate < 1e300 and not work.verdict[VANISHING]:
        work.option[np.uint64(count)], work.option_rate[np.uint64(count)] = option, rate
        return count + 1
    if kind & IMMEDIATE and not work.verdict[VANISHING]:
        work.verdict[VANISHING], work.verdict[FAULT_KIND], count = 1, 0, 0
    if work.verdict[VANISHING] and not kind & IMMEDIATE:
        return count
    if not rate < 1e300:
        kind = OUT_OF_RANGE
    if kind != ACTIVE and kind != IMMEDIATE:
        work.verdict[FAULT_KIND], work.verdict[FAULT_ACTION] = kind, action
    work.option[np.uint64(count)], work.option_rate[np.uint64(count)] = option, rate
    return count + 1


@inline
def _open_gates(tables: Tables, work: Workspace) -> None:
    """The four words of a block are spelt out, so that they stay in registers."""
    bits, everything = tables.gate_bits, tables.all_channels
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    for block in range(len(tables.blocks) - 1):
        at = BLOCK_WORDS * block
        a, b, c, d = everything[at], everything[at + 1], everything[at + 2], everything[at + 3]
        for number in range(np.uint64(tables.blocks[block]), np.uint64(tables.blocks[block + 1])):
            gate = tables.gates[number]
            row = np.uint64(BLOCK_WORDS * (gate.base + work.values[gate.slot]))
            a, b, c, d = a & bits[row], b & bits[row + one], c & bits[row + two], d & bits[row + three]
            if not a | b | c | d:
                break
        work.open[at], work.open[at + 1], work.open[at + 2], work.open[at + 3] = a, b, c, d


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
    move = work.moves[np.uint32(number)]
    return move.rate * work.values[np.uint32(move.slot)] if tables.nodes[np.uint32(node)].op == COUNTED else move.rate


@inline
def _apparent_rates(tables: Tables, work: Workspace, root: int) -> tuple[float, int]:
    """The apparent rate and the kind of each node of a channel's tree. Kind 0 means that it cannot act."""
    if tables.nodes[np.uint32(root)].op == SINGLE:  # the common case, spared the loop
        return _note(work, root, *_own_rate(tables, work, root))
    rate, kind = 0.0, 0
    for number in range(tables.nodes[root].end - 1, root - 1, -1):
        node = tables.nodes[np.uint32(number)]
        if node.op == ALL:
            rate, kind = _slowest_partner(tables, work, number)
        elif node.op == ANY:
            rate, kind, child = 0.0, 0, number + 1
            while child < node.end:
                rate, kind = rate + work.rate[child], kind | work.kind[child]
                child = tables.nodes[child].end
        else:
            rate, kind = _own_rate(tables, work, number)
        rate, kind = _note(work, number, rate, kind)
    return rate, kind


@inline
def _own_rate(tables: Tables, work: Workspace, number: int) -> tuple[float, int]:
    first, last = moves_of(tables, work, number)
    work.first[np.uint32(number)], work.last[np.uint32(number)] = first, last
    if last == first + 1:  # the common case, spared the loop
        rate = move_rate(tables, work, number, first)
        return rate, work.moves[np.uint32(first)].kind * (rate > 0)
    rate, kind = 0.0, 0
    for move in range(first, last):
        share = move_rate(tables, work, number, move)
        if share > 0:
            rate, kind = rate + share, kind | work.moves[np.uint32(move)].kind
    return rate, kind


@inline
def _note(work: Workspace, number: int, rate: float, kind: int) -> tuple[float, int]:
    if kind & (kind - 1) and kind < MIXED:
        kind |= MIXED
    work.rate[np.uint32(number)], work.kind[np.uint32(number)] = rate, kind
    return rate, kind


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
            present *= _presence(tables, work, child)
        else:
            rate, kinds = min(rate, work.rate[child]), kinds | kind
        child = tables.nodes[child].end
    if kinds == ACTIVE | IMMEDIATE:
        return rate, kinds | CLASH
    return (rate * present, kinds) if kinds else (weight, PASSIVE)


@inline
def _presence(tables: Tables, work: Workspace, root: int) -> float:
    """How much of one copy a passive partner has ready, up to 1."""
    if tables.nodes[root].least:
        return float(min(1.0, work.rate[root] / tables.nodes[root].least))
    ready = 0.0
    for number in range(root, tables.nodes[root].end):
        for at in range(work.first[number], work.last[number]):
            move = tables.moves[at]
            copies = min(1.0, work.values[move.slot]) if tables.nodes[number].op == COUNTED else 1.0
            ready += copies * work.result[2 * move.factor + 1] if move.factor else copies
    return min(1.0, ready)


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
    state = node.low if node.high == node.low + 1 else work.values[np.uint32(node.slot)]
    return tables.offsets[np.uint64(node.base + state)]


@inline
def apply_move(move: Any, values: Array) -> None:
    values[np.uint32(move.slot)] += move.step
    values[np.uint32(move.other_slot)] += move.other_step
