"""The measures that every system has, since it has down states."""

from __future__ import annotations

from functools import cached_property

from pepa.language.formulas import Formula, apply
from pepa.language.measures import Entries, Mean, Measure, TimeAverage
from pepa.support.quantities import Dimension
from pepa.support.time_units import per_year


class Outages:
    """The shares of time up and down, each summed on its own, and how often the one gives way to the other."""

    def __init__(self, down: Formula, has_frequency: bool = True) -> None:
        self._has_frequency = has_frequency
        self.up, self.down, self.frequency = Mean(apply("not", down)), Mean(down), Entries(down)
        self.availability = apply("share", self.up, self.down)
        self.unavailability = apply("share", self.down, self.up)

    def measures(self, time_unit: str | None) -> list[Measure]:
        def time(key: str, formula: Formula, label: str, meaning: str) -> Measure:
            return Measure((key,), formula, Dimension.TIME, label, is_timeless=True, meaning=meaning)

        chance, year = Dimension.PROBABILITY, per_year(time_unit or "")
        shares = [
            Measure(("availability",), self.availability, chance, "Availability", complement="unavailability").defined(
                "The share of the time that it is up."
            ),
            Measure(("nines",), apply("nines", self.up, self.down), label="Nines").defined(
                "Minus the decimal logarithm of the unavailability: 3 stands for an availability of 0.999."
            ),
            Measure(("unavailability",), self.unavailability, chance, "Unavailability").defined(
                "The share of the time that it is down."
            ),
        ]
        if year:
            meaning = "The unavailability, times a year of 8,760 hours."
            shares.append(time("downtime_per_year", self.unavailability * year, "Downtime per year", meaning))
        rates = [
            Measure(("failure_frequency",), self.frequency, Dimension.RATE, "Failure frequency").defined(
                "How often it goes down, whatever the cause."
            ),
            time("mtbf", 1 / self.frequency, "MTBF", "The mean time from the start of one outage to that of the next."),
            time("mean_up_time", self.availability / self.frequency, "Mean up time", "The mean time between outages."),
            time(
                "mean_down_time",
                self.unavailability / self.frequency,
                "Mean down time",
                "The mean length of an outage.",
            ),
        ]
        return shares + rates if self._has_frequency else shares

    @cached_property
    def interval_measures(self) -> list[Measure]:
        """The shares of the time so far that it has been up, and down."""
        shares = TimeAverage(self.up), TimeAverage(self.down)
        return [
            Measure(("interval_availability",), apply("share", *shares), Dimension.PROBABILITY),
            Measure(("interval_unavailability",), apply("share", *reversed(shares)), Dimension.PROBABILITY),
        ]
