"""A warm-standby group: equations 19 and 20."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pepa.library.activities import Rate, Step, passive, timed
from pepa.library.component import FAILED, Component
from pepa.library.standby.groups import named_groups
from pepa.library.standby.spec import Standby


class _State(NamedTuple):
    active: int
    warm: int
    failed: int
    frozen: bool = False
    news: str = ""
    """The signal that the group has yet to send to the queue."""


def group(spec: Standby, index: int, epsilon: float = 100.0) -> Component:
    """Group number `index`, from 0, with its active, warm and failed units; frozen while the system is down."""
    this = named_groups(spec)[index]
    label, fast = this.label, Rate("epsilon", epsilon)

    def moves(state: _State) -> Iterator[tuple[Step | None, _State]]:
        active, warm, failed, frozen, news = state
        if news:
            yield timed(f"queue_{news}_{label}", fast), state._replace(news="")
            return
        if failed:
            yield passive(f"return_{label}"), _State(active, warm + (not frozen), failed - 1, frozen)
        if frozen:
            working = this.units - failed
            for waking in range(working + 1):
                yield passive(f"defreeze_{label}_{waking}"), _State(waking, working - waking, failed)
            return
        yield timed(f"fail_a_{label}", (active, this.failure)), _State(active - 1, warm, failed + 1, news="a")
        yield (
            timed(f"fail_w_{label}", (warm, this.standby_failure)),
            _State(active, warm - 1, failed + 1, news="w"),
        )
        yield passive(f"warm_{label}") if active else None, _State(active - 1, warm + 1, failed)
        yield passive(f"hot_{label}") if warm else None, _State(active + 1, warm - 1, failed)
        yield passive(f"freeze_{label}"), _State(0, 0, failed, frozen=True)

    def name(state: _State) -> str:
        units = f"frozen_{state.failed}" if state.frozen else "_".join(map(str, state[:3]))
        return f"{label}_{units}" + (f"_queue_{state.news}" if state.news else "")

    active = max(0, min(this.units, spec.required - this.units_ahead))
    return Component.unfold(
        f"{label}_a_w_f: {this.title} has a active, w warm and f failed units.",
        _State(active, this.units - active, 0),
        name,
        moves,
        lambda state: {(FAILED, this.spec.name): state.failed},
        [f"{signal}_{label}" for signal in ("warm", "hot")] + [f"defreeze_{label}_{n}" for n in range(this.units + 1)],
    )
