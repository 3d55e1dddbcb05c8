"""A failure in standby stays hidden until the unit is called, or it is found: at a rate, or by a periodic test."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter

from pepa.library.activities import Rate, clocked
from pepa.library.component import HIDDEN
from pepa.library.spec import Finding
from pepa.library.standby.basics import failed_call
from pepa.library.standby.blueprint import Blueprint, Line
from pepa.library.standby.events import Counters, Event, EventRole, change, when
from pepa.library.standby.groups import NamedGroup
from pepa.library.standby.options.base import NEVER_IN_STANDBY, SEEN_AND_STARTED, Option, idle
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, Standby, first_test, hides_failures, shown_name, standby_rate
from pepa.library.standby.workload import Pending, Task, Workload
from pepa.library.wording import Wording

_FOUND = change(spare=-1, hidden=-1)


class HiddenFailures(Option):
    keys = ("detection_rate", "test_interval", "test_offset")
    overshoots, spoils_calls, without = False, True, SEEN_AND_STARTED

    @property
    def name(self) -> str:
        return "test_interval" if any(group.test_interval for group in self.spec.groups) else "detection_rate"

    def applies_to(self, group: Group) -> bool:
        return hides_failures(group)

    def apply(self, blueprint: Blueprint) -> None:
        for line in blueprint.lines:
            if hides_failures(line.group.spec):
                _hide(blueprint, line)
                blueprint.events += _test(line) if line.group.spec.test_interval else _detection(line)

    def conflicts(self) -> Iterator[Finding]:
        for each in self.options.groups:
            group, place = each.spec, ("group", each.index)
            if group.test_interval and group.detection_rate is not None:
                message = f"{each.title} has both `test_interval` and `detection_rate`"
                remedy = "keep `test_interval` for tests at fixed times, or `detection_rate` for checks at random"
                yield Finding((*place, "detection_rate"), message, remedy)
            if group.test_offset is not None and not group.test_interval:
                message = f"{each.title} has a `test_offset`, but no `test_interval`"
                yield Finding((*place, "test_offset"), message, "give the time between its tests")

    def doubts(self) -> Iterator[Finding]:
        for each in self.groups:
            key = "test_interval" if each.spec.test_interval else "detection_rate"
            if looks_like_a_vote(each):
                yield not_a_vote(self.spec, each)
            if not each.has_spares:
                voting = 'use `system = "voting"` with a `test_interval`'
                remedy = f"it applies to spares only; for units whose failures stay hidden while they run, {voting}"
                yield idle(key, NEVER_IN_STANDBY, remedy, each)
            elif not standby_rate(each.spec):
                yield idle(
                    key, "in cold standby nothing fails, so there is nothing to find", "give a `standby_mttf`", each
                )

    def facts(self, group: Group, say: Wording) -> Iterator[str]:
        if group.detection_rate is not None:
            yield f"standby failures stay hidden until called, or found at {say.rate(group.detection_rate)}"
        if group.test_interval:
            first = "" if (offset := first_test(group)) is None else f" from time {say.time(offset)} on"
            every = say.time(group.test_interval)
            yield f"standby failures stay hidden until called, or until a test, every {every}{first}"

    def resize(self, size: Size) -> None:
        for each in self.groups:
            own, lost = size.groups[each.index], self.options.most_lost(each.spec) + 1
            own.pool *= min(lost, (each.units + 1) // 3 + 1) * (2 if each.spec.test_interval else 1)
            own.fails_in_standby &= each.spec.detection_rate != 0
            if standby_rate(each.spec) and size.starts_idle:
                own.unseen = 1 + each.spares

    def prove(self, workload: Workload) -> bool:
        """The wait for a test is no exponential stage."""
        for each in self.groups:
            group, own = each.spec, workload.groups[each.index]
            own.unseen, why = (
                Task.of(group.detection_rate).plus(own.repair),
                f"{shown_name(group)} has no `detection_rate` above 0",
            )
            workload.pending.append(Pending((HIDDEN, group.name), own.unseen, self.options.most_lost(group), why))
        return not any(group.test_interval for group in self.spec.groups)


def _sound(pool: Counters) -> int:
    return pool["spare"] - pool["hidden"]


def _hide(blueprint: Blueprint, line: Line) -> None:
    pool, bay, label = line.pool, line.standby_bay.part, line.group.label
    pool.comment += " The hidden ones among the spares have failed unseen."
    pool.counts[HIDDEN, line.group.spec.name] = ("hidden",)

    def unseen(failure: Event) -> list[Event]:
        return [replace(failure.without(bay).without(pool).also(pool, change(hidden=1)), count=_sound)]

    def either(call: Event) -> list[Event]:
        reveals = failed_call(blueprint, line, call, _FOUND)
        return [
            replace(call, count=_sound),
            replace(reveals, action=f"reveal_{label}", role=EventRole.OTHER, count=itemgetter("hidden")),
        ]

    blueprint.rewrite(EventRole.STANDBY_FAILURE, pool, unseen)
    blueprint.rewrite(EventRole.CALL, pool, either)


def _detection(line: Line) -> list[Event]:
    label, effects = line.group.label, {line.pool: _FOUND, line.standby_bay.part: change(waiting=1)}
    rate = Rate(f"detection_rate_{label}", line.group.spec.detection_rate or 0.0)
    return [Event(f"detect_{label}", EventRole.OTHER, line.pool, effects, (rate,), itemgetter("hidden"))]


def _begin_test(pool: Counters) -> Counters | None:
    return pool.plus({"testing": min(1, pool["hidden"])})


def _find_one(pool: Counters) -> Counters | None:
    found = when(testing=1)(pool) and _FOUND(pool)
    return found if found is None or found["hidden"] else found.plus({"testing": -1})


def _test(line: Line) -> list[Event]:
    """The tick marks the pool as `testing`, and its hidden units then go to repair one by one, in no time."""
    pool, group, label = line.pool, line.group.spec, line.group.label
    pool.most["testing",] = 1
    tick = clocked(f"test_{label}", group.test_interval or 0.0, first_test(group))
    finds = {pool: _find_one, line.standby_bay.part: change(waiting=1)}
    return [
        Event(tick.activity.action, EventRole.OTHER, pool, {pool: _begin_test}, tick=tick),
        Event(f"detect_{label}", EventRole.OTHER, pool, finds, is_immediate=True),
    ]


def hides_only_spares(named: NamedGroup) -> bool:
    """Whether a group with hidden failures has both active units and spares from the start."""
    return hides_failures(named.spec) and 0 < named.duty < named.units


def looks_like_a_vote(named: NamedGroup) -> bool:
    """Whether it is tested, and nothing tells its spares from its active units."""
    group = named.spec
    is_plain = group.standby_failure_rate is None and not group.start_failure
    return bool(group.test_interval) and is_plain and hides_only_spares(named)


def not_a_vote(spec: Standby, named: NamedGroup) -> Finding:
    key = "test_interval" if named.spec.test_interval else "detection_rate"
    message = f"`{key}` of {shown_name(named.spec)} is for spares only: an active unit's failure is seen at once"
    remedy = (
        f'if all failures stay hidden until a test, write `system = "voting"`, `channels = {spec.units}` for `units`, '
        f"`required = {spec.required}` and a `test_interval`; if only the spares' do, make them a group of their own"
    )
    return Finding(("group", named.index, key), message, remedy)
