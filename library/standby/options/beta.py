"""The beta-factor model: a share of a group's failures is one shock to all its units.

While the group has an active unit, the shock is like any common cause. While it has none, the shock is a failure in
standby: it has that rate, goes to that bay, and stays hidden if those do.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pepa.library.activities import Rate, complement
from pepa.library.spec import Finding
from pepa.library.standby.blueprint import Blueprint, Line
from pepa.library.standby.events import Counters, Event, EventRole, change, when
from pepa.library.standby.groups import NamedGroup
from pepa.library.standby.options.base import INDEPENDENT, Option
from pepa.library.standby.options.common_cause import emptied, losses
from pepa.library.standby.options.start_failure import most_starts
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, Standby, hides_failures, most_spares, shown_name
from pepa.library.standby.workload import NO_TASK, Demand, Workload
from pepa.library.system import beta_of_a_series
from pepa.library.wording import Wording, share


class Beta(Option):
    keys = ("beta",)
    without = INDEPENDENT

    def applies_to(self, group: Group) -> bool:
        return bool(group.beta)

    def apply(self, blueprint: Blueprint) -> None:
        for line in (line for line in blueprint.lines if line.group.spec.beta):
            group = line.group
            for role in (EventRole.ACTIVE_FAILURE, EventRole.STANDBY_FAILURE):
                blueprint.rewrite(role, line.pool, partial(_on_its_own, line))
            share, up = Rate(f"beta_{group.label}", group.spec.beta), {blueprint.monitor: when(down=0)}
            running = Event("fail_common", EventRole.SHOCK, line.pool, up, (share, group.failure))
            blueprint.events += losses(blueprint, line, running, least_active=1)
            if not group.duty:
                action = f"fail_common_standby_{group.label}"
                blueprint.events += _in_standby(
                    line, Event(action, EventRole.SHOCK, line.pool, up, (share, group.standby_failure))
                )

    def doubts(self) -> Iterator[Finding]:
        return (doubt for each in self.groups for doubt in _doubts_of_beta(self.spec, each))

    def facts(self, group: Group, say: Wording) -> Iterator[str]:
        if group.beta:
            yield f"{share(group.beta)} of its failures, in use or in standby, strike all its units"

    def resize(self, size: Size) -> None:
        for each in self.groups:
            size.groups[each.index].shocks += 1
            size.is_foreseen &= each.spec.beta < 1

    def prove(self, workload: Workload) -> bool:
        for each in self.groups:
            own, beta, rest = workload.groups[each.index], each.spec.beta, complement("", each.spec.beta).value
            hot, warm, repairs = beta * own.hot, beta * own.warm, NO_TASK.plus(own.repair, each.units)
            own.hot, own.warm = rest * own.hot, rest * own.warm
            workload.demands.append(Demand(hot, repairs, min(self.spec.required, each.units * each.weight)))
            # It strikes at one rate or the other. If it is seen, it adds no more work in standby than it does in use.
            if not each.duty and own.unseen:
                workload.demands.append(Demand(warm, NO_TASK.plus(own.unseen, each.units)))
            elif not each.duty:
                workload.demands.append(Demand(max(0.0, warm - hot), repairs))
        return True


def _on_its_own(line: Line, failure: Event) -> list[Event]:
    return [failure.branch(failure.action, complement(f"not_beta_{line.group.label}", line.group.spec.beta))]


def _in_standby(line: Line, shock: Event) -> Iterator[Event]:
    if hides_failures(line.group.spec):
        yield shock.also(line.pool, _all_hidden)
        return
    for spare in range(1, line.group.units + 1):
        event = replace(shock, action=f"{shock.action}_{spare}").also(line.pool, emptied(0, spare))
        yield event.also(line.standby_bay.part, change(waiting=spare))


def _all_hidden(pool: Counters) -> Counters | None:
    sound = pool["spare"] - pool["hidden"]
    return pool.plus({"hidden": sound}) if sound > 0 and not pool["active"] else None


def _doubts_of_beta(spec: Standby, named: NamedGroup) -> Iterator[Finding]:
    group, place, name = named.spec, ("group", named.index, "beta"), shown_name(named.spec)
    if group.units == 1:
        message = f"`beta` of {name} strikes only that group, which has one unit"
        yield Finding(place, message, "a cause that is common to several groups is a `[[common_cause]]`")
    elif not most_spares(spec):
        yield beta_of_a_series(place, f"`beta` of {name}", spec.units, "units")
    elif group.beta == 1 and not named.has_spares:
        message = f"with a `beta` of 1 the units of {name} always fail together, but each is repaired on its own"
        remedy = (
            f"if they are one thing, write `units = 1` and `counts_as = {named.units * named.weight}`, with no `beta`"
        )
        yield Finding(place, message, remedy)
    elif group.start_failure and group.beta_start is None and most_starts(spec, named) > 1:
        message = f"`beta` of {name} does not touch its `start_failure`: the units fail to start independently"
        remedy = (
            f"give the share of failures to start that strike all the spares, such as `beta_start = {group.beta:g}`; "
            "if there is none, make it 0"
        )
        yield Finding(place, message, remedy)
