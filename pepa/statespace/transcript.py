"""The transitions that a search has found, by source, and their sorting by target.

Most models have few different pairs of a rate and a label, so two bytes record a transition's pair. With too many
pairs, or for other rates, the states are expanded a second time.
"""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pepa.statespace import search
from pepa.statespace.expander import Expansion
from pepa.statespace.packing import EMPTY, GOLDEN
from pepa.support import progress, threads
from pepa.support.arrays import Array, Indices, Integers, Words
from pepa.support.kernels import kernel

_CODES = 2**16
_MOST_PROBES = 32
"""A longer search for a pair shows that the palette is nearly full."""


class _Palette(NamedTuple):
    """An open-addressing table of pairs. A pair's place is its code, and a rate is held as its bits."""

    rates: Words
    labels: Indices


class _Run(NamedTuple):
    """The transitions out of consecutive states, as in a `search.Chunk`."""

    origin: int
    ends: Indices
    targets: Indices
    codes: Array


class Transcript:
    def __init__(self) -> None:
        self.runs: list[_Run] = []
        self.size = 0
        self.has_rates = True
        self._targets: Indices | None = None
        self._palette = _Palette(np.zeros(_CODES, np.uint64), np.full(_CODES, EMPTY, np.int32))
        self._free = np.empty(0, np.int32), np.empty(0, np.uint16)

    def add(self, expansion: Expansion, targets: Indices) -> None:
        origin, ends, _, rates, labels = expansion.chunk(targets)
        count = len(targets)
        self.size += count
        if count > len(self._free[0]):  # few large blocks, since those go back to the system when they are dropped
            self._free = np.empty(self.size, np.int32), np.empty(self.size, np.uint16)
        free_targets, free_codes = self._free
        self._free = free_targets[count:], free_codes[count:]
        self.runs.append(run := _Run(origin, ends.copy(), free_targets[:count], free_codes[:count]))
        run.targets[:] = targets
        self.has_rates = self.has_rates and _encode(self._palette, rates.view(np.uint64), labels, run.codes)

    def pointers(self, states: int) -> Integers:
        """Those of `search.Incoming`."""
        counts = np.zeros(states + 2, np.int64)
        for run in self.runs:
            search.count_incoming(run.origin, run.ends, run.targets, counts[1:])
        return np.cumsum(counts, out=counts)

    def forget_rates(self) -> Indices:
        """Keeps only the targets, in order, and returns them. That saves memory."""
        if self._targets is None:
            self._targets = np.concatenate([np.empty(0, np.int32), *(run.targets for run in self.runs)])
            self.runs, self.has_rates = [], False
            del self._free, self._palette
        return self._targets

    def sort_into(self, incoming: search.Incoming) -> None:
        """Needs the rates. One thread fills each row from its start and another from its end, until they meet."""
        left, rates, labels = deque(self.runs), self._palette.rates.view(np.float64), self._palette.labels

        def fill(step: int) -> None:
            cursors = incoming.pointers[:-1].copy() if step > 0 else incoming.pointers[1:] - 1
            while run := _taken(left, step):
                codes = run.codes.astype(np.intp)
                chunk = search.Chunk(run.origin, run.ends, run.targets, rates[codes], labels[codes])
                search.scatter(chunk, cursors, step, incoming)
                progress.report(f"sorting transitions: {1 - len(left) / len(self.runs):.0%}")

        try:
            threads.side_by_side(fill, (1, -1)[: len(threads.shares(self.size, threads.MANY_TRANSITIONS))])
        finally:
            left.clear()  # stops the other thread after Ctrl-C


def _taken(runs: deque[_Run], step: int) -> _Run | None:
    with suppress(IndexError):
        return runs.popleft() if step > 0 else runs.pop()
    return None


@kernel
def _encode(palette: _Palette, rates: Words, labels: Indices, codes: Array) -> bool:
    """Finds or adds the pair of each transition. False if there is no room."""
    mask = np.uint64(len(palette.labels) - 1)
    for at in range(len(codes)):
        rate, label = rates[at], labels[at]
        code, probes = ((rate * GOLDEN + np.uint64(label)) * GOLDEN >> np.uint64(48)) & mask, 0
        while palette.labels[code] != label or palette.rates[code] != rate:
            if palette.labels[code] == EMPTY:
                palette.rates[code], palette.labels[code] = rate, label
            elif probes == _MOST_PROBES:
                return False
            else:
                code, probes = (code + np.uint64(1)) & mask, probes + 1
        codes[at] = code
    return True
