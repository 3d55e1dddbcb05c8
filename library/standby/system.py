"""The warm-standby system, as the rest of pepa sees it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import Any

from pepa.language.formulas import Formula
from pepa.language.measures import Measure
from pepa.library import exact, paper, plant
from pepa.library.capabilities import (
    Adjustable,
    Boundable,
    Parameter,
    Producing,
    Styled,
)
from pepa.library.component import OUTAGE
from pepa.library.drift import Drift
from pepa.library.encoding import Encoding, Style
from pepa.library.outages import Outages
from pepa.library.production import Amount, amount
from pepa.library.sketch import Sketch
from pepa.library.spec import Finding
from pepa.library.standby import checks, description, measures
from pepa.library.standby.options import options_of
from pepa.library.standby.options.base import Options
from pepa.library.standby.size import Size, activities_with_options, exact_activities, least_states, paper_activities
from pepa.library.standby.spec import Standby, crews_of, first_test, shown_name, standby_rate
from pepa.library.standby.workload import Workload
from pepa.library.system import Cost, Fact, System, Units, slips_in_tests
from pepa.library.wording import Wording
from pepa.support.diagnostics import listing
from pepa.support.errors import InputError
from pepa.support.timetable import Schedule

_FIRST_GROUPS = "groups"
"""The setting `groups=3` keeps the first three groups."""


class StandbySystem(System[Standby], Boundable, Adjustable, Styled, Producing):
    name = "standby"
    spec_type = Standby

    @cached_property
    def _options(self) -> Options:
        return options_of(self.spec)

    def description(self) -> str:
        return description.heading(self.spec, self._options)

    def assumptions(self, say: Wording) -> Iterable[str]:
        return description.assumptions(self.spec, self._options, say)

    def units(self) -> Iterator[Units]:
        for g in self.spec.groups:
            tests = Schedule.of(g.test_interval, first_test(g)) if g.test_interval else None
            waits = None if self._options.runs_all else standby_rate(g)
            yield Units(shown_name(g), g.units, g.failure_rate, waits, g.repair_rate or 0.0, tests)

    def sketch(self, say: Wording) -> Sketch:
        return description.sketch(self.spec, self._options, say)

    def costs(self) -> Iterator[Cost]:
        if self.spec.crews is not None or self.spec.crew_cost is not None:
            yield Cost("crew_cost", crews_of(self.spec), self.spec.crew_cost)
        yield from (Cost(f"{group.name}.unit_cost", group.units, group.unit_cost) for group in self.spec.groups)
        yield from (cost for option in self._options.used for cost in option.costs())

    def conflicts(self) -> Iterable[Finding]:
        return checks.conflicts(self.spec, self._options)

    def style_conflict(self, style: Style) -> Finding | None:
        if style.name == "paper" and (options := plant.options_used(self.spec)):
            return Finding((), f"style `paper` cannot express {listing(options)}", "use the default style, `exact`")
        return None

    def doubts(self, style: Style) -> Iterable[Finding]:
        yield from checks.doubts(self.spec, self._options, style)
        for at, units in enumerate(self.units()):
            yield from slips_in_tests(("group", at), units)

    def encoding(self, style: Style) -> Encoding:
        if style.name == "paper":
            return Encoding.of(paper.components(self.spec, style.epsilon))
        return Encoding.of((plant if self._options.used else exact).components(self.spec))

    def activities(self, style: Style) -> int:
        if style.name == "paper":
            return paper_activities(self.spec)
        return activities_with_options(self.size) if self._options.used else exact_activities(self.spec)

    @cached_property
    def size(self) -> Size:
        own = Size(self.spec, self._options)
        for option in self._options.used:
            option.resize(own)
        return own

    def least_states(self) -> int:
        return least_states(self.size)

    def drift(self, encoding: Encoding) -> Drift | None:
        workload = Workload(self.spec, self._options)
        return workload.drift(encoding) if all(option.prove(workload) for option in self._options.used) else None

    def measures(self, encoding: Encoding, outages: Outages) -> Iterable[Measure]:
        return measures.measures(self.spec, self._options, encoding, outages)

    def words(self, encoding: Encoding) -> Mapping[str, Formula]:
        counted = zip(self.spec.groups, measures.group_counts(self.spec, self._options, encoding), strict=True)
        return {
            f"{name}.{word}": formula
            for group, counts in counted
            for name in (shown_name(group), group.name)
            for word, formula in counts.items()
        }

    def capacities(self) -> list[Amount]:
        return [group.capacity for group in self.spec.groups if group.capacity is not None]

    def delivery(self, encoding: Encoding) -> Formula:
        counted = zip(self.capacities(), measures.group_counts(self.spec, self._options, encoding), strict=True)
        total = reduce(add, (counts["active"] * amount(capacity) for capacity, counts in counted))
        return total * (1 - encoding.count(OUTAGE)) if encoding.count(OUTAGE).worth else total

    def full_delivery(self) -> float:
        active = map(self._options.active, self._options.groups)
        return sum(number * amount(capacity) for number, capacity in zip(active, self.capacities(), strict=False))

    def facts(self, encoding: Encoding) -> Iterable[Fact]:
        return measures.facts(self.spec, self._options, encoding)

    def labels(self) -> Mapping[str, str]:
        return {group.name: group.label for group in self.spec.groups if group.label}

    def constants(self) -> Iterable[Parameter]:
        return [Parameter(_FIRST_GROUPS)]

    def adjusted(self, constants: Mapping[str, Any]) -> Standby:
        """A group that is set to 0 units is left out."""
        count = constants.get(_FIRST_GROUPS, len(self.spec.groups))
        if count not in range(1, len(self.spec.groups) + 1):
            raise InputError(f"`groups` must be from 1 to {len(self.spec.groups)}, but it is {count}")
        groups = tuple(group for group in self.spec.groups[: int(count)] if group.units)
        present = {group.name for group in groups}
        causes = (
            replace(c, groups=tuple(name for name in c.groups if name in present)) for c in self.spec.common_causes
        )
        return replace(self.spec, groups=groups, common_causes=tuple(cause for cause in causes if cause.groups))
