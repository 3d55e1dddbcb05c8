"""The systems that the library can model, as plain data. These are the specs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from pepa.support.diagnostics import Diagnostic


@dataclass(frozen=True)
class Origin:
    """The file that a spec came from, and what its reader warned of."""

    path: str | None = None
    warnings: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True, kw_only=True)
class _System:
    title: str | None = None
    time_unit: str | None = None
    _origin: Origin = field(default=Origin(), compare=False, repr=False)


@dataclass(frozen=True, kw_only=True)
class Group:
    """Identical units. A `standby_failure_rate` of None is hot standby, and 0 is cold."""

    name: str
    units: int
    failure_rate: float
    repair_rate: float
    standby_failure_rate: float | None = None
    unit_cost: float | None = None
    coverage: float = 1.0
    start_failure: float = 0.0
    detection_rate: float | None = None
    standby_repair_rate: float | None = None
    repair_phases: int = 1
    label: str | None = field(default=None, compare=False)
    """What a table calls the group, where its `name` is G1, G2 and so on."""


@dataclass(frozen=True, kw_only=True)
class CommonCause:
    """Shocks, at `rate`, that fail every unit of the named groups."""

    rate: float
    groups: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Standby(_System):
    """A k-out-of-n:G warm-standby system: k is `required`, and `groups` are in order of priority."""

    required: int
    crews: int
    groups: tuple[Group, ...]
    crew_cost: float | None = None
    preemptive: bool = False
    failures_while_down: bool = False
    recovery_rate: float | None = None
    common_causes: tuple[CommonCause, ...] = ()

    @property
    def units(self) -> int:
        """How many units there are in all."""
        return sum(group.units for group in self.groups)


@dataclass(frozen=True, kw_only=True)
class Voting(_System):
    """Channels that fail and are repaired independently. `required` is a majority unless it is given."""

    channels: int
    failure_rate: float
    repair_rate: float
    required: int | None = None


@dataclass(frozen=True, kw_only=True)
class Predictive(_System):
    """An m-out-of-n system whose voter predicts the output for a while when too few modules work."""

    modules: int
    required: int
    failure_rate: float
    repair_rate: float
    prediction_failure_rate: float | None = None
    prediction_repair_rate: float | None = None


@dataclass(frozen=True, kw_only=True)
class SwitchedNetwork(_System):
    """A series part, and a part with a spare unit behind an imperfect switch."""

    series_failure_rate: float
    standby_failure_rate: float
    switch_success: float
    waiting_rate: float
    series_repair_rate: float
    standby_repair_rate: float
    switch_repair_rate: float
    repair_phases: int = 1
    repair_cv: float | None = None


Spec: TypeAlias = Standby | Voting | Predictive | SwitchedNetwork
