"""The registers of a warm-standby system and the list of its events, which the options work on."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pepa.library.activities import Rate
from pepa.library.component import DOWN, FAILED, IDLE_CREWS, IN_REPAIR, WAITING, Component
from pepa.library.monitor import UP
from pepa.library.standby.events import Counters, Effect, Event, EventRole, Register, change, component, when
from pepa.library.standby.groups import Limits, NamedGroup, named_groups
from pepa.library.standby.spec import Standby, crews_of


@dataclass(eq=False)
class Bay:
    """Failed units that are repaired alike: they are `waiting`, or a crew is `mending` them."""

    part: Register
    label: str
    rate: Rate
    is_served: bool = True


@dataclass(eq=False)
class Line:
    """One group: the pool of its `active` and `spare` units, and the bays that its failed units go to."""

    group: NamedGroup
    pool: Register
    bay: Bay
    standby_bay: Bay
    gate: tuple[Register, Effect] | None = None
    """Where a unit may need more than a crew: the register that knows, and its condition that none is ready for one."""
    vacate: Callable[[int], Effect] = lambda units: change(open=units)
    """The effect on the vacancies of losing so many of its active units; of -1, that of a call."""

    @property
    def bays(self) -> list[Bay]:
        return list(dict.fromkeys([self.bay, self.standby_bay]))

    @property
    def none_ready(self) -> dict[Register, Effect]:
        """The condition on which crews pass it over."""
        return dict([self.gate]) if self.gate else {bay.part: when(waiting=0) for bay in self.bays if bay.is_served}


class Blueprint:
    def __init__(self, system: Standby, limits: Limits) -> None:
        self.system, self._limits, self.running = system, limits, limits.running
        self.lines = [self._line(group) for group in named_groups(system)]
        self.vacancies = Register(
            "Vacancies", "Vacancies: how many active units are lacking.", most={("open",): self.running}
        )
        self.crews = Register(
            "Crews",
            "Crews: how many repair crews are busy, and how many idle.",
            Counters.of(idle=crews_of(system)),
            {("idle",): crews_of(system), ("busy",): system.units},
            {(IDLE_CREWS, ""): ("idle",)},
        )
        self.monitor = Register(
            "Monitor",
            f"Monitor: {DOWN} holds exactly when the system is down.",
            most={("down",): 1},
            names={Counters(): UP, Counters.of(down=1): DOWN},
        )
        self.events: list[Event] = []

    def _line(self, group: NamedGroup) -> Line:
        active = self._limits.active(group)
        lost = self._limits.most_lost(group.spec)
        pool = Register(
            group.label,
            f"The units of {group.title} that are active, or stand by as spares.",
            Counters.of(active=active, spare=group.units - active),
            {("active", "spare"): group.units, ("active",): self.running, ("hidden",): lost},
            least={("active", "spare"): group.units - lost},
        )
        bay = self.new_bay(group, group.label, group.repair, "failed")
        return Line(group, pool, bay, bay)

    def new_bay(self, group: NamedGroup, label: str, rate: Rate, how: str) -> Bay:
        part = Register(
            f"Repairing_{label}",
            f"The units of {group.title} that {how}: waiting, or with a crew mending them.",
            most={
                ("waiting", "mending"): self._limits.most_lost(group.spec),
                ("waiting",): self._limits.most_waiting(group.spec),
                ("mending",): crews_of(self.system),
            },
            counts={
                (FAILED, group.spec.name): ("waiting", "mending"),
                (IN_REPAIR, group.spec.name): ("mending",),
                (WAITING, group.spec.name): ("waiting",),
            },
        )
        return Bay(part, label, rate)

    @property
    def bays(self) -> list[Bay]:
        """Those that crews take from, in the order in which they do."""
        return [bay for line in self.lines for bay in line.bays if bay.is_served]

    def rewrite(self, role: EventRole, owner: Register | None, rewrite: Callable[[Event], Iterable[Event]]) -> None:
        """Put other events in the place of each that has the role, and the owner if one is given."""
        self.events = [
            new
            for event in self.events
            for new in (rewrite(event) if event.role is role and owner in (None, event.owner) else [event])
        ]

    def involvement(self) -> dict[Register, list[Event]]:
        first = [part for line in self.lines for part in (line.pool, *(bay.part for bay in line.bays))]
        events: dict[Register, list[Event]] = {part: [] for part in first}
        for event in self.events:
            for part in event.effects:
                events.setdefault(part, []).append(event)
        return events

    def components(self) -> list[Component]:
        return [component(part, events) for part, events in self.involvement().items()]
