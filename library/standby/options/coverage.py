"""An active unit's failure may go uncovered, and take the system down until it recovers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from pepa.library.activities import Rate, complement
from pepa.library.component import OUTAGE
from pepa.library.spec import Finding
from pepa.library.standby.blueprint import Blueprint, Line
from pepa.library.standby.events import Counters, Event, EventRole, Register, becomes, change, when
from pepa.library.standby.options.base import SEEN_AND_STARTED, Option, idle
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, shown_name
from pepa.library.standby.workload import NO_TASK, Pending, Task, Workload
from pepa.library.wording import Wording, share


class Coverage(Option):
    keys = ("coverage", "recovery_rate")
    overshoots, bunches, without = False, False, SEEN_AND_STARTED

    def applies_to(self, group: Group) -> bool:
        return group.coverage < 1

    def apply(self, blueprint: Blueprint) -> None:
        outage = Register(
            "Outage",
            "Recovering: an uncovered failure has taken the system down.",
            counts={(OUTAGE, ""): ("outage",)},
            names={Counters(): "Covered", Counters.of(outage=1): "Recovering"},
        )
        for line in blueprint.lines:
            if line.group.spec.coverage < 1:
                blueprint.rewrite(EventRole.ACTIVE_FAILURE, line.pool, partial(_either, blueprint, outage, line))
        blueprint.rewrite(EventRole.RESUMPTION, None, lambda event: [event.also(outage, when(outage=0))])
        rate = Rate("recovery_rate", blueprint.system.recovery_rate or 0.0)
        blueprint.events.append(Event("recover", EventRole.OTHER, outage, {outage: change(outage=-1)}, (rate,)))

    def conflicts(self) -> Iterator[Finding]:
        is_mended = any(group.repair_rate or group.standby_repair_rate for group in self.spec.groups)
        for each in self.groups if self.spec.recovery_rate is None and is_mended else ():
            message = f"{each.title} has a `coverage` below 1, but there is no `recovery_rate`"
            yield Finding(("group", each.index, self.name), message, "give `recovery_rate` beside `required`")

    def doubts(self) -> Iterator[Finding]:
        for each in (each for each in self.groups if each.spec.coverage < 0.5):
            name = shown_name(each.spec)
            message = f"with a `coverage` of {each.spec.coverage:g}, most failures of {name} take the system down"
            yield Finding(("group", each.index, self.name), message, "it is the share that does not, such as 0.99")
        if self.spec.recovery_rate is not None and not self.groups:
            remedy = "give a group a `coverage` below 1; for repairs, use `mttr`"
            yield idle("recovery_rate", "no failure is uncovered", remedy)

    def facts(self, group: Group, say: Wording) -> Iterator[str]:
        if self.applies_to(group):
            rate = self.spec.recovery_rate
            yield f"coverage {share(group.coverage)}, with {f'recovery at {say.rate(rate)}' if rate else 'no recovery'}"

    def resize(self, size: Size) -> None:
        size.is_foreseen &= bool(self.spec.recovery_rate)

    def prove(self, workload: Workload) -> bool:
        recovery = Task.of(self.spec.recovery_rate)
        workload.pending.append(Pending((OUTAGE, ""), recovery, 1, "an uncovered failure is never recovered from"))
        for each in self.groups:
            workload.groups[each.index].outcomes = [(each.spec.coverage, NO_TASK), (1 - each.spec.coverage, recovery)]
        return True


def _either(blueprint: Blueprint, outage: Register, line: Line, failure: Event) -> list[Event]:
    label, coverage = line.group.label, line.group.spec.coverage
    uncovered = failure.branch(f"fail_uncovered_{label}", complement(f"uncovered_{label}", coverage))
    return [
        failure.branch(failure.action, Rate(f"coverage_{label}", coverage)),
        uncovered.also(outage, becomes(Counters.of(outage=1))).also(blueprint.monitor, _in_an_outage),
    ]


def _in_an_outage(monitor: Counters) -> Counters:
    return monitor if monitor["down"] else Counters.of(down=1)
