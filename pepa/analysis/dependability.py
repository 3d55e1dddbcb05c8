"""The long-run measures of a spec, read off the solution of its model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pepa.analysis.display import Table, near_one, number
from pepa.analysis.result import Result
from pepa.analysis.time_units import per_year, plural, share_of_a_year, singular
from pepa.compiler.compile import Compiled
from pepa.library.component import FAILED, HIDDEN, IDLE_CREWS, IN_REPAIR, WAITING, Quantity
from pepa.library.systems import Standby


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Dependability(Result):
    """The measures of a spec that `solve` and `simulate` share."""

    availability: float | None = None
    unavailability: float | None = None
    nines: float | None = None
    failure_frequency: float | None = None
    mtbf: float | None = None
    mean_up_time: float | None = None
    mean_down_time: float | None = None
    downtime_per_year: float | None = None
    crew_idle: float | None = None
    queue_length: float | None = None
    group_means: dict[str, dict[str, float]] | None = None

    def _headline(self, digits: int) -> list[tuple[str, str]]:
        assert self.unavailability is not None
        unit, per_unit = (
            (f" {plural(self._time_unit)}", f" per {singular(self._time_unit)}") if self._time_unit else ("", "")
        )

        def time(value: float | None) -> str:
            return number(value, digits) + (unit if value is not None and math.isfinite(value) else "")

        rows = [
            ("Availability", near_one(self.availability, self.unavailability, digits)),
            ("Nines", number(self.nines, min(digits, 3))),
            ("Unavailability", number(self.unavailability, digits)),
            ("Failure frequency", number(self.failure_frequency, digits) + per_unit),
            ("MTBF", time(self.mtbf)),
            ("Mean up time", time(self.mean_up_time)),
            ("Mean down time", time(self.mean_down_time)),
        ]
        if self.downtime_per_year is not None:
            rows.insert(3, ("Downtime per year", share_of_a_year(self.unavailability, min(digits, 4))))
        if self.crew_idle is not None:
            rows += [
                ("Crew idle", number(self.crew_idle, digits)),
                ("Queue length", number(self.queue_length, digits)),
            ]
        return rows

    def _group_table(self, digits: int) -> list[Table]:
        if not self.group_means:
            return []
        keys = [
            key
            for key in next(iter(self.group_means.values()))
            if key != HIDDEN or any(m[key] for m in self.group_means.values())
        ]
        rows = [
            [name, *(number(means[key], min(digits, 4)) for key in keys)] for name, means in self.group_means.items()
        ]
        return [Table("Mean number of units", ["Group", *(key.replace("_", " ").capitalize() for key in keys)], rows)]


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.inf if numerator else math.nan


def outage_measures(up: float, down: float, frequency: float, time_unit: str | None) -> dict[str, Any]:
    """From the shares of time up and down, each summed on its own, and the outages per unit of time."""
    up, down = (1 - down, down) if down < up else (up, 1 - up)
    year = per_year(time_unit or "")
    return {
        "availability": up,
        "unavailability": down,
        "nines": -math.log1p(-up) / math.log(10) if up < down else -math.log10(down) if down else math.inf,
        "failure_frequency": frequency,
        "mtbf": ratio(1, frequency),
        "mean_up_time": ratio(up, frequency),
        "mean_down_time": ratio(down, frequency),
        "downtime_per_year": down * year if year else None,
    }


def workshop_measures(compiled: Compiled, population: Mapping[str, float]) -> dict[str, Any]:
    """The crews, the queue and the failed units of a standby system: all sums of populations."""
    spec = compiled.spec
    if not isinstance(spec, Standby):
        return {}

    def mean(quantity: Quantity) -> float:
        return math.fsum(n * population.get(name, 0) for name, n in compiled.counts.get(quantity, {}).items())

    groups = {g.name: {key: mean((key, g.name)) for key in (FAILED, IN_REPAIR, WAITING, HIDDEN)} for g in spec.groups}
    for means in groups.values():
        means[FAILED] += means[HIDDEN]
    return {
        "crew_idle": mean((IDLE_CREWS, "")) / spec.crews,
        "queue_length": math.fsum(means[WAITING] for means in groups.values()),
        "group_means": groups,
    }
