"""The system component, which tells the groups what to do after each failure and repair: equations 35 and 36."""

from __future__ import annotations

from collections.abc import Iterator

from pepa.library.activities import Rate, Step, passive, timed
from pepa.library.component import Component
from pepa.library.paper.monitors import IS_DOWN, IS_UP
from pepa.library.paper.queues import Vector, shifted
from pepa.library.standby.groups import NamedGroup, most_failed, named_groups
from pepa.library.standby.spec import Standby

_State = tuple[Vector, tuple[str, ...]]
"""The failed units of each group, and the signals still to send."""


def system(spec: Standby, epsilon: float = 100.0) -> Component:
    """It knows the failed units of every group, and signals which units turn active, warm or frozen."""
    groups, most, fast = named_groups(spec), most_failed(spec), Rate("epsilon", epsilon)

    def actives(failed: Vector) -> list[int]:
        counts, needed = [], spec.required
        for group in groups:
            counts.append(min(needed, group.units - failed[group.index]))
            needed -= counts[-1]
        return counts

    def last_active(failed: Vector) -> NamedGroup:
        """q(s) of equation 10."""
        return next(group for group, count in reversed(list(zip(groups, actives(failed), strict=True))) if count)

    def signalling(failed: Vector, *signals: str) -> _State:
        return failed, (*signals, IS_DOWN if sum(failed) == most else IS_UP)

    def after_failure(failed: Vector) -> _State:
        if sum(failed) == most:
            return signalling(failed, *(f"freeze_{group.label}" for group in groups))
        return signalling(failed, f"hot_{last_active(failed).label}")

    def after_repair(before: Vector, group: NamedGroup) -> _State:
        failed = shifted(before, group.index, -1)
        if sum(before) == most:
            waking = zip(groups, actives(failed), strict=True)
            return signalling(failed, *(f"defreeze_{each.label}_{count}" for each, count in waking))
        if group.index < (displaced := last_active(before)).index:
            return signalling(failed, f"hot_{group.label}", f"warm_{displaced.label}")
        return signalling(failed)

    def moves(state: _State) -> Iterator[tuple[Step | None, _State]]:
        failed, signals = state
        if signals:
            yield timed(signals[0], fast), (failed, signals[1:])
            return
        for group in groups:
            if failed[group.index] < group.units and sum(failed) < most:
                worse = shifted(failed, group.index, 1)
                yield passive(f"fail_a_{group.label}"), after_failure(worse)
                yield passive(f"fail_w_{group.label}"), signalling(worse)
            if failed[group.index]:
                yield passive(f"repair_{group.label}"), after_repair(failed, group)

    return Component.unfold(
        "System_f1_f2...: the failed units of each group, then the next signals that it has to send.",
        signalling((0,) * len(groups)),
        lambda state: "_".join(["System", *map(str, state[0]), *state[1][:2]]),
        moves,
    )
