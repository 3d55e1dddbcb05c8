"""Anderson acceleration of a fixed-point iteration on positive vectors.

It works on relative changes, so the least likely state counts as much as the likeliest,
and the iterate stays positive.

Anderson, "Iterative procedures for nonlinear integral equations", J. ACM 12 (1965), in the form of Walker and Ni,
"Anderson acceleration for fixed-point iterations", SIAM J. Numerical Analysis 49 (2011).
"""

from typing import NamedTuple

import numpy as np

from pepa.markov.steady_state.relaxation import FLOOR, RESOLVED
from pepa.support import threads
from pepa.support.arrays import Array, Floats
from pepa.support.kernels import vector_kernel

_BLOCK = 1024
"""So many states of the whole history fit in the first-level cache."""
_MANY_STATES = 100_000
"""Enough for a pass over the history to be worth a second thread."""
_RIDGE = 1e-6
"""Regularises the normal equations, at about the rounding error of their single-precision sums."""
_SWING = np.float32(1.3)
"""A change that differs from the last by so many times itself undoes at least three tenths of it."""
_LEAST_NORM = 1e-100
"""Keeps a step that changed nothing from dividing by 0."""


class _History(NamedTuple):
    """Single precision is enough for differences, which shrink with the error."""

    residual: Array
    correction: Array
    residual_steps: Array
    image_steps: Array


class Anderson:
    def __init__(self, size: int, depth: int) -> None:
        self._history = _History(*np.zeros((2, size), np.float32), *np.zeros((2, depth, size), np.float32))
        self._gram = np.zeros((depth, depth))
        self._parts = threads.shares(size, _MANY_STATES)
        self._steps = -1
        self._projections = np.zeros(0)

    def forget(self) -> None:
        self._steps, self._projections = -1, np.zeros(0)

    def observe(self, iterate: Floats, image: Floats) -> tuple[float, float]:
        """Take note of one application of the map. Returns the largest relative change, and the image's total."""
        depth = len(self._gram)
        newest, self._steps = max(self._steps, 0) % depth, self._steps + 1
        used = min(self._steps, depth)

        def part(bounds: tuple[int, int]) -> tuple[Floats, float, float]:
            products, changes = np.zeros((2, used)), self._history.residual[slice(*bounds)]
            total = _record(self._history, iterate, image, newest, *bounds, products)
            return products, max(changes.max(), -changes.min()), total

        products, largest, totals = zip(*threads.side_by_side(part, self._parts), strict=True)
        with_newest, self._projections = np.sum(products, axis=0)
        self._gram[newest, :used] = self._gram[:used, newest] = with_newest
        return float(np.max(largest)), sum(totals)

    def has_turned_back(self) -> bool:
        """Whether the last change undid much of the one before."""
        history = self._history
        step = history.residual_steps[max(self._steps - 1, 0) % len(self._gram)]
        return bool(np.einsum("i,i", history.residual, step - _SWING * history.residual) > 0)

    def extrapolate(self, image: Floats, scale: float, iterate: Floats) -> None:
        """Write to both arrays the mixture of recent images whose residual would be least, times `scale`."""
        used = len(self._projections)
        norms = np.sqrt(self._gram.diagonal()[:used]) + _LEAST_NORM
        gram = self._gram[:used, :used] / np.outer(norms, norms) + _RIDGE * np.eye(used)
        mixture = (np.linalg.solve(gram, self._projections / norms) / norms).astype(np.float32)
        threads.side_by_side(lambda b: _mix(self._history, mixture, image, scale, iterate, *b), self._parts)


@vector_kernel
def _record(
    history: _History, iterate: Floats, image: Floats, newest: int, first: int, last: int, products: Floats
) -> float:
    mass = 0.0
    for start in range(first, last, _BLOCK):
        low, high = np.uint64(start), np.uint64(min(start + _BLOCK, last))
        for at in range(low, high):
            mass += image[at]
            # 2(y - x)/(y + x) stands in for log(y/x); it is cheaper, and bounded.
            total = image[at] + iterate[at]
            change = np.float32(2 * (image[at] - iterate[at]) / total if total > RESOLVED else 0.0)
            history.residual_steps[newest, at] = change - history.residual[at]
            history.image_steps[newest, at] = change + history.correction[at]
            history.residual[at] = change
        for other in range(products.shape[1]):
            with_newest = with_residual = np.float32(0)
            for at in range(low, high):
                with_newest += history.residual_steps[other, at] * history.residual_steps[newest, at]
                with_residual += history.residual_steps[other, at] * history.residual[at]
            products[0, other] += with_newest
            products[1, other] += with_residual
    return mass


@vector_kernel
def _mix(
    history: _History, mixture: Array, image: Floats, scale: float, iterate: Floats, first: int, last: int
) -> None:
    for start in range(first, last, _BLOCK):
        low, high = np.uint64(start), np.uint64(min(start + _BLOCK, last))
        for at in range(low, high):
            history.correction[at] = 0
        for other in range(len(mixture)):
            weight = mixture[other]
            for at in range(low, high):
                history.correction[at] -= weight * history.image_steps[other, at]
        for at in range(low, high):
            # The inverse of the stand-in for the logarithm, kept to a factor of 3 either way.
            correction = min(max(np.float64(history.correction[at]), -1.0), 1.0)
            history.correction[at] = correction
            iterate[at] = image[at] = max(image[at] * scale * ((2 + correction) / (2 - correction)), FLOOR)
