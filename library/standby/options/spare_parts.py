"""Each repair needs a part, from a stock that is refilled one for one after a lead time.

A failure orders a part, and a crew takes one off the shelf as it starts. So the parts on the shelf and on order add up
to the stock and the units that wait, and the stock's register alone can tell whether one of those is ready for a crew.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from operator import itemgetter

from pepa.language.formulas import Formula
from pepa.library.activities import Rate
from pepa.library.component import AWAITING_PARTS, USED_UP
from pepa.library.encoding import Encoding
from pepa.library.spec import Finding
from pepa.library.standby.blueprint import Blueprint, Line
from pepa.library.standby.events import Counters, Event, EventRole, Register, change, when
from pepa.library.standby.groups import NamedGroup
from pepa.library.standby.options.base import Option, needs_repair
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, shown_name
from pepa.library.standby.workload import Pending, Task, Workload
from pepa.library.system import Cost, Fact
from pepa.library.wording import Wording
from pepa.support.diagnostics import counted

_ON_ORDER = "on_order"
_ORDER_WORTH = 8
"""In failed units. It keeps the two apart in the strata of a simulation, which loses causes of outage if they mix."""


class SpareParts(Option):
    keys = ("lead_time", "spare_parts", "spare_part_cost")
    overshoots = False

    def applies_to(self, group: Group) -> bool:
        return group.lead_time is not None

    def lay_out(self, blueprint: Blueprint) -> None:
        for each in self.groups:
            stock = _stock(each, self.options.most_lost(each.spec))
            blueprint.lines[each.index].gate = stock, partial(_if_none_is_ready, each.spec.spare_parts)

    def follow(self, blueprint: Blueprint) -> None:
        for each in self.groups:
            line = blueprint.lines[each.index]
            assert line.gate
            stock = line.gate[0]
            blueprint.events = [_with_parts(line, stock, event) for event in blueprint.events]
            rate, arrives = Rate(f"delivery_rate_{each.label}", _delivery_rate(each.spec)), change(ordered=-1, shelf=1)
            blueprint.events.append(
                Event(f"deliver_{each.label}", EventRole.OTHER, stock, {stock: arrives}, (rate,), itemgetter("ordered"))
            )
            if self.spec.preemptive and line.standby_bay is not line.bay:
                blueprint.events.append(_hand_over(line, stock))

    def conflicts(self) -> Iterator[Finding]:
        for each in self.options.groups:
            group = each.spec
            if group.lead_time is not None and group.repair_rate is None:
                yield needs_repair(self.name, each)
            if group.lead_time is None and (group.spare_parts or group.spare_part_cost is not None):
                key = "spare_parts" if group.spare_parts else "spare_part_cost"
                remedy = 'give the mean time for an order to arrive, as in "6 weeks"; whole spare units are `units`'
                yield Finding(("group", each.index, key), f"{each.title} has `{key}`, but no `lead_time`", remedy)

    def facts(self, group: Group, say: Wording) -> Iterator[str]:
        if group.lead_time is not None:
            stock = f"its stock is {counted(group.spare_parts, 'part')}" if group.spare_parts else "none is in stock"
            yield f"each repair needs a part, and {stock}; an order takes {say.time(group.lead_time)} on average"

    def assumptions(self, say: Wording) -> Iterator[str]:
        if self.groups:
            yield (
                "A part is ordered when a unit is known to have failed, and each order takes its own exponential time. "
                "A unit that lacks a part takes no crew. Parts do not fail on the shelf, and no stock is shared."
            )

    def costs(self) -> Iterator[Cost]:
        for group in (each.spec for each in self.groups):
            if group.spare_parts or group.spare_part_cost is not None:
                yield Cost(f"{group.name}.spare_part_cost", group.spare_parts, group.spare_part_cost)

    def counts(self, group: Group, encoding: Encoding) -> dict[str, Formula]:
        return {AWAITING_PARTS: encoding.count(AWAITING_PARTS, group.name)}

    def state_facts(self, encoding: Encoding) -> Iterator[Fact]:
        for group in (each.spec for each in self.groups):
            yield Fact(encoding.count(AWAITING_PARTS, group.name), f"{{}} of {shown_name(group)} with no part")

    def resize(self, size: Size) -> None:
        """With a delivery after each failure, it reaches all the states that it would without."""
        for each in self.groups:
            lost = self.options.most_lost(each.spec) + 1
            states = (each.spec.spare_parts + lost // 2 + 1) * lost
            size.more_activities += states * (4 + 2 * len(self.spec.groups))

    def prove(self, workload: Workload) -> bool:
        """A delivery is one more stage of a failure's work, and is under way whenever a unit lacks its part."""
        for each in self.groups:
            group = each.spec
            delivery = workload.groups[each.index].before_repair = Task.of(_delivery_rate(group))
            most = group.spare_parts + self.options.most_lost(group)
            workload.pending.append(Pending((_ON_ORDER, group.name), delivery, most, ""))
        return True


def _delivery_rate(group: Group) -> float:
    assert group.lead_time
    return 1 / group.lead_time


def _stock(group: NamedGroup, most_lost: int) -> Register:
    parts, name = group.spec.spare_parts, group.spec.name
    return Register(
        f"Parts_{group.label}",
        f"The parts for {group.title} that are ordered, or on the shelf until a crew takes them.",
        Counters.of(shelf=parts),
        most={("ordered", "shelf"): parts + most_lost},
        least={("ordered", "shelf"): parts},
        counts={
            (_ON_ORDER, name): ("ordered",),
            (USED_UP, name): lambda stock: _ORDER_WORTH * stock["ordered"],
            (AWAITING_PARTS, name): lambda stock: max(0, stock["ordered"] - parts),
        },
    )


def _if_none_is_ready(parts: int, stock: Counters) -> Counters | None:
    waiting = stock["ordered"] + stock["shelf"] - parts
    return None if waiting and stock["shelf"] else stock


def _with_parts(line: Line, stock: Register, event: Event) -> Event:
    """A unit that joins the queue orders a part, unless its crew has left it: then it puts its part back."""
    bays, is_assignment = [bay.part for bay in line.bays], event.role is EventRole.ASSIGNMENT
    before = Counters.of(mending=1)
    outcomes = (event.effects[bay](before) for bay in bays if bay in event.effects)
    joined = sum(after["waiting"] for after in outcomes if after)
    steps = {"shelf": joined - (event.owner in bays)} if is_assignment else {"ordered": joined}
    return event.also(stock, change(**steps)) if any(steps.values()) else event


def _hand_over(line: Line, stock: Register) -> Event:
    """With the shelf bare, a more urgent unit takes the part of one in repair, together with its crew."""
    urgent, other = line.bay, line.standby_bay
    effects = {urgent.part: change(waiting=-1, mending=1), other.part: change(waiting=1, mending=-1)}
    action = f"hand_over_part_{line.group.label}"
    return Event(action, EventRole.ASSIGNMENT, urgent.part, effects | {stock: when(shelf=0)}, is_immediate=True)
