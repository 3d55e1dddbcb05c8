"""A spec in words and as a diagram, for the report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pepa.analysis.time_units import singular
from pepa.library import voting
from pepa.library.systems import Group, Predictive, Spec, Standby, SwitchedNetwork, Voting
from pepa.support.diagnostics import counted


class Branch(NamedTuple):
    """A row of like units in a block diagram; the first `active` of them start out in use."""

    name: str
    units: int
    active: int
    remark: str


class Diagram(NamedTuple):
    branches: list[Branch]
    gate: str
    caption: str
    series: str | None = None


def diagram(spec: Spec) -> Diagram:
    if isinstance(spec, Standby):
        branches, needed = [], spec.required
        for group in spec.groups:
            active = min(needed, group.units)
            needed -= active
            branches.append(Branch(group.name, group.units, active, _rates(group)))
        caption = f"Filled units start active, the others stand by. {counted(spec.crews, 'crew')} for all groups."
        return Diagram(branches, f"{spec.required} of {spec.units}", caption)
    if isinstance(spec, SwitchedNetwork):
        branch = Branch(
            "Part B",
            2,
            1,
            f"fails at {spec.standby_failure_rate:.4g}; switch succeeds with {spec.switch_success:.4g}",
        )
        return Diagram([branch], "1 of 2", "Part A is in series with part B, whose second unit stands by.", "A")
    units, required = (
        (spec.channels, voting.required(spec)) if isinstance(spec, Voting) else (spec.modules, spec.required)
    )
    branch = Branch("Channels" if isinstance(spec, Voting) else "Modules", units, units, _rates(spec))
    return Diagram([branch], f"{required} of {units}", "All units work at once, and a voter combines them.")


def _rates(units: Group | Voting | Predictive) -> str:
    return f"fail at {units.failure_rate:.4g}, repaired at {units.repair_rate:.4g}"


def assumptions(spec: Spec) -> Iterator[str]:
    unit = f", and rates are per {singular(spec.time_unit)}" if spec.time_unit else ""
    yield f"At time 0 everything works. Times are exponentially distributed unless stated otherwise{unit}."
    if isinstance(spec, Standby):
        yield from _standby(spec)
    elif isinstance(spec, Voting):
        yield "Channels fail and are repaired independently, also while the system is down. The voter never fails."
    elif isinstance(spec, Predictive):
        yield "Every failed module is in repair at once."
        yield "With one module too few the voter predicts the output, and the system still counts as up."
    else:
        yield "Nothing fails while the network is down."
        if spec.repair_cv or spec.repair_phases > 1:
            yield f"Repair times have a coefficient of variation of {spec.repair_cv or spec.repair_phases**-0.5:.3g}."


def _standby(spec: Standby) -> Iterator[str]:
    yield f"The {spec.required} working units of highest priority are active; with fewer, the system is down."
    yield "Switching takes no time. A repaired unit is as good as new, and displaces one of lower priority."
    yield "Crews take failed units by priority, and " + (
        "leave a repair for a more urgent one." if spec.preemptive else "finish what they start."
    )
    yield (
        "Working units go on failing while the system is down."
        if spec.failures_while_down
        else "Nothing fails while the system is down."
    )
    for group in spec.groups:
        if facts := list(_options(group, spec)):
            yield f"{group.name}: {'; '.join(facts)}."
    for cause in spec.common_causes:
        yield f"A common cause fails all of {', '.join(cause.groups)} at the rate {cause.rate:.4g}."
    if not spec.common_causes:
        yield "Units fail independently: there is no common cause."
    if all(g.coverage == 1 and not g.start_failure and g.detection_rate is None for g in spec.groups):
        yield "Every failure is seen at once, and every standby unit starts when called."


def _options(group: Group, spec: Standby) -> Iterator[str]:
    rate = group.standby_failure_rate
    yield "hot standby" if rate is None else f"fails in standby at {rate:.4g}" if rate else "cold standby"
    if group.start_failure:
        yield f"fails to start with probability {group.start_failure:.4g}"
    if group.detection_rate is not None:
        yield f"standby failures stay hidden until called, or found at {group.detection_rate:.4g}"
    if group.coverage < 1:
        yield f"coverage {group.coverage:.10g}, with recovery at {spec.recovery_rate:.4g}"
    if group.standby_repair_rate is not None:
        yield f"standby failures are repaired at {group.standby_repair_rate:.4g}"
    if group.repair_phases > 1:
        yield f"repair times are Erlang with {group.repair_phases} phases"
