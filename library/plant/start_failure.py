"""A spare that is called may fail to start; it then counts as failed in standby."""

from functools import partial

from pepa.library.activities import Rate, complement
from pepa.library.plant.basics import failed_call
from pepa.library.plant.blueprint import Blueprint, Line
from pepa.library.plant.parts import Event, Role, change
from pepa.library.standby.spec import Standby


def is_used(system: Standby) -> bool:
    return any(group.start_failure for group in system.groups)


def apply(plant: Blueprint) -> None:
    for line in plant.lines:
        if line.group.spec.start_failure:
            plant.rewrite(Role.CALL, line.pool, partial(_either, plant, line))


def _either(plant: Blueprint, line: Line, call: Event) -> list[Event]:
    label, chance = line.group.label, line.group.spec.start_failure
    fails = failed_call(plant, line, call, change(spare=-1))
    return [
        call.branch(call.action, complement(f"start_success_{label}", chance)),
        fails.branch(f"fail_start_{label}", Rate(f"start_failure_{label}", chance)),
    ]
