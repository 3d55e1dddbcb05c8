"""The measures of a system that is tested at fixed times, and of a protective function as in IEC 61508."""

from __future__ import annotations

from functools import reduce
from operator import add
from typing import Any

from pepa.language.formulas import Formula, Literal, apply
from pepa.language.measures import Measure, Peak, Throughput
from pepa.library.encoding import Encoding
from pepa.library.system import System
from pepa.support.quantities import Dimension
from pepa.support.time_units import hours_in

SIL_LIMITS = {1: 1e-1, 2: 1e-2, 3: 1e-3, 4: 1e-4}
"""For each safety integrity level in low-demand mode, what PFDavg stays below."""


def with_tests(measures: list[Measure], system: System[Any], encoding: Encoding) -> list[Measure]:
    """A system's measures, with those that its tests bring."""
    if (actions := system.hidden_outages()) is not None:
        known = (action for action in actions if any(action in each.actions for each in encoding.components))
        hidden: Formula = reduce(add, map(Throughput, known), Literal(0))
        return as_protective(measures, Peak(encoding.down), hidden, system.spec.time_unit)
    return with_peak(measures, Peak(encoding.down)) if any(system.schedules()) else measures


def with_peak(measures: list[Measure], peak: Formula) -> list[Measure]:
    at = 1 + [each.path for each in measures].index(("unavailability",))
    return [*measures[:at], _peak(peak, "Peak unavailability"), *measures[at:]]


def as_protective(measures: list[Measure], peak: Formula, hidden: Formula, time_unit: str | None) -> list[Measure]:
    """`hidden` is the rate of the outages that a hidden failure begins."""
    mean = next(each for each in measures if each.path == ("unavailability",))
    band = reduce(add, (apply("<", mean.formula, limit) for limit in SIL_LIMITS.values()))
    hours = hours_in(time_unit or "")
    per = "per hour" if hours else "per hour, if the spec's times are hours"
    return [
        mean._replace(label="PFDavg"),
        _peak(peak, "Peak PFD"),
        Measure(("pfh",), hidden / (hours or 1), label="PFH", remark=per, is_timeless=True),
        Measure(("sil",), band, label="SIL band", remark="by PFDavg alone", is_timeless=True, is_band=True),
        *(each for each in measures if each is not mean),
    ]


def _peak(peak: Formula, label: str) -> Measure:
    return Measure(("peak_unavailability",), peak, Dimension.PROBABILITY, label, is_timeless=True)
