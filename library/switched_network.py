"""A network of a series part A and a part B with a spare unit behind an imperfect switch."""

from collections.abc import Iterator

from pepa.library import phase_type
from pepa.library.activities import Rate, Step, complement, timed
from pepa.library.component import Component
from pepa.library.monitor import monitor
from pepa.library.systems import SwitchedNetwork

__all__ = ["components", "network"]

_State = tuple[str, int]
"""A state of the network, and the phase of its repair."""


def network(system: SwitchedNetwork) -> Component:
    """It is up in `Good` and `Spare`; nothing fails in the other states."""
    phases = phase_type.fitted(system.repair_cv) if system.repair_cv else phase_type.erlang(system.repair_phases)

    def rate(key: str) -> Rate:
        return Rate(key, getattr(system, key))

    repairs = {
        "SeriesRepairFromGood": ("series", "Good"),
        "SeriesRepairFromSpare": ("series", "Spare"),
        "SwitchRepair": ("switch", "Spare"),
        "StandbyRepair": ("standby", "Good"),
    }
    others = {
        "Good": [
            (timed("fail_series", rate("series_failure_rate")), "SeriesRepairFromGood"),
            (timed("switch_over", (rate("switch_success"), rate("standby_failure_rate"))), "Spare"),
        ],
        "Spare": [
            (timed("fail_series", rate("series_failure_rate")), "SeriesRepairFromSpare"),
            (timed("fail_switch", complement("switch_failure_rate", system.switch_success)), "SwitchRepair"),
            (timed("fail_standby", rate("standby_failure_rate")), "Waiting"),
        ],
        "Waiting": [(timed("begin_repair", rate("waiting_rate")), "StandbyRepair")],
    }

    def moves(state: _State) -> Iterator[tuple[Step | None, _State]]:
        place, phase = state
        if place in others:
            yield from ((step, (target, 0)) for step, target in others[place])
        else:
            part, back = repairs[place]
            mends = rate(f"{part}_repair_rate")
            yield timed("advance_repair", (phases[phase].onwards, mends)), (place, phase + 1)
            yield timed(f"repair_{part}", (phases[phase].finishes, mends)), (back, 0)

    return Component.unfold(
        "The network is up in Good, and in Spare, where part B runs on its second unit.",
        ("Good", 0),
        lambda state: state[0] + (f"_{state[1] + 1}" if state[1] else ""),
        moves,
    )


def components(system: SwitchedNetwork) -> list[Component]:
    """The network and a monitor."""
    parts = ("series", "switch", "standby")
    return [
        network(system),
        monitor([f"fail_{part}" for part in parts], [f"repair_{part}" for part in parts]),
    ]
