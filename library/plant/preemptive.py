"""Crews leave a repair for a unit that would be taken before it."""

from pepa.library.plant.basics import first_in_queue
from pepa.library.plant.blueprint import Blueprint
from pepa.library.plant.parts import Event, Role, change, when
from pepa.library.standby.spec import Standby


def is_used(system: Standby) -> bool:
    return system.preemptive


def apply(plant: Blueprint) -> None:
    bays = plant.bays if is_used(plant.system) else []
    for at, left in enumerate(bays):
        leaves = {left.part: change(mending=-1, waiting=1), plant.crews: when(idle=0)}
        leaves |= {later.part: when(mending=0) for later in bays[at + 1 :]}
        for taken in bays[:at]:
            action, effects = f"preempt_{left.label}_for_{taken.label}", leaves | first_in_queue(plant, taken)
            plant.events.append(Event(action, Role.ASSIGNMENT, taken.part, effects, is_immediate=True))
