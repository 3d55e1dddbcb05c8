"""Carries many distributions through time at once, each for a duration of its own. Nothing is subtracted.

A short duration is covered by uniformisation. A long one is cut into steps, which a large chain takes one by one.
A small chain squares the matrix of one step (Moler and Van Loan, "Nineteen dubious ways to compute the exponential
of a matrix, twenty-five years later", SIAM Review 45, 2003), so its cost grows with the logarithm of the duration.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from pepa.markov.chain import NEGLIGIBLE, Chain
from pepa.markov.transient.problem import uniformisation_rate_of
from pepa.support import limits, progress
from pepa.support.arrays import Array, Flags, Floats

ERROR = 1e-11
"""Rounding, in a value that has decayed by 1e-300 or come through a thousand squarings."""
_PLAIN = 200
"""With so few states, a full matrix multiplies as quickly as a sparse one, and spares the import of SciPy."""
_SHORT_STEP, _LONG_STEP = 0.5, 256
"""The most jumps, on average, in a step that is squared; and in one that is not, whose weights must not underflow."""
_LAST_TERM = 1e-17
"""A series ends with a term that adds less than this share to every value."""
_ONE_THREAD, _FEWEST_ROWS = 2**18, 16
"""The most multiplications in a product that OpenBLAS does not share out; and the least piece that is worth a call."""
_SHARE_KEPT = 8
"""The squares of a matrix are kept for the next use while they take no more than 1 / this of the memory."""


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
        self.matrix, self._kept = matrix, [matrix]

    def __iter__(self) -> Iterator[Floats]:
        yield from self._kept
        matrix = self._kept[-1]
        for doublings in count(len(self._kept)):
            progress.report(f"following the chain: doubling {doublings}")
            matrix = stochastic(matrix @ matrix)
            if doublings * matrix.nbytes < limits.memory_budget() // _SHARE_KEPT:
                self._kept.append(matrix)
            yield matrix

    def apply(self, rows: Floats, counts: list[int], *, sums: bool, backwards: bool = False) -> tuple[Floats, Floats]:
        """Each row times its own power of the matrix; and, with `sums`, the sum of it times all the lower powers."""
        rows, lower, below_bit = rows.copy(), np.zeros_like(rows), rows
        length = max(counts).bit_length()
        bits = np.array(counts, np.int64 if length < 64 else object) >> np.arange(length)[:, None] & 1
        for due, square in zip(map(np.flatnonzero, bits), self, strict=False):
            matrix = square.T if backwards else square
            if sums:
                lower[due] = below_bit.take(due, 0) + _product(lower.take(due, 0), matrix)
                below_bit = below_bit + _product(below_bit, matrix)
            rows[due] = _product(rows.take(due, 0), matrix)
        return rows, lower


def stochastic(matrices: Floats) -> Floats:
    matrices[matrices < NEGLIGIBLE] = 0
    matrices /= matrices.sum(axis=-1, keepdims=True)
    return matrices


class Propagator:
    """The matrix exponential of a generator, applied to rows. If it `squares`, it works with full matrices."""

    def __init__(self, moves: Moves, squares: bool) -> None:
        self.size, self.uniformisation_rate, self.squares = moves.size, uniformisation_rate_of(moves.totals()), squares
        self._jumps = moves.staying(self.uniformisation_rate - moves.totals()).matrix() / self.uniformisation_rate
        self._step = 2.0 ** math.floor(math.log2((_SHORT_STEP if squares else _LONG_STEP) / self.uniformisation_rate))

    @cached_property
    def _powers(self) -> Powers:
        return Powers(stochastic(self._series(np.eye(self.size), np.full(self.size, self._step), False, False).rows))

    def after(self, rows: Floats, durations: Floats) -> Floats:
        return self._carry(rows, durations, False, False).rows

    def through(self, rows: Floats, durations: Floats) -> Passed:
        return self._carry(rows, durations, True, False)

    def along(self, vector: Floats, times: Floats, *, integrates: bool = False, backwards: bool = False) -> Passed:
        """A row for each of some rising times: a distribution; or, `backwards`, a reward's mean from each state."""
        if self.squares:
            return self._carry(np.tile(vector, (len(times), 1)), times, integrates, backwards)
        steps = [Passed(vector[None], np.zeros((1, self.size)))]
        for duration in np.diff(times, prepend=0):
            steps.append(self._carry(steps[-1].rows, np.array([duration]), integrates, backwards))
        rows, integrals = (np.concatenate(column[1:]) for column in zip(*steps, strict=True))
        return Passed(rows, np.cumsum(integrals, axis=0) if integrates else integrals)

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
        means = self.uniformisation_rate * durations[:, None]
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
        return Passed(total, integrals / self.uniformisation_rate)


def _product(rows: Floats, matrix: Floats) -> Floats:
    """With a small matrix, in pieces that BLAS leaves to one thread. On a busy machine, waking more costs far more."""
    step = _ONE_THREAD // max(1, matrix.size)
    if not _FEWEST_ROWS <= step < len(rows):
        return rows @ matrix
    return np.concatenate([rows[at : at + step] @ matrix for at in range(0, len(rows), step)])


def _repeated(rows: Floats, matrix: Any) -> Iterator[Floats]:
    """The rows times the matrix, its square, and so on. SciPy would transpose a matrix on the right each time."""
    while isinstance(matrix, np.ndarray):
        rows = _product(rows, matrix)
        yield rows
    times: Callable[[Floats], Floats] = matrix.T.__matmul__
    columns = rows.T
    while True:
        columns = times(columns)
        yield columns.T
