"""The repair facilities: equations 28 and 29."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from pepa.library.activities import Rate, Step, timed
from pepa.library.component import IDLE_CREWS, IN_REPAIR, Component, Tally
from pepa.library.standby.groups import NamedGroup, named_groups
from pepa.library.standby.spec import Standby, crews_of

_State = tuple[NamedGroup | None, bool]
"""Whose unit the facility holds, and whether it is repaired."""


def facilities(spec: Standby, epsilon: float = 100.0) -> Component:
    """The array `Idle[r]`. Each facility accepts a unit from the queue, repairs it and returns it."""
    groups, fast = named_groups(spec), Rate("epsilon", epsilon)

    def moves(state: _State) -> Iterator[tuple[Step | None, _State]]:
        group, done = state
        if group is None:
            yield from ((timed(f"accept_{each.label}", fast), (each, False)) for each in groups)
        elif done:
            yield timed(f"return_{group.label}", fast), (None, False)
        else:
            yield timed(f"repair_{group.label}", group.repair), (group, True)

    def name(state: _State) -> str:
        return f"Repairing_{state[0].label}{'_done' * state[1]}" if state[0] else "Idle"

    def counts(state: _State) -> dict[Tally, int]:
        return {(IN_REPAIR, state[0].spec.name) if state[0] else (IDLE_CREWS, ""): 1}

    idle: _State = (None, False)
    return replace(Component.unfold("A repair facility.", idle, name, moves, counts), copies=crews_of(spec))
