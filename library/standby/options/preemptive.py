"""Crews leave a repair for a unit that would be taken before it."""

from __future__ import annotations

from collections.abc import Iterator

from pepa.library.spec import Finding
from pepa.library.standby.basics import first_in_queue
from pepa.library.standby.blueprint import Blueprint
from pepa.library.standby.events import Event, EventRole, change, when
from pepa.library.standby.options.base import Option, idle
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, repaired
from pepa.library.standby.workload import Workload
from pepa.library.wording import Wording


class Preemptive(Option):
    keys = ("preemptive",)
    overshoots = bunches = False

    def applies_to(self, group: Group) -> bool:
        return self.spec.preemptive

    def apply(self, blueprint: Blueprint) -> None:
        bays = blueprint.bays
        for at, left in enumerate(bays):
            leaves = {left.part: change(mending=-1, waiting=1), blueprint.crews: when(idle=0)}
            leaves |= {later.part: when(mending=0) for later in bays[at + 1 :]}
            for taken in bays[:at]:
                action, effects = f"preempt_{left.label}_for_{taken.label}", leaves | first_in_queue(blueprint, taken)
                blueprint.events.append(Event(action, EventRole.ASSIGNMENT, taken.part, effects, is_immediate=True))

    def conflicts(self) -> Iterator[Finding]:
        for each in (each for each in self.groups if each.spec.repair_phases > 1):
            message = f"`preemptive` cannot be combined with the `repair_phases` of {each.title}"
            remedy = "drop one: it is not defined how far an interrupted repair has come"
            yield Finding(("group", each.index, "repair_phases"), message, remedy)

    def doubts(self) -> Iterator[Finding]:
        spec = self.spec
        vie_for_parts = any(group.lead_time and group.standby_repair_rate is not None for group in spec.groups)
        if spec.preemptive and self.options.has_crews_to_spare and not vie_for_parts:
            yield idle(self.name, "every failed unit has a crew at once", "give fewer `crews`, or leave it out")
        elif spec.preemptive and len(spec.groups) == 1 and spec.groups[0].standby_repair_rate is None:
            yield idle(self.name, "all units have the same priority", "put the urgent ones in a group of their own")

    def assumptions(self, say: Wording) -> Iterator[str]:
        if repaired(self.spec) and self.spec.crews is None:
            yield "Every unit has a crew of its own, so no repair waits for one."
        elif repaired(self.spec):
            habit = "leave a repair for a more urgent one" if self.spec.preemptive else "finish what they start"
            yield f"Crews take failed units by priority, and {habit}."

    def resize(self, size: Size) -> None:
        size.events, size.is_queued = 2 * size.events, False

    def prove(self, workload: Workload) -> bool:
        """No crew rests while a unit waits, and an exponential repair loses nothing by an interruption."""
        return True
