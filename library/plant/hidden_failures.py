"""A failure in standby stays hidden until the unit is called, or it is found: at a rate, or by a periodic test."""

from __future__ import annotations

from dataclasses import replace
from operator import itemgetter

from pepa.library.activities import Rate, clocked
from pepa.library.component import HIDDEN
from pepa.library.plant.basics import failed_call
from pepa.library.plant.blueprint import Blueprint, Line
from pepa.library.plant.parts import Counters, Event, Role, change, when
from pepa.library.standby.spec import Standby, hides_failures

_FOUND = change(spare=-1, hidden=-1)


def is_used(system: Standby) -> bool:
    return any(map(hides_failures, system.groups))


def key(system: Standby) -> str:
    return "test_interval" if any(group.test_interval for group in system.groups) else "detection_rate"


def apply(plant: Blueprint) -> None:
    for line in plant.lines:
        if hides_failures(line.group.spec):
            _hide(plant, line)
            plant.events += _test(line) if line.group.spec.test_interval else _detection(line)


def _sound(pool: Counters) -> int:
    return pool["spare"] - pool["hidden"]


def _hide(plant: Blueprint, line: Line) -> None:
    pool, bay, label = line.pool, line.standby_bay.part, line.group.label
    pool.comment += " The hidden ones among the spares have failed unseen."
    pool.counts[HIDDEN, line.group.spec.name] = ("hidden",)

    def unseen(failure: Event) -> list[Event]:
        return [replace(failure.without(bay).without(pool).also(pool, change(hidden=1)), count=_sound)]

    def either(call: Event) -> list[Event]:
        reveals = failed_call(plant, line, call, _FOUND)
        return [
            replace(call, count=_sound),
            replace(reveals, action=f"reveal_{label}", role=Role.OTHER, count=itemgetter("hidden")),
        ]

    plant.rewrite(Role.STANDBY_FAILURE, pool, unseen)
    plant.rewrite(Role.CALL, pool, either)


def _detection(line: Line) -> list[Event]:
    label, effects = line.group.label, {line.pool: _FOUND, line.standby_bay.part: change(waiting=1)}
    rate = Rate(f"detection_rate_{label}", line.group.spec.detection_rate or 0.0)
    return [Event(f"detect_{label}", Role.OTHER, line.pool, effects, (rate,), itemgetter("hidden"))]


def _test(line: Line) -> list[Event]:
    """The tick marks the pool as `testing`, and its hidden units then go to repair one by one, in no time."""
    pool, group, label = line.pool, line.group.spec, line.group.label
    pool.most["testing",] = 1

    def begin(state: Counters) -> Counters | None:
        return state.plus({"testing": min(1, state["hidden"])})

    def find(state: Counters) -> Counters | None:
        found = when(testing=1)(state) and _FOUND(state)
        return found if found is None or found["hidden"] else found.plus({"testing": -1})

    tick = clocked(f"test_{label}", group.test_interval or 0.0, group.test_offset)
    finds = {pool: find, line.standby_bay.part: change(waiting=1)}
    return [
        Event(tick.activity.action, Role.OTHER, pool, {pool: begin}, tick=tick),
        Event(f"detect_{label}", Role.OTHER, pool, finds, is_immediate=True),
    ]
