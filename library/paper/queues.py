"""The queue for repair: equations 30 to 34."""

from __future__ import annotations

from collections.abc import Iterator

from pepa.library.activities import Step, passive
from pepa.library.component import WAITING, Component
from pepa.library.standby.groups import named_groups
from pepa.library.standby.spec import Standby

Vector = tuple[int, ...]
"""A number for each group."""


def shifted(vector: Vector, index: int, step: int) -> Vector:
    return (*vector[:index], vector[index] + step, *vector[index + 1 :])


def queue(spec: Standby) -> Component:
    """The failed units of each group that wait. A facility may accept only from the first group with any."""
    groups = named_groups(spec)

    def moves(waiting: Vector) -> Iterator[tuple[Step, Vector]]:
        for group in groups:
            for mode in "aw" if waiting[group.index] < group.units else ():
                yield passive(f"queue_{mode}_{group.label}"), shifted(waiting, group.index, 1)
        if first := next((group for group in groups if waiting[group.index]), None):
            yield passive(f"accept_{first.label}"), shifted(waiting, first.index, -1)

    return Component.unfold(
        "Queue_m1_m2...: the units of each group that wait for repair.",
        (0,) * len(groups),
        lambda waiting: "_".join(["Queue", *map(str, waiting)]),
        moves,
        lambda waiting: {(WAITING, group.spec.name): waiting[group.index] for group in groups},
    )
