"""The events of a plant with no options: failures, calls on spares, the assignment of crews, repairs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter

from pepa.library.plant.blueprint import Bay, Blueprint, Line
from pepa.library.plant.parts import Effect, Event, Part, Role, change, when, when_any


def apply(plant: Blueprint) -> None:
    for line in plant.lines:
        plant.events += _failures(plant, line)
        plant.events.append(_call(plant, line))
        for bay in (bay for bay in line.bays if bay.is_served):
            plant.events += [*_assignments(plant, bay), *_repairs(plant, line, bay)]
    monitor = plant.monitor
    goes_down = {monitor: change(down=1), **_short_of_units(plant)}
    comes_up = {monitor: change(down=-1), plant.vacancies: when(open=0)}
    plant.events += [
        Event("go_down", Role.OTHER, monitor, goes_down, is_immediate=True),
        Event("come_up", Role.RESUMPTION, monitor, comes_up, is_immediate=True),
    ]


def _failures(plant: Blueprint, line: Line) -> list[Event]:
    group, pool, up = line.group, line.pool, {plant.monitor: when(down=0)}
    active = {
        pool: change(active=-1),
        line.bay.part: change(waiting=1),
        plant.vacancies: change(open=1),
        **up,
    }
    standby = {pool: change(spare=-1), line.standby_bay.part: change(waiting=1), **up}
    return [
        Event(f"fail_{group.label}", Role.ACTIVE_FAILURE, pool, active, (group.failure,), itemgetter("active")),
        Event(
            f"fail_standby_{group.label}",
            Role.STANDBY_FAILURE,
            pool,
            standby,
            (group.standby_failure,),
            itemgetter("spare"),
        ),
    ]


def _call(plant: Blueprint, line: Line) -> Event:
    """A vacancy calls on the first group that has a spare."""
    effects = {earlier.pool: when(spare=0) for earlier in plant.lines[: line.group.index]}
    effects |= {line.pool: change(spare=-1, active=1), plant.vacancies: change(open=-1)}
    return Event(f"call_{line.group.label}", Role.CALL, line.pool, effects, (), itemgetter("spare"), True)


def failed_call(plant: Blueprint, line: Line, call: Event, loss: Effect) -> Event:
    """A call that finds the unit failed: `loss` takes it from the pool, and the vacancy stays open."""
    effects = {line.pool: loss, plant.vacancies: when_any("open"), line.standby_bay.part: change(waiting=1)}
    return replace(call, effects={**call.effects, **effects})


def _short_of_units(plant: Blueprint) -> dict[Part, Effect]:
    return {plant.vacancies: when_any("open"), **{line.pool: when(spare=0) for line in plant.lines}}


def first_in_queue(plant: Blueprint, bay: Bay) -> dict[Part, Effect]:
    """The effects of starting the repair of a unit that no waiting unit goes before."""
    earlier = plant.bays[: plant.bays.index(bay)]
    return {bay.part: change(waiting=-1, mending=1), **{each.part: when(waiting=0) for each in earlier}}


def _assignments(plant: Blueprint, bay: Bay) -> Iterator[Event]:
    """Crews are assigned once the calls are over: every vacancy is filled, or no spare is left."""
    effects = {**first_in_queue(plant, bay), plant.crews: change(idle=-1, busy=1)}
    for suffix, settled in (("", {plant.vacancies: when(open=0)}), ("_short", _short_of_units(plant))):
        yield Event(f"assign_{bay.label}{suffix}", Role.ASSIGNMENT, bay.part, effects | settled, is_immediate=True)


def _repairs(plant: Blueprint, line: Line, bay: Bay) -> Iterator[Event]:
    """A repaired unit fills a vacancy, or displaces the active unit of lowest priority, or stands by."""

    def repair(outcome: str, effects: dict[Part, Effect]) -> Event:
        effects |= {bay.part: change(mending=-1), plant.crews: change(idle=1, busy=-1)}
        action = f"repair_{bay.label}_{outcome}"
        return Event(action, Role.REPAIR, bay.part, effects, (bay.rate,), itemgetter("mending"))

    def last_active(last: Line) -> dict[Part, Effect]:
        later = {each.pool: when(active=0) for each in plant.lines[last.group.index + 1 :]}
        return {plant.vacancies: when(open=0), **later}

    yield repair("fill", {line.pool: change(active=1), plant.vacancies: change(open=-1)})
    yield repair("spare", {line.pool: change(spare=1), **last_active(line)})
    for other in plant.lines[line.group.index + 1 :]:
        swap = {line.pool: change(active=1), other.pool: change(active=-1, spare=1)}
        yield repair(f"relieve_{other.group.label}", swap | last_active(other))
