"""Erlang repair times: a repair passes through m phases, each m times as fast."""

from __future__ import annotations

from dataclasses import replace
from operator import itemgetter

from pepa.library.plant.blueprint import Bay, Blueprint
from pepa.library.plant.parts import Counters, Event, Role, change
from pepa.library.standby.spec import Standby


def is_used(system: Standby) -> bool:
    return any(group.repair_phases > 1 for group in system.groups)


def apply(plant: Blueprint) -> None:
    for line in plant.lines:
        for bay in line.bays if line.group.spec.repair_phases > 1 else ():
            _divide(plant, bay, line.group.spec.repair_phases)


def _divide(plant: Blueprint, bay: Bay, phases: int) -> None:
    # Only the later phases have counters, so a repair that has just been started is in the first.
    later = [f"phase{number}x" for number in range(2, phases + 1)]
    part, factors = bay.part, (phases, bay.rate)
    part.comment += " phase2x1 means that one of the repairs is in its second phase."

    def in_first(state: Counters) -> int:
        return state["mending"] - sum(state[phase] for phase in later)

    def finish(repair: Event) -> list[Event]:
        last = replace(repair, factors=factors, count=itemgetter(later[-1]))
        return [last.also(part, change(**{later[-1]: -1}))]

    plant.rewrite(Role.REPAIR, part, finish)
    for at, phase in enumerate(later):
        steps = {phase: 1, later[at - 1]: -1} if at else {phase: 1}
        count = itemgetter(later[at - 1]) if at else in_first
        action = f"advance_{bay.label}_{at + 2}"
        plant.events.append(Event(action, Role.OTHER, part, {part: change(**steps)}, factors, count))
