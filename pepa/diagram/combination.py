"""The probabilities and rates of a whole, from those of its independent parts.

A difference of two probabilities is found as the probability that one node of the decision diagram holds and
another does not, by following the two together. Only a large diagram subtracts, and only where that keeps the digits.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pepa.diagram.decision import DecisionDiagram, too_large
from pepa.support import limits
from pepa.support.arrays import Array, Flags, Floats, Integers

UP_OR_DOWN = np.array([[False], [True]])
_GOING_DOWN = np.array([[0], [1]])
_MOST_PAIRS = 40 * limits.DIAGRAM_NODES
_FEW_NODES, _ROUNDING = 10_000, 1e-9
"""In a diagram of more nodes, the pairs take long; so a difference serves if its relative error is at most that."""


class JointDistribution(NamedTuple):
    """That of a part's blocks. Each row of `values` is a pattern, and each column of the figures a time.

    A pattern has an entry for each block, which is 1 if it is down; and may go on with other values.
    `changes` has a column for each pair of patterns between which a block goes down, and `rates` a row.
    """

    values: Floats
    probability: Floats
    changes: Integers
    rates: Floats

    @staticmethod
    def of_one(up: Floats, down: Floats, rate: Floats) -> JointDistribution:
        return JointDistribution(1.0 * UP_OR_DOWN, np.array([up, down]), _GOING_DOWN, rate[None])

    @property
    def down(self) -> Flags:
        """The patterns, if they are of blocks alone."""
        return np.not_equal(self.values, 0)


def distinct_rows(columns: Sequence[Array]) -> tuple[Integers, Integers]:
    """Where each distinct row of a table first is, and each row's number among them. A column may be several wide."""
    if len(columns) == 1 and columns[0].ndim == 1 and (ranked := _ranked(columns[0])):
        return ranked
    pieces = (np.ascontiguousarray(each).reshape(len(each), -1).view(np.uint8) for each in columns)
    packed = np.ascontiguousarray(np.hstack(list(pieces)))
    width = packed.shape[1]  # whole numbers sort several times as fast as bytes
    keys = np.pad(packed, ((0, 0), (0, 8 - width))).view(np.uint64) if width <= 8 else packed.view(f"V{width}")
    _, first, numbers = np.unique(keys[:, 0], return_index=True, return_inverse=True)
    return first, numbers


def _ranked(values: Array) -> tuple[Integers, Integers] | None:
    """The same with no sorting, for whole numbers that lie close together."""
    least = values.min()
    if not np.isfinite(least) or not (values.max() - least < 8 * len(values) and (np.rint(values) == values).all()):
        return None
    offsets = (values - least).astype(np.intp)
    first = np.full(offsets.max() + 1, -1)
    first[offsets[::-1]] = np.arange(len(values))[::-1]
    return first[first >= 0], (np.cumsum(first >= 0) - 1)[offsets]


def onwards(reach: Floats, steps: Integers, chances: Floats, width: int) -> Floats:
    """The probabilities of the `width` nodes after a part, from those before it. The columns are times."""
    times = chances.shape[1]
    places = steps[: len(chances), :, None] * times + np.arange(times)
    found = np.bincount(places.ravel(), (chances[:, None] * reach).ravel(), width * times).reshape(width, times)
    return np.asarray(found, np.float64)


def fall(all_steps: Sequence[Integers], is_up: Flags, parts: Sequence[JointDistribution]) -> Floats:
    """The probability that a whole is up before an instant and down after it, where all parts change at once.

    Each part's `changes` are then all its pairs of patterns, and its `rates` their probabilities.
    """
    widths, times = [*(steps.shape[1] for steps in all_steps[1:]), len(is_up)], parts[0].rates.shape[1]
    pairs = np.zeros((2, 1), np.intp)
    reach: Floats = np.ones((1, times))
    for part, steps, width in zip(parts, all_steps, widths, strict=True):
        if part.rates.size * len(reach) > _MOST_PAIRS:
            raise too_large()
        before, after = (steps[patterns][:, nodes] for patterns, nodes in zip(part.changes, pairs, strict=True))
        codes, numbers = np.unique(before * width + after, return_inverse=True)
        reached = onwards(reach, numbers.reshape(before.shape), part.rates, len(codes))
        pairs, reach = np.array(np.divmod(codes[reached.any(1)], width)), reached[reached.any(1)]
    return np.asarray(reach[is_up[pairs[0]] & ~is_up[pairs[1]]].sum(axis=0))


class Combination:
    """The `parts` are in the order of the diagram's levels, and cover them all."""

    def __init__(self, diagram: DecisionDiagram, parts: Sequence[JointDistribution]) -> None:
        self._diagram, self._parts = diagram, parts
        self._levels = list(accumulate((part.values.shape[1] for part in parts[:-1]), initial=0))
        self._steps = [diagram.walk(level, part.down) for level, part in zip(self._levels, parts, strict=True)]
        self._times = parts[0].probability.shape[1]

    def probabilities(self) -> Floats:
        """Two rows: that the whole is up, and that it is down."""
        found: Floats = deque(self._later(), 1)[0][0]
        return found

    def _later(self) -> Iterator[Floats]:
        """Those two probabilities from each node: after the last part, and then before each, from the last on."""
        ends = self._diagram.ends
        yield (values := np.repeat(np.stack([ends, ~ends], axis=1)[..., None] * 1.0, self._times, axis=2))
        for part, steps in zip(reversed(self._parts), reversed(self._steps), strict=True):
            yield (values := np.einsum("pt,pnvt->nvt", part.probability, values.take(steps, axis=0)))

    def given(self) -> Iterator[Floats]:
        """For each part, those two probabilities given each of its patterns: by pattern, up or down, and time."""
        reach: Floats = np.ones((1, self._times))
        for part, steps, values in zip(self._parts, self._steps, list(self._later())[-2::-1], strict=True):
            yield np.einsum("nt,pnvt->pvt", reach, values[steps])
            reach = onwards(reach, steps, part.probability, len(values))

    def frequency(self) -> Floats:
        """The rate at which the whole goes down."""
        choices = [steps[part.changes] for part, steps in zip(self._parts, self._steps, strict=True)]

        def total(decisive: Iterable[Floats]) -> Floats:
            with np.errstate(invalid="ignore"):  # a rate may be infinite at time 0
                return np.asarray(sum((p.rates * each).sum(0) for p, each in zip(self._parts, decisive, strict=True)))

        if self._may_subtract and all((p.down[p.changes[0]] <= p.down[p.changes[1]]).all() for p in self._parts):
            found, error = map(total, zip(*self._differences(choices), strict=True))
            if (error <= _ROUNDING * found).all():
                return found
        return total(self._decisive(choices))

    def fall(self) -> Floats:
        return fall(self._steps, self._diagram.ends, self._parts)

    def importances(self) -> Iterator[tuple[Floats, ...]]:
        """For each block, in the order of the levels: the probability that it decides, and that it does and is down;
        and that the whole is down with the block taken as down, and as working.
        """
        pairs = [self._either_way(level, part) for level, part in zip(self._levels, self._parts, strict=True)]
        later = [each[:, 1] for each in self._later()][-2::-1]
        reach: Floats = np.ones((1, self._times))
        for part, steps, pair, decisive, values in zip(
            self._parts, self._steps, pairs, self._deciding(pairs), later, strict=True
        ):
            shape = -1, *part.probability.shape
            decides = decisive.reshape(shape) * part.probability
            working = (
                np.einsum("nt,cnt->ct", reach, values.take(pair[0], axis=0)).reshape(shape) * part.probability
            ).sum(1)
            for down, each, if_working in zip(part.down.T, decides, working, strict=True):
                yield each.sum(0), down @ each, if_working + each.sum(0), if_working
            reach = onwards(reach, steps, part.probability, len(values))

    def _either_way(self, level: int, part: JointDistribution) -> Integers:
        """Where each pattern leads with each block in turn taken as working, and as down."""
        blocks = np.eye(part.down.shape[1], dtype=np.bool_)[:, None]
        patterns = (part.down & ~blocks, part.down | blocks)
        return np.stack([self._diagram.walk(level, each.reshape(-1, len(blocks))) for each in patterns])

    @property
    def _may_subtract(self) -> bool:
        return self._diagram.nodes > _FEW_NODES and not self._diagram.helpful

    def _deciding(self, choices: Sequence[Integers]) -> list[Floats]:
        """As `_decisive`, which is left with only the parts whose differences would lose digits."""
        if not self._may_subtract:
            return self._decisive(choices)
        quick = [found if (error <= _ROUNDING * found).all() else None for found, error in self._differences(choices)]
        rest = self._decisive([own if each is None else own[:, :0] for own, each in zip(choices, quick, strict=True)])
        return [slow if each is None else each for each, slow in zip(quick, rest, strict=True)]

    def _differences(self, choices: Sequence[Integers]) -> Iterator[tuple[Floats, Floats]]:
        """As `_decisive`, where the first of a pair is up whenever the second is; and the most that rounding adds."""
        reach: Floats = np.ones((1, self._times))
        rounding = 2 * np.finfo(float).eps * sum(len(steps) for steps in self._steps)
        later = list(self._later())[-2::-1]
        for part, steps, choice, values in zip(self._parts, self._steps, choices, later, strict=True):
            (up, down), (less_up, more_down) = values.take(choice, axis=0).transpose(0, 3, 1, 2, 4)
            difference = np.where(up < more_down, up - less_up, more_down - down)
            size = np.minimum(up, more_down) * (choice[0] != choice[1])[..., None]
            yield np.einsum("nt,cnt->ct", reach, difference), rounding * np.einsum("nt,cnt->ct", reach, size)
            reach = onwards(reach, steps, part.probability, len(values))

    def _decisive(self, choices: Sequence[Integers]) -> list[Floats]:
        """For each of the parts' pairs of steps: the probability that the first leads to up, and the second to down."""
        widths = [*(steps.shape[1] for steps in self._steps[1:]), len(self._diagram.ends)]
        reach: Floats = np.ones((1, self._times))
        pairs, size = np.zeros((2, 0), np.intp), 0
        forward = []
        for part, steps, choice, width in zip(self._parts, self._steps, choices, widths, strict=True):
            if (size := size + len(steps) * pairs.shape[1] + choice[0].size) > _MOST_PAIRS:
                raise too_large()
            old, new = steps[:, pairs[0]] * width + steps[:, pairs[1]], choice[0] * width + choice[1]
            codes, numbers = np.unique(np.concatenate([old.ravel(), new.ravel()]), return_inverse=True)
            forward.append((reach, numbers[: old.size].reshape(old.shape), numbers[old.size :].reshape(new.shape)))
            pairs, reach = np.array(np.divmod(codes, width)), onwards(reach, steps, part.probability, width)
        ends = self._diagram.ends
        apart, found = np.repeat((ends[pairs[0]] & ~ends[pairs[1]])[:, None] * 1.0, self._times, axis=1), []
        for part, (reach, old, new) in zip(reversed(self._parts), reversed(forward), strict=True):
            found.append(np.einsum("nt,cnt->ct", reach, apart.take(new, axis=0)))
            apart = np.einsum("pt,pnt->nt", part.probability, apart.take(old, axis=0))
        return found[::-1]
