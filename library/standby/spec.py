"""The keys of a warm-standby system."""

from __future__ import annotations

from dataclasses import dataclass, field

from pepa.library import keys
from pepa.library.production import Amount, capacity_key
from pepa.library.spec import Spec

_HOT_OR_COLD = keys.Domain(
    '"hot" or "cold"',
    lambda word: isinstance(word, str) and word.lower() in ("hot", "cold"),
    lambda word: None if word.lower() == "hot" else 0.0,
    {"enum": ["hot", "cold"]},
)


@dataclass(frozen=True, kw_only=True)
class Group:
    """Identical units. A `standby_failure_rate` of None is hot standby, and 0 is cold.

    With no `repair_rate` they are never repaired.
    """

    name: str = keys.key(keys.NAME, about="What the results and --set call the group.")
    units: int = keys.key(keys.COUNT, about="How many like units the group has.")
    counts_as: int = keys.key(keys.COUNT, 1, about="How many of the `required` units one of these stands for.")
    failure_rate: float = keys.failure_rate()
    repair_rate: float | None = keys.repair_rate(None)
    standby_failure_rate: float | None = keys.key(
        keys.RATE,
        None,
        standby=_HOT_OR_COLD,
        standby_mttf=keys.MEAN_TIME,
        about="How often a unit fails in standby; by default, as in use.",
        about_time="The mean time to failure of a unit in standby.",
    )
    unit_cost: float | None = keys.key(keys.COST, None, about="The cost of a unit, which only `design` uses.")
    capacity: Amount | None = capacity_key()
    coverage: float = keys.key(
        keys.PROBABILITY, 1.0, about="The share of failures that do not take the system down with them."
    )
    start_failure: float = keys.key(keys.PROBABILITY, 0.0, about="The share of calls at which a spare fails.")
    start_time: float = keys.key(keys.INSTANT, 0.0, elastic=True, about="How long a spare takes to start.")
    detection_rate: float | None = keys.key(keys.RATE, None, about="How fast a spare's hidden failure is found.")
    standby_repair_rate: float | None = keys.key(
        keys.RATE, None, about="The repair rate of units that failed in standby."
    )
    repair_phases: int = keys.key(
        keys.COUNT, 1, about="The Erlang phases of a repair: with more, its time varies less."
    )
    beta: float = keys.key(keys.PROBABILITY, 0.0, about="The share of failures that strike the whole group.")
    beta_start: float | None = keys.key(
        keys.PROBABILITY, None, about="The share of failures to start that strike all the spares."
    )
    test_interval: float | None = keys.key(keys.TIME, None, about="The time between tests of the spares.")
    test_offset: keys.Offset | None = keys.offset("test")
    lead_time: float | None = keys.key(
        keys.TIME, None, elastic=True, about="The mean time for the part that a repair needs to arrive."
    )
    spare_parts: int = keys.key(keys.STOCK, 0, about="The parts in stock, while none is on order.")
    spare_part_cost: float | None = keys.key(
        keys.COST, None, about="The cost of a part in stock, which only `design` uses."
    )
    label: str | None = field(default=None, compare=False)
    """What a table calls the group, where its `name` is G1, G2 and so on."""


@dataclass(frozen=True, kw_only=True)
class CommonCause:
    """Shocks, at `rate`, that fail every unit of the named groups."""

    rate: float = keys.key(keys.RATE, about="How often the shock comes.")
    groups: tuple[str, ...] = keys.key(keys.NAMES, about="The groups whose units it fails.")


@dataclass(frozen=True, kw_only=True)
class Standby(Spec):
    """A k-out-of-n:G warm-standby system: k is `required`, and `groups` are in order of priority.

    With no `crews`, there is one for every unit that is repaired.
    """

    required: int = keys.key(keys.COUNT, about="The units that must work, in all.")
    crews: int | None = keys.key(keys.COUNT, None, about="Repairs at a time; by default, one for every unit.")
    groups: tuple[Group, ...] = keys.tables("group", Group)
    crew_cost: float | None = keys.key(keys.COST, None, about="The cost of a crew, which only `design` uses.")
    preemptive: bool = keys.key(keys.SWITCH, False, about="Crews leave a repair for an earlier group's.")
    failures_while_down: bool = keys.key(keys.SWITCH, False, about="Units go on failing during an outage.")
    on_demand: bool = keys.key(keys.SWITCH, False, about="At time 0 the units stand by, and must start.")
    recovery_rate: float | None = keys.key(keys.RATE, None, about="How fast an uncovered outage ends.")
    load_exponent: float | None = keys.key(
        keys.EXPONENT, None, elastic=True, about="All units share a load, and fail in proportion to this power of it."
    )
    ride_through: float | None = keys.key(
        keys.INSTANT, None, elastic=True, about="How long a store, such as a battery, bridges an outage."
    )
    ride_through_phases: int = keys.key(
        keys.COUNT, 20, about="The Erlang phases of a store: with more, its time varies less."
    )
    common_causes: tuple[CommonCause, ...] = keys.tables("common_cause", CommonCause, ())

    @property
    def units(self) -> int:
        """How many units there are in all."""
        return sum(group.units for group in self.groups)


def crews_of(spec: Standby) -> int:
    return sum(group.units for group in repaired(spec)) if spec.crews is None else spec.crews


def repaired(spec: Standby) -> list[Group]:
    return [group for group in spec.groups if group.repair_rate is not None]


def first_test(group: Group) -> float | None:
    """Its `test_offset`, as a time."""
    return keys.offset_time(group.test_interval or 0.0, group.test_offset)


def weight(spec: Standby, group: Group) -> int:
    """What one of a group's units counts as. To count as more than are required adds nothing."""
    return min(group.counts_as, spec.required)


def total_weight(spec: Standby) -> int:
    return sum(group.units * weight(spec, group) for group in spec.groups)


def most_spares(spec: Standby) -> int:
    """The most units that the system can do without: the lightest ones."""
    slack, spares = total_weight(spec) - spec.required, 0
    for each, units in sorted((weight(spec, group), group.units) for group in spec.groups):
        lost = max(0, min(units, slack // each))
        slack, spares = slack - lost * each, spares + lost
    return spares


def hides_failures(group: Group) -> bool:
    return group.detection_rate is not None or group.test_interval is not None


def shown_name(group: Group) -> str:
    return group.label or group.name


def standby_rate(group: Group) -> float:
    return group.failure_rate if group.standby_failure_rate is None else group.standby_failure_rate
