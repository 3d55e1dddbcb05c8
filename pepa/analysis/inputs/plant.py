"""A plant as a subject whose words and measures are about its blocks, so that they need no model of the whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from pepa.analysis.inputs.asked import sum_warnings
from pepa.analysis.inputs.subject import Subject
from pepa.diagram.gates import Delivers, Works, all_of, falls_short, with_working
from pepa.language.formulas import Formula, Program, apply, substituted
from pepa.language.measures import Mean, Measure, Peak
from pepa.library.component import DOWN
from pepa.library.encoding import action_under, state_under
from pepa.library.outages import Outages
from pepa.library.production import Losses, Production
from pepa.library.protection import TRIPPED, with_tests
from pepa.library.split import Split, Subsystem, block_words
from pepa.support.diagnostics import Diagnostic
from pepa.support.quantities import Dimension
from pepa.support.timetable import Schedule

_IN_TIME = ("availability", "unavailability", "birnbaum", "share", "lost_share")
"""What a result in time lists for each block. A value may name any of its other measures."""
_OF_REPAIRS = ("crew_idle", "queue_length", "group_means")
"""The measures of a block that its plan leaves as they are."""


@dataclass(frozen=True, eq=False)
class InBlock(Formula):
    """A state formula of the subsystem that has a block."""

    block: str
    formula: Formula


@dataclass(frozen=True, eq=False)
class OfBlock(Formula):
    """A measure of the subsystem that has a block."""

    block: str
    measure: Measure


class Aspect(IntEnum):
    """The probability that a block decides whether the plant works; that it does and is down; and that the plant is
    down with the block taken as down, and as working.
    """

    DECIDES, CRITICAL, IF_DOWN, IF_WORKING = range(4)


@dataclass(frozen=True, eq=False)
class Importance(Formula):
    block: str
    aspect: Aspect


@dataclass(frozen=True, eq=False)
class Gain(Formula):
    """By how much the mean of a function of the output falls, if a block always delivers in full."""

    block: str
    mean: Mean


class HiddenOutages(Formula):
    """The frequency of the outages that a hidden failure begins."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PlantSubject(Subject):
    """Its state formulas have the leaves `Works` and `InBlock`. `subject_of` gives a subsystem's own subject."""

    structure: Split
    subject_of: Callable[[Subsystem], Subject]

    @cached_property
    def down(self) -> Formula:
        if (production := self.production) and production.sets_outages:
            return falls_short(production.output, max(production.demands))
        return apply("not", Works(self.structure.works))

    @cached_property
    def trips(self) -> list[InBlock]:
        """When each block that can trip the process does."""
        own = ((each.blocks[0], self.subject_of(each).tripped) for each in self.structure.subsystems)
        return [InBlock(name, formula) for name, formula in own if formula is not None]

    @cached_property
    def tripped(self) -> Formula | None:
        return apply("or", 0, *self.trips) if self.trips else None

    @cached_property
    def deliveries(self) -> dict[str, InBlock]:
        """What each block that has a capacity delivers."""
        production, found = self.structure.production, {}
        for leaf in Program([production.output] if production else []).leaves:
            if isinstance(leaf, Delivers) and leaf.block not in found:
                subsystem = self.structure.holder[leaf.block]
                formula = self.subject_of(subsystem).delivery(subsystem.own_name(leaf.block))
                found[leaf.block] = InBlock(leaf.block, formula)
        return found

    @cached_property
    def production(self) -> Production | None:
        def meaning(leaf: Formula) -> Formula | None:
            return self.deliveries[leaf.block] if isinstance(leaf, Delivers) else None

        own = self.structure.production
        return own and own._replace(output=substituted(own.output, meaning))

    @cached_property
    def losses(self) -> Losses | None:
        return self.production and Losses(self.production, self.down)

    @cached_property
    def has_clocks(self) -> bool:
        return any(self.subject_of(each).has_clocks for each in self.structure.subsystems)

    @property
    def schedules(self) -> list[Schedule]:
        return [each for subsystem in self.structure.subsystems for each in self.subject_of(subsystem).schedules]

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return (*self.input_warnings, *sum_warnings(self.source, self.conditions))

    @cached_property
    def own_measures(self) -> list[Measure]:
        assert self.compiled is not None
        measures = self.outages.measures(self.compiled.spec.time_unit)
        if self.has_clocks:
            measures = with_tests(measures, self.compiled.system, Peak(self.down), HiddenOutages(), self.tripped)
        return [*(self.losses.measures() if self.losses else ()), *measures, *self._planned_share()]

    def _planned_share(self) -> Iterator[Measure]:
        """The share of the downtime that would go if nothing were planned."""
        if not (plans := self.structure.plans):
            return
        down = self.outages.down
        unplanned = substituted(
            self.down, lambda e: Works(with_working(e.node, plans)) if isinstance(e, Works) else None
        )
        if self.production and self.production.sets_outages:  # two outputs together would have too many levels
            gain: Formula = apply("max", 0, down - Mean(unplanned))
        else:
            gain = Mean(apply("and", self.down, apply("not", unplanned)))
        yield Measure(("downtime_causes", "planned"), gain / down, Dimension.PROBABILITY, is_timeless=True)

    def details(self) -> list[Measure]:
        return self._details

    @cached_property
    def _details(self) -> list[Measure]:
        """Each block's availability, its importances and its other measures; and then the teams'."""
        found: dict[tuple[str, ...], list[Measure]] = {("blocks", name): [] for name in self.structure.blocks}
        for subsystem in self.structure.subsystems:
            for path, own in _reported(subsystem, self.subject_of(subsystem)):
                leaf = OfBlock(subsystem.blocks[0], own)
                if path[0] == "blocks" and path[1] in self.structure.planned and path[2] not in _OF_REPAIRS:
                    path = (*path[:2], "unplanned", *path[2:])
                measure = Measure(path, leaf, own.dimension, is_timeless=own.is_timeless, is_band=own.is_band)
                found.setdefault(path[:2], []).append(measure)
        for name, plan in self.structure.planned.items():
            outages = Outages(apply("not", Works(all_of([name, plan]))))
            found["blocks", name] += (m.within("blocks", name) for m in outages.measures(None) if m.path[0] in _IN_TIME)
        for name in self.structure.blocks:
            found["blocks", name] += (each.within("blocks", name) for each in self._importances(name))
            found["blocks", name].sort(key=lambda each: (*_IN_TIME, each.path[2]).index(each.path[2]))
        return [each for some in found.values() for each in some]

    def _importances(self, block: str) -> Iterator[Measure]:
        decides, critical, if_down, if_working = (Importance(block, each) for each in Aspect)
        down, chance = self.outages.unavailability, Dimension.PROBABILITY
        yield Measure(("birnbaum",), decides, chance)
        yield Measure(("share",), critical / down, chance)
        yield Measure(("achievement_worth",), if_down / down)
        yield Measure(("reduction_worth",), down / if_working)
        if self.losses:
            yield Measure(("lost_share",), Gain(block, self.losses.shortfall) / self.losses.shortfall, chance)

    @property
    def instant_measures(self) -> list[Measure]:
        return [each for each in super().instant_measures if each.path[0] != "blocks" or each.path[2] in _IN_TIME]

    @cached_property
    def census(self) -> list[Measure]:
        return [Measure(("population", DOWN), self.outages.unavailability, Dimension.PROBABILITY)]

    @cached_property
    def words(self) -> dict[str, Formula]:
        """`Down`, the blocks and sections, the blocks' own words, and the local states of the generated model."""
        structure, prefixes = self.structure, self.structure.prefixes()
        words, states = dict[str, Formula](), dict[str, Formula]()
        for subsystem in structure.subsystems:
            subject, first = self.subject_of(subsystem), subsystem.blocks[0]
            own = {word: InBlock(first, formula) for word, formula in subject.words.items()}
            if subsystem.names:
                words |= {subsystem.names[n] + dot + rest: own[w] for w, (n, dot, rest) in _cut(own, ".", subsystem)}
                states |= {
                    state_under(prefixes[subsystem.names[n]], s): own[w] for w, (n, _, s) in _cut(own, "__", subsystem)
                }
            else:
                groups = len(list(subject.compiled.system.units())) if subject.compiled else 0
                words |= block_words(first, {w: own[w] for w in own if "." in w or not subject.compiled}, groups)
                states |= {state_under(prefixes[first], word): own[word] for word in own if "." not in word}
        nodes = {**{name: name for name in structure.blocks}, **structure.gated, **structure.sections}
        named = {DOWN: self.down, **{name: Works(node) for name, node in nodes.items()}}
        words |= {"output": self.production.output} if self.production else {}
        words |= {} if self.tripped is None else {TRIPPED: self.tripped}
        return named | {word: each for word, each in (words | states).items() if word not in named}

    @cached_property
    def throughputs(self) -> dict[str, Formula]:
        """Under the names that the actions have in the generated model."""
        found, prefixes = dict[str, Formula](), self.structure.prefixes()
        for subsystem in self.structure.subsystems:
            for name, basic in self.subject_of(subsystem).throughputs.items():
                action, _, own = name.rpartition("__") if subsystem.names else (name, "", "")
                owner = subsystem.names.get(own, subsystem.blocks[0])
                leaf = OfBlock(subsystem.blocks[0], Measure(("throughput", name), basic))
                found[action_under(prefixes[owner], action)] = leaf
        return found

    def _has_action(self, name: str) -> bool:
        return False


def _reported(subsystem: Subsystem, subject: Subject) -> Iterator[tuple[tuple[str, ...], Measure]]:
    """The measures of a subsystem that the plant reports, each with its path there."""
    for each in subject.own_measures:
        if not subsystem.names:
            yield ("blocks", subsystem.blocks[0], *each.path), each
        elif each.path[0] in ("blocks", "teams"):
            yield (each.path[0], subsystem.names[each.path[1]], *each.path[2:]), each


def _cut(words: dict[str, InBlock], mark: str, team: Subsystem) -> Iterator[tuple[str, tuple[str, str, str]]]:
    """The words of a team's subject that begin with one of its own names and the mark, each in its three parts."""
    return ((word, parts) for word in words if (parts := word.partition(mark))[0] in team.names)
