"""A system as a reliability block diagram: it works while a path of working boxes leads from left to right."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import mul
from typing import NamedTuple, TypeAlias

_MOST_APART = 6
"""So many units are drawn one by one."""


@dataclass(frozen=True, eq=False)
class Box:
    """`copies` like units, side by side. `block` names the block whose share of the downtime shades it."""

    name: str
    remarks: Sequence[str] = ()
    copies: int = 1
    is_standby: bool = False
    block: str | None = None
    weight: int = 1
    """What each copy counts as in `vote_of`."""


@dataclass(frozen=True, eq=False)
class Series:
    parts: Sequence[Part]
    name: str = ""


@dataclass(frozen=True, eq=False)
class Vote:
    """Parts in parallel. It works while the `weights` of those that work add up to `needed`; by default each has 1."""

    parts: Sequence[Part]
    needed: int
    weights: Sequence[int] = ()
    name: str = ""

    @property
    def rule(self) -> str:
        copies = [part.copies if isinstance(part, Box) else 1 for part in self.parts]
        total = sum(map(mul, self.weights, copies)) or sum(copies)
        return f"{self.needed} of {total}"


Part: TypeAlias = Box | Series | Vote


class Sketch(NamedTuple):
    top: Part | None
    caption: str
    summary: Sequence[str] = ()
    """The lines of its box in a plant, where the rule of its vote would say too little."""


def vote_of(needed: int, boxes: Sequence[Box]) -> Part:
    """A few units get a box each."""
    boxes = [box for box in boxes if box.copies]
    if sum(box.copies for box in boxes) <= _MOST_APART:
        boxes = [each for box in boxes for each in _apart(box)]
    weights = [box.weight for box in boxes] if any(box.weight > 1 for box in boxes) else []
    return boxes[0] if len(boxes) == boxes[0].copies == 1 else Vote(boxes, needed, weights)


def _apart(box: Box) -> Iterator[Box]:
    return (replace(box, copies=1) for _ in range(box.copies))
