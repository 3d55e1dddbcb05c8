"""A shock fails every unit of some groups, as if active.

The shock itself strikes its first group, and an immediate action strikes each of the others. The action
says how many active units and spares were lost, for the bay and the vacancies to follow.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from pepa.library.activities import Rate
from pepa.library.spec import Finding
from pepa.library.standby.blueprint import Blueprint, Line
from pepa.library.standby.events import Counters, Effect, Event, EventRole, Register, becomes, change, when
from pepa.library.standby.options.base import INDEPENDENT, Option
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group
from pepa.library.standby.workload import NO_TASK, Demand, Workload
from pepa.library.wording import Wording
from pepa.support.diagnostics import suggestion


class CommonCauses(Option):
    keys = ("common_causes",)
    without = INDEPENDENT

    @property
    def name(self) -> str:
        return "common_cause"

    def applies_to(self, group: Group) -> bool:
        return any(cause.rate and group.name in cause.groups for cause in self.spec.common_causes)

    def apply(self, blueprint: Blueprint) -> None:
        shock = Register("Shock", "Shock: which common cause is under way, and how many of its groups it has struck.")
        blueprint.events = [
            event.also(shock, when(cause=0)) if event.is_immediate else event for event in blueprint.events
        ]
        for number, cause in enumerate(blueprint.system.common_causes, 1):
            if not cause.rate:
                continue
            struck = [line for line in blueprint.lines if line.group.spec.name in cause.groups]
            stages = [
                Counters(),
                *(Counters.of(cause=number, struck=n) for n in range(1, len(struck))),
                Counters(),
            ]
            for at, line in enumerate(struck):
                step = {shock: becomes(stages[at + 1], stages[at])}
                strike = Event(f"shock_{number}", EventRole.OTHER, shock, step, is_immediate=True)
                if at == 0:
                    rate = Rate(f"common_cause_rate_{number}", cause.rate)
                    strike = Event(strike.action, EventRole.SHOCK, shock, step, (rate,)).also(
                        blueprint.monitor, when(down=0)
                    )
                blueprint.events += losses(blueprint, line, strike)

    def conflicts(self) -> Iterator[Finding]:
        names = dict.fromkeys(group.name for group in self.spec.groups)
        for at, cause in enumerate(self.spec.common_causes):
            for name in (name for name in cause.groups if name not in names):
                message = f"`groups` of a `common_cause` names `{name}`, but there is no such group"
                yield Finding(("common_cause", at, "groups"), message, suggestion(name, names))

    def assumptions(self, say: Wording) -> Iterator[str]:
        for cause in (cause for cause in self.spec.common_causes if cause.rate):
            yield f"A common cause fails all of {', '.join(cause.groups)} at the rate {say.rate(cause.rate)}."

    def resize(self, size: Size) -> None:
        for each in self.groups:
            size.groups[each.index].shocks += sum(each.spec.name in cause.groups for cause in self.spec.common_causes)

    def prove(self, workload: Workload) -> bool:
        for cause in self.spec.common_causes:
            struck, repairs = [each for each in self.groups if each.spec.name in cause.groups], NO_TASK
            for each in struck:
                repairs = repairs.plus(workload.groups[each.index].repair, each.units)
            calls = min(self.spec.required, sum(each.units * each.weight for each in struck))
            workload.demands.append(Demand(cause.rate, repairs, calls))
        return True


def losses(blueprint: Blueprint, line: Line, strike: Event, least_active: int = 0) -> Iterator[Event]:
    """The strike, once for each number of active units and spares that it may find."""
    for active in range(least_active, min(line.group.units, blueprint.running) + 1):
        for spare in range(line.group.units - active + 1):
            event = replace(strike, action=f"{strike.action}_{line.group.label}_{active}_{spare}")
            event = event.also(line.pool, emptied(active, spare)).also(blueprint.vacancies, line.vacate(active))
            yield event.also(line.bay.part, change(waiting=active + spare))


@lru_cache(maxsize=2**12)
def emptied(active: int, spare: int) -> Effect:
    return lambda pool: Counters() if (pool["active"], pool["spare"]) == (active, spare) else None
