"""An active unit's failure may go uncovered, and take the system down until it recovers."""

from functools import partial

from pepa.library.activities import Rate, complement
from pepa.library.component import OUTAGE
from pepa.library.plant.blueprint import Blueprint, Line
from pepa.library.plant.parts import Counters, Event, Part, Role, change, when
from pepa.library.standby.spec import Standby


def is_used(system: Standby) -> bool:
    return any(group.coverage < 1 for group in system.groups)


def apply(plant: Blueprint) -> None:
    if not is_used(plant.system):
        return
    outage = Part(
        "Outage",
        "Recovering: an uncovered failure has taken the system down.",
        counts={(OUTAGE, ""): ("outage",)},
        names={Counters(): "Covered", Counters.of(outage=1): "Recovering"},
    )
    for line in plant.lines:
        if line.group.spec.coverage < 1:
            plant.rewrite(Role.ACTIVE_FAILURE, line.pool, partial(_either, plant, outage, line))
    plant.rewrite(Role.RESUMPTION, None, lambda event: [event.also(outage, when(outage=0))])
    rate = Rate("recovery_rate", plant.system.recovery_rate or 0.0)
    plant.events.append(Event("recover", Role.OTHER, outage, {outage: change(outage=-1)}, (rate,)))


def _either(plant: Blueprint, outage: Part, line: Line, failure: Event) -> list[Event]:
    label, coverage = line.group.label, line.group.spec.coverage
    uncovered = failure.branch(f"fail_uncovered_{label}", complement(f"uncovered_{label}", coverage))
    return [
        failure.branch(failure.action, Rate(f"coverage_{label}", coverage)),
        uncovered.also(outage, lambda _: Counters.of(outage=1)).also(plant.monitor, lambda _: Counters.of(down=1)),
    ]
