"""The records that the kernels read. tables.py fills them."""

from typing import NamedTuple

import numpy as np

from pepa.support.arrays import Array, Floats, Indices, Integers, Words

SINGLE, COUNTED, ANY, ALL = range(4)
"""What a node is: a component that is one automaton or an array of them, or a junction of nodes."""

SLOT = np.dtype([("mask", "u8"), ("shift", "u8"), ("word", "i8")], align=True)
"""Where one number of the state vector lies in the packed state."""

MOVE = np.dtype(
    [("rate", "f8"), ("delta", "u8"), ("other_delta", "u8")]
    + [(name, "i4") for name in ("slot", "step", "other_slot", "other_step", "word", "other_word")]
    + [(name, "i4") for name in ("action", "label", "kind", "factor")],
    align=True,
)
"""A local activity. It adds a step to each of two slots, which adds a delta to each of two words.

Move 0 changes nothing. Where the rate depends on the state, its `factor` multiplies it.
"""

NODE = np.dtype(
    [("least", "f8")] + [(name, "i4") for name in ("op", "slot", "base", "low", "high", "end", "entry", "next")],
    align=True,
)
"""A node of a channel's tree, in prefix order; its subtree reaches up to `end`.

A component's moves in local state s are `offsets[base + s]` up to `offsets[base + s + 1]`, for `low <= s < high`.
An array's moves are all of these. `entry` is the first node within this one at which something is chosen,
and `next` the one after this (or -1): following them visits every partner once.
`least` is the smallest weight of a passive move within it; or 0, if that depends on the state.
"""

CHANNEL = np.dtype([(name, "i4") for name in ("root", "followers_end", "action", "label")], align=True)
"""A shared action. After its tree come its followers: partners that are passive and never have a choice.

A follower neither sets the rate nor splits it. One that also never moves needs no node: the gate covers it.
One that always takes the same step keeps only one of its moves.
"""

GATE = np.dtype([("slot", "u4"), ("base", "u4")], align=True)
"""Row `base + s` of `gate_bits` has a bit for each channel of one block that an automaton in state s allows.

The gates of block b are those from `blocks[b]` up to `blocks[b + 1]`.
"""
BLOCK_WORDS = 4
BLOCK = 64 * BLOCK_WORDS

INSTRUCTION = np.dtype(
    [("number", "f8"), ("softness", "f8")] + [(name, "i4") for name in ("op", "a", "b", "c", "result")], align=True
)
"""One step in working out the rates that depend on the state. calculator.py says what each `op` does."""

PLACE = np.dtype([("slot", "i4"), ("state", "i4")], align=True)
"""Where the components in one local state are: a slot that may hold this `state`; with -1, one that counts them."""


class Tables(NamedTuple):
    slots: Array
    moves: Array
    nodes: Array
    offsets: Indices
    channels: Array
    blocks: Integers
    gates: Array
    gate_bits: Words
    all_channels: Words
    symmetries: Integers
    initial: Integers
    instructions: Array
    places: Array
    varying: Integers
    """The nodes that have a move with a factor."""
    soloists: int
    """The first nodes, one for each component that has activities which need no partner."""
    urgent: int
    """The first channels, which may be immediate."""


class Workspace(NamedTuple):
    """What the rules find out about one state."""

    values: Array
    moves: Array
    """Those of the tables; or a copy, in which the moves on offer have their present rates."""
    open: Words
    rate: Floats
    kind: Indices
    first: Indices
    last: Indices
    option: Indices
    """Each thing that can happen: a channel, or minus a move."""
    option_rate: Floats
    result: Floats
    """For each factor, its value and the truth of its not being 0; then the results of the other instructions."""
    verdict: Integers


VANISHING, FAULT_KIND, FAULT_ACTION = range(3)
"""The entries of `Workspace.verdict`."""


def workspace(tables: Tables, number: type = np.int64) -> Workspace:
    nodes, options = len(tables.nodes), len(tables.channels) + len(tables.moves)
    # The padding keeps the arrays of different threads out of each other's cache lines.
    return Workspace(
        np.zeros(len(tables.slots) + 16, number)[: len(tables.slots)],
        tables.moves.copy() if len(tables.varying) else tables.moves,
        np.zeros(len(tables.all_channels) + 16, np.uint64),
        np.zeros(nodes + 16),
        np.zeros(nodes + 32, np.int32),
        np.zeros(nodes + 32, np.int32),
        np.zeros(nodes + 32, np.int32),
        np.zeros(options + 32, np.int32),
        np.zeros(options + 16),
        np.zeros(tables.instructions["result"].max(initial=0) + 16),
        np.zeros(16, np.int64),
    )
