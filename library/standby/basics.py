"""The events of a warm-standby system with no options: failures, calls on spares, the assignment of crews, repairs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter

from pepa.library.standby.blueprint import Bay, Blueprint, Line
from pepa.library.standby.events import Effect, Event, EventRole, Register, change, when, when_over, when_within


def apply(blueprint: Blueprint) -> None:
    for line in blueprint.lines:
        blueprint.events += _failures(blueprint, line)
        blueprint.events.append(_call(blueprint, line))
        for bay in (bay for bay in line.bays if bay.is_served):
            blueprint.events += [*_assignments(blueprint, bay), *_repairs(blueprint, line, bay)]
    monitor, margin = blueprint.monitor, blueprint.running - blueprint.system.required
    goes_down = {monitor: change(down=1), **_short_of_units(blueprint, margin)}
    comes_up = {monitor: change(down=-1), blueprint.vacancies: when_within("open", margin)}
    blueprint.events += [
        Event("go_down", EventRole.OTHER, monitor, goes_down, is_immediate=True),
        Event("come_up", EventRole.RESUMPTION, monitor, comes_up, is_immediate=True),
    ]


def _failures(blueprint: Blueprint, line: Line) -> list[Event]:
    group, pool, up = line.group, line.pool, {blueprint.monitor: when(down=0)}
    active = {
        pool: change(active=-1),
        line.bay.part: change(waiting=1),
        blueprint.vacancies: line.vacate(1),
        **up,
    }
    standby = {pool: change(spare=-1), line.standby_bay.part: change(waiting=1), **up}
    return [
        Event(f"fail_{group.label}", EventRole.ACTIVE_FAILURE, pool, active, (group.failure,), itemgetter("active")),
        Event(
            f"fail_standby_{group.label}",
            EventRole.STANDBY_FAILURE,
            pool,
            standby,
            (group.standby_failure,),
            itemgetter("spare"),
        ),
    ]


def _call(blueprint: Blueprint, line: Line) -> Event:
    """A vacancy calls on the first group that has a spare."""
    effects = {earlier.pool: when(spare=0) for earlier in blueprint.lines[: line.group.index]}
    effects |= {line.pool: change(spare=-1, active=1), blueprint.vacancies: line.vacate(-1)}
    return Event(f"call_{line.group.label}", EventRole.CALL, line.pool, effects, (), itemgetter("spare"), True)


def failed_call(blueprint: Blueprint, line: Line, call: Event, loss: Effect) -> Event:
    """A call that finds the unit failed: `loss` takes it from the pool, and the vacancy stays open."""
    effects = {line.pool: loss, blueprint.vacancies: when_over("open"), line.standby_bay.part: change(waiting=1)}
    return replace(call, effects={**call.effects, **effects})


def _short_of_units(blueprint: Blueprint, margin: int = 0) -> dict[Register, Effect]:
    return {blueprint.vacancies: when_over("open", margin), **{line.pool: when(spare=0) for line in blueprint.lines}}


def first_in_queue(blueprint: Blueprint, bay: Bay) -> dict[Register, Effect]:
    """The effects of starting the repair of a unit that no waiting unit goes before."""
    effects = {bay.part: change(waiting=-1, mending=1)}
    for line in blueprint.lines:
        if bay in line.bays:
            return effects | {each.part: when(waiting=0) for each in line.bays[: line.bays.index(bay)]}
        effects |= line.none_ready
    raise LookupError(bay.label)


def _assignments(blueprint: Blueprint, bay: Bay) -> Iterator[Event]:
    """Crews are assigned once the calls are over: every vacancy is filled, or no spare is left."""
    effects = {**first_in_queue(blueprint, bay), blueprint.crews: change(idle=-1, busy=1)}
    for suffix, settled in (("", {blueprint.vacancies: when(open=0)}), ("_short", _short_of_units(blueprint))):
        yield Event(f"assign_{bay.label}{suffix}", EventRole.ASSIGNMENT, bay.part, effects | settled, is_immediate=True)


def repair(blueprint: Blueprint, bay: Bay, outcome: str, effects: dict[Register, Effect]) -> Event:
    """The end of a repair, whose `effects` say where the unit goes."""
    freed = {bay.part: change(mending=-1), blueprint.crews: change(idle=1, busy=-1)}
    action = f"repair_{bay.label}_{outcome}"
    return Event(action, EventRole.REPAIR, bay.part, effects | freed, (bay.rate,), itemgetter("mending"))


def _repairs(blueprint: Blueprint, line: Line, bay: Bay) -> Iterator[Event]:
    """A repaired unit fills a vacancy, or displaces the active unit of lowest priority, or stands by."""

    def last_active(last: Line) -> dict[Register, Effect]:
        later = {each.pool: when(active=0) for each in blueprint.lines[last.group.index + 1 :]}
        return {blueprint.vacancies: when(open=0), **later}

    yield repair(blueprint, bay, "fill", {line.pool: change(active=1), blueprint.vacancies: change(open=-1)})
    yield repair(blueprint, bay, "spare", {line.pool: change(spare=1), **last_active(line)})
    for other in blueprint.lines[line.group.index + 1 :]:
        swap = {line.pool: change(active=1), other.pool: change(active=-1, spare=1)}
        yield repair(blueprint, bay, f"relieve_{other.group.label}", swap | last_active(other))
