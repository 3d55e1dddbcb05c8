"""A voting system: channels fail and are repaired independently, also while the system is down."""

from collections.abc import Iterator
from dataclasses import dataclass

from pepa.language.measures import Measure
from pepa.library import keys
from pepa.library.activities import Rate, Step, timed
from pepa.library.component import Component
from pepa.library.encoding import Encoding, Style
from pepa.library.monitor import monitor
from pepa.library.outages import Outages
from pepa.library.spec import Finding, Spec
from pepa.library.system import Branch, Sketch, System, Units, nearly_always_failed, rates_in_words, too_few

__all__ = ["channels", "components"]


@dataclass(frozen=True, kw_only=True)
class Voting(Spec):
    """Channels that fail and are repaired independently. `required` is a majority unless it is given."""

    channels: int = keys.key(keys.COUNT)
    failure_rate: float = keys.failure_rate()
    repair_rate: float = keys.repair_rate()
    required: int | None = keys.key(keys.COUNT, None)


def required(system: Voting) -> int:
    return system.channels // 2 + 1 if system.required is None else system.required


def channels(system: Voting) -> Component:
    """`Working_n` counts the channels that work. `lose_vote` and `regain_vote` cross the threshold."""
    fails, mends = Rate("failure_rate", system.failure_rate), Rate("repair_rate", system.repair_rate)

    def moves(working: int) -> Iterator[tuple[Step | None, int]]:
        failure = "lose_vote" if working == required(system) else "fail"
        repair = "regain_vote" if working + 1 == required(system) else "repair"
        yield timed(failure, (working, fails)), working - 1
        yield timed(repair, (system.channels - working, mends)), working + 1

    return Component.unfold("Working_n: n channels work.", system.channels, "Working_{}".format, moves)


def components(system: Voting) -> list[Component]:
    """The channels and a monitor."""
    return [channels(system), monitor(["lose_vote"], ["regain_vote"])]


class VotingSystem(System[Voting]):
    name = "voting"
    spec_type = Voting

    def description(self) -> str:
        return f"{required(self.spec)}-out-of-{self.spec.channels} voting system"

    def assumptions(self) -> Iterator[str]:
        yield "Channels fail and are repaired independently, also while the system is down. The voter never fails."

    def units(self) -> Iterator[Units]:
        yield Units("Channels", self.spec.channels, self.spec.failure_rate, None, self.spec.repair_rate)

    def sketch(self) -> Sketch:
        spec = self.spec
        branch = Branch("Channels", spec.channels, spec.channels, rates_in_words(spec.failure_rate, spec.repair_rate))
        return Sketch([branch], f"{required(spec)} of {spec.channels}", "All work at once, and a voter combines them.")

    def conflicts(self) -> Iterator[Finding]:
        return too_few(required(self.spec), self.spec.channels, "channels")

    def doubts(self, style: Style) -> Iterator[Finding]:
        return nearly_always_failed((), "a channel", self.spec.failure_rate, self.spec.repair_rate)

    def encoding(self, style: Style) -> Encoding:
        return Encoding.of(components(self.spec))

    def activities(self, style: Style) -> int:
        return 2 * self.spec.channels

    def measures(self, encoding: Encoding, outages: Outages) -> Iterator[Measure]:
        fails, mends = self.spec.failure_rate, self.spec.repair_rate
        single = mends / (mends + fails) if fails else 1.0
        for key, gain, label in (
            ("availability_gain", outages.availability / single, "Availability gain"),
            ("mtbf_gain", single * fails / outages.frequency, "MTBF gain"),
        ):
            yield Measure((key,), gain, label=label, remark="times one channel's", is_timeless=True)
