"""The measures of a system that is tested at fixed times, and of a protective function as in IEC 61508."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce
from operator import add
from typing import Any

from pepa.language.formulas import Formula, Literal, apply
from pepa.language.measures import Entries, Mean, Measure, Peak
from pepa.library.capabilities import (
    Composite,
    Protective,
)
from pepa.library.encoding import Encoding
from pepa.library.outages import Outages
from pepa.library.system import System
from pepa.support.quantities import Dimension
from pepa.support.time_units import hours_in

SIL_LIMITS = {1: 1e-1, 2: 1e-2, 3: 1e-3, 4: 1e-4}
"""For each safety integrity level in low-demand mode, what PFDavg stays below."""
_BANDS = ", ".join(f"{level} below {limit:g}" for level, limit in SIL_LIMITS.items())
TRIPPED = "tripped"
"""The word of conditions for a process that is tripped."""
_REWORDED: dict[str, dict[str, Any]] = {
    "availability": {"label": "Safety availability", "meaning": "1 - PFDavg. It is not the process's availability."},
    "nines": {"label": None},
    "downtime_per_year": {
        "label": "Unprotected per year",
        "meaning": "PFDavg times a year of 8,760 hours: the time for which the process runs with no protection.",
    },
    "mean_up_time": {"label": "Mean time protected"},
    "mean_down_time": {"label": "Mean time unprotected"},
}
"""A protective function's outages are not those of its process, which runs on."""


def measures_of(system: System[Any], encoding: Encoding) -> list[Measure]:
    """All that is read off a system's model."""
    outages = Outages(encoding.down, system.has_frequencies())
    measures = [*outages.measures(system.spec.time_unit), *system.measures(encoding, outages)]
    if system.has_clocks():
        measures = with_tests(measures, system, Peak(encoding.down), hidden_outages(system, encoding), encoding.tripped)
    return [*(system.losses(encoding) if isinstance(system, Composite) else ()), *measures]


def hidden_outages(system: System[Any], encoding: Encoding) -> Formula | None:
    """For a protective function that can tell, the frequency of the outages that a hidden failure begins."""
    if isinstance(system, Protective) and system.is_protective() and system.tells_hidden_outages():
        return Mean(system.hidden_outages(encoding))
    return None


def with_tests(
    measures: list[Measure],
    system: System[Any],
    peak: Formula,
    hidden: Formula | None = None,
    tripped: Formula | None = None,
) -> list[Measure]:
    """The measures of a system that has tests. A protective function's own lead.

    `peak` is the greatest unavailability, and `hidden` the frequency of the outages that a hidden failure begins.
    `tripped` holds while known failures keep the process in its safe state.
    """
    at = [each.path for each in measures].index(("unavailability",))
    before, mean, after = measures[:at], measures[at], measures[at + 1 :]
    highest = Measure(("peak_unavailability",), peak, Dimension.PROBABILITY, "Peak unavailability", is_timeless=True)
    highest = highest.defined("The greatest probability of being down, at any instant in the cycle of tests and plans.")
    if not (isinstance(system, Protective) and system.is_protective()):
        return [*before, mean, highest, *after]
    band = reduce(add, (apply("<", mean.formula, limit) for limit in SIL_LIMITS.values()))
    frequency = next((each.formula for each in measures if each.path == ("failure_frequency",)), None)
    return [
        mean._replace(label="PFDavg").defined(
            "The probability of failure on demand (PFD), which is that of being unable to act, as a mean over the "
            "whole cycle of tests. It is the measure for low-demand mode."
        ),
        highest._replace(label="Peak PFD").defined("The greatest PFD at any instant of that cycle."),
        Measure(("risk_reduction",), 1 / mean.formula, label="Risk reduction", is_timeless=True).defined(
            "1 / PFDavg: the function fails on one demand in so many."
        ),
        *_per_hour(system, frequency, hidden if system.tells_hidden_outages() else None),
        Measure(("sil",), band, label="SIL band", remark="by PFDavg alone", is_timeless=True, is_band=True).defined(
            f"The safety integrity level in whose band PFDavg lies: {_BANDS}; else 0. "
            "Architectural constraints and systematic capability are not assessed."
        ),
        *_trips(tripped),
        *(each._replace(**_REWORDED.get(each.path[0], {})) for each in (*before, *after)),
    ]


def _trips(tripped: Formula | None) -> Iterator[Measure]:
    if tripped is not None:
        frequency = Measure(("trip_frequency",), Entries(tripped), Dimension.RATE, "Trip frequency", is_timeless=True)
        yield frequency._replace(remark="by known dangerous failures").defined(
            "How often failures that diagnostics or tests find shut the process down. Safe failures are left out."
        )
        yield Measure(("tripped_share",), Mean(tripped), Dimension.PROBABILITY, "Share of time tripped").defined(
            "The share of the time that those trips last. Restarting the process takes no time."
        )


def _per_hour(system: System[Any], frequency: Formula | None, hidden: Formula | None) -> Iterator[Measure]:
    """PFH, and its hidden part. Where a block cannot tell that part, it is NaN and stands in no table."""
    if frequency is None:
        return
    hours = hours_in(system.spec.time_unit or "")
    per = "per hour" if hours else "per hour, if the spec's times are hours"
    yield Measure(("pfh",), frequency / (hours or 1), label="PFH", remark=per, is_timeless=True).defined(
        "The average frequency of dangerous failure: how often the function becomes unable to act, by a hidden or a "
        "detected failure. It is the measure for high-demand and continuous mode."
    )
    if hidden is None:
        yield Measure(("pfh_hidden",), Literal(math.nan), is_timeless=True)
    else:
        yield Measure(
            ("pfh_hidden",), hidden / (hours or 1), label="PFH, hidden only", remark=per, is_timeless=True
        ).defined("The part of PFH in which a hidden failure is the one that makes it unable to act.")
