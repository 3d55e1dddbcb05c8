"""At time 0 every unit stands by, and as many as are required are called."""

from pepa.library.plant.blueprint import Blueprint
from pepa.library.plant.parts import Counters
from pepa.library.standby.spec import Standby


def is_used(system: Standby) -> bool:
    return system.on_demand


def apply(plant: Blueprint) -> None:
    if is_used(plant.system):
        plant.vacancies.initial = Counters.of(open=plant.system.required)
        for line in plant.lines:
            line.pool.initial = Counters.of(spare=line.group.units)
