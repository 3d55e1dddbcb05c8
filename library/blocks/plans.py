"""Planned outages. A plan is a further block, with a clock, without which its own block does not work."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from pepa.diagram.gates import Delivers, Node, Supply, falls_short, in_order, series_factors
from pepa.language.formulas import evaluate
from pepa.library import keys
from pepa.library.activities import Step, clocked
from pepa.library.blocks.production import full_delivery
from pepa.library.blocks.spec import PLAN_KEYS, Block, Plan, Plant, plan_name
from pepa.library.blocks.wiring import wiring_of
from pepa.library.component import DOWN, Component
from pepa.library.encoding import Encoding, Style
from pepa.library.monitor import UP
from pepa.library.spec import Finding, Place
from pepa.library.system import System, system_of
from pepa.library.wording import Wording, in_unit
from pepa.support.diagnostics import listing
from pepa.support.quantities import Dimension
from pepa.support.timetable import Schedule, Timetable, exact

_BEGINS, _ENDS = "take_out", "put_back"


class PlanSystem(System[Plan]):
    name = "plan"
    spec_type = Plan
    is_only_a_block = True

    def description(self) -> str:
        return f"out for {self.spec.duration:g} in every {self.spec.interval:g}, from {self.spec.offset:g}"

    def assumptions(self, say: Wording) -> Iterator[str]:
        duration, interval, offset = map(say.time, (self.spec.duration, self.spec.interval, self.spec.offset))
        yield f"It is out for exactly {duration} in every {interval}, first at {offset}, whatever the plant's state."

    def has_clocks(self) -> bool:
        return True

    def encoding(self, style: Style) -> Encoding:
        begins, ends = _schedules(self.spec)
        moves = {UP: [(clocked(_BEGINS, *begins), DOWN)], DOWN: [(clocked(_ENDS, *ends), UP)]}
        return Encoding.of([Component.unfold("A planned outage, at fixed times.", UP, str, moves.__getitem__)])

    def activities(self, style: Style) -> int:
        return 2


def _schedules(plan: Plan) -> tuple[Schedule, Schedule]:
    """When its outages begin, and when they end."""
    end = float(exact(plan.offset) + exact(plan.duration))
    return Schedule(plan.interval, plan.offset), Schedule(plan.interval, end)


def _plan_of(block: Block) -> Plan:
    interval, duration = block.planned_interval or 0.0, block.planned_duration or 0.0
    offset = keys.offset_time(interval, block.planned_offset)
    offset = float(exact(interval) - exact(duration)) if offset is None else offset
    return Plan(interval=interval, duration=duration, offset=offset)


def with_plans(plant: Plant) -> Plant:
    """The plant in which each plan is a block. A turnaround is nothing but its plan."""
    if not any(block.planned_interval for block in plant.blocks):
        return plant
    blocks, plans = list[Block](), list[Block]()
    for block in plant.blocks:
        if block._has_a_plan_beside:
            plans.append(Block(name=plan_name(block.name), spec=_plan_of(block)))
        spec = _plan_of(block) if isinstance(block.spec, Plan) else block.spec
        blocks.append(replace(block, spec=spec, planned_interval=None, planned_duration=None, planned_offset=None))
    return replace(plant, blocks=(*blocks, *plans), _gates=plant._all_gates)


def plans_in(whole: Plant) -> dict[str, Plan]:
    """Those of a plant `with_plans`."""
    return {block.name: block.spec for block in whole.blocks if isinstance(block.spec, Plan)}


def calendar(whole: Plant, parts: Mapping[str, Encoding]) -> list[Component]:
    """Clocks that coincide tick in the order of the text. Put first, this ends one outage before the next begins."""
    ends: list[tuple[Step, str]] = []
    for component in (parts[name].components[0] for name in plans_in(whole)):
        _, [(step, _)] = component.states.values()
        ends.append((step, "Calendar"))
    comment = "Calendar: a planned outage ends before another begins at the same time."
    return [Component.unfold(comment, "Calendar", str, lambda _: ends)] if len(ends) > 1 else []


def conflicts(plant: Plant) -> Iterator[Finding]:
    for at, block in enumerate(plant.blocks):
        given = [key for key in PLAN_KEYS if getattr(block, key) is not None]
        if not given and (not isinstance(block.spec, Plan) or block.spec.interval):
            continue
        place: Place = ("block", at, *given[:1])
        if block.planned_interval is None or block.planned_duration is None:
            missing = listing(key for key in PLAN_KEYS[:2] if key not in given)
            remedy = 'a plan has both, as in `planned_interval = "1 year"` and `planned_duration = "10 days"`'
            yield Finding(place, f"the plan of block {block.name} lacks {missing}", remedy)
        elif exact(block.planned_duration) >= exact(block.planned_interval):
            message = f"block {block.name} would never come back: `planned_duration` must be below `planned_interval`"
            yield Finding(("block", at, "planned_duration"), message, "the interval runs from one start to the next")
        if getattr(block.spec, "ride_through", None):
            message = f"block {block.name} cannot have both a plan and `ride_through`, which bridges only its failures"
            remedy = "if the plan takes the store out too, write the plan as a `[[block]]` of its own, in series"
            yield Finding(place, message, remedy)
        if block._has_a_plan_beside and (name := plan_name(block.name)) in _taken(plant):
            yield Finding(place, f"the results call this plan `{name}`, and that name is taken", "rename the other")


def _taken(plant: Plant) -> list[str]:
    return [*(each.name for each in plant.blocks), *(each.name for each in plant.common_causes), *plant.sections]


def doubts(plant: Plant) -> Iterator[Finding]:
    planned = {block.name: (at, block) for at, block in enumerate(plant.blocks) if block.planned_interval}
    in_series = set(series_factors(wiring_of(plant).top)) if planned else set()
    for name, (at, block) in planned.items():
        units = sum(each.number for each in system_of(block.spec).units()) or getattr(block.spec, "units", 1)
        if units > 1:
            message = f"the plan of {name} takes all its {units} units out together"
            remedy = "to stagger them, write a block for each unit, with `like` and a `planned_offset` of its own"
            yield Finding(("block", at, "planned_interval"), message, remedy)
        other = planned.get(block._like or "")
        is_copied = other and "planned_offset" not in block._own and _plan_of(other[1]) == _plan_of(block)
        if is_copied and name not in in_series:
            message = f"{name} takes its plan from {block._like}, so the two are out together"
            yield Finding(("block", at, "like"), message, f"give {name} a `planned_offset`, even if that is meant")


def assumptions(plant: Plant) -> Iterator[str]:
    if any(block._has_a_plan_beside for block in plant.blocks):
        yield (
            "During its planned outage a block is down and delivers nothing. Its failures, tests and repairs go on as "
            "ever: the outage mends nothing, and takes no crew."
        )


def certain_outage(whole: Plant) -> Iterator[Finding]:
    """The first time at which the plans alone take a plant `with_plans` down, if they ever do."""
    if not (plans := plans_in(whole)):
        return
    names, top, out = list(plans), wiring_of(whole).top, set[str]()
    full = {block.name: full_delivery(block) for block in whole.blocks}
    timetable = Timetable(each for plan in plans.values() for each in _schedules(plan))
    last = timetable.origin + timetable.period if timetable.repeats else max(timetable.firsts)
    time, seen = 0.0, set[frozenset[str]]()
    for length, ticks in [(0.0, timetable.opening), *timetable.legs(Fraction(0), last)] * _works(top, (), full):
        time, out = time + length, out ^ {names[clock // 2] for clock in ticks}
        if frozenset(out) not in seen and not _works(top, out, full):
            when, who = in_unit(Dimension.TIME, time, whole.time_unit), listing(sorted(out, key=names.index))
            verb = "are" if len(out) > 1 else "is"
            message = f"R(t) is 0 from t = {when} on: with no failure at all, the plant is down while {who} {verb} out"
            yield Finding((), message, "for the time to an unplanned outage, leave out such a plan, or stagger it")
            return
        seen.add(frozenset(out))


def _works(top: Node, out: Collection[str], full: Mapping[str, float]) -> bool:
    """Whether a node works while only the blocks `out` are down, and the others deliver in `full`."""
    works: dict[Node, bool] = {}
    for node in in_order(top):
        if isinstance(node, str):
            works[node] = node not in out
        elif isinstance(node, Supply):
            short = falls_short(node.flow, node.demand)
            works[node] = not evaluate(
                short, lambda e: full[e.block] if isinstance(e, Delivers) else float(works[e.node])
            )
        else:
            works[node] = sum(weight for each, weight in node.weights.items() if works[each]) >= node.threshold
    return works[top]
