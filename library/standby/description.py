"""A warm-standby system in words, and as a sketch."""

from __future__ import annotations

import math
from collections.abc import Iterator

from pepa.library.sketch import Box, Sketch, vote_of
from pepa.library.standby.options.base import Options
from pepa.library.standby.spec import Group, Standby, most_spares, repaired, shown_name, standby_rate, total_weight
from pepa.library.wording import Wording
from pepa.support.diagnostics import counted

_FEW_GROUPS = 3


def heading(spec: Standby, options: Options) -> str:
    if spec.units == 1:
        return f"Single unit with {_crews(spec)}"
    roster, kind = _roster(spec, options), _redundancy(spec, options)
    is_vote = total_weight(spec) == spec.units and not (roster and spec.required == 1)
    system = f"{spec.required}-out-of-{spec.units} {kind} system" if is_vote else f"{kind.capitalize()} system"
    roles = f" ({' '.join(roster)})" if roster else ""
    groups = f"{len(spec.groups)} groups and " if len(spec.groups) > 1 and not roster else ""
    return f"{system}{roles} with {groups}{_crews(spec)}"


def _roster(spec: Standby, options: Options) -> list[str]:
    """Of a few groups with names, which units run and which back them up: a slip in `required` shows in that."""
    groups, spares = options.groups, [each for each in options.groups if each.has_spares]
    are_named = any(shown_name(each.spec) != f"G{each.index + 1}" for each in groups)
    if not (1 < len(groups) <= _FEW_GROUPS and are_named and spares) or options.runs_all:
        return []
    is_weighted = len(spares) > 1 and total_weight(spec) > spec.units
    names = [shown_name(each.spec) + f" worth {each.weight}" * is_weighted for each in groups]
    running = " and ".join(f"{each.duty} {names[each.index]}" for each in groups if each.duty)
    backing = " and ".join(f"{each.spares} {names[each.index]}" for each in spares)
    enough = math.ceil(spec.required / spares[0].weight)
    some = f"{enough} of " * (len(spares) == 1 and not spares[0].duty and enough < spares[0].spares)
    return [running, f"backed by {some}{backing}"]


def _redundancy(spec: Standby, options: Options) -> str:
    """Only the groups that have spares decide it."""
    spares = [each.spec for each in options.groups if each.has_spares]
    kinds = {"hot" if standby_rate(g) == g.failure_rate else "warm" if standby_rate(g) else "cold" for g in spares}
    if not kinds:
        return "series"
    if options.runs_all:
        return "load-sharing"
    if kinds == {"hot"} and not any(option.spoils_calls for group in spares for option in options.of(group)):
        return "active-redundant"
    return "warm-standby" if "warm" in kinds else f"{kinds.pop()}-standby" if len(kinds) == 1 else "standby"


def _crews(spec: Standby) -> str:
    if not repaired(spec):
        return "no repair"
    return "a crew for every unit" if spec.crews is None else counted(spec.crews, "repair crew")


def sketch(spec: Standby, options: Options, say: Wording) -> Sketch:
    boxes = []
    for each in options.groups:
        group, active = each.spec, options.active(each)
        name, lives = shown_name(group), say.lives(group.failure_rate, group.repair_rate)
        boxes += [
            Box(name, lives, active, weight=each.weight),
            Box(name, lives, group.units - active, is_standby=True, weight=each.weight),
        ]
    spares = "Dashed units start as spares. " * any(box.is_standby and box.copies for box in boxes)
    weighted = [f"{spec.required} of {total_weight(spec)}, by weight"] * (total_weight(spec) > spec.units)
    caption = f"{spares}The system has {_crews(spec)}."
    return Sketch(vote_of(spec.required, boxes), caption, _roster(spec, options) or weighted)


def assumptions(spec: Standby, options: Options, say: Wording) -> Iterator[str]:
    if options.runs_all:
        yield f"Every working unit is active; with fewer than {spec.required}, the system is down."
        yield "A repaired unit is as good as new, and takes up its share of the load at once."
    elif not most_spares(spec):
        yield "Every unit is needed, and a repaired one is as good as new."
    else:
        if total_weight(spec) > spec.units:
            yield (
                f"Working units are active, in order of priority, until they count as {spec.required}; "
                "if all of them count as less, the system is down."
            )
        elif spec.required == 1:
            yield "The working unit of highest priority is active; with none, the system is down."
        else:
            yield f"The {spec.required} working units of highest priority are active; with fewer, the system is down."
        switching = "Switching takes no time. " * (not any(group.start_time for group in spec.groups))
        yield f"{switching}A repaired unit is as good as new, and displaces one of lower priority."
    yield from (sentence for option in options for sentence in option.assumptions(say))
    for each in options.groups:
        group, may_stand_by = each.spec, not options.runs_all and (each.has_spares or spec.on_demand)
        facts = [_standby(group, say)] * may_stand_by
        if facts := facts + [fact for option in options for fact in option.facts(group, say)]:
            yield f"{shown_name(group)}: {'; '.join(facts)}."
    denied = {option.without for option in options.used}
    yield from dict.fromkeys(each.without for each in options if each.without and each.without not in denied)


def _standby(group: Group, say: Wording) -> str:
    if (rate := group.standby_failure_rate) is None:
        return "hot standby"
    return say.either(rate, "MTTF in standby {}", "fails in standby at {}") if rate else "cold standby"
