"""States as 64-bit words: packing, the canonical order of equal components, and the index of known states."""

from typing import Any

import numpy as np

from pepa.support.arrays import Array, Floats, Indices, Integers, Words
from pepa.support.kernels import inline, kernel, vector_kernel
from pepa.support.kernels.intrinsics import prefetch

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
EMPTY = -1
_AHEAD = 16
"""States whose places in the table are waited for together."""


@inline
def unpack(slots: Array, states: Words, state: int, values: Array) -> None:
    for number in range(len(slots)):
        values[number] = value_of(slots[number], states, state)


@inline
def value_of(slot: Any, states: Words, state: int) -> Any:
    return np.int64((states[np.uint64(state), np.uint64(slot.word)] >> slot.shift) & slot.mask)


@inline
def pack(slots: Array, values: Integers, states: Words, state: int) -> None:
    for word in range(states.shape[1]):
        states[state, word] = 0
    for number in range(len(slots)):
        states[state, slots[number].word] |= np.uint64(values[number]) << slots[number].shift


@inline
def sort_blocks(symmetries: Integers, values: Integers) -> None:
    """An insertion sort, since a move leaves most blocks in order."""
    for number in range(len(symmetries)):
        first, width, copies = symmetries[number, 0], symmetries[number, 1], symmetries[number, 2]
        for block in range(1, copies):
            at = first + block * width
            while at > first and _precedes(values, at, at - width, width):
                for slot in range(at, at + width):
                    values[slot], values[slot - width] = values[slot - width], values[slot]
                at -= width


@inline
def _precedes(values: Integers, one: int, other: int, width: int) -> Any:
    for offset in range(width):
        if values[one + offset] != values[other + offset]:
            return values[one + offset] < values[other + offset]
    return False


@inline
def home(table: Indices, states: Words, state: int) -> Any:
    """Where the search for a state starts in an open-addressing table whose size is a power of two."""
    mixed = np.uint64(0)
    for word in range(states.shape[1]):
        mixed = (mixed ^ states[np.uint64(state), word]) * GOLDEN
        mixed = (mixed ^ (mixed >> np.uint64(32))) * GOLDEN
    return (mixed >> np.uint64(31)) & np.uint64(len(table) - 1)


@inline
def next_place(table: Indices, place: Any) -> Any:
    return (place + np.uint64(1)) & np.uint64(len(table) - 1)


@inline
def same_state(states: Words, state: int, others: Words, other: int) -> bool:
    differs = np.uint64(0)
    for word in range(states.shape[1]):
        differs |= states[np.uint64(state), word] ^ others[np.uint64(other), word]
    return not differs


@kernel
def enter_states(table: Indices, states: Words, first: int, last: int) -> None:
    for state in range(first, last):
        prefetch(table, home(table, states, min(state + _AHEAD, last - 1)))
        place = home(table, states, state)
        while table[place] != EMPTY:
            place = next_place(table, place)
        table[place] = state


@vector_kernel
def add_marginals(slots: Array, rows: Integers, states: Words, weights: Floats, totals: Floats) -> None:
    """Add each state's weight to the local states in it.

    `rows` holds, for each slot, its first entry in `totals`, and 1 if the slot is a count.
    """
    for first in range(0, len(states), 2048):
        for number in range(len(slots)):
            slot, row = slots[number], np.uint64(rows[number, 0])
            block = range(first, min(first + 2048, len(states)))
            if rows[number, 1]:
                total = 0.0
                for state in block:
                    total += weights[np.uint64(state)] * value_of(slot, states, state)
                totals[row] += total
            elif slot.mask == 1:  # two sums in registers are far quicker than two in memory
                at_first = at_second = 0.0
                for state in block:
                    weight, value = weights[np.uint64(state)], value_of(slot, states, state)
                    at_first, at_second = at_first + weight * (1 - value), at_second + weight * value
                totals[row] += at_first
                totals[row + np.uint64(1)] += at_second
            else:
                for state in block:
                    totals[row + np.uint64(value_of(slot, states, state))] += weights[np.uint64(state)]


@kernel
def add_worth(slots: Array, counted: bool, worth: Floats, states: Words, totals: Floats) -> None:
    """`slots` are one component's, and `worth` has an entry for each of its local states."""
    for number in range(len(slots)):
        slot = slots[number]
        if not counted:
            for state in range(len(states)):
                totals[state] += worth[np.uint64(value_of(slot, states, state))]
        elif worth[number]:
            for state in range(len(states)):
                totals[state] += worth[number] * value_of(slot, states, state)


def packed(slots: Array, values: Integers) -> Words:
    state = np.zeros(int(slots["word"].max()) + 1, np.uint64)
    np.bitwise_or.at(state, slots["word"], values.astype(np.uint64) << slots["shift"])
    return state


def unpacked(slots: Array, state: Words) -> Integers:
    values: Integers = ((state[..., slots["word"]] >> slots["shift"]) & slots["mask"]).view(np.int64)
    return values
