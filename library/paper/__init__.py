"""The encoding of Wu, Hillston and Feng, whose components signal each other at a large rate epsilon.

Equation numbers are the paper's; docs/paper.md lists our corrections.
"""

from pepa.library.component import Component
from pepa.library.paper.facilities import facilities
from pepa.library.paper.groups import group
from pepa.library.paper.monitors import monitor
from pepa.library.paper.queues import queue
from pepa.library.paper.supervisor import system
from pepa.library.standby.spec import Standby

__all__ = ["components", "facilities", "group", "monitor", "queue", "system"]


def components(spec: Standby, epsilon: float = 100.0) -> list[Component]:
    """All the components, in the order of equations 37 to 43."""
    groups = [group(spec, index, epsilon) for index in range(len(spec.groups))]
    return [*groups, system(spec, epsilon), queue(spec), facilities(spec, epsilon), monitor()]
