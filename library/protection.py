"""The measures of a system that is tested at fixed times, and of a protective function as in IEC 61508."""

from __future__ import annotations

from functools import reduce
from operator import add
from typing import Any

from pepa.language.formulas import Formula, Literal, apply
from pepa.language.measures import Measure, Throughput
from pepa.library.encoding import Encoding
from pepa.library.system import System
from pepa.support.quantities import Dimension
from pepa.support.time_units import hours_in

SIL_LIMITS = {1: 1e-1, 2: 1e-2, 3: 1e-3, 4: 1e-4}
"""For each safety integrity level in low-demand mode, what PFDavg stays below."""


def hidden_outages(system: System[Any], encoding: Encoding) -> Formula | None:
    """The rate of the outages that a hidden failure begins, if the system's actions tell it."""
    if (actions := system.hidden_outages()) is None:
        return None
    known = (action for action in actions if any(action in each.actions for each in encoding.components))
    rate: Formula = reduce(add, map(Throughput, known), Literal(0))
    return rate


def with_tests(measures: list[Measure], system: System[Any], peak: Formula, hidden: Formula | None) -> list[Measure]:
    """The measures of a system that has tests. A protective function's own lead."""
    at = [each.path for each in measures].index(("unavailability",))
    before, mean, after = measures[:at], measures[at], measures[at + 1 :]
    highest = Measure(("peak_unavailability",), peak, Dimension.PROBABILITY, "Peak unavailability", is_timeless=True)
    if not system.is_protective():
        return [*before, mean, highest, *after]
    own = [mean._replace(label="PFDavg"), highest._replace(label="Peak PFD")]
    if hidden is not None:
        hours = hours_in(system.spec.time_unit or "")
        per = "per hour" if hours else "per hour, if the spec's times are hours"
        own.append(Measure(("pfh",), hidden / (hours or 1), label="PFH", remark=per, is_timeless=True))
    band = reduce(add, (apply("<", mean.formula, limit) for limit in SIL_LIMITS.values()))
    own.append(Measure(("sil",), band, label="SIL band", remark="by PFDavg alone", is_timeless=True, is_band=True))
    return [*own, *before, *after]
