"""The monitor of section IV-F."""

from pepa.library.activities import passive
from pepa.library.component import DOWN, Component
from pepa.library.monitor import UP

IS_UP, IS_DOWN = "system_up", "system_down"


def monitor() -> Component:
    """`Up` or `Down`, as the system last signalled. It accepts the signal for the state that it is in, too."""
    moves = [(passive(IS_UP), UP), (passive(IS_DOWN), DOWN)]
    return Component.unfold(f"Monitor: the probability of {DOWN} is the unavailability.", UP, str, lambda _: moves)
