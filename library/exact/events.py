"""The actions that the exact encoding's components share."""

from __future__ import annotations

from pepa.library.standby.groups import NamedGroup, most_failed, named_groups
from pepa.library.standby.spec import Standby, crews_of

START, WAIT = "start", "wait"


class Events:
    def __init__(self, system: Standby) -> None:
        self.system, self.groups = system, named_groups(system)
        self.most = most_failed(system)
        self.outcomes = (START, WAIT) if crews_of(system) < self.most else (START,)
        """A failed unit finds a free crew, or has to wait for one."""

    def quota(self, group: NamedGroup, failed_ahead: int) -> int:
        """How many of a group's units may be active."""
        return max(0, min(group.units, self.system.required - group.units_ahead + failed_ahead))

    def quotas(self, group: NamedGroup, most_ahead: int | None = None) -> range:
        """The quotas that a group can have while the system is up."""
        ahead = min(group.units_ahead, self.most - 1 if most_ahead is None else most_ahead)
        return range(self.quota(group, 0), self.quota(group, ahead) + 1) if ahead >= 0 else range(0)

    def failure(self, group: NamedGroup, quota: int, outcome: str) -> str:
        return f"fail_{group.label}_{quota}_{outcome}"

    def failures(self, group: NamedGroup, outcome: str, most_ahead: int | None = None) -> list[str]:
        return [self.failure(group, quota, outcome) for quota in self.quotas(group, most_ahead)]

    def repair(self, group: NamedGroup, taken: NamedGroup | None = None) -> str:
        """The repair of a unit of `group`, after which its crew takes one of `taken`."""
        return f"repair_{group.label}" + (f"_take_{taken.label}" if taken else "")

    def handovers(self, group: NamedGroup) -> list[str]:
        return [self.repair(group, taken) for taken in self.groups if WAIT in self.outcomes]
