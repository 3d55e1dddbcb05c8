"""A network of a series part A and a part B with a spare unit behind an imperfect switch."""

from collections.abc import Iterator
from dataclasses import dataclass

from pepa.library import keys, phase_type
from pepa.library.activities import Rate, Step, complement, timed
from pepa.library.component import Component
from pepa.library.encoding import Encoding, Style
from pepa.library.monitor import monitor
from pepa.library.sketch import Box, Series, Sketch, Vote
from pepa.library.spec import Finding, Spec
from pepa.library.system import Fact, System, Units
from pepa.library.wording import Wording

__all__ = ["components", "network"]


@dataclass(frozen=True, kw_only=True)
class SwitchedNetwork(Spec):
    """A series part, and a part with a spare unit behind an imperfect switch."""

    series_failure_rate: float = keys.key(keys.RATE, about="How often the series part fails.")
    standby_failure_rate: float = keys.key(keys.RATE, about="How often the unit in use fails.")
    switch_success: float = keys.key(keys.PROBABILITY, about="The probability that the switch works.")
    waiting_rate: float = keys.key(keys.RATE, about="1 divided by the mean wait for the repair of both units.")
    series_repair_rate: float = keys.key(keys.RATE, about="How fast the series part is repaired.")
    standby_repair_rate: float = keys.key(keys.RATE, about="How fast both units are repaired.")
    switch_repair_rate: float = keys.key(keys.RATE, about="How fast the switch is repaired.")
    repair_phases: int = keys.key(keys.COUNT, 1, about="Erlang phases: with more, repair times vary less.")
    repair_cv: float | None = keys.key(keys.POSITIVE, None, about="The repair times' coefficient of variation.")


_State = tuple[str, int]
"""A state of the network, and the phase of its repair."""
_FACTS = {
    "part A in repair": ("SeriesRepairFromGood", "SeriesRepairFromSpare"),
    "part B on its spare": ("Spare", "SeriesRepairFromSpare"),
    "the switch in repair": ("SwitchRepair",),
    "part B waiting for repair": ("Waiting",),
    "part B in repair": ("StandbyRepair",),
}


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
        lambda state: {(words, ""): int(state[0] in places) for words, places in _FACTS.items()},
    )


def components(system: SwitchedNetwork) -> list[Component]:
    """The network and a monitor."""
    parts = ("series", "switch", "standby")
    return [
        network(system),
        monitor([f"fail_{part}" for part in parts], [f"repair_{part}" for part in parts]),
    ]


class SwitchedNetworkSystem(System[SwitchedNetwork]):
    name = "switched-network"
    spec_type = SwitchedNetwork

    def description(self) -> str:
        return "Network with a series part and a switched spare"

    def assumptions(self, say: Wording) -> Iterator[str]:
        spec = self.spec
        yield "Nothing fails while the network is down."
        if spec.repair_cv or spec.repair_phases > 1:
            yield f"Repair times have a coefficient of variation of {spec.repair_cv or spec.repair_phases**-0.5:.3g}."

    def units(self) -> Iterator[Units]:
        yield Units("Part A", 1, self.spec.series_failure_rate, None, self.spec.series_repair_rate)
        yield Units("Part B", 2, self.spec.standby_failure_rate, 0.0, self.spec.standby_repair_rate)

    def sketch(self, say: Wording) -> Sketch:
        spec = self.spec
        first, second = (
            say.lives(spec.series_failure_rate, spec.series_repair_rate),
            say.lives(spec.standby_failure_rate, spec.standby_repair_rate),
        )
        spare = Series(
            [Box("Switch", [f"succeeds with {spec.switch_success:.10g}"]), Box("Part B", second, is_standby=True)]
        )
        return Sketch(
            Series([Box("Part A", first), Vote([Box("Part B", second), spare], 1)]), "A dashed unit stands by."
        )

    def conflicts(self) -> Iterator[Finding]:
        if self.spec.repair_cv is not None and self.spec.repair_phases > 1:
            message = "`repair_cv` and `repair_phases` both set the spread of the repair times"
            yield Finding(("repair_cv",), message, "keep one of them")

    def encoding(self, style: Style) -> Encoding:
        return Encoding.of(components(self.spec))

    def facts(self, encoding: Encoding) -> Iterator[Fact]:
        return (Fact(encoding.count(words), words) for words in _FACTS)

    def activities(self, style: Style) -> int:
        return 4 * (phase_type.phases_needed(self.spec.repair_cv) if self.spec.repair_cv else self.spec.repair_phases)
