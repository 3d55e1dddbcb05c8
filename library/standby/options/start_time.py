"""A spare that is called takes a fixed time to start, for which the system is short of it.

A store that lasts as long bridges the start, and the model is then as without it. Otherwise each call brings an outage
of the time that the store lacks. That is exact in the mean, where two Erlang times that raced would be far from it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from pepa.library.activities import Rate
from pepa.library.component import DOWN
from pepa.library.encoding import Encoding
from pepa.library.spec import Finding
from pepa.library.standby.blueprint import Blueprint, Line
from pepa.library.standby.events import Counters, Event, EventRole, Register, becomes, change, when
from pepa.library.standby.options.base import NEVER_IN_STANDBY, Option, idle, overstatement
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, shown_name
from pepa.library.system import Fact
from pepa.library.wording import Wording

_STARTING = "starting"
_ROUNDING = 1e-9
"""Two times that differ by this share are one time, written in two units."""


class StartTime(Option):
    keys = ("start_time",)
    overshoots = bunches = False

    def _gap(self, group: Group) -> float:
        return group.start_time - (self.spec.ride_through or 0.0)

    def applies_to(self, group: Group) -> bool:
        return self._gap(group) > _ROUNDING * group.start_time

    def apply(self, blueprint: Blueprint) -> None:
        for each in self.groups:
            _delay(blueprint, blueprint.lines[each.index], self._gap(each.spec))

    def conflicts(self) -> Iterator[Finding]:
        for each in self.groups:
            place = ("group", each.index, self.name)
            if self.spec.on_demand:
                message = f"with `on_demand`, the `start_time` of {each.title} would begin every mission with an outage"
                yield Finding(place, message, "leave `start_time` out, and count the mission from the end of the start")
            if each.spec.capacity is not None:
                message = f"the `start_time` of {each.title} cannot be combined with a `capacity`"
                yield Finding(place, message, "drop one: it is not defined what the others deliver during a start")

    def doubts(self) -> Iterator[Finding]:
        for each in (each for each in self.options.groups if each.spec.start_time and not each.has_spares):
            yield idle(self.name, NEVER_IN_STANDBY, "give it to the group of the spares", each)
        for each in self.groups:
            ahead = (other.spec.repair_rate or 0.0 for other in self.options.groups[: each.index + 1] if other.duty)
            yield from self._outlasts_a_repair(each.index, each.spec, max(ahead, default=0.0))

    def _outlasts_a_repair(self, index: int, group: Group, rate: float) -> Iterator[Finding]:
        """The model's outage runs its course, though the unit that called the spare may be back sooner."""
        gap, store = self._gap(group), self.spec.ride_through or 0.0
        real = math.exp(-rate * store) * -math.expm1(-rate * gap) / rate if rate else gap
        if factor := overstatement(gap / real if real else math.inf):
            message = (
                f"a failed unit is often back before {shown_name(group)} has started, yet each call counts in full: "
                f"that overstates such outages by a factor of {factor}"
            )
            remedy = "take the downtime and the frequency as upper bounds; if the spares gain nothing, leave them out"
            yield Finding(("group", index, self.name), message, remedy)

    def facts(self, group: Group, say: Wording) -> Iterator[str]:
        if self.applies_to(group):
            rest = ", less the time that the store lasts" if self.spec.ride_through else ""
            yield f"each call brings an outage of the {say.time(group.start_time)} that a start takes{rest}"
        elif group.start_time:
            yield f"a start takes {say.time(group.start_time)}, which the store bridges"

    def assumptions(self, say: Wording) -> Iterator[str]:
        if any(group.start_time for group in self.spec.groups):
            yield "The spares that one failure calls start together, and a failed start adds no time."
        elif self.spec.ride_through and any(each.has_spares for each in self.options.groups):
            yield "No `start_time` is given, so the store is taken to outlast the start of any spare."

    def state_facts(self, encoding: Encoding) -> Iterator[Fact]:
        for each in self.groups:
            yield Fact(encoding.count(_STARTING, each.spec.name), f"{shown_name(each.spec)} starting")

    def resize(self, size: Size) -> None:
        """The states in which a start is over are those that there would be without it."""
        size.events += len(self.groups)


def _delay(blueprint: Blueprint, line: Line, gap: float) -> None:
    label, monitor = line.group.label, blueprint.monitor
    start = Register(
        f"Starting_{label}",
        f"Whether the system waits for a spare of {line.group.title} to start.",
        counts={(_STARTING, line.group.spec.name): ("on",)},
    )
    down = next(state for state, name in monitor.names.items() if name == DOWN)

    def begun(call: Event) -> list[Event]:
        return [call.also(start, becomes(Counters.of(on=1))).also(monitor, becomes(down))]

    blueprint.rewrite(EventRole.CALL, line.pool, begun)
    blueprint.rewrite(EventRole.RESUMPTION, None, lambda event: [event.also(start, when(on=0))])
    rate = Rate(f"start_rate_{label}", 1 / gap)
    blueprint.events.append(Event(f"start_{label}", EventRole.OTHER, start, {start: change(on=-1)}, (rate,)))
