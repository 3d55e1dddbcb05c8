"""A group with no repair rate is never repaired: its failed units wait for nobody, and hold up no others."""

from pepa.library.component import WAITING
from pepa.library.plant.blueprint import Blueprint
from pepa.library.standby.spec import Standby


def is_used(system: Standby) -> bool:
    return any(group.repair_rate is None for group in system.groups)


def apply(plant: Blueprint) -> None:
    for line in plant.lines:
        if line.group.spec.repair_rate is None:
            line.bay.is_served = False
            line.bay.part.comment = f"The units of {line.group.title} that failed. They wait for ever."
            del line.bay.part.counts[WAITING, line.group.spec.name]
