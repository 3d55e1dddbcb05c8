"""The counters of failed units, which permit only the events that fit."""

from __future__ import annotations

from collections.abc import Iterator

from pepa.library.activities import Step, passive
from pepa.library.component import DOWN, IDLE_CREWS, Component
from pepa.library.exact.events import START, WAIT, Events
from pepa.library.standby.spec import Standby, crews_of


def counter(system: Standby, index: int) -> Component:
    """Counts the failed units ahead of group number `index`, which fixes how many of its units are active."""
    events = Events(system)
    this, ahead = events.groups[index], events.groups[:index]
    repairs = [passive(action) for g in ahead for action in (events.repair(g), *events.handovers(g))]

    def moves(failed: int) -> Iterator[tuple[Step, int]]:
        for outcome in events.outcomes:
            if failed < events.most and (outcome == WAIT or failed < crews_of(system)):
                yield passive(events.failure(this, events.quota(this, failed), outcome)), failed
                for group in ahead if failed < this.units_ahead else ():
                    yield from ((passive(a), failed + 1) for a in events.failures(group, outcome, failed))
        yield from ((step, failed - 1) for step in repairs if failed)

    watched = events.groups[: index + 1]
    return Component.unfold(
        f"Ahead_{this.label}_n: n units have failed in the groups before {this.title}. "
        f"That fixes the a of fail_{this.label}_a_..., how many of its units may be active.",
        0,
        lambda failed: f"Ahead_{this.label}_{failed}",
        moves,
        actions=[a for group in watched for outcome in events.outcomes for a in events.failures(group, outcome)],
    )


def total(system: Standby) -> Component:
    """Counts all failed units. It knows whether a crew is free, and its last state is `Down`."""
    events = Events(system)
    repairs = [passive(events.repair(group)) for group in events.groups]
    handovers = [passive(action) for group in events.groups for action in events.handovers(group)]

    def moves(failed: int) -> Iterator[tuple[Step, int]]:
        outcome = START if failed < crews_of(system) else WAIT
        for group in events.groups if failed < events.most else ():
            yield from ((passive(action), failed + 1) for action in events.failures(group, outcome, failed))
        yield from ((step, failed - 1) for step in (repairs if failed <= crews_of(system) else handovers) if failed)

    return Component.unfold(
        f"Failed_n: n units have failed in all; {DOWN} is {events.most}. "
        "A failed unit starts its repair while a crew is free, and waits otherwise.",
        0,
        lambda failed: DOWN if failed == events.most else f"Failed_{failed}",
        moves,
        lambda failed: {(IDLE_CREWS, ""): max(0, crews_of(system) - failed)},
        [a for group in events.groups for outcome in events.outcomes for a in events.failures(group, outcome)],
    )
