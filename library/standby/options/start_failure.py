"""A spare that is called may fail to start; it then counts as failed in standby.

With a `beta_start`, the first sound spare that an event calls settles whether they all fail. A register remembers that
until the calls are over.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pepa.library.activities import Rate, complement
from pepa.library.spec import Finding
from pepa.library.standby.basics import failed_call
from pepa.library.standby.blueprint import Blueprint, Line
from pepa.library.standby.events import Counters, Event, EventRole, Register, becomes, change, when
from pepa.library.standby.groups import NamedGroup
from pepa.library.standby.options.base import NEVER_IN_STANDBY, SEEN_AND_STARTED, Option, idle
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, Standby, most_spares, shown_name
from pepa.library.standby.workload import Demand, Task, Workload
from pepa.library.wording import Wording, share


class StartFailure(Option):
    keys = ("start_failure", "beta_start")
    overshoots, spoils_calls, without = False, True, SEEN_AND_STARTED

    def applies_to(self, group: Group) -> bool:
        return bool(group.start_failure)

    def apply(self, blueprint: Blueprint) -> None:
        for line in blueprint.lines:
            if line.group.spec.start_failure and line.group.spec.beta_start:
                _fail_together(blueprint, line)
            elif line.group.spec.start_failure:
                blueprint.rewrite(EventRole.CALL, line.pool, partial(_either, blueprint, line))

    def doubts(self) -> Iterator[Finding]:
        for each in self.groups:
            if (chance := each.spec.start_failure) > 0.5:
                message = f"with a `start_failure` of {chance:g}, most starts of {shown_name(each.spec)} fail"
                yield Finding(("group", each.index, self.name), message, "it is the share that fails, such as 0.02")
            if not (each.has_spares or self.spec.on_demand):
                remedy = (
                    "it applies when a spare is called; add a spare, or `on_demand = true` if all must start at time 0"
                )
                yield idle(self.name, NEVER_IN_STANDBY, remedy, each)
        for each in (each for each in self.options.groups if each.spec.beta_start):
            if not each.spec.start_failure:
                yield idle("beta_start", "every start succeeds", "give the `start_failure` that it is a share of", each)
            elif most_starts(self.spec, each) == 1:
                yield idle("beta_start", "the group has only one spare", "leave it out", each)

    def facts(self, group: Group, say: Wording) -> list[str]:
        common = f", and {share(group.beta_start)} of those failures strike all its spares" if group.beta_start else ""
        return [f"fails to start at {share(group.start_failure)} of the calls{common}"] if group.start_failure else []

    def resize(self, size: Size) -> None:
        size.is_foreseen &= all(each.spec.start_failure < 1 for each in self.groups)

    def prove(self, workload: Workload) -> bool:
        repairs = [workload.groups[each.index].repair for each in self.groups]
        repair = Task(max(each.work for each in repairs), max(each.stages for each in repairs), math.inf)
        chance = max(each.spec.start_failure for each in self.groups)
        common = min(1.0, sum(each.spec.start_failure * (each.spec.beta_start or 0.0) for each in self.groups))
        workload.with_calls = partial(_with_failed_starts, chance, common, repair, most_spares(self.spec))
        return True


def most_starts(spec: Standby, group: NamedGroup) -> int:
    """How many of a group's units one event may call."""
    return group.units if spec.on_demand else group.spares


def _either(blueprint: Blueprint, line: Line, call: Event) -> list[Event]:
    label, chance = line.group.label, line.group.spec.start_failure
    fails = failed_call(blueprint, line, call, change(spare=-1))
    return [
        call.branch(call.action, complement(f"start_success_{label}", chance)),
        fails.branch(f"fail_start_{label}", Rate(f"start_failure_{label}", chance)),
    ]


def _fail_together(blueprint: Blueprint, line: Line) -> None:
    """With probability beta p all fail. Otherwise each does with the probability that brings its own up to p."""
    label, chance = line.group.label, line.group.spec.start_failure
    common = Rate(f"common_start_failure_{label}", chance * (line.group.spec.beta_start or 0.0))
    rest = complement(f"no_common_start_failure_{label}", common.value)
    alone = chance * complement("", line.group.spec.beta_start or 0.0).value / (rest.value or 1.0)
    fails_alone = Rate(f"lone_start_failure_{label}", min(1.0, alone))
    starts = Rate(f"start_success_{label}", complement("", chance).value / (rest.value or 1.0))
    fate = Register(
        f"Starts_{label}", f"While spares of {line.group.title} are called: whether a common cause has struck them."
    )
    fresh, struck, spared = Counters(), Counters.of(struck=1), Counters.of(spared=1)

    def branches(call: Event) -> Iterator[Event]:
        fails = failed_call(blueprint, line, call, change(spare=-1))
        yield fails.branch(f"fail_start_common_{label}", common).also(fate, becomes(struck, fresh))
        yield replace(fails, action=f"fail_start_too_{label}").also(fate, becomes(struck, struck))
        for event in (call.branch(call.action, starts), fails.branch(f"fail_start_{label}", fails_alone)):
            yield event.branch(event.action, rest).also(fate, becomes(spared, fresh))
            yield replace(event, action=f"{event.action}_next").also(fate, becomes(spared, spared))

    blueprint.rewrite(EventRole.CALL, line.pool, branches)
    forgets = {fate: becomes(fresh, struck, spared)}
    for end, over in (("filled", {blueprint.vacancies: when(open=0)}), ("spent", {line.pool: when(spare=0)})):
        blueprint.events.append(Event(f"calls_{label}_{end}", EventRole.OTHER, fate, forgets | over, is_immediate=True))


def _with_failed_starts(chance: float, common: float, repair: Task, spares: int, demand: Demand) -> Iterator[Demand]:
    """A demand, by how many spares then fail to start: at worst a negative binomial number, or all of them."""
    rate, task, calls = demand
    if not (spares and rate and calls):
        yield demand
        return
    yield Demand(rate * common, task.plus(repair, spares))
    for failed in range(spares + 1):
        at_least = math.log(math.comb(failed + calls - 1, failed)) + failed * math.log(chance)
        if failed == spares:
            yield Demand(rate * math.exp(min(0.0, at_least)), task.plus(repair, failed))
        elif chance < 1:
            yield Demand(rate * math.exp(at_least + calls * math.log1p(-chance)), task.plus(repair, failed))
