"""Working units go on failing while the system is down."""

from pepa.library.plant.blueprint import Blueprint
from pepa.library.plant.parts import Role
from pepa.library.standby.spec import Standby


def is_used(system: Standby) -> bool:
    return system.failures_while_down


def apply(plant: Blueprint) -> None:
    for role in (Role.ACTIVE_FAILURE, Role.STANDBY_FAILURE, Role.SHOCK) if is_used(plant.system) else ():
        plant.rewrite(role, None, lambda failure: [failure.without(plant.monitor)])
