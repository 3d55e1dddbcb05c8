"""The keys of a warm-standby system."""

from __future__ import annotations

from dataclasses import dataclass, field

from pepa.library import keys
from pepa.library.spec import Spec

_HOT_OR_COLD = keys.Domain(
    '"hot" or "cold"',
    lambda word: isinstance(word, str) and word.lower() in ("hot", "cold"),
    lambda word: None if word.lower() == "hot" else 0.0,
)


@dataclass(frozen=True, kw_only=True)
class Group:
    """Identical units. A `standby_failure_rate` of None is hot standby, and 0 is cold.

    With no `repair_rate` they are never repaired.
    """

    name: str = keys.key(keys.NAME)
    units: int = keys.key(keys.COUNT)
    failure_rate: float = keys.failure_rate()
    repair_rate: float | None = keys.repair_rate(None)
    standby_failure_rate: float | None = keys.key(keys.RATE, None, standby=_HOT_OR_COLD, standby_mttf=keys.MEAN_TIME)
    unit_cost: float | None = keys.key(keys.COST, None)
    coverage: float = keys.key(keys.PROBABILITY, 1.0)
    start_failure: float = keys.key(keys.PROBABILITY, 0.0)
    detection_rate: float | None = keys.key(keys.RATE, None)
    standby_repair_rate: float | None = keys.key(keys.RATE, None)
    repair_phases: int = keys.key(keys.COUNT, 1)
    beta: float = keys.key(keys.PROBABILITY, 0.0)
    test_interval: float | None = keys.key(keys.TIME, None)
    test_offset: float | None = keys.key(keys.INSTANT, None)
    label: str | None = field(default=None, compare=False)
    """What a table calls the group, where its `name` is G1, G2 and so on."""


@dataclass(frozen=True, kw_only=True)
class CommonCause:
    """Shocks, at `rate`, that fail every unit of the named groups."""

    rate: float = keys.key(keys.RATE)
    groups: tuple[str, ...] = keys.key(keys.NAMES)


@dataclass(frozen=True, kw_only=True)
class Standby(Spec):
    """A k-out-of-n:G warm-standby system: k is `required`, and `groups` are in order of priority.

    With no `crews`, there is one for every unit that is repaired.
    """

    required: int = keys.key(keys.COUNT)
    crews: int | None = keys.key(keys.COUNT, None)
    groups: tuple[Group, ...] = keys.tables("group", Group)
    crew_cost: float | None = keys.key(keys.COST, None)
    preemptive: bool = keys.key(keys.SWITCH, False)
    failures_while_down: bool = keys.key(keys.SWITCH, False)
    on_demand: bool = keys.key(keys.SWITCH, False)
    recovery_rate: float | None = keys.key(keys.RATE, None)
    common_causes: tuple[CommonCause, ...] = keys.tables("common_cause", CommonCause, ())

    @property
    def units(self) -> int:
        """How many units there are in all."""
        return sum(group.units for group in self.groups)


def crews_of(spec: Standby) -> int:
    return sum(group.units for group in repaired(spec)) if spec.crews is None else spec.crews


def repaired(spec: Standby) -> list[Group]:
    return [group for group in spec.groups if group.repair_rate is not None]


def hides_failures(group: Group) -> bool:
    return group.detection_rate is not None or group.test_interval is not None


def shown_name(group: Group) -> str:
    return group.label or group.name


def standby_rate(group: Group) -> float:
    return group.failure_rate if group.standby_failure_rate is None else group.standby_failure_rate
