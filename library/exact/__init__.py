"""The signal-free encoding of a warm-standby system: each event is one cooperation."""

from pepa.library.component import Component
from pepa.library.exact.counters import counter, total
from pepa.library.exact.events import Events
from pepa.library.exact.groups import group
from pepa.library.standby.spec import Standby

__all__ = ["components", "counter", "group", "total"]


def components(system: Standby) -> list[Component]:
    """The groups, a counter for each group whose share of the work can change, and the total."""
    indices, events = range(len(system.groups)), Events(system)
    counters = [counter(system, index) for index in indices if len(events.quotas(events.groups[index])) > 1]
    return [*(group(system, index) for index in indices), *counters, total(system)]
