"""Carries many distributions through time at once, each for a duration of its own. Nothing is subtracted.

A short duration is covered by uniformisation. A long one is cut into steps: a small chain squares the matrix of one
step, as squaring.py does, and a large one takes them one by one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from pepa.markov.chain import NEGLIGIBLE, Chain
from pepa.support import progress
from pepa.support.arrays import Array, Flags, Floats

_PLAIN = 200
"""With so few states, a full matrix multiplies as quickly as a sparse one, and spares the import of SciPy."""
_SLACK = 1.02
"""A pace a little above the fastest exit keeps the diagonal accurate."""
_SHORT_STEP, _LONG_STEP = 0.5, 256
"""The most jumps, on average, in a step that is squared; and in one that is not, whose weights must not underflow."""
_LAST_TERM = 1e-17
"""A series ends with a term that adds less than this share to every value."""


class Moves(NamedTuple):
    """Transitions among `size` states, with their rates or probabilities."""

    sources: Array
    targets: Array
    weights: Floats
    size: int

    @staticmethod
    def of(chain: Chain) -> Moves:
        return Moves(chain.sources, chain.targets(), chain.rates, chain.size)

    def totals(self) -> Floats:
        return np.bincount(self.sources, self.weights, self.size).astype(np.float64)

    def without(self, sources: Flags) -> Moves:
        kept = ~sources[self.sources]
        return Moves(self.sources[kept], self.targets[kept], self.weights[kept], self.size)

    def staying(self, weights: Floats) -> Moves:
        """With a move from each state to itself."""
        states = np.flatnonzero(weights)
        sources, targets = np.append(self.sources, states), np.append(self.targets, states)
        return Moves(sources, targets, np.append(self.weights, weights[states]), self.size)

    def matrix(self) -> Any:
        """Full or sparse, with a row for each source."""
        if self.size <= _PLAIN:
            places = self.sources.astype(np.int64) * self.size + self.targets
            return np.bincount(places, self.weights, self.size**2).reshape(self.size, self.size)
        from scipy.sparse import csc_array

        return csc_array((self.weights, (self.sources, self.targets)), shape=(self.size, self.size))


class Passed(NamedTuple):
    """Where each row has got to, and its integral on the way."""

    rows: Floats
    integrals: Floats


class Powers:
    """A stochastic matrix to the powers 1, 2, 4 and so on. Rescaling the rows stops rounding errors from doubling."""

    def __init__(self, matrix: Floats) -> None:
        self._squares = [matrix]

    def __getitem__(self, doublings: int) -> Floats:
        while len(self._squares) <= doublings:
            self._squares.append(stochastic(self._squares[-1] @ self._squares[-1]))
        return self._squares[doublings]

    def apply(self, rows: Floats, counts: list[int], *, sums: bool, backwards: bool = False) -> tuple[Floats, Floats]:
        """Each row times its own power of the matrix; and, with `sums`, the sum of it times all the lower powers."""
        rows, lower = rows.copy(), np.zeros_like(rows)
        distinct, which = np.unique(np.array(counts, object), return_inverse=True)
        for bit in reversed(range(max(counts).bit_length())):
            matrix = self[bit].T if backwards else self[bit]
            due = (distinct >> bit & 1).astype(np.bool_)[which]
            if sums:
                lower += lower @ matrix
                lower[due] += rows[due]
            rows[due] = rows[due] @ matrix
        return rows, lower


def stochastic(matrices: Floats) -> Floats:
    matrices[matrices < NEGLIGIBLE] = 0
    matrices /= matrices.sum(axis=-1, keepdims=True)
    return matrices


def pace_of(moves: Moves) -> float:
    """The rate of the uniformised chain."""
    return _SLACK * float(moves.totals().max(initial=0)) or 1.0


class Propagator:
    def __init__(self, moves: Moves, squares: bool) -> None:
        self.size, self.pace, self.squares = moves.size, pace_of(moves), squares
        self._jumps = moves.staying(self.pace - moves.totals()).matrix() / self.pace
        self._step = 2.0 ** math.floor(math.log2((_SHORT_STEP if squares else _LONG_STEP) / self.pace))

    @cached_property
    def _powers(self) -> Powers:
        return Powers(stochastic(self._series(np.eye(self.size), np.full(self.size, self._step), False, False).rows))

    def after(self, rows: Floats, durations: Floats) -> Floats:
        return self._carry(rows, durations, False, False).rows

    def through(self, rows: Floats, durations: Floats) -> Passed:
        return self._carry(rows, durations, True, False)

    def expected(self, reward: Floats, times: Floats) -> Floats:
        """For each of some rising times, a row with the mean of the reward then, from each state."""
        if self.squares:
            return self._carry(np.tile(reward, (len(times), 1)), times, False, True).rows
        rows = [reward[None]]
        for duration in np.diff(times, prepend=0):
            rows.append(self._carry(rows[-1], np.array([duration]), False, True).rows)
        return np.concatenate(rows[1:])

    def _carry(self, rows: Floats, durations: Floats, integrates: bool, backwards: bool) -> Passed:
        steps, rests = np.divmod(durations, self._step)
        rows, integrals = self._series(rows, rests, integrates, backwards)
        if self.squares:
            rows, lower = self._powers.apply(rows, list(map(int, steps)), sums=integrates, backwards=backwards)
            if integrates:
                integrals += self._series(lower, np.full(len(rows), self._step), True, backwards).integrals
            return Passed(rows, integrals)
        for step in range(int(steps.max())):
            due = steps > step
            rows[due], gained = self._series(rows[due], np.full(due.sum(), self._step), integrates, backwards)
            integrals[due] += gained
            progress.report(f"following the chain: step {step:,} of {steps.max():,.0f}")
        return Passed(rows, integrals)

    def _series(self, rows: Floats, durations: Floats, integrates: bool, backwards: bool) -> Passed:
        means = self.pace * durations[:, None]
        weights, most = np.exp(-means), float(means.max())
        total, integrals, earlier = weights * rows, np.zeros_like(rows), np.zeros_like(rows)
        terms = _repeated(rows, self._jumps.T if backwards else self._jumps)
        for jumps in count(1):
            weights *= means / jumps
            if integrates:
                earlier += rows
                integrals += weights * earlier
            rows = next(terms)
            term = weights * rows
            total += term
            if jumps > most and weights.max() < _LAST_TERM and (term <= _LAST_TERM * total + NEGLIGIBLE).all():
                break
        total[total < NEGLIGIBLE] = 0
        return Passed(total, integrals / self.pace)


def _repeated(rows: Floats, matrix: Any) -> Iterator[Floats]:
    """The rows times the matrix, its square, and so on. SciPy would transpose a matrix on the right each time."""
    times: Callable[[Floats], Floats] = matrix.T.__matmul__
    columns = rows.T
    while True:
        columns = times(columns)
        yield columns.T
