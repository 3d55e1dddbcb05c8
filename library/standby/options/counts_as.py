"""A unit counts as several of those that are `required`, as a grid does the work of two generators.

The vacancies are then counted in that measure, and what the active units have beyond it is their `surplus`. A repaired
unit always becomes active, and those of lowest priority that are then not needed stand down in no time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import pairwise, permutations

from pepa.language.formulas import Formula
from pepa.library.encoding import Encoding
from pepa.library.production import amount
from pepa.library.spec import Finding
from pepa.library.standby.basics import repair
from pepa.library.standby.blueprint import Blueprint, Line
from pepa.library.standby.events import Counters, Effect, Event, EventRole, change, when
from pepa.library.standby.groups import NamedGroup
from pepa.library.standby.options.base import Option
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, hides_failures, shown_name, weight
from pepa.library.standby.workload import Workload
from pepa.library.wording import Wording

_ACTIVE, _STANDBY = "active", "standby"


class CountsAs(Option):
    keys = ("counts_as",)
    overshoots = bunches = False

    def applies_to(self, group: Group) -> bool:
        return weight(self.spec, group) > 1

    def lay_out(self, blueprint: Blueprint) -> None:
        vacancies, lines = blueprint.vacancies, blueprint.lines
        vacancies.comment = "Vacancies: by how much the active units fall short of those required, or exceed them."
        vacancies.initial = Counters.of(surplus=sum(e.group.duty * e.group.weight for e in lines) - self.spec.required)
        vacancies.most["surplus",] = 2 * max(line.group.weight for line in lines) - 1
        for line in lines:
            line.vacate = partial(_vacated, line.group.weight)
            line.pool.most["active",] = math.ceil(self.spec.required / line.group.weight) + 1
            line.pool.counts[_ACTIVE, line.group.spec.name] = ("active",)
            line.pool.counts[_STANDBY, line.group.spec.name] = lambda pool: pool["spare"] - pool["hidden"]

    def apply(self, blueprint: Blueprint) -> None:
        blueprint.rewrite(EventRole.REPAIR, None, lambda _: ())
        for line in blueprint.lines:
            returns = {line.pool: change(active=1), blueprint.vacancies: _shifted(-line.group.weight)}
            blueprint.events += (repair(blueprint, bay, "run", returns) for bay in line.bays if bay.is_served)
            blueprint.events.append(_stand_down(blueprint, line))

    def conflicts(self) -> Iterator[Finding]:
        for each in (each for each in self.options.groups if each.spec.counts_as > 1):
            place = ("group", each.index, self.name)
            if self.spec.load_exponent is not None:
                message = f"`load_exponent` cannot be combined with the `counts_as` of {each.title}"
                yield Finding(place, message, "drop one: a load is shared evenly, among units that count alike")
            elif self.spec._needs_all:
                message = f"{each.title} has `counts_as`, but there is no `required`"
                yield Finding(place, message, "give `required`: units are called until they count as so many")

    def doubts(self) -> Iterator[Finding]:
        groups, required = self.options.groups, self.spec.required
        for each in (each for each in groups if each.spec.counts_as > required):
            message = f"a unit of {shown_name(each.spec)} counts as {each.spec.counts_as}, but `required` is {required}"
            remedy = "give `required` in the same measure: for a grid that does the work of 2 generators, both are 2"
            yield Finding(("group", each.index, self.name), message, remedy)
        for heavy, light in permutations(groups, 2):
            is_twin = (heavy.spec.failure_rate, heavy.spec.repair_rate) == (
                light.spec.failure_rate,
                light.spec.repair_rate,
            )
            if is_twin and heavy.spec.counts_as > light.spec.counts_as == 1:
                name, share = shown_name(light.spec), heavy.spec.counts_as
                message = f"{name} has the rates of {shown_name(heavy.spec)}, but counts as 1 and not as {share}"
                yield Finding(("group", light.index), message, f"if they are alike, give it `counts_as = {share}` too")
        if all(each.spec.counts_as == 1 for each in groups):
            yield from (doubt for pair in pairwise(groups) for doubt in self._left_out(*pair))

    def _left_out(self, first: NamedGroup, reserve: NamedGroup) -> Iterator[Finding]:
        """Signs that a unit of one group does the work of several of the next, though the spec does not say so."""
        ahead, name, own = shown_name(first.spec), shown_name(reserve.spec), reserve.spec
        required, place = self.spec.required, ("group", reserve.index)
        share, rest = divmod(first.units + reserve.duty, first.units)
        if 0 < reserve.duty < reserve.units and not rest and (own.start_failure or hides_failures(own)):
            message = f"{reserve.duty} of the {reserve.units} units of {name} must run even while all of {ahead} work"
            how = f"give {ahead} `counts_as = {share}`"
            remedy = f"if {name} only backs up {ahead}, {how}; if some always run, make those a group of their own"
            yield Finding(place, message, remedy)
        elif first.duty and not reserve.duty and first.spec.capacity and own.capacity and amount(own.capacity):
            share = math.ceil(amount(first.spec.capacity) / amount(own.capacity))
            if 1 < share <= reserve.units:
                message = f"only one unit of {name} starts for each of {ahead} that fails, and it has less `capacity`"
                remedy = f"if {share} start, give {ahead} `counts_as = {share}`, and write "
                yield Finding(place, message, f"{remedy}`required = {required + first.duty * (share - 1)}`")

    def facts(self, group: Group, say: Wording) -> list[str]:
        return [f"a unit counts as {group.counts_as}"] if group.counts_as > 1 else []

    def counts(self, group: Group, encoding: Encoding) -> dict[str, Formula]:
        return {word: encoding.count(word, group.name) for word in (_ACTIVE, _STANDBY)}

    def resize(self, size: Size) -> None:
        """Which failures can come one after another depends on the weights."""
        size.is_foreseen = False
        size.more_activities += 2 * max(each.weight for each in self.groups) * size.events

    def prove(self, workload: Workload) -> bool:
        """It makes no work, but a failure calls more spares: each that starts counts as 1 or more."""
        for each in self.groups:
            workload.groups[each.index].calls = each.weight
        return True


@lru_cache(maxsize=2**12)
def _shifted(lack: int) -> Effect:
    def effect(state: Counters) -> Counters:
        short = state["open"] - state["surplus"] + lack
        return Counters.of(open=max(0, short), surplus=max(0, -short))

    return effect


@lru_cache(maxsize=2**12)
def _vacated(each: int, units: int) -> Effect:
    shift = _shifted(each * units)
    return shift if units >= 0 else lambda state: shift(state) if state["open"] else None


def _stand_down(blueprint: Blueprint, line: Line) -> Event:
    effects = {later.pool: when(active=0) for later in blueprint.lines[line.group.index + 1 :]}
    effects |= {line.pool: change(active=-1, spare=1), blueprint.vacancies: change(surplus=-line.group.weight)}
    return Event(f"stand_down_{line.group.label}", EventRole.OTHER, line.pool, effects, is_immediate=True)
