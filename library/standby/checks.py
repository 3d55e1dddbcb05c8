"""What makes a warm-standby spec unsound or implausible. Each option checks its own keys."""

from __future__ import annotations

from collections.abc import Iterator

from pepa.library.encoding import Style
from pepa.library.spec import Finding
from pepa.library.standby.options.base import Options
from pepa.library.standby.spec import Standby, shown_name, standby_rate, total_weight
from pepa.library.system import nearly_always_failed, too_few

_FAR_ABOVE = 100
"""At this many times the fastest other rate, the paper's signals bias a result by about 1%."""
_WELL_ABOVE = 2
"""A standby failure rate this many times the active one suggests swapped columns, not scatter in the data."""


def conflicts(spec: Standby, options: Options) -> Iterator[Finding]:
    if not spec.groups:
        yield Finding((), "the spec has no group of units", "add a `[[group]]` table")
        return
    yield from too_few(spec.required, total_weight(spec), _what_counts(spec))
    names: dict[str, int] = {}
    for at, group in enumerate(spec.groups):
        if names.setdefault(group.name, at) != at:
            yield Finding(("group", at, "name"), f"two groups have the `name` {group.name}", "rename one")
        if group.capacity is None and any(each.capacity is not None for each in spec.groups):
            message = f"group {shown_name(group)} has no `capacity`, though another group has"
            yield Finding(("group", at), message, "give one to each group, or one to the whole block")
    yield from (fault for option in options for fault in option.conflicts())


def _what_counts(spec: Standby) -> str:
    return "units" if total_weight(spec) == spec.units else "units (by `counts_as`)"


def doubts(spec: Standby, options: Options, style: Style) -> Iterator[Finding]:
    fastest = max(rate or 0 for g in spec.groups for rate in (g.failure_rate, g.standby_failure_rate, g.repair_rate))
    if style.name == "paper" and style.epsilon < _FAR_ABOVE * fastest:
        message = (
            f"epsilon ({style.epsilon:g}) is not far above the largest rate ({fastest:g}), which biases the result"
        )
        yield Finding((), message, f"raise --epsilon to {10 * _FAR_ABOVE * fastest:g}, or use `--style exact`")
    crews_are_needed = spec.crews is not None and any(group.repair_rate for group in spec.groups)
    for named in options.groups:
        group, place, name = named.spec, ("group", named.index), shown_name(named.spec)
        if crews_are_needed and 0 in (group.repair_rate, group.standby_repair_rate):
            message = f"a repair rate of group {name} is 0, so a crew that takes such a unit never returns"
            yield Finding(place, message, "leave out the repair rate of units that are never repaired")
        yield from nearly_always_failed(place, f"a unit of {name}", group.failure_rate, group.repair_rate)
        if standby_rate(group) > _WELL_ABOVE * group.failure_rate and named.has_spares:
            yield Finding(
                place, f"a unit of {name} fails sooner in standby than when active", "check that this is meant"
            )
    yield from (doubt for option in options for doubt in option.doubts())
