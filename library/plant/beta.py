"""The beta-factor model: a share of a group's failure rate is one shock to all its units."""

from dataclasses import replace

from pepa.library.activities import complement
from pepa.library.standby.spec import CommonCause, Group, Standby


def is_used(system: Standby) -> bool:
    return any(group.beta for group in system.groups)


def resolved(system: Standby) -> Standby:
    """The same system, with each `beta` written as a common cause."""
    if not is_used(system):
        return system
    shocks = [CommonCause(rate=g.beta * g.failure_rate, groups=(g.name,)) for g in system.groups if g.beta]
    return replace(
        system, groups=tuple(map(_on_its_own, system.groups)), common_causes=(*system.common_causes, *shocks)
    )


def _on_its_own(group: Group) -> Group:
    rest, waiting = complement("", group.beta).value, group.standby_failure_rate
    return replace(
        group, beta=0.0, failure_rate=rest * group.failure_rate, standby_failure_rate=waiting and rest * waiting
    )
