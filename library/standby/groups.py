"""The names and rates under which a system's groups appear in PEPA."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from pepa.library.activities import Rate
from pepa.library.encoding import labels_of
from pepa.library.standby.spec import Group, Standby, most_spares, shown_name, weight

_TAKEN = ("Ahead", "Crews", "Failed", "Queue", "Repairing", "Shock", "System", "Vacancies")
"""These start the names of other components' states."""


@dataclass(frozen=True, eq=False)
class NamedGroup:
    """`label` has only letters and digits, so names joined from it with `_` cannot clash."""

    spec: Group
    index: int
    label: str
    units_ahead: int
    weight: int
    duty: int
    """How many of its units are needed while all work."""

    @property
    def units(self) -> int:
        return self.spec.units

    @property
    def spares(self) -> int:
        return self.units - self.duty

    @property
    def has_spares(self) -> bool:
        return self.spares > 0

    @property
    def title(self) -> str:
        return f"group {shown_name(self.spec)}"

    @property
    def failure(self) -> Rate:
        return Rate(f"failure_rate_{self.label}", self.spec.failure_rate)

    @property
    def standby_failure(self) -> Rate:
        rate = self.spec.standby_failure_rate
        return self.failure if rate is None else Rate(f"standby_failure_rate_{self.label}", rate)

    @property
    def repair(self) -> Rate:
        return Rate(f"repair_rate_{self.label}", self.spec.repair_rate or 0.0)


def named_groups(system: Standby) -> list[NamedGroup]:
    labels = labels_of((group.name for group in system.groups), "G", _TAKEN)
    named, ahead, needed = [], 0, system.required
    for at, group in enumerate(system.groups):
        each = weight(system, group)
        duty = min(group.units, -(-needed // each))
        named.append(NamedGroup(group, at, labels[at], ahead, each, duty))
        ahead, needed = ahead + group.units, max(0, needed - duty * each)
    return named


def most_failed(system: Standby) -> int:
    """The most units that have failed when the system goes down."""
    return most_spares(system) + 1


class Limits(Protocol):
    """How many units run while all work; and the most of a group's that are ever failed, or ever wait for a crew."""

    @property
    def running(self) -> int: ...

    def active(self, group: NamedGroup) -> int: ...

    def most_lost(self, group: Group) -> int: ...

    def most_waiting(self, group: Group) -> int: ...
