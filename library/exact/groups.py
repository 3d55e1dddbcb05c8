"""A group of units, which supplies all its own rates."""

from __future__ import annotations

from collections.abc import Iterator

from pepa.library.activities import Step, passive, timed
from pepa.library.component import FAILED, IN_REPAIR, WAITING, Component, Tally
from pepa.library.exact.events import START, WAIT, Events
from pepa.library.standby.spec import Standby, crews_of

_State = tuple[int, int]
"""The failed units, and how many of them are in repair."""
_Moves = Iterator[tuple[Step | None, _State]]


def group(system: Standby, index: int) -> Component:
    """Group number `index`, from 0, in the states `A_f_r`: f units have failed, r of them in repair."""
    events = Events(system)
    this, crews, others = events.groups[index], crews_of(system), system.units - system.groups[index].units
    hot, warm, mend = this.failure, this.standby_failure, this.repair
    waits = WAIT in events.outcomes
    takes = [passive(events.repair(other, this)) for other in events.groups if other is not this and waits]
    permits = [
        passive(events.repair(other, later))
        for later in events.groups[index + 1 :]
        for other in events.groups
        if other is not this and waits
    ]

    def possible(failed: int, mending: int) -> bool:
        """A unit waits only while other groups keep the remaining crews busy."""
        elsewhere = 0 if failed == mending else crews - mending
        return mending <= crews and elsewhere <= others and failed + elsewhere <= events.most

    def failures(failed: int, mending: int) -> _Moves:
        working = this.units - failed
        for outcome, target in ((START, (failed + 1, mending + 1)), (WAIT, (failed + 1, mending))):
            room = (min(crews, events.most) if outcome == START else events.most) - 1 - failed
            if working and outcome in events.outcomes and (outcome == WAIT or failed == mending):
                for quota in events.quotas(this, room) if possible(*target) else ():
                    active = min(quota, working)
                    action = events.failure(this, quota, outcome)
                    yield timed(action, (active, hot), (working - active, warm)), target

    def repairs(failed: int, mending: int) -> _Moves:
        if failed == mending:
            yield timed(events.repair(this), (mending, mend)), (failed - 1, mending - 1)
        else:
            yield timed(events.repair(this, this), (mending, mend)), (failed - 1, mending)
        for other in events.groups if waits and crews - mending < others else ():
            if other.index < index or (other.index > index and failed == mending):
                yield timed(events.repair(this, other), (mending, mend)), (failed - 1, mending - 1)

    def moves(state: _State) -> _Moves:
        failed, mending = state
        yield from failures(failed, mending)
        yield from repairs(failed, mending)
        if failed == mending:
            yield from ((step, state) for step in permits)
        elif mending < crews:
            yield from ((step, (failed, mending + 1)) for step in takes)

    def counts(state: _State) -> dict[Tally, int]:
        (failed, mending), name = state, this.spec.name
        return {(FAILED, name): failed, (IN_REPAIR, name): mending, (WAITING, name): failed - mending}

    own = [action for outcome in events.outcomes for action in events.failures(this, outcome)]
    return Component.unfold(
        f"{this.label}_f_r: f units of {this.title} have failed, and r of them are in repair.",
        (0, 0),
        lambda state: f"{this.label}_{state[0]}_{state[1]}",
        moves,
        counts,
        [*own, *events.handovers(this), *(step.activity.action for step in takes)],
    )
