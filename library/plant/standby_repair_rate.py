"""Units that failed in standby are repaired at a rate of their own, after those that failed while active."""

from pepa.library.activities import Rate
from pepa.library.plant.blueprint import Blueprint
from pepa.library.standby.spec import Group, Standby


def is_used(system: Standby) -> bool:
    return any(map(_differs, system.groups))


def _differs(group: Group) -> bool:
    return group.standby_repair_rate not in (None, group.repair_rate)


def apply(plant: Blueprint) -> None:
    for line in plant.lines:
        group = line.group
        if _differs(group.spec):
            rate = Rate(f"standby_repair_rate_{group.label}", group.spec.standby_repair_rate or 0.0)
            line.standby_bay = plant.new_bay(group, f"{group.label}_standby", rate, "failed in standby")
