"""A voting system: channels fail and are repaired independently, also while the system is down."""

from collections.abc import Iterator

from pepa.library.activities import Rate, Step, timed
from pepa.library.component import Component
from pepa.library.monitor import monitor
from pepa.library.systems import Voting

__all__ = ["channels", "components"]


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
