"""`simulate`: estimates with confidence intervals, for models too large to enumerate."""

from __future__ import annotations

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pepa.analysis.dependability import Dependability
from pepa.analysis.display import Cell, Table, given, largest
from pepa.analysis.result import by_time
from pepa.analysis.subject import Input, Request, Settings, require_positive
from pepa.analysis.time_units import plural
from pepa.analysis.values import Times, parse_times
from pepa.simulation import replications, streams
from pepa.simulation.intervals import Experiment, rounded
from pepa.support.errors import InputError

_HEADLINE = {
    "availability": "Availability",
    "unavailability": "Unavailability",
    "interval_availability": "Interval availability",
    "failure_frequency": "Failure frequency",
    "mtbf": "MTBF",
    "mean_up_time": "Mean up time",
    "mean_down_time": "Mean down time",
    "crew_idle": "Crew idle",
    "queue_length": "Queue length",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Dependability):
    """Estimates of the measures of `solve` or, with `times`, lists like those of `transient`.

    `intervals` has the same keys, with a 95% interval `[low, high]` in the place of each value.
    `precision` is the relative half-width that the main measures reached.
    """

    times: list[float] | None = None
    availability: Any = None
    unavailability: Any = None
    interval_availability: list[float] | None = None
    throughput: dict[str, Any]
    population: dict[str, Any]
    measures: dict[str, Any]
    intervals: dict[str, Any]
    precision: float
    converged: bool
    events: int
    replications: int
    seed: int

    def _series(self) -> dict[str, dict[str, tuple[Any, Any]]]:
        """What to show: under each heading, each name's estimate and interval."""

        def group(key: str) -> dict[str, tuple[Any, Any]]:
            values = getattr(self, key)
            sizes = {name: max(value) if self.times else value for name, value in values.items()}
            return {
                name: (values[name], self.intervals[key][name]) for name in largest(sizes, 12 if self.times else 40)
            }

        if self.unavailability is None:
            return {
                "Measure": group("measures"),
                "Throughput": group("throughput"),
                "Population": group("population"),
            }
        own = {
            words: (getattr(self, key), self.intervals[key])
            for key, words in _HEADLINE.items()
            if key in self.intervals
        }
        return {self._title: own, "Measure": group("measures")}

    def _tables(self) -> list[Table]:
        tables = []
        for title, series in self._series().items():
            if series and self.times:
                cells = ([" ± ".join(rounded(*each)) for each in zip(*pair, strict=True)] for pair in series.values())
                rows = list(zip(map(given, self.times), *cells, strict=True))
                tables.append(Table(title, [self._per_time("Time"), *series], rows))
            elif series:
                tables.append(
                    Table(
                        title,
                        ("", "Estimate", "± (95%)"),
                        [(name, *rounded(*pair)) for name, pair in series.items()],
                    )
                )
        unit = f"; times in {plural(self._time_unit)}" if self._time_unit else ""
        return [
            *tables,
            Table(f"{self.events:,} events in {self.replications:,} replications, seed {self.seed}{unit}"),
        ]

    def _sheet(self) -> list[Sequence[Cell]]:
        data, bounds = self.to_dict(), _leaves(self.intervals)
        values = _leaves({key: data[key] for key in self.intervals})
        if self.times is None:
            return [
                ("measure", "value", "low", "high"),
                *((key, value, *bounds[key]) for key, value in values.items()),
            ]
        columns: dict[str, Any] = {}
        for key, series in values.items():
            low, high = zip(*bounds[key], strict=True)
            columns |= {key: series, f"{key}.low": low, f"{key}.high": high}
        return by_time(self.times, **columns)


def _leaves(data: Mapping[str, Any]) -> dict[str, Any]:
    named = {
        f"{key}.{name}": each for key, value in data.items() if isinstance(value, dict) for name, each in value.items()
    }
    return {key: value for key, value in data.items() if not isinstance(value, dict)} | named


def simulate(
    model: Input,
    times: Times | None = None,
    *,
    precision: float = 0.01,
    seconds: float = 30.0,
    seed: int | None = None,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
) -> Simulation:
    """Simulate until the main measures' 95% intervals have the relative half-width `precision`, or for `seconds`.

    The estimates are for the long run, or for `times`. The same `seed` gives the same answer, unless the
    time runs out first.
    """
    require_positive("precision", precision, below=1)
    require_positive("seconds", seconds)
    if seed is not None and (not isinstance(seed, int) or seed < 0):
        raise InputError(f"--seed must be a whole number, 0 or more, not {seed}")
    asked = None if times is None else parse_times(times)
    subject = Request(model, settings, style, epsilon).subject()
    experiment = Experiment(
        subject,
        subject.conditions(measures),
        precision,
        seconds,
        secrets.randbelow(10**6) if seed is None else seed,
    )
    found = streams.time_averages(experiment) if asked is None else replications.at_times(experiment, asked)
    return Simulation(**found, seed=experiment.seed, _title=subject.title, _time_unit=subject.time_unit)
