"""A spare that is called may fail to start; it then counts as failed in standby."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

from pepa.library.activities import Rate, complement
from pepa.library.spec import Finding
from pepa.library.standby.basics import failed_call
from pepa.library.standby.blueprint import Blueprint, Line
from pepa.library.standby.events import Event, EventRole, change
from pepa.library.standby.options.base import NEVER_IN_STANDBY, SEEN_AND_STARTED, Option, idle
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, shown_name
from pepa.library.standby.workload import Demand, Task, Workload
from pepa.library.wording import Wording, share


class StartFailure(Option):
    keys = ("start_failure",)
    overshoots, spoils_calls, without = False, True, SEEN_AND_STARTED

    def applies_to(self, group: Group) -> bool:
        return bool(group.start_failure)

    def apply(self, blueprint: Blueprint) -> None:
        for line in blueprint.lines:
            if line.group.spec.start_failure:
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

    def facts(self, group: Group, say: Wording) -> list[str]:
        return [f"fails to start at {share(group.start_failure)} of the calls"] if group.start_failure else []

    def resize(self, size: Size) -> None:
        size.is_foreseen &= all(each.spec.start_failure < 1 for each in self.groups)

    def prove(self, workload: Workload) -> bool:
        repairs = [workload.groups[each.index].repair for each in self.groups]
        repair = Task(max(each.work for each in repairs), max(each.stages for each in repairs), math.inf)
        chance = max(each.spec.start_failure for each in self.groups)
        workload.with_calls = partial(_with_failed_starts, chance, repair, self.spec.units - self.spec.required)
        return True


def _either(blueprint: Blueprint, line: Line, call: Event) -> list[Event]:
    label, chance = line.group.label, line.group.spec.start_failure
    fails = failed_call(blueprint, line, call, change(spare=-1))
    return [
        call.branch(call.action, complement(f"start_success_{label}", chance)),
        fails.branch(f"fail_start_{label}", Rate(f"start_failure_{label}", chance)),
    ]


def _with_failed_starts(chance: float, repair: Task, spares: int, demand: Demand) -> Iterator[Demand]:
    """A demand, by how many spares then fail to start: at worst a negative binomial number, or all of them."""
    rate, task, calls = demand
    if not (spares and rate and calls):
        yield demand
        return
    for failed in range(spares + 1):
        at_least = math.log(math.comb(failed + calls - 1, failed)) + failed * math.log(chance)
        if failed == spares:
            yield Demand(rate * math.exp(min(0.0, at_least)), task.plus(repair, failed))
        elif chance < 1:
            yield Demand(rate * math.exp(at_least + calls * math.log1p(-chance)), task.plus(repair, failed))
