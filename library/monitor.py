"""The component that tells whether a system is up."""

from collections.abc import Iterable

from pepa.library.activities import passive
from pepa.library.component import DOWN, Component

UP = "Up"


def monitor(downs: Iterable[str], ups: Iterable[str], starts_down: bool = False) -> Component:
    """It follows the actions that take the system down and bring it back."""
    return Component.unfold(
        f"Monitor: {DOWN} holds exactly when the system is down.",
        DOWN if starts_down else UP,
        str,
        {UP: [(passive(a), DOWN) for a in downs], DOWN: [(passive(a), UP) for a in ups]}.__getitem__,
    )
