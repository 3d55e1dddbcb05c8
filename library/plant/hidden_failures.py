"""A failure in standby stays hidden until a test finds it, or the unit is called."""

from __future__ import annotations

from dataclasses import replace
from operator import itemgetter

from pepa.library.activities import Rate
from pepa.library.component import HIDDEN
from pepa.library.plant.basics import failed_call
from pepa.library.plant.blueprint import Blueprint, Line
from pepa.library.plant.parts import Counters, Event, Role, change
from pepa.library.standby.spec import Standby


def is_used(system: Standby) -> bool:
    return any(group.detection_rate is not None for group in system.groups)


def apply(plant: Blueprint) -> None:
    for line in plant.lines:
        if (rate := line.group.spec.detection_rate) is not None:
            _hide(plant, line, Rate(f"detection_rate_{line.group.label}", rate))


def _sound(pool: Counters) -> int:
    return pool["spare"] - pool["hidden"]


def _hide(plant: Blueprint, line: Line, rate: Rate) -> None:
    pool, bay, label = line.pool, line.standby_bay.part, line.group.label
    pool.comment += " The hidden ones among the spares have failed unseen."
    pool.counts[HIDDEN, line.group.spec.name] = ("hidden",)
    found, hidden = change(spare=-1, hidden=-1), itemgetter("hidden")

    def unseen(failure: Event) -> list[Event]:
        return [replace(failure.without(bay).without(pool).also(pool, change(hidden=1)), count=_sound)]

    def either(call: Event) -> list[Event]:
        reveals = failed_call(plant, line, call, found)
        return [
            replace(call, count=_sound),
            replace(reveals, action=f"reveal_{label}", role=Role.OTHER, count=hidden),
        ]

    plant.rewrite(Role.STANDBY_FAILURE, pool, unseen)
    plant.rewrite(Role.CALL, pool, either)
    detected = {pool: found, bay: change(waiting=1)}
    plant.events.append(Event(f"detect_{label}", Role.OTHER, pool, detected, (rate,), hidden))
